"""How often a series has a row."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.dates import as_dates

HOUR, DAY = 3600, 86_400
_RECENT = 120  # rows
_DAYS_PER_MONTH = 30.44
# A step's name, its shortest and longest length in days, and how many make a year.
_STEPS = (
    ("hour", 0.99 / 24, 1.01 / 24, None),
    ("day", 0.9, 1.1, 365),
    ("week", 6, 8, 52),
    ("month", 28, 31, 12),
    ("quarter", 89, 92, 4),
    ("year", 364, 367, None),
)
# Each holds up to so many days.
_ADJECTIVES = {0.9: "intraday", 4: "daily", 10: "weekly", 20: "fortnightly", 45: "monthly"}
_ADJECTIVES |= {135: "quarterly", 270: "half-yearly", np.inf: "yearly"}


class Frequency(NamedTuple):
    """The usual time between rows, which is 0 without dates, and whether any weekday has none."""

    seconds: float = 0.0
    has_weekend: bool = False

    @property
    def days(self) -> float:
        return self.seconds / DAY

    @property
    def is_intraday(self) -> bool:
        return 0 < self.days < 0.9

    @property
    def is_daily(self) -> bool:
        return 0.9 <= self.days < 1.5

    @property
    def is_slow(self) -> bool:
        """Whether rows are further apart than a day."""
        return self.days >= 1.5

    @property
    def months(self) -> int:
        """How many a step spans; 0 unless that is a whole number."""
        months = round(self.days / _DAYS_PER_MONTH)
        return months if months and abs(self.days / months - _DAYS_PER_MONTH) <= 3 else 0

    @property
    def trading_days(self) -> float:
        """How many a step spans; 1 without dates."""
        return self.days * 5 / 7 if self.is_slow else self.days or 1.0

    @property
    def step(self) -> str:
        """What one is called."""
        return self._named[0]

    @property
    def per_year(self) -> int | None:
        return self._named[1]

    @property
    def adjective(self) -> str:
        return next(name for limit, name in _ADJECTIVES.items() if self.days < limit)

    @property
    def _named(self) -> tuple[str, int | None]:
        if self.is_daily and self.has_weekend:
            return "trading day", 252
        named = ((name, n) for name, low, high, n in _STEPS if low <= self.days <= high)
        return next(named, ("step", None))


def frequency_of(index: pd.Index) -> Frequency:
    """From the median gap between the latest dates."""
    dates = timestamps(index)
    if not isinstance(dates, pd.DatetimeIndex):
        return Frequency()
    # Trades can share a time, so the last rows may have too few different ones.
    recent = dates[-_RECENT:] if dates[-_RECENT:].is_unique else dates.unique()[-_RECENT:]
    if len(recent) < 2:
        return Frequency()
    gaps = np.diff(recent.to_numpy(f"M8[{recent.unit}]")) / np.timedelta64(1, "s")
    return Frequency(float(np.median(gaps)), not all(trading_weekdays(recent.day_of_week)))


def weekday_of(days: np.ndarray) -> np.ndarray:
    """0 for Monday, of days that are counted from 1970."""
    return (days + 3) % 7


def trading_weekdays(weekdays: pd.Index | np.ndarray) -> list[int]:
    """1 for each day from Monday to Sunday that is usual among these, and else 0."""
    seen = np.bincount(weekdays, minlength=7)
    # One special Saturday session does not make Saturday a trading day.
    usual = seen >= (seen.max() / 3 if len(weekdays) > 10 else 1)
    usual[:5] |= len(weekdays) <= 10
    return usual.astype(int).tolist()


def timestamps(index: pd.Index) -> pd.Index:
    """Dates of any kind as a DatetimeIndex, and any other index as it is."""
    dates = as_dates(index)
    return dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
