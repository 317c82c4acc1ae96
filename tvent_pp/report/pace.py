"""What a series' steps are called, and how many make a year."""

import math
from typing import NamedTuple

import pandas as pd

from ..core.dates import as_dates
from ..core.summary import amount
from ..risk.calendar import trading_weekdays


class Pace(NamedTuple):
    step: str
    per_year: int | None = None

    @property
    def each(self) -> str:
        return "an hour" if self.step == "hour" else f"a {self.step}"

    def yearly(self, volatility: float, units: str) -> str:
        """Empty unless the values are percent returns, and the dates give a year's steps."""
        if units != "%" or not self.per_year:
            return ""
        return f"{amount(volatility * math.sqrt(self.per_year), units)} a year"


_BY_DAYS = {
    (0.99 / 24, 1.01 / 24): Pace("hour"),
    (6, 8): Pace("week", 52),
    (28, 31): Pace("month", 12),
    (89, 92): Pace("quarter", 4),
    (364, 367): Pace("year"),
}


def pace_of(index: pd.Index) -> Pace:
    dates = as_dates(index)
    dates = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 2:
        return Pace("step")
    days = (dates[1:] - dates[:-1]).median() / pd.Timedelta(days=1)
    if 0.95 <= days <= 1.05:
        return Pace("day", 365) if all(trading_weekdays(dates)) else Pace("trading day", 252)
    return next((p for (low, high), p in _BY_DAYS.items() if low <= days <= high), Pace("step"))
