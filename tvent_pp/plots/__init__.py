"""Figures. One-panel figures take `ax=` and return their Axes; the others return their Figure.

Each is imported on first use, so that the widgets can share the palette without matplotlib.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .choice import selection as selection
    from .choice import weights as weights
    from .graph import relations as relations
    from .heat import heat_map as heat_map
    from .memory import autocorrelation as autocorrelation
    from .memory import autocorrelation_powers as autocorrelation_powers
    from .recovery import simulation_study as simulation_study
    from .risk import var as var
    from .shapes import densities as densities
    from .shapes import density as density
    from .shapes import qq as qq
    from .shrinkage import l1_path as l1_path
    from .timeline import regimes as regimes

_HOMES = {
    "autocorrelation": "memory",
    "autocorrelation_powers": "memory",
    "densities": "shapes",
    "density": "shapes",
    "heat_map": "heat",
    "l1_path": "shrinkage",
    "qq": "shapes",
    "regimes": "timeline",
    "relations": "graph",
    "selection": "choice",
    "simulation_study": "recovery",
    "var": "risk",
    "weights": "choice",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
