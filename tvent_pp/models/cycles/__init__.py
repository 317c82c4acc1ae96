"""Regimes of a series that repeats."""
