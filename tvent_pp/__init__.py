"""TV-Entropy for PyMC: persistent regimes, each with a maximum-entropy density.

The names in ``__all__`` are the public API; the modules behind them are private. Each is imported
on first use, because PyTensor, PyMC and ArviZ take seconds to load.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from .core.errors import ConvergenceWarning, DataWarning, InputError, TVEntropyWarning

if TYPE_CHECKING:  # for editors and type checkers, which cannot follow __getattr__
    from . import datasets, plots
    from .analysis.autocorrelation import autocorrelation as autocorrelation
    from .analysis.comparison import compare as compare
    from .analysis.relations import relation_graph as relation_graph
    from .analysis.relations import relations as relations
    from .baselines.fitting import fit_baseline as fit_baseline
    from .bayes.maxent_distribution import MaxEnt as MaxEnt
    from .bayes.regime_switching import RegimeSwitching as RegimeSwitching
    from .bayes.regime_switching import regime_probabilities as regime_probabilities
    from .estimation.fitting import fit as fit
    from .estimation.selection import select as select
    from .forecasting.backtests import backtest as backtest
    from .forecasting.diebold_mariano import diebold_mariano as diebold_mariano
    from .forecasting.ladder import fit_ladder as fit_ladder
    from .forecasting.pooling import pool as pool
    from .forecasting.rolling import rolling_forecast as rolling_forecast
    from .io.returns import read_returns as read_returns
    from .io.tables import read_table as read_table
    from .maxent.density import MaxEntDensity as MaxEntDensity
    from .panel.batch import fit_many as fit_many
    from .panel.fitting import fit_joint as fit_joint
    from .paths.solve import solve_path as solve_path
    from .storage.files import load as load
    from .study.simulation import simulation_study as simulation_study

__version__ = "0.1.0"

_HOMES = {
    "MaxEnt": "bayes.maxent_distribution",
    "MaxEntDensity": "maxent.density",
    "RegimeSwitching": "bayes.regime_switching",
    "autocorrelation": "analysis.autocorrelation",
    "backtest": "forecasting.backtests",
    "compare": "analysis.comparison",
    "diebold_mariano": "forecasting.diebold_mariano",
    "fit": "estimation.fitting",
    "fit_baseline": "baselines.fitting",
    "fit_joint": "panel.fitting",
    "fit_ladder": "forecasting.ladder",
    "fit_many": "panel.batch",
    "load": "storage.files",
    "pool": "forecasting.pooling",
    "read_returns": "io.returns",
    "read_table": "io.tables",
    "regime_probabilities": "bayes.regime_switching",
    "relation_graph": "analysis.relations",
    "relations": "analysis.relations",
    "rolling_forecast": "forecasting.rolling",
    "select": "estimation.selection",
    "simulation_study": "study.simulation",
    "solve_path": "paths.solve",
}
_PUBLIC_MODULES = ("datasets", "plots", "widgets")

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "InputError",
    "TVEntropyWarning",
    "datasets",
    "plots",
]
__all__ += list(_HOMES)


def __getattr__(name: str) -> object:
    if name in _PUBLIC_MODULES:
        return _import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
