"""The models that the regimes are compared with."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from ..core.errors import DataWarning, InputError, warn
from ..models.baselines.fitting import fit_baseline
from ..models.ladder.fitting import fit_ladder
from ..models.model import Model
from ..models.recursive import is_off_centre

type Makers = Mapping[str, Callable[[pd.Series], Model]]

REGIMES, LADDER, GARCH = "TV-Entropy", "Ladder", "GARCH"


class LeftOutWarning(DataWarning):
    """A model could not be fitted, and the comparison goes on without it."""


def _garch(kind: str, series: pd.Series) -> Model:
    """With a mean where the series needs one: a model that lacked it would be too easy to beat."""
    return fit_baseline(
        series, kind, mean="constant" if is_off_centre(pd.Series(series)) else "zero"
    )


BENCHMARKS: Makers = {
    GARCH: partial(_garch, "garch"),
    "GJR skewed t": partial(_garch, "gjr-skewt"),
}


def rival_makers(measure: pd.Series | None = None) -> Makers:
    """`measure` goes to the ladder."""
    return {
        LADDER: partial(fit_ladder, measure=measure),
        GARCH: BENCHMARKS[GARCH],
        "GJR": partial(_garch, "gjr"),
        **BENCHMARKS,
    }


def fit_rivals(series: pd.Series, makers: Makers, required: bool = False) -> dict[str, Model]:
    """The models that this series can carry, with a warning for each of the others."""
    models, refusals = {}, {}
    for name, make in makers.items():
        try:
            models[name] = make(series)
        except InputError as error:
            refusals[name] = error
    if required and not models:
        raise next(iter(refusals.values()))
    for name, refusal in refusals.items():
        warn(f"{name} is left out. {refusal}", LeftOutWarning)
    return models
