"""Telling skipped steps from holidays, by what a series' own history says of its gaps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .clock import DAY, seconds_on
from .holidays import ONE_DAY, Traded

_RECENT = 250
_SHORT_HISTORY = 120  # days; so few may hold no holiday, although the market has them
_YEARS_PER_ALARM = 4  # a closure that is rarer than this is reported as a skip
_LONG_CLOSURE = 5  # trading days; one download has no shorter gap unless the market had it


class Skip(NamedTuple):
    """Steps are missing between two labels."""

    before: pd.Timestamp
    after: pd.Timestamp
    size: int
    unit: str


def first_skip(known: pd.DatetimeIndex, later: pd.DatetimeIndex) -> Skip | None:
    """The first gap before or within `later` that the calendar of `known` does not explain."""
    recent, stamps = seconds_on(known[-_RECENT:]), known[-1:].append(later)
    steps, seconds = np.diff(np.unique(recent)), seconds_on(stamps)
    if not len(steps):
        return None
    step, gaps, unit = np.median(steps), np.diff(seconds), "step"
    missing = np.rint(gaps / step).astype(int) - 1
    if step > 1.5 * DAY:
        missing *= gaps > max(1.6 * step, 1.1 * np.quantile(steps, 0.99))
    else:
        days = _skipped_days(known, (seconds // DAY).astype("M8[D]"))
        if days.any() or step > 0.9 * DAY:
            missing, unit = days, "trading day"
        else:
            missing = _skipped_bars(seconds_on(known[-20 * _RECENT :]), seconds)
    if not (missing > 0).any():
        return None
    at = int((missing > 0).argmax())
    return Skip(stamps[at], stamps[at + 1], int(missing[at]), unit)


def _skipped_bars(known: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """How many usual times of day the first gap passes over, if it lies within one day."""
    missing, (last, first) = np.zeros(len(seconds) - 1, int), seconds[:2]
    within_days = np.diff(known)[np.diff(known // DAY) == 0]
    if last // DAY == first // DAY and len(within_days):
        times, counts = np.unique(known % DAY, return_counts=True)
        usual = times[counts >= 0.9 * len(np.unique(known // DAY))]
        missing[0] = ((usual > last % DAY) & (usual < first % DAY)).sum()
    return missing


def _skipped_days(known: pd.DatetimeIndex, days: np.ndarray) -> np.ndarray:
    """The number of trading days that are missing between each of `days` and the next."""
    if np.diff(days).astype(int).max() <= 1:
        return np.zeros(len(days) - 1, int)
    traded, weekmask = history = Traded.of(known)
    missing = np.busday_count(days[:-1] + ONE_DAY, days[1:], weekmask).clip(0)
    if not missing.any():
        return missing
    closed, expected, recurring = history.closures(days[-1])
    surprises = np.sort(np.bincount(np.searchsorted(traded, np.setdiff1d(closed, recurring))))[::-1]
    length = int((traded[-1] - traded[0]).astype(int))
    rank = length // (365 * _YEARS_PER_ALARM)
    tolerated = np.full(len(missing), surprises[rank] if rank < len(surprises) else 0)
    if length < _SHORT_HISTORY and not all(weekmask):
        tolerated = tolerated.clip(min=2)
    if len(closed) or length < _SHORT_HISTORY:
        tolerated[1:] = max(_LONG_CLOSURE, surprises.max(initial=0))
    missing = np.busday_count(days[:-1] + ONE_DAY, days[1:], weekmask, expected).clip(0)
    return np.where(missing > tolerated, missing, 0)
