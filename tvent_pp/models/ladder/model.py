"""`tv.fit_ladder`: our extension of TV-Entropy for forecasting, which has memory."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ...core.annotations import SeriesLike
from ...core.arguments import RandomSeed, generator
from ...core.errors import InputError
from ...core.series import as_sample
from ...maxent.density import MaxEntDensity
from ...risk.laws import standardised
from ...risk.mixture import Mixture
from ...risk.predictions import Predictions
from ...storage.layout import Key, Layout
from ..recursive import (
    MIN_SIZE,
    RECURSIVE_KEYS,
    RecursiveModel,
    warn_if_unconverged,
    warn_if_unsuited,
    with_loglik,
)
from .constants import LadderConstants, ladder_constants
from .likelihood import ORDER, PRIORS, RungLikelihood, most_probable
from .moves import Moves, ladder_simulator, slow_levels
from .shape import Basis, rung_law
from .weekdays import days_of, factors_after, weekday_factors

MAX_SIZE = 200_000  # a fit holds about 6 kB for each value
_SPACING = 0.1  # between rungs, in the log of the scale
_SHORTEST_SIDE, _LONGEST_SIDE = 25, 45  # rungs on each side of the centre
_HEADROOM = 10  # rungs beyond the calmest and the wildest level in the data


@dataclass(frozen=True, eq=False, repr=False)
class Ladder(RecursiveModel):
    """Regimes that share one MaxEnt shape at rising scales, and moves between them.

    Attributes
    ----------
    centre : float
        The data's typical scale.
    rungs : numpy.ndarray
        The log of each regime's scale over `centre`, from the calmest up.
    weekdays : numpy.ndarray
        What every scale is multiplied by, from Monday to Sunday; 1 without clear evidence.
    constants : LadderConstants
        The fixed numbers of its forecasts, which are saved with it.
    """

    centre: float
    rungs: np.ndarray
    weekdays: np.ndarray
    constants: LadderConstants

    _layout = Layout(
        "Ladder",
        *RECURSIVE_KEYS,
        "centre",
        Key("rungs", ("regime",)),
        Key("weekdays", ("weekday",)),
    )

    @property
    def label(self) -> str:
        return "Ladder"

    @property
    def n_regimes(self) -> int:
        """The number of rungs."""
        return len(self.rungs)

    @property
    def volatility(self) -> np.ndarray:
        """Each rung's standard deviation."""
        return self._scales * math.sqrt(rung_law(self._lambdas, self.constants).moments()[1])

    @property
    def shape(self) -> MaxEntDensity:
        """The density of asinh(x / (2·scale)) on any rung, apart from the heavy tail."""
        return Basis(self.constants, len(self._lambdas)).density(self._lambdas)

    @property
    def regimes(self) -> pd.Series:
        """The likeliest rung at each time, given the values up to it."""
        filtered = self._in_sample().filtered
        assert filtered is not None
        return pd.Series(filtered.argmax(axis=1), index=self.data.index, name="regime")

    @property
    def _point(self) -> np.ndarray:
        return np.r_[self._lambdas, self._moves]

    @property
    def _lambdas(self) -> np.ndarray:
        order = sum(name.startswith("lambda_") for name in self.params)
        return np.array([self.params[f"lambda_{j + 1}"] for j in range(order)])

    @property
    def _moves(self) -> Moves:
        return Moves(*(self.params[name] for name in Moves._fields))

    @property
    def _scales(self) -> np.ndarray:
        return self.centre * np.exp(self.rungs)

    def _count_parameters(self, count: str) -> int:
        return len(self.params) + max(
            int((self.weekdays != 1).sum()), 1
        )  # those set the centre too

    def _description(self) -> str:
        volatility, factors = self.volatility, ", ".join(f"{day:.2f}" for day in self.weekdays)
        seasonal_scale = (
            f" Over a week, scales vary by {factors}." if (self.weekdays != 1).any() else ""
        )
        return (
            f"{self.n_regimes} rungs of one MaxEnt shape, with volatilities from "
            f"{volatility[0]:.3g} to {volatility[-1]:.3g}. The next value's volatility is "
            f"{self.forecast().table['volatility'].iloc[0]:.3g}.{seasonal_scale}"
        )

    def _run(self, values: np.ndarray) -> Predictions:
        lambdas, constants = self._lambdas, self.constants
        shocks, law = standardised(values, self.centre), rung_law(lambdas, constants)
        likelihood = RungLikelihood(shocks, self.rungs, constants, len(lambdas))
        predicted, filtered = likelihood.probabilities(self._point)
        density = Mixture([law] * self.n_regimes, predicted, self._scales)
        simulator = partial(ladder_simulator, self._moves, self.rungs, law, self.centre, constants)
        return Predictions(density, filtered, likelihood.levels[:-1, None], simulator)

    def _in_sample(self) -> Predictions:
        return self._run_seasonally(self.data.to_numpy(), np.empty(0))

    def predictions(self, future: pd.Series) -> Predictions:
        later = factors_after(self.weekdays, self.data.index, future.index)
        return self._run_seasonally(np.r_[self.data, future], later).after(len(self.data))

    def _run_seasonally(self, values: np.ndarray, later: np.ndarray) -> Predictions:
        seasonal_scale = np.r_[self.weekdays[days_of(self.data.index)], later]
        return self._run(standardised(values, seasonal_scale)).with_seasonal_scale(seasonal_scale)

    def _refit(self, series: pd.Series) -> "Ladder":
        return _fit(series, self._point)


