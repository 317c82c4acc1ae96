"""The forecasting steps that a TV-Entropy fit and the other models take differently."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.series import as_sample
from ..estimation.alternation import converge
from ..estimation.fitting import MAX_ITER, MOVES_PER_START, as_fit
from ..estimation.result import Fit
from ..estimation.sample import unit_sample
from ..estimation.search import from_path, search
from .outlook import Outlook
from .recursive import MIN_SIZE, RecursiveModel
from .regimes import filter_outlook

type Forecaster = Fit | RecursiveModel

_FRESH_STARTS = 2


def as_forecaster(model: Any, what: str) -> Forecaster:
    if not isinstance(model, Fit | RecursiveModel):
        raise InputError(
            f"{what} must be a fitted model, not a {type(model).__name__}. Pass the result of "
            "tv.fit, tv.fit_ladder or tv.fit_baseline, or a selection's .best."
        )
    return model


def outlook_of(model: Forecaster, future: pd.Series) -> Outlook:
    return filter_outlook(model, future) if isinstance(model, Fit) else model._outlook(future)


def min_size(model: Forecaster) -> int:
    return model.settings.min_size if isinstance(model, Fit) else MIN_SIZE


def refit(model: Forecaster, history: pd.Series, window: int | None) -> Forecaster:
    """The same kind of model of the last `window` values of `history`, which extends its data.

    It does not warn: a warning would be lost in another process and might be an error in this one.
    """
    start = 0 if window is None else max(len(history) - window, 0)
    series = as_sample(history.iloc[start:], min_size(model), "The window")
    if not isinstance(model, Fit):
        return model._refit(series)
    filtered = filter_outlook(model, history.iloc[len(model.data) :]).filtered
    assert filtered is not None
    guess = np.r_[model._path, filtered.argmax(axis=1)][start:][series.notna().to_numpy()]
    problem = model.settings.problem(unit_sample(series))
    state = search(
        problem,
        np.random.default_rng(0),
        _FRESH_STARTS,
        MOVES_PER_START * _FRESH_STARTS,
        known=[from_path(problem, guess)],
        n_jobs=1,
        progressbar=False,
    )
    return as_fit(series, problem, converge(problem, state, MAX_ITER, "auto"))
