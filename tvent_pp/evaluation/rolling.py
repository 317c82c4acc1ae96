"""`tv.rolling_forecast`: one-step forecasts from a model that is refitted as data arrives."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..core.annotations import OneOrMore, PanelLike, SeriesLike
from ..core.arguments import whole_number
from ..core.dates import DATED
from ..core.errors import InputError
from ..models.forecast import Forecast, with_beliefs
from ..models.refittable import Refittable
from ..risk.holdings import Weights
from ..risk.inputs import as_levels
from .refits import refitted

_FEW_REGIMES = 12  # more are a ladder's rungs, of which a refit may add some at either end
_NEEDED_FOR = {
    "measure": "a model that was fitted with one",
    "exog": "a model from tv.fit_regression",
    "weights": "a model from tv.fit_portfolio",
}


def rolling_forecast(
    model: Refittable,
    new_data: SeriesLike | PanelLike,
    levels: OneOrMore[float] = (0.05, 0.01),
    *,
    refit_every: int = 250,
    window: int | None = None,
    n_jobs: int | None = None,
    progressbar: bool = True,
    measure: SeriesLike | PanelLike | None = None,
    exog: SeriesLike | PanelLike | None = None,
    weights: Weights = None,
) -> Forecast:
    """Forecast along `new_data` one step ahead, refitting `model` on what came before.

    A refit that fails or does not converge is listed in the result's `refits`, and the model
    before it carries on. Any joblib back end gives the same numbers.

    Parameters
    ----------
    model : fitted model
        Of one series or of several. It forecasts the first `refit_every` rows, and every refit
        starts from it.
    new_data : array, list, Series or DataFrame
        Rows that follow the fitted ones.
    levels : float or floats
        The tail probabilities of the VaR and expected shortfall: 0.01 for a 99% VaR.
    refit_every : int
        The number of rows between refits.
    window : int, optional
        Refit on this many latest rows; by default on all of them.
    n_jobs, progressbar
        As for `tv.fit`.
    measure : array, list, Series or DataFrame, optional
        The measure of each value of `new_data`, for a model that was fitted with one.
    exog : array, Series, DataFrame or dict, optional
        The regressors of each value of `new_data`, for a regression that has any.
    weights : dict, Series, list or DataFrame, optional
        What a portfolio holds, as for `Portfolio.forecast`.

    Returns
    -------
    Forecast
        A row per new value, with the windows in `refits`. Regimes keep the numbers of `model`: each
        refit's are matched with those whose densities are most like theirs. A model of features
        has no VaR, and gives its regimes and log scores alone.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500")
    >>> past, later = x.loc["2005":"2007"], x.loc["2008"]
    >>> forecast = tv.rolling_forecast(tv.fit_baseline(past), later, refit_every=100, window=500)
    >>> forecast.refits["n_obs"].tolist()
    [500, 500]
    """
    if not isinstance(model, Refittable):
        raise InputError(
            f"model must be a fitted model, not a {type(model).__name__}. Pass the result of "
            "tv.fit, tv.fit_ladder or tv.fit_portfolio, or a selection's .best."
        )
    refit_every = whole_number("refit_every", refit_every, 1)
    window = None if window is None else whole_number("window", window, model.min_size)
    if new_data is None:
        raise InputError(
            "rolling_forecast needs new_data. For the next step, use model.forecast()."
        )
    given = _taken_by(model, measure=measure, exog=exog, weights=weights)
    first, future, forecast = model._rolling(new_data, as_levels(levels), **given)  # noqa: SLF001
    refit = partial(_refit, first, _joined(first.data, future), window)
    blocks = refitted(first, refit, len(future), refit_every, n_jobs, progressbar)
    parts = [forecast(block.model, slice(block.origin, block.end)) for block in blocks]

    def of_blocks(name: str) -> list[pd.DataFrame]:
        pairs = zip(parts, blocks, strict=True)
        return [getattr(part, name).iloc[block.start - block.origin :] for part, block in pairs]

    records = [
        (0, np.nan, b.error) if b.error else (b.model.n_obs, b.model.loglik, "") for b in blocks[1:]
    ]
    whole = replace(
        parts[0],
        table=pd.concat(of_blocks("table")).set_axis(future.index),
        label=f"{parts[0].label} (refitted)",
        refits=pd.DataFrame(
            records, future.index[refit_every::refit_every], ["n_obs", "loglik", "error"]
        ).astype({"n_obs": int, "loglik": float, "error": str}),
        errors=None if parts[0].errors is None else pd.concat(of_blocks("errors")),
    )
    if whole.filtered is None:
        return whole
    same = np.eye(whole.filtered.shape[1])
    renumbered = [
        same if block.model is first else same[nearest(block.model._distances(first))]  # noqa: SLF001
        for block in blocks
    ]
    predicted, filtered = (
        np.vstack(
            [own.to_numpy() @ to for own, to in zip(of_blocks(name), renumbered, strict=True)]
        )
        for name in ("predicted", "filtered")
    )
    return with_beliefs(whole, predicted, filtered, first.labels_along(filtered, future.to_numpy()))


def _taken_by(model: Refittable, **given: Any) -> dict[str, Any]:
    taken = {name: given.pop(name) for name in model._keywords}  # noqa: SLF001
    for name, value in given.items():
        if value is not None:
            raise InputError(f"{name}= needs {_NEEDED_FOR[name]}. Fit one, or leave {name} out.")
    return taken


def _joined(fitted: Any, future: Any) -> Any:
    """With the labels of both parts if they are dates or rising integers, and else positions."""
    both = pd.concat([fitted, future])
    labels = both.index
    counts = labels.dtype.kind in "iu" and labels.is_monotonic_increasing and labels.is_unique
    return both if counts or isinstance(labels, DATED) else both.reset_index(drop=True)


def _refit(model: Refittable, history: Any, window: int | None, start: int) -> Refittable:
    end = len(model.data) + start
    return model.refit(history.iloc[:end], 0 if window is None else max(end - window, 0))


def nearest(distances: np.ndarray) -> np.ndarray:
    """A column for each row, and no column twice if there are enough."""
    from scipy.optimize import linear_sum_assignment

    if len(distances) > distances.shape[1] or distances.shape[1] > _FEW_REGIMES:
        return distances.argmin(axis=1)
    return linear_sum_assignment(distances)[1]
