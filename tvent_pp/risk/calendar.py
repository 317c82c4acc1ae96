"""Labels for the steps that follow a series. Holidays are unknown."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.dates import as_dates
from .clock import following_bars

_RECENT = 60
_DAYS_PER_MONTH = 30.44


def following_labels(index: pd.Index, count: int) -> pd.Index:
    """The next `count` dates, periods or integers; positions for any other kind of label."""
    index = as_dates(index)
    if isinstance(index, pd.DatetimeIndex) and index[-_RECENT:].nunique() > 1:
        step = index.freq or _date_step(index[-_RECENT:].unique())
        if isinstance(step, pd.Timedelta) and (bars := following_bars(index, count)) is not None:
            return bars
        return pd.DatetimeIndex([index[-1] + step * (i + 1) for i in range(count)], name=index.name)
    if isinstance(index, pd.PeriodIndex):
        recent = index[-_RECENT:]
        if recent.freqstr == "D":
            return following_labels(recent.to_timestamp(), count).to_period("D")
        return pd.period_range(index[-1] + 1, periods=count, name=index.name)
    if index.dtype.kind in "iu" and index.is_monotonic_increasing:
        gap = max(int(np.median(np.diff(index[-_RECENT:]))), 1)
        return pd.RangeIndex(index[-1] + gap, index[-1] + gap * (count + 1), gap, name=index.name)
    return pd.RangeIndex(len(index), len(index) + count)


def trading_weekdays(dates: pd.DatetimeIndex) -> list[int]:
    """1 for each day from Monday to Sunday on which these dates usually fall, and else 0."""
    seen = np.bincount(dates.day_of_week, minlength=7)
    # One special Saturday session does not make Saturday a trading day.
    usual = seen >= (seen.max() / 3 if len(dates) > 10 else 1)
    usual[:5] |= len(dates) <= 10
    return usual.astype(int).tolist()


def _date_step(dates: pd.DatetimeIndex) -> Any:
    gap = (dates[1:] - dates[:-1]).median()
    days = gap / pd.Timedelta(days=1)
    if days < 0.9:
        return gap
    if days < 4:
        return pd.offsets.CustomBusinessDay(weekmask=trading_weekdays(dates))
    months = round(days / _DAYS_PER_MONTH)
    if not months or abs(days / months - _DAYS_PER_MONTH) > 3:
        return pd.DateOffset(days=round(days))
    if dates.is_month_end.all():
        return pd.offsets.MonthEnd(months)
    if (dates.days_in_month - dates.day < 5).all() and dates.day.nunique() > 1:
        return _LastBusinessDay(months)
    if (dates.day < 6).all() and dates.day.nunique() > 1:
        return pd.offsets.BMonthBegin(months)
    return pd.DateOffset(months=months)


class _LastBusinessDay:
    """Unlike `BMonthEnd`, it leaves the month even when a holiday closed that month early."""

    def __init__(self, months: int) -> None:
        self.months = months

    def __mul__(self, times: int) -> "_LastBusinessDay":
        return _LastBusinessDay(self.months * times)

    def __radd__(self, date: pd.Timestamp) -> pd.Timestamp:
        return date + pd.offsets.MonthEnd(0) + pd.offsets.BMonthEnd(self.months)
