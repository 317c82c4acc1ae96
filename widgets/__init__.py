"""Jupyter widgets: `explore(x)` opens the right view of data or of any result."""

from .dispatch import explore

__all__ = ["explore"]
