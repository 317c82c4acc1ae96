"""A series' calendar: the clock, the weekdays and the holidays that its dates keep."""

from functools import cached_property

import numpy as np
import pandas as pd

from ..core.summary import abridged
from .clock import Clock, clocks_for
from .exchanges import Exchange, holidays_on, matching_exchanges
from .frequency import DAY, HOUR, frequency_of, trading_weekdays, weekday_of

_HISTORY = pd.Timedelta(days=3 * 365)
_RECENT = 120  # days with a row


class Calendar:
    """What the last three years of dates say of those to come.

    Days are counted from 1970, on the market's clock.
    """

    def __init__(self, dates: pd.DatetimeIndex) -> None:
        self.frequency = frequency_of(dates)
        self.dates = dates[dates.searchsorted(dates[-1] - _HISTORY) :]

    @cached_property
    def clock(self) -> Clock:
        """The one on which sessions most often open at the same time."""
        stamps, own = self.dates, Clock().seconds(self.dates)
        if self.frequency.is_intraday:
            opens = np.flatnonzero(np.diff(own) > self.frequency.seconds + HOUR) + 1
            stamps, own = stamps[opens[-2 * _RECENT :]], own[opens[-2 * _RECENT :]]
        if len(np.unique(own % DAY)) < 2:
            return Clock()

        def moves(clock: Clock) -> int:
            """Pairs of sessions that open an hour apart. Short days are alike on every clock."""
            times = np.bincount(clock.seconds(stamps) % DAY // 60, minlength=1440)
            return int(times @ np.roll(times, 60))

        best = min(clocks_for(stamps), key=moves)
        return best if 2 * moves(best) < moves(Clock()) else Clock()

    def days_of(self, dates: pd.DatetimeIndex) -> np.ndarray:
        return self.clock.seconds(dates) // DAY

    @cached_property
    def days(self) -> np.ndarray:
        """Those with a row."""
        return np.unique(self.days_of(self.dates))

    @cached_property
    def weekmask(self) -> list[int]:
        """1 for each day from Monday to Sunday that usually has a row."""
        return trading_weekdays(weekday_of(self.days[-_RECENT:]))

    def weekdays_between(self, first: int, last: int) -> np.ndarray:
        """The days of `weekmask`, both ends included."""
        days = np.arange(first, last + 1)
        return days[np.array(self.weekmask, bool)[weekday_of(days)]]

    @cached_property
    def absent(self) -> np.ndarray:
        """The days of `weekmask` that have no row."""
        return np.setdiff1d(self.weekdays_between(self.days[0], self.days[-1]), self.days, True)

    @cached_property
    def _match(self) -> tuple[list[Exchange], int]:
        """The exchanges that fit, and how many days their dates are ahead of the stamps'."""
        if self.frequency.is_slow:
            return [], 0
        # Midnight in Tokyo or Frankfurt is the evening before in UTC.
        evenings = self.frequency.is_daily and self.weekmask == [1, 1, 1, 1, 0, 0, 1]
        ahead = int(evenings and self.clock.seconds(self.dates[-1:])[0] % DAY >= 11 * HOUR)
        days = self.weekdays_between(self.days[0], self.days[-1])
        for shift in range(ahead + 1):
            if found := matching_exchanges(days + shift, np.isin(days, self.absent)):
                return found, shift
        return [], 0

    def holidays(self, days: np.ndarray) -> np.ndarray:
        """(exchanges that fit, days): a number for each holiday's name, and 0 for other days."""
        exchanges, shift = self._match
        return holidays_on(exchanges, days + shift)

    def is_closed(self, days: np.ndarray) -> np.ndarray:
        """Only on holidays of all the exchanges that fit, so that no closure is invented."""
        if not (closed := (names := self.holidays(days)).all(axis=0) & bool(len(names))).any():
            return closed
        # A holiday that last had a row has a special session, as Diwali does in Mumbai.
        earlier = self.weekdays_between(self.days[0], self.days[-1])
        had_row = dict(zip(self.holidays(earlier)[0], np.isin(earlier, self.days), strict=True))
        return closed & ~np.isin(names[0], [name for name, had in had_row.items() if had])

    def describe(self) -> str:
        """A sentence, or nothing for rows that holidays do not concern."""
        if self.frequency.is_slow or not self.frequency.seconds:
            return ""
        if not (names := list(map(str, self._match[0]))):
            return "Its calendar matches no exchange's, so no holiday is assumed."
        listed = " and ".join(names) if len(names) < 3 else abridged(names, 2)
        return f"Its calendar is {'that of' if len(names) == 1 else 'common to'} {listed}."

    def following(self, count: int) -> pd.DatetimeIndex | None:
        """The next days or bars; None for a market that never closes, or keeps no usual times."""
        last = self.clock.seconds(self.dates[-1:])[0]
        if self.frequency.is_intraday:
            places = self._bars_of_a_week()
        else:
            places = np.flatnonzero(self.weekmask) * DAY + last % DAY
        if places is None:
            return None
        weeks = 7 * DAY * np.arange(2 * count // len(places) + 5)
        later = (last - _place_in_week(last) + weeks[:, None] + places).ravel()
        later = later[(later > last) & ~self.is_closed(later // DAY)]
        return self.clock.stamps(later, self.dates).unique()[:count]

    def _bars_of_a_week(self) -> np.ndarray | None:
        """The seconds after Monday's midnight at which the last three weeks had bars."""
        step, since = self.frequency.seconds, self.dates[-1] - pd.Timedelta(weeks=3)
        recent = self.clock.seconds(self.dates[self.dates.searchsorted(since, "right") :])
        days, times = np.divmod(recent, DAY)
        n_days = len(np.unique(days))
        if n_days < 3 or step < 1 or np.diff(recent).max() <= step + HOUR / 2:
            return None
        hours, seen = np.unique(times, return_counts=True)
        if days[-1] - days[0] < 15:  # too few weeks to tell one weekday's hours from another's
            weekdays = np.union1d(weekday_of(days), np.arange(5 * (days[-1] - days[0] < 7)))
            kept = np.empty(0, int)
        else:  # two weeks in three, so that a holiday or a short day changes nothing
            places, counts = np.unique(_place_in_week(recent), return_counts=True)
            kept = places[counts >= 2]
            # Christmas and the New Year close the same weekday twice, which other days outvote.
            weekdays = np.setdiff1d(np.flatnonzero(self.weekmask[:5]), kept // DAY)
        kept = np.union1d(kept, weekdays[:, None] * DAY + hours[2 * seen >= n_days])
        return kept if 2 * np.isin(_place_in_week(recent), kept).sum() >= len(recent) else None


def _place_in_week(seconds: np.ndarray) -> np.ndarray:
    return (seconds + 3 * DAY) % (7 * DAY)
