"""`result.plot()`: the main figure of each kind of result."""

from collections.abc import Callable
from typing import Any

from ..analysis.autocorrelation import Autocorrelation
from ..baselines.hmm import HiddenMarkov
from ..core.errors import InputError
from ..estimation.result import Fit
from ..estimation.selection_result import Selection
from ..forecasting.diebold_mariano import DieboldMariano
from ..forecasting.recursive import RecursiveModel
from ..forecasting.result import Forecast
from ..panel.batch import Batch
from ..panel.result import JointFit
from ..paths.solve import PathResult
from ..study.simulation import SimulationStudy
from .choice import selection
from .heat import heat_map
from .memory import autocorrelation
from .recovery import simulation_study
from .risk import advantage, var
from .timeline import conditional_volatility, regimes, solved_path


def _autocorrelation(study: Autocorrelation, **options: Any) -> Any:
    """At the power nearest to 1, which a study need not have."""
    nearest = min(study.table.index.unique("power"), key=lambda power: abs(power - 1))
    return autocorrelation(study, **{"power": nearest, **options})


FIGURES: dict[type, Callable[..., Any]] = {
    Autocorrelation: _autocorrelation,
    Batch: heat_map,
    DieboldMariano: advantage,
    Fit: regimes,
    Forecast: var,
    HiddenMarkov: regimes,
    JointFit: heat_map,
    PathResult: solved_path,
    RecursiveModel: conditional_volatility,
    Selection: selection,
    SimulationStudy: simulation_study,
}


def plot_result(result: Any, **options: Any) -> Any:
    """Draw the figure of the result's nearest class. `options` go to that figure."""
    for kind in type(result).__mro__:
        if kind in FIGURES:
            return FIGURES[kind](result, **options)
    raise InputError(f"A {type(result).__name__} has no figure. Pass a result of this package.")
