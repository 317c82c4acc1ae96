"""A market's holidays, learned from the days that a series lacks."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from .calendar import trading_weekdays
from .clock import DAY, seconds_on

ONE_DAY = np.timedelta64(1, "D")
_HISTORY = 3653 * DAY
_RECENT = 250
_YEARS_AHEAD = 30
_THANKSGIVING = 11 * 64 + 3 * 8 + 3
# Days on which US exchanges closed without precedent, so that no history could tell.
_US_CLOSURES = np.array(
    [
        *("2001-09-11", "2001-09-12", "2001-09-13", "2001-09-14", "2004-06-11", "2007-01-02"),
        *("2012-10-29", "2012-10-30", "2018-12-05", "2022-06-20", "2025-01-09"),
    ],
    "M8[D]",
)


class Traded(NamedTuple):
    """The days of the last ten years on which a series has a row, and its usual weekdays."""

    days: np.ndarray
    weekmask: list[int]

    @classmethod
    def of(cls, known: pd.DatetimeIndex) -> Self:
        recent = known[known.searchsorted(known[-1] - pd.Timedelta(seconds=_HISTORY)) :]
        days = np.unique(seconds_on(recent) // DAY).astype("M8[D]")
        return cls(days, trading_weekdays(pd.DatetimeIndex(days[-_RECENT:])))

    def closures(self, last: np.datetime64) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Among the usual weekdays up to `last`: those that it lacks, and its likely and its sure
        holidays.
        """
        span = np.arange(self.days[0], last + ONE_DAY, ONE_DAY)
        span = span[np.is_busday(span, self.weekmask)]
        past = span <= self.days[-1]
        closed = past & ~np.isin(span, self.days)
        likely, sure = _holidays(span, past, closed)
        return span[closed], span[likely], span[sure]


def trading_calendar(known: pd.DatetimeIndex) -> np.busdaycalendar:
    """The days on which this daily series can be expected to trade in the years to come."""
    traded = Traded.of(known)
    holidays = traded.closures(traded.days[-1] + 366 * _YEARS_AHEAD * ONE_DAY)[2]
    return np.busdaycalendar(traded.weekmask, holidays)


def next_trading_days(
    last: pd.Timestamp, count: int, calendar: np.busdaycalendar
) -> pd.DatetimeIndex:
    today = np.datetime64(last.date())
    days = np.busday_offset(today, np.arange(1, count + 1), "backward", busdaycal=calendar)
    return pd.DatetimeIndex(days)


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
                    moved = is_holiday[_month_and_day(days + shift * ONE_DAY)]
                    mask |= moved & (weekday == kept_on) & ((kept_on != 1) | (month == 12))
            mask |= is_holiday[kind]
    return found | (in_us & np.isin(days, _US_CLOSURES))


def _month_and_day(days: np.ndarray) -> np.ndarray:
    months = days.astype("M8[M]")
    return (months.astype(int) % 12 + 1) * 32 + (days - months).astype(int) + 1
