"""Ticks for a time axis that runs over positions, so that closed days leave no gaps."""

import math

import numpy as np
import pandas as pd

from tvent_pp.core.series import label_text

_MOST_TICKS = 11
_SECONDS = {"s": 1, "m": 60, "h": 3600, "D": 86_400, "M": 2_629_800, "Y": 31_557_600}
_STEPS = (
    ("s", (1, 5, 15, 30), "%H:%M:%S"),
    ("m", (1, 5, 15, 30), "%d %b %H:%M"),
    ("h", (1, 3, 6, 12), "%d %b %H:%M"),
    ("D", (1, 2, 7, 14), "%d %b %Y"),
    ("M", (1, 2, 3, 6), "%b %Y"),
    ("Y", (1, 2, 5, 10, 20, 50, 100, 1000), "%Y"),
)


def time_ticks(index: pd.Index, start: int, end: int) -> list[tuple[int, str]]:
    """Positions from `start` up to `end` at round dates or numbers, with their text."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        ticks = _date_ticks(index[start:end])
        if len(ticks) >= 2:
            return [(start + position, text) for position, text in ticks]
    least = max((end - start) / _MOST_TICKS, 1)
    power = 10 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    return [(at, label_text(index[at])) for at in range(-(-start // step) * step, end, step)]


def _date_ticks(dates: pd.Index) -> list[tuple[int, str]]:
    stamps = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates.tz_localize(None)
    times = stamps.to_numpy()
    span = (times[-1].astype("M8[s]") - times[0].astype("M8[s]")).astype(float)
    for unit, steps, pattern in _STEPS:
        for step in steps:
            if span <= _MOST_TICKS * step * _SECONDS[unit]:
                first, last = times[[0, -1]].astype(f"M8[{unit}]").astype(np.int64)
                numbers = np.arange(first, last + 1)
                epoch = 1970 if unit == "Y" else 0
                marks = numbers[(numbers + epoch) % step == 0].astype(f"M8[{unit}]")
                positions = np.unique(times.searchsorted(marks[marks >= times[0]]))
                return [(int(at), stamps[at].strftime(pattern)) for at in positions]
    return []
