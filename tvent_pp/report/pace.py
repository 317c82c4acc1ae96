"""What a series' steps are called, and how many make a year."""

from typing import NamedTuple

import pandas as pd


class Pace(NamedTuple):
    step: str
    per_year: int | None = None


_BY_DAYS = {(6, 8): Pace("week", 52), (28, 31): Pace("month", 12), (89, 92): Pace("quarter", 4)}
_OPEN_EVERY_DAY = 0.9  # of the calendar's days; an exchange opens on about 0.69


def pace_of(index: pd.Index) -> Pace:
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return Pace("step")
    days = (index[1:] - index[:-1]) / pd.Timedelta(days=1)
    usual = float(pd.Series(days).median())
    if 0.95 <= usual <= 1.05:
        is_daily = len(days) > _OPEN_EVERY_DAY * days.to_numpy().sum()
        return Pace("day", 365) if is_daily else Pace("trading day", 252)
    return next((p for (low, high), p in _BY_DAYS.items() if low <= usual <= high), Pace("step"))
