"""The models that the regimes are compared with."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from ..core.annotations import SeriesLike
from ..core.errors import DataWarning, InputError, warn
from ..models.baselines.fitting import Mean, fit_baseline
from ..models.ladder.fitting import fit_ladder
from ..models.model import Model
from ..models.recursive import is_off_centre

type Makers = Mapping[str, Callable[[pd.Series], Model]]

REGIMES, LADDER, GARCH, HEAVY = "TV-Entropy", "Ladder", "GARCH", "HEAVY"


class LeftOutWarning(DataWarning):
    """A model could not be fitted, and the comparison goes on without it."""


def _garch(kind: str, series: pd.Series, measure: SeriesLike | None = None) -> Model:
    """With a mean where the series needs one: a model that lacked it would be too easy to beat."""
    mean: Mean = "constant" if is_off_centre(pd.Series(series)) else "zero"
    return fit_baseline(series, kind, mean=mean, measure=measure)


BENCHMARKS: Makers = {
    GARCH: partial(_garch, "garch"),
    "GJR skewed t": partial(_garch, "gjr-skewt"),
}


def rival_makers(measure: SeriesLike | None = None) -> Makers:
    """`measure` goes to the ladder, and to HEAVY, so that a rival knows as much as it does."""
    return {
        LADDER: partial(fit_ladder, measure=measure),
        GARCH: BENCHMARKS[GARCH],
        "GJR": partial(_garch, "gjr"),
        **BENCHMARKS,
        **({} if measure is None else {HEAVY: partial(_garch, "heavy", measure=measure)}),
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
