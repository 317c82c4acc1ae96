"""Telling skipped steps from holidays, by what a series' own history says of its gaps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .calendar import trading_weekdays
from .clock import DAY, seconds_on

_HISTORY = 3653 * DAY
_ONE_DAY = np.timedelta64(1, "D")
_RECENT = 250
_SHORT_HISTORY = 120  # days; so few may hold no holiday, although the market has them
_YEARS_PER_ALARM = 4  # a closure that is rarer than this is reported as a skip
_LONG_CLOSURE = 5  # trading days; one download has no shorter gap unless the market had it
_THANKSGIVING = 11 * 64 + 3 * 8 + 3
# Days on which US exchanges closed without precedent, so that no history could tell.
_US_CLOSURES = np.array(
    [
        *("2001-09-11", "2001-09-12", "2001-09-13", "2001-09-14", "2004-06-11", "2007-01-02"),
        *("2012-10-29", "2012-10-30", "2018-12-05", "2022-06-20", "2025-01-09"),
    ],
    "M8[D]",
)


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
    seconds = seconds_on(known[known.searchsorted(known[-1] - pd.Timedelta(seconds=_HISTORY)) :])
    traded = np.unique(seconds // DAY).astype("M8[D]")
    weekmask = trading_weekdays(pd.DatetimeIndex(traded[-_RECENT:]))
    missing = np.busday_count(days[:-1] + _ONE_DAY, days[1:], weekmask).clip(0)
    if not missing.any():
        return missing
    span = np.arange(traded[0], days[-1] + _ONE_DAY, _ONE_DAY)
    span = span[np.is_busday(span, weekmask)]
    past = span <= traded[-1]
    closed = past & ~np.isin(span, traded)
    expected, recurring = _holidays(span, past, closed)
    surprises = np.sort(np.bincount(np.searchsorted(traded, span[closed & ~recurring])))[::-1]
    length = int((traded[-1] - traded[0]).astype(int))
    rank = length // (365 * _YEARS_PER_ALARM)
    tolerated = np.full(len(missing), surprises[rank] if rank < len(surprises) else 0)
    if length < _SHORT_HISTORY and not all(weekmask):
        tolerated = tolerated.clip(min=2)
    if closed.any() or length < _SHORT_HISTORY:
        tolerated[1:] = max(_LONG_CLOSURE, surprises.max(initial=0))
    missing = np.busday_count(days[:-1] + _ONE_DAY, days[1:], weekmask, span[expected]).clip(0)
    return np.where(missing > tolerated, missing, 0)


def _holidays(days: np.ndarray, past: np.ndarray, closed: np.ndarray) -> np.ndarray:
    """Two masks of `days`: those of a kind that was mostly closed, and more than once so.

    A kind is a date, a weekday counted from either end of its month, or a distance from Easter.
    """
    from dateutil.easter import easter

    dates = pd.DatetimeIndex(days)
    year, month, day, weekday, month_length = (
        np.asarray(part, int)
        for part in (dates.year, dates.month, dates.day, dates.day_of_week, dates.days_in_month)
    )
    easters = np.array([easter(each) for each in range(year[0], year[-1] + 1)], "M8[D]")
    nth_weekday = month * 64 + weekday * 8 + (day - 1) // 7
    kinds = [
        _month_and_day(days),
        nth_weekday,
        month * 64 + weekday * 8 + (month_length - day) // 7,
        (days - easters[year - year[0]]).astype(int) + 200,
    ]
    thanksgivings = closed[past & (nth_weekday == _THANKSGIVING)]
    in_us = len(thanksgivings) > 0 and thanksgivings.all()
    found = np.zeros((2, len(days)), bool)
    for number, kind in enumerate(kinds):
        times, closures = (np.bincount(kind[rows], minlength=1024) for rows in (past, closed))
        for mask, fewest in zip(found, (1, 2), strict=True):
            is_holiday = (2 * closures > times) & (closures >= fewest)
            if number == 0:
                is_holiday[[1 * 32 + 1, 12 * 32 + 25]] |= closed.any()
                is_holiday[7 * 32 + 4] |= in_us
                is_holiday[6 * 32 + 19] |= in_us and year[-1] >= 2022
                # One that falls on a weekend is kept on the Monday after, or the Friday before.
                for kept_on, shift in ((0, -1), (0, -2), (1, -2), (4, 1)):
                    moved = is_holiday[_month_and_day(days + shift * _ONE_DAY)]
                    mask |= moved & (weekday == kept_on) & ((kept_on != 1) | (month == 12))
            mask |= is_holiday[kind]
    return found | (in_us & np.isin(days, _US_CLOSURES))


def _month_and_day(days: np.ndarray) -> np.ndarray:
    months = days.astype("M8[M]")
    return (months.astype(int) % 12 + 1) * 32 + (days - months).astype(int) + 1
