"""`tv.fit_ladder`."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from ...calendars.frequency import frequency_of
from ...calendars.market_days import with_market_days
from ...calendars.seasonality import estimate_seasonality
from ...core.annotations import SeriesLike
from ...core.arguments import RandomSeed, generator
from ...core.errors import InputError
from ...core.series import as_sample
from ...risk.horizons import HorizonConstants
from ...risk.laws import standardised
from ...risk.location import estimate_location
from ...risk.measures import as_measure
from ...risk.screening import screen_for, warn_if_flawed
from ..recursive import MIN_SIZE, warn_if_tied, warn_if_unconverged
from .constants import LadderConstants
from .likelihood import RungLikelihood
from .model import Ladder
from .moves import Moves, level_inputs, moving_average
from .priors import ORDER, priors_for
from .search import most_probable

MAX_SIZE = 200_000  # a fit holds about 5 kB for each value
_SHORTEST_SIDE, _LONGEST_SIDE = 2.6, 4.6  # in the log scale, on each side of the centre
_HEADROOM = 1.0  # beyond the calmest and the wildest level in the data
_DAILY_MEAN = 0.015  # the usual size of a day's mean return, over its scale
_CHANCE_GAIN = 3.0  # in log-likelihood, that a useless measure's parameters may bring
_MOST_TRUST = 0.85
_LEAST_SHARE = 3e-3  # leaps give every rung a little weight, which is not worth simulating from


def fit_ladder(
    data: SeriesLike, *, measure: SeriesLike | None = None, random_seed: RandomSeed = 0
) -> Ladder:
    """Fit a ladder of volatility regimes, whose moves depend on the values seen so far.

    Parameters
    ----------
    data : array, list, Series or one-column DataFrame
        Returns in any units, not prices. NaN is a missing value.
    measure : array, list or Series, optional
        A second observation of each value's volatility, in any unit, such as `true_range` or the
        root of realised variance. It is matched with `data` by label, or else by position. Missing,
        zero and absurd ones are set aside, and counted in `measure_counts`.
    random_seed : int, Generator or None
        Accepted like every fit's. This fit draws nothing, so every seed gives the same model.

    Returns
    -------
    Ladder
        The fitted model.

    Notes
    -----
    A value is `location + centre · exp(h) · z`, times a calendar's multiplier. The rung h follows
    a hidden Markov chain, whose step d has the log-odds `d·θ - stiffness·d²`, with θ linear in the
    last value and in two moving averages of its size. `asinh(z / 2)` has a MaxEnt density of order
    4, mixed with 2% of a heavy tail. The forward filter sums the rungs out, and the estimate is the
    posterior mode. The ladder is this package's own extension of TV-Entropy.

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
    measures = None if measure is None else as_measure(measure, data)
    warn_if_tied(series)
    ladder = estimate(series, measures)
    if counts := ladder.measure_counts:
        warn_if_flawed(counts)
    warn_if_unconverged(ladder)
    return ladder


def estimate(
    series: pd.Series, measures: np.ndarray | None, previous: Ladder | None = None
) -> Ladder:
    """The calendar, location and rungs first, and then the posterior mode given those."""
    if len(series) > MAX_SIZE:
        raise InputError(
            f"The data has {len(series):,} values and the ladder takes at most {MAX_SIZE:,}. "
            "Fit it on the latest part."
        )
    values, constants = series.to_numpy(), LadderConstants()
    days = frequency_of(series.index).trading_days
    screen = usable = filled = None
    if measures is not None:
        screen = screen_for(measures, values)
        usable = screen.usable(measures, values)
    calendar = with_market_days(estimate_seasonality(series), series, usable)
    multipliers = np.ones(len(values)) if calendar is None else calendar.multipliers(series.index)
    location = estimate_location(values, multipliers, _DAILY_MEAN * math.sqrt(days))
    centre = centre_of(values, location, multipliers, constants)
    shocks = standardised(standardised(values - location, multipliers), centre)
    rungs = _rungs_for(shocks, constants)
    if screen is not None and measures is not None:
        filled = screen.filled(measures, values, multipliers)
    likelihood = RungLikelihood(shocks, rungs, constants, ORDER, filled)
    start = {} if previous is None else previous.params
    mode = most_probable(likelihood, priors_for(days, screen is not None), start)
    ladder = Ladder(
        series,
        mode.loglik - float(np.log(centre * multipliers)[~np.isnan(values)].sum()),
        mode.params,
        mode.converged,
        centre,
        rungs,
        np.ones(7) if calendar is None else calendar.weekdays,
        constants,
        location,
        calendar,
        measure=measures,
        screen=screen,
        horizon_constants=HorizonConstants(least_share=_LEAST_SHARE),
    )
    if screen is None:
        return ladder
    names = [*list(mode.params)[:ORDER], "sign", "sign_by_rung"]
    start = {name: mode.params[name] for name in names}
    plain = most_probable(likelihood, priors_for(days), start, hold_shape=True)
    trust = special.expit(mode.loglik - plain.loglik - _CHANCE_GAIN)
    return replace(
        ladder,
        converged=mode.converged and plain.converged,
        plain_moves=Moves.among(plain.params)._asdict(),
        trust=float(np.clip(trust, 1 - _MOST_TRUST, _MOST_TRUST)),
    )


def centre_of(
    values: np.ndarray, location: float, multipliers: np.ndarray, constants: LadderConstants
) -> float:
    """The typical scale. Sizes are capped, so that one wrong value cannot move the whole ladder."""
    sizes = np.abs(standardised(values - location, multipliers)[~np.isnan(values)])
    untied = np.abs(values - np.nanmedian(values))
    return float(np.minimum(sizes, 20 * np.median(untied[untied > 0])).mean()) / constants.mean_size


def _rungs_for(shocks: np.ndarray, constants: LadderConstants) -> np.ndarray:
    """They reach well past the data: a frozen model will meet calmer and wilder times."""
    levels = moving_average(level_inputs(shocks, _LONGEST_SIDE, constants), constants.level_decay)
    sides = (np.log([1 / levels.min(), levels.max()]) + _HEADROOM).clip(
        _SHORTEST_SIDE, _LONGEST_SIDE
    )
    spacing = constants.stride / 10
    below, above = np.rint(sides / spacing)
    return spacing * np.arange(-below, above + 1)
