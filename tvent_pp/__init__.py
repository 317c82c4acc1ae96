"""TV-Entropy for PyMC: persistent regimes, each with a maximum-entropy density.

The names in ``__all__`` are the public API; the modules behind them are private. Each is imported
on first use, because PyTensor, PyMC and ArviZ take seconds to load.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from .core.caches import redirect_library_caches as _redirect_library_caches
from .core.errors import ConvergenceWarning, DataWarning, InputError, TVEntropyWarning

if TYPE_CHECKING:  # for editors and type checkers, which cannot follow __getattr__
    import tvent_pp.widgets as widgets  # noqa: F401

    from . import datasets, plots
    from .bayes.markov_mixture import MarkovMixture as MarkovMixture
    from .bayes.maxent_distribution import MaxEnt as MaxEnt
    from .bayes.predictions import sample_predictions as sample_predictions
    from .bayes.regime_switching import RegimeSwitching as RegimeSwitching
    from .bayes.switching_draws import compute_log_likelihood as compute_log_likelihood
    from .bayes.switching_draws import regime_probabilities as regime_probabilities
    from .evaluation.autocorrelation import Autocorrelation as Autocorrelation
    from .evaluation.autocorrelation import autocorrelation as autocorrelation
    from .evaluation.backtests import backtest as backtest
    from .evaluation.comparison import compare as compare
    from .evaluation.detector import RegimeDetector as RegimeDetector
    from .evaluation.diebold_mariano import DieboldMariano as DieboldMariano
    from .evaluation.diebold_mariano import diebold_mariano as diebold_mariano
    from .evaluation.pooling import Pool as Pool
    from .evaluation.pooling import pool as pool
    from .evaluation.relations import relation_graph as relation_graph
    from .evaluation.relations import relations as relations
    from .evaluation.rolling import rolling_forecast as rolling_forecast
    from .io.ranges import true_range as true_range
    from .io.returns import read_returns as read_returns
    from .io.tables import read_table as read_table
    from .loading.load import load as load
    from .maxent.density import MaxEntDensity as MaxEntDensity
    from .models.baselines.baseline import Baseline as Baseline
    from .models.baselines.extended import ExtendedGarch as ExtendedGarch
    from .models.baselines.fitting import fit_baseline as fit_baseline
    from .models.baselines.garch import Garch as Garch
    from .models.baselines.hmm import HiddenMarkov as HiddenMarkov
    from .models.baselines.pml4 import Pml4 as Pml4
    from .models.baselines.switching import SwitchingGarch as SwitchingGarch
    from .models.forecast import Forecast as Forecast
    from .models.joint.batch import Batch as Batch
    from .models.joint.batch import fit_many as fit_many
    from .models.joint.fit import JointFit as JointFit
    from .models.joint.fitting import fit_joint as fit_joint
    from .models.ladder.fitting import fit_ladder as fit_ladder
    from .models.ladder.model import Ladder as Ladder
    from .models.model import Model as Model
    from .models.multivariate.fitting import fit_multivariate as fit_multivariate
    from .models.multivariate.model import Multivariate as Multivariate
    from .models.path import PathResult as PathResult
    from .models.path import solve_path as solve_path
    from .models.portfolio.fitting import fit_portfolio as fit_portfolio
    from .models.portfolio.model import Portfolio as Portfolio
    from .models.pymc_regimes import find_regimes as find_regimes
    from .models.regimes.fit import Fit as Fit
    from .models.regimes.fitting import fit as fit
    from .models.regimes.selecting import select as select
    from .models.regimes.selection import Selection as Selection
    from .models.regression.fitting import fit_regression as fit_regression
    from .models.regression.model import Regression as Regression
    from .models.result import Result as Result
    from .study.simulation import SimulationStudy as SimulationStudy
    from .study.simulation import simulation_study as simulation_study

__version__ = "0.1.0"

_redirect_library_caches()

_HOMES = {
    "Autocorrelation": "evaluation.autocorrelation",
    "Baseline": "models.baselines.baseline",
    "Batch": "models.joint.batch",
    "DieboldMariano": "evaluation.diebold_mariano",
    "ExtendedGarch": "models.baselines.extended",
    "Fit": "models.regimes.fit",
    "Forecast": "models.forecast",
    "Garch": "models.baselines.garch",
    "HiddenMarkov": "models.baselines.hmm",
    "JointFit": "models.joint.fit",
    "Ladder": "models.ladder.model",
    "MarkovMixture": "bayes.markov_mixture",
    "MaxEnt": "bayes.maxent_distribution",
    "MaxEntDensity": "maxent.density",
    "Model": "models.model",
    "Multivariate": "models.multivariate.model",
    "PathResult": "models.path",
    "Pml4": "models.baselines.pml4",
    "Pool": "evaluation.pooling",
    "Portfolio": "models.portfolio.model",
    "RegimeDetector": "evaluation.detector",
    "RegimeSwitching": "bayes.regime_switching",
    "Regression": "models.regression.model",
    "Result": "models.result",
    "Selection": "models.regimes.selection",
    "SimulationStudy": "study.simulation",
    "SwitchingGarch": "models.baselines.switching",
    "autocorrelation": "evaluation.autocorrelation",
    "backtest": "evaluation.backtests",
    "compare": "evaluation.comparison",
    "compute_log_likelihood": "bayes.switching_draws",
    "diebold_mariano": "evaluation.diebold_mariano",
    "find_regimes": "models.pymc_regimes",
    "fit": "models.regimes.fitting",
    "fit_baseline": "models.baselines.fitting",
    "fit_joint": "models.joint.fitting",
    "fit_ladder": "models.ladder.fitting",
    "fit_many": "models.joint.batch",
    "fit_multivariate": "models.multivariate.fitting",
    "fit_portfolio": "models.portfolio.fitting",
    "fit_regression": "models.regression.fitting",
    "load": "loading.load",
    "pool": "evaluation.pooling",
    "read_returns": "io.returns",
    "read_table": "io.tables",
    "regime_probabilities": "bayes.switching_draws",
    "relation_graph": "evaluation.relations",
    "relations": "evaluation.relations",
    "rolling_forecast": "evaluation.rolling",
    "sample_predictions": "bayes.predictions",
    "select": "models.regimes.selecting",
    "simulation_study": "study.simulation",
    "solve_path": "models.path",
    "true_range": "io.ranges",
}
_PUBLIC_MODULES = ("datasets", "plots", "widgets")

# Written out, because type checkers read only a literal list.
__all__ = [
    "Autocorrelation",
    "Baseline",
    "Batch",
    "ConvergenceWarning",
    "DataWarning",
    "DieboldMariano",
    "ExtendedGarch",
    "Fit",
    "Forecast",
    "Garch",
    "HiddenMarkov",
    "InputError",
    "JointFit",
    "Ladder",
    "MarkovMixture",
    "MaxEnt",
    "MaxEntDensity",
    "Model",
    "Multivariate",
    "PathResult",
    "Pml4",
    "Pool",
    "Portfolio",
    "RegimeDetector",
    "RegimeSwitching",
    "Regression",
    "Result",
    "Selection",
    "SimulationStudy",
    "SwitchingGarch",
    "TVEntropyWarning",
    "autocorrelation",
    "backtest",
    "compare",
    "compute_log_likelihood",
    "datasets",
    "diebold_mariano",
    "find_regimes",
    "fit",
    "fit_baseline",
    "fit_joint",
    "fit_ladder",
    "fit_many",
    "fit_multivariate",
    "fit_portfolio",
    "fit_regression",
    "load",
    "plots",
    "pool",
    "read_returns",
    "read_table",
    "regime_probabilities",
    "relation_graph",
    "relations",
    "rolling_forecast",
    "sample_predictions",
    "select",
    "simulation_study",
    "solve_path",
    "true_range",
]

if not TYPE_CHECKING:  # to which it would make any misspelt name look valid

    def __getattr__(name: str) -> object:
        if name in _PUBLIC_MODULES:
            return _import_module(f"{__name__}.{name}")
        if name in _HOMES:
            return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
