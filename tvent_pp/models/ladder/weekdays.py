"""A weekly pattern in volatility, such as the quiet weekends of a market that never closes."""

import numpy as np
import pandas as pd

_FEWEST_PER_DAY = 20
_LARGEST_RATIO = 5.0
_SMALLEST_FACTOR = 0.05  # weekends filled with zeros would otherwise get no width at all
_SCEPTICISM = 2.0  # differences must be twice as large, in chi-squared, as chance would make them


def days_of(index: pd.Index) -> np.ndarray:
    """Monday is 0. Without dates, positions count in sevens, which a daily series may follow."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return np.asarray(index.day_of_week)
    return np.arange(len(index)) % 7


def weekday_factors(index: pd.Index, ratios: np.ndarray) -> np.ndarray:
    """Seven multipliers of the scale, from each value's size over its recent level.

    They are shrunk towards 1 in the manner of James and Stein, most often all the way.
    """
    factors, seen = np.ones(7), ~np.isnan(ratios)
    days, ratios = days_of(index)[seen], np.minimum(ratios[seen], _LARGEST_RATIO)
    counts = np.bincount(days, minlength=7)
    usual = counts >= _FEWEST_PER_DAY
    if usual.sum() < 2 or not _is_daily_or_finer(index):
        return factors
    means = np.bincount(days, ratios, 7)[usual] / counts[usual]
    evidence = counts[usual] @ (means - ratios.mean()) ** 2
    by_chance = _SCEPTICISM * (usual.sum() - 1) * ratios.var()
    if evidence > by_chance > 0:
        factors[usual] = 1 + (1 - by_chance / evidence) * (means / ratios.mean() - 1)
    return factors.clip(min=_SMALLEST_FACTOR)


def factors_after(factors: np.ndarray, fitted: pd.Index, future: pd.Index) -> np.ndarray:
    """The multiplier of each row of `future`."""
    dated = pd.DatetimeIndex | pd.PeriodIndex
    if isinstance(fitted, dated) and isinstance(future, dated):
        return factors[days_of(future)]
    days = days_of(fitted)
    if (np.diff(days[-15:]) % 7 != 1).any():  # the market closes, so a position tells no weekday
        return np.ones(len(future))
    return factors[(days[-1] + 1 + np.arange(len(future))) % 7]


def _is_daily_or_finer(index: pd.Index) -> bool:
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if not isinstance(dates, pd.DatetimeIndex):
        return True
    return bool((dates[1:] - dates[:-1]).median() < pd.Timedelta(days=1.5))