def fit_ladder(data: SeriesLike, *, random_seed: RandomSeed = 0) -> Ladder:
    """Fit a ladder of volatility regimes, whose moves depend on the values seen so far.

    Parameters
    ----------
    data : array, list, Series or one-column DataFrame
        Returns in any units, not prices. NaN is a missing value.
    random_seed : int, Generator or None
        Accepted like every fit's. This fit draws nothing, so every seed gives the same model.

    Returns
    -------
    Ladder
        The fitted model.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500")
    >>> past, later = x.loc["2005":"2007"], x.loc["2008"]
    >>> risk = tv.fit_ladder(past).forecast(later).table
    >>> bool(risk.loc["2008-10-15", "var_1"] < 2 * risk.loc["2008-06-02", "var_1"] < 0)
    True
    """
    generator(random_seed)
    series = as_sample(data, MIN_SIZE)
    warn_if_unsuited(series)
    ladder = _fit(series, None)
    warn_if_unconverged(ladder)
    return ladder


def _fit(series: pd.Series, start: np.ndarray | None) -> Ladder:
    if len(series) > MAX_SIZE:
        raise InputError(
            f"The data has {len(series):,} values and the ladder takes at most {MAX_SIZE:,}. "
            "Fit it on the latest part."
        )
    sizes, constants = series.dropna().abs().to_numpy(), ladder_constants()
    # Capped, so that one wrong value cannot move the whole ladder.
    centre = float(np.minimum(sizes, 20 * np.median(sizes[sizes > 0])).mean()) / constants.mean_size
    shocks = standardised(series.to_numpy(), centre)
    levels = slow_levels(shocks, _rungs(_LONGEST_SIDE, _LONGEST_SIDE), constants)
    weekdays = weekday_factors(series.index, np.abs(shocks) / levels[:-1])
    # Rungs reach well past the data: a frozen model will meet calmer and wilder times.
    sides = np.ceil(np.log([1 / levels.min(), levels.max()]) / _SPACING) + _HEADROOM
    rungs = _rungs(*sides.clip(_SHORTEST_SIDE, _LONGEST_SIDE))
    shocks = standardised(shocks, weekdays[days_of(series.index)])
    point, converged = most_probable(RungLikelihood(shocks, rungs, constants, ORDER), start)
    params = dict(zip(PRIORS, point.tolist(), strict=True))
    ladder = Ladder(series, math.nan, params, converged, centre, rungs, weekdays, constants)
    return with_loglik(ladder)


def _rungs(below: int, above: int) -> np.ndarray:
    return _SPACING * np.arange(-below, above + 1)
