"""Where today's forecast of a volatility or a mean stands in its own history."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..calendars.frequency import Frequency, frequency_of, timestamps
from ..core.errors import holding_warnings
from ..core.series import label_text
from ..core.summary import counted
from ..models.model import Model
from .answers import capitalized

_OUTER = 0.25  # the share of its history that is low, and that is high
# In days. Whole weeks compare like with like, as a forecast knows the weekday and the hour.
_SPANS = {"a week": 7, "a month": 28, "a year": 364, "five years": 1826}
_FEWEST_DAYS = 20


class Standing(NamedTuple):
    path: pd.Series  # each step's forecast from those before it, ending with the next step's
    frequency: Frequency
    by_time_of_day: bool = False  # whether `path` has only the next step's time of each day

    @property
    def now(self) -> float:
        return float(self.path.iloc[-1])

    @property
    def ranks(self) -> np.ndarray:
        """The share of the history that lies below each value."""
        return (self.path.rank().to_numpy() - 1) / (len(self.path) - 1)

    @property
    def level(self) -> int:
        """0 for low, 1 for usual and 2 for high."""
        return int(np.searchsorted([_OUTER, 1 - _OUTER], self.ranks[-1]))

    def rank_text(self) -> str:
        """Such as "higher than on 19 days in 20 since 1999"."""
        rank, dates = self.ranks[-1], timestamps(self.path.index)
        share = max(rank, 1 - rank)
        total = 20 if share < 0.96 else 100
        step = "day" if self.by_time_of_day else self.frequency.step.removeprefix("trading ")
        count = counted(min(round(share * total), total - 1), step)
        is_long = self.frequency.days and (dates[-1] - dates[0]).days > _SPANS["a year"]
        span = f"since {dates[0].year}" if is_long else "so far"
        often = f"on {count} in {total}" if step == "day" else f"in {count} out of {total}"
        time = "at this time " * self.by_time_of_day
        return f"{'higher' if rank >= 0.5 else 'lower'} than {time}{often} {span}"

    def change_text(self, worded: Callable[[float], str]) -> str:
        """A sentence on a week and a month ago, or on the spans that suit a slower series."""
        dates, days = timestamps(self.path.index), self.frequency.days
        rows = {f"{count} steps": len(dates) - 1 - count for count in (5, 20)}
        if days:
            rows = {
                name: int(dates.searchsorted(dates[-1] - pd.Timedelta(days=span), "right")) - 1
                for name, span in _SPANS.items()
                if span > 0.85 * days
            }
        past = [(name, worded(self.path.iloc[row])) for name, row in rows.items() if row >= 0]
        clauses = [f"{name} ago it was {value}" for name, value in past[:2]]
        return f"{capitalized(', and '.join(clauses))}." if past else ""

    def since(self) -> str:
        """When a high or low level began. A spell ends only where the path crosses its median."""
        lead = (self.ranks - 0.5) * (self.level - 1)
        start = np.flatnonzero(np.r_[True, lead < 0])[-1]
        return label_text(self.path.index[start + np.argmax(lead[start:] >= 0.5 - _OUTER)])


def standing_of(model: Model, quantity: str = "volatility") -> Standing:
    """`quantity` is "volatility" or "mean"."""
    means, stds = model._in_sample().density.mean_and_std()  # noqa: SLF001
    past = pd.Series(means if quantity == "mean" else stds, model.data.index)
    with holding_warnings():  # the forecast of its risk has given them
        path = pd.concat([past[model.data.notna().to_numpy()], model.forecast().table[quantity]])
    frequency, dates = frequency_of(model.data.index), timestamps(path.index)
    if not isinstance(dates, pd.DatetimeIndex) or not dates.is_monotonic_increasing:
        return Standing(path, Frequency())
    if frequency.is_intraday and (same := dates.time == dates[-1].time()).sum() > _FEWEST_DAYS:
        return Standing(path[same], frequency, True)
    return Standing(path, frequency)
