"""Calendar patterns in volatility: the time of day, the weekday, and the bar after a closure."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..core.value import Value
from ..storage.layout import Key, Layout
from .calendar import Calendar
from .clock import Clock, clocks_for
from .frequency import DAY, HOUR, Frequency, timestamps, weekday_of
from .labels import following_labels

_SIGNIFICANCE = 0.002  # a pattern that chance would make more often is left out
_FEWEST = 8  # values of a weekday, an hour or any other group
_LARGEST_RATIO = 5.0
_SMALLEST_FACTOR = 0.05  # weekends filled with zeros would otherwise get no width at all
_LEVEL_WINDOW = 43  # values; at least a week of them is taken
_SPANS = (HOUR, HOUR // 4, 60)  # each finer division of the day corrects the one before
_ROUNDS = 3
_CLOCK_MARGIN = 3.0  # in log-likelihood, for preferring another clock to the index's own


@dataclass(frozen=True, eq=False)
class Seasonality(Value):
    """What the calendar multiplies a series' scale by. The default is no pattern.

    Attributes
    ----------
    weekdays : numpy.ndarray
        From Monday to Sunday. Values without dates are counted in sevens.
    times, time_factors : numpy.ndarray
        Seconds since midnight, and the factor of each. Another time takes the nearest one's.
    hours_by_season : numpy.ndarray or None
        Each hour in winter and then in summer, for a market whose sessions keep different clocks.
    closures : numpy.ndarray
        For the first value after a short and after a long closure: a night and a weekend for bars
        within a day, where it replaces the time's factor; one and several holidays for daily data.
    months : numpy.ndarray
        From January to December, for weekly and slower data.
    quarter, special_days : numpy.ndarray
        For daily data: each weekday of each of a quarter's twelve weeks; and a month's first
        trading day, the year's last nine days, and Christmas or New Year's Day itself.
    effective_size : int
        How many free parameters the factors amount to after shrinking; 0 to count them all.
    step : float
        The usual seconds between values; 0 without dates.
    zone, zone_sign : str, int
        The clock that the pattern keeps, where summer time sets it apart from the index's own:
        UTC plus `zone_sign` times the offset of `zone`.
    weekmask : str
        For daily data, 1 for each day from Monday to Sunday on which no row means a holiday.
    """

    weekdays: np.ndarray = field(default_factory=lambda: np.ones(7))
    times: np.ndarray = field(default_factory=lambda: np.zeros(1))
    time_factors: np.ndarray = field(default_factory=lambda: np.ones(1))
    closures: np.ndarray = field(default_factory=lambda: np.ones(2))
    months: np.ndarray = field(default_factory=lambda: np.ones(12))
    hours_by_season: np.ndarray | None = None
    quarter: np.ndarray | None = None
    special_days: np.ndarray | None = None
    effective_size: int = 0
    step: float = 0.0
    zone: str = ""
    zone_sign: int = 1
    weekmask: str = "1111100"

    _layout = Layout(
        "Seasonality",
        Key("weekdays", ("weekday",)),
        Key("times", ("time_of_day",)),
        Key("time_factors", ("time_of_day",)),
        Key("closures", ("closure",)),
        Key("months", ("month",)),
        Key("hours_by_season", ("hour_of_season",), default=None),
        Key("quarter", ("day_of_quarter",), default=None),
        Key("special_days", ("special_day",), default=None),
        Key("effective_size", default=0),
        Key("weekmask", default="1111100"),
    )

    @classmethod
    def blank(cls, index: pd.Index) -> "Seasonality":
        """No pattern, on the calendar of these labels."""
        if not isinstance(dates := timestamps(index), pd.DatetimeIndex):
            return cls()
        calendar = Calendar(dates)
        if not calendar.frequency.is_daily:
            return cls(step=calendar.frequency.seconds)
        return cls(step=calendar.frequency.seconds, weekmask="".join(map(str, calendar.weekmask)))

    @property
    def frequency(self) -> Frequency:
        """That of the values that it was estimated on."""
        return Frequency(self.step)

    @property
    def follows_time_of_day(self) -> bool:
        """Whether the bars of one day differ."""
        varies = (np.r_[self.time_factors, self.closures] != 1).any()
        return self.frequency.is_intraday and bool(varies)

    @property
    def n_factors(self) -> int:
        """How many different factors were estimated."""
        factors = np.r_[self.weekdays, self.time_factors, self.closures, self.months]
        if self.hours_by_season is not None:
            factors = np.r_[factors, self.hours_by_season]
        return self.effective_size or len(np.unique(factors[factors != 1]))

    def multipliers(self, index: pd.Index) -> np.ndarray:
        """The multiplier of each row of the index that the pattern was estimated on."""
        dates = timestamps(index) if self.step else index
        if self.step and not isinstance(dates, pd.DatetimeIndex):
            return np.ones(len(index))
        return self._at(self.groups(dates))

    def multipliers_after(self, fitted: pd.Index, future: pd.Index) -> np.ndarray:
        """The multiplier of each row of `future`, which follows `fitted`."""
        before, after = (timestamps(index) if self.step else index for index in (fitted, future))
        if self.follows_time_of_day and not isinstance(after, pd.DatetimeIndex):
            after = following_labels(before, len(future))
        if isinstance(before, pd.DatetimeIndex) and isinstance(after, pd.DatetimeIndex):
            if self.follows_time_of_day and before.tz is not None and after.tz is not None:
                after = after.tz_convert(before.tz)
            return self._at(self.groups(after, before[-1:]))
        days = self.groups(before).weekday
        if (np.diff(days[-15:]) % 7 != 1).any():  # the market closes, so a position tells nothing
            return np.ones(len(future))
        return self.weekdays[(days[-1] + 1 + np.arange(len(future))) % 7]

    def describe(self) -> str:
        """The pattern in sentences, or an empty string."""
        sentences = []
        if (self.time_factors != 1).any():
            clock = f", which follows summer time in {self.zone}," if "/" in self.zone else ""
            low, high = self.time_factors.min(), self.time_factors.max()
            sentences.append(f"The time of day{clock} scales values by {low:.2f} to {high:.2f}.")
        if (self.closures != 1).any():
            intraday = self.frequency.is_intraday
            kinds = ("a night", "a weekend") if intraday else ("a holiday", "several")
            sentences.append(
                f"The first value after {kinds[0]} is scaled by {self.closures[0]:.2f}, and after "
                f"{kinds[1]} by {self.closures[1]:.2f}."
            )
        for cycle, factors in (("week", self.weekdays), ("year", self.months)):
            if (factors != 1).any():
                listed = ", ".join(f"{factor:.2f}" for factor in factors)
                sentences.append(f"Over a {cycle}, scales vary by {listed}.")
        if self.quarter is not None and self.special_days is not None:
            sentences.append(
                f"The day of the quarter scales values by {self.quarter.min():.2f} to "
                f"{self.quarter.max():.2f}, a month's first day by {self.special_days[0]:.2f} and "
                f"the year's last days by {self.special_days[1]:.2f}."
            )
        return " ".join(sentences)

    def groups(self, index: pd.Index, last: pd.DatetimeIndex | None = None) -> "Groups":
        """Where each row falls in each cycle. `last` is the date before the first row."""
        if not isinstance(index, pd.DatetimeIndex):
            none = np.zeros(len(index), int)
            return Groups(
                np.arange(len(index)) % 7, none, none, none, none, np.zeros((len(index), 3)), none
            )
        clock = Clock(self.zone, self.zone_sign)
        seconds = clock.seconds(index)
        first = seconds[:1] if last is None else clock.seconds(last)
        previous, days = np.r_[first, seconds[:-1]], seconds // DAY
        hour = seconds % DAY // HOUR
        if self.frequency.is_intraday:
            hour += 24 * clock.in_summer(index)
            gaps = seconds - previous
            closure = (gaps > max(4 * HOUR, 1.5 * self.step + HOUR)) * (1 + (gaps > 1.5 * DAY))
        elif self.frequency.is_daily:
            # From the rows' own dates, so that no release of the holidays' library can move it.
            since, until = (previous // DAY + 1).astype("M8[D]"), days.astype("M8[D]")
            closure = np.busday_count(since, until, self.weekmask).clip(0, 2)
        else:
            closure = np.zeros(len(index), int)
        months, earlier = (each.astype("M8[s]").astype("M8[M]") for each in (seconds, previous))
        month, day = months.astype(int) % 12, days - months.astype("M8[D]").astype(int)
        weekday, week = weekday_of(days), month % 3 * 4 + np.minimum(day // 7, 3)
        date = 100 * (month + 1) + day + 1
        special = np.c_[months != earlier, date >= 1223, (date == 1225) | (date == 101)]
        return Groups(weekday, seconds % DAY, closure, month, 7 * week + weekday, special, hour)

    def _at(self, groups: "Groups") -> np.ndarray:
        around = np.r_[self.times[-1] - DAY, self.times, self.times[0] + DAY]
        nearest = np.searchsorted((around[1:] + around[:-1]) / 2, groups.time) - 1
        within_day = self.time_factors[nearest % len(self.times)]
        if self.hours_by_season is not None:
            within_day *= self.hours_by_season[groups.hour_of_season]
        closure = np.r_[1.0, self.closures][groups.closure]
        within_day = np.where(closure == 1, within_day, closure)
        if self.quarter is not None and self.special_days is not None:
            within_day *= self.quarter[groups.day_of_quarter]
            within_day *= np.exp(groups.special @ np.log(self.special_days))
        return within_day * self.weekdays[groups.weekday] * self.months[groups.month]


class Groups(NamedTuple):
    """Where each row falls in each cycle."""

    weekday: np.ndarray
    time: np.ndarray
    closure: np.ndarray  # 0 for none, 1 for a short one, 2 for a long one
    month: np.ndarray
    day_of_quarter: np.ndarray
    special: np.ndarray  # (rows, 3) flags
    hour_of_season: np.ndarray


def estimate_seasonality(series: pd.Series) -> Seasonality | None:
    """The calendar pattern in the size of a series' values, or None without clear evidence.

    Each value is measured against the level around it, so regimes are not taken for a pattern.
    """
    index, values = timestamps(series.index), series.to_numpy()
    if (sizes := sizes_of(values)) is None:
        return None
    blank = Seasonality.blank(index)
    if isinstance(index, pd.DatetimeIndex) and not blank.step:
        return None
    clocks = clocks_for(index) if blank.frequency.is_intraday else [Clock()]
    fits = [_fit(replace(blank, zone=z, zone_sign=s), index, sizes) for z, s in clocks]
    best = max(fits, key=lambda fit: fit[1] - _CLOCK_MARGIN * bool(fit[0].zone))[0]
    return best if best.n_factors else None


def sizes_of(values: np.ndarray) -> np.ndarray | None:
    """Distances from the median, in units of their own median; None if all are zero."""
    sizes = np.abs(values - np.nanmedian(values))
    if not (sizes > 0).any():
        return None
    # Capped, so that one wrong value cannot hide its neighbours.
    unit = float(np.median(sizes[sizes > 0]))
    return np.minimum(sizes, 100 * unit) / unit


def local_ratios(sizes: np.ndarray, window: int = _LEVEL_WINDOW) -> np.ndarray:
    """Each size over the mean of those around it, capped."""
    return np.minimum(sizes / _local_levels(sizes, window), _LARGEST_RATIO)


def _local_levels(sizes: np.ndarray, window: int) -> np.ndarray:
    """The centred moving average of those that are not missing."""
    seen, rows = ~np.isnan(sizes), np.arange(len(sizes)) - window // 2
    first, end = rows.clip(min=0), (rows + window).clip(max=len(sizes))
    sums, counts = (np.append(0, each.cumsum()) for each in (np.where(seen, sizes, 0.0), seen))
    return (sums[end] - sums[first]) / np.maximum(counts[end] - counts[first], 1) + 1e-9


def _fit(blank: Seasonality, index: pd.Index, sizes: np.ndarray) -> tuple[Seasonality, float]:
    """The pattern on one clock, and its log-likelihood if sizes were exponential."""
    groups, seen = blank.groups(index), ~np.isnan(sizes)
    window = _LEVEL_WINDOW
    if intraday := blank.frequency.is_intraday:
        n_days = 1 + int(np.count_nonzero(np.diff(groups.weekday)))
        window = max(window, 5 * len(sizes) // n_days)
    groups, sizes = Groups(*(group[seen] for group in groups)), sizes[seen]
    pattern, multipliers = blank, np.ones(len(sizes))
    for _ in range(_ROUNDS):
        ratios = local_ratios(sizes / multipliers, window) * multipliers
        pattern = _within_day(blank, groups, ratios) if intraday else blank
        ratios = ratios / pattern._at(groups)  # noqa: SLF001
        if not blank.frequency.is_slow:
            pattern = replace(pattern, weekdays=_factors(groups.weekday, ratios, 7))
            if not intraday:
                ratios = ratios / pattern.weekdays[groups.weekday]
                pattern = replace(pattern, closures=_closures(groups.closure, ratios))
        else:
            pattern = replace(pattern, months=_factors(groups.month, ratios, 12))
        if not pattern.n_factors:
            break
        multipliers = pattern._at(groups)  # noqa: SLF001
    plain = sizes / multipliers
    levels = _local_levels(plain, window)
    return pattern, -float((np.log(levels * multipliers) + plain / levels).sum())


def _within_day(blank: Seasonality, groups: Groups, ratios: np.ndarray) -> Seasonality:
    usual = groups.closure == 0
    if usual.sum() < _FEWEST:
        return blank
    minutes, rows = np.unique(groups.time[usual] // 60, return_inverse=True)
    times, factors = 60 * minutes, np.ones(len(minutes))
    for span in _SPANS:
        parts = times // span
        factors *= _factors(parts[rows], ratios[usual] / factors[rows], DAY // span)[parts]
    ratios = ratios.copy()
    ratios[usual] /= factors[rows]
    seasons = _factors(groups.hour_of_season[usual], ratios[usual], 48)
    if (seasons != 1).any():
        blank = replace(blank, hours_by_season=seasons)
    closures = _closures(groups.closure, ratios)
    if (closures == 1).all() and (factors != 1).any() and (~usual).sum() >= _FEWEST:
        # Openings like the average bar must still not borrow the factor of the bar next to them.
        closures[:] = max(ratios[~usual].mean() / ratios[usual].mean(), _SMALLEST_FACTOR)
    return replace(blank, times=times.astype(float), time_factors=factors, closures=closures)


def _closures(kinds: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """One factor for both kinds, where it is clear; then their difference, where that is."""
    closed, usual = ratios[kinds > 0], ratios[kinds == 0]
    if min(len(closed), len(usual)) < _FEWEST or not usual.std() or not closed.any():
        return np.ones(2)
    gap = np.log(closed.mean() / usual.mean())
    evidence = gap**2 / ((usual.std() / usual.mean()) ** 2 * (1 / len(closed) + 1 / len(usual)))
    if evidence < special.chdtri(1, _SIGNIFICANCE):
        return np.ones(2)
    both = max(np.exp(gap * (1 - 1 / evidence)), _SMALLEST_FACTOR)
    return both * _factors(kinds[kinds > 0] - 1, closed, 2, in_runs=False)


def _factors(
    groups: np.ndarray, ratios: np.ndarray, count: int, in_runs: bool = True
) -> np.ndarray:
    """Each group's mean ratio over that of all, shrunk towards 1 in the manner of James and Stein.

    Of each gap, 1 - 1/F is kept, where F is the statistic of a one-way analysis of variance.
    With `in_runs`, neighbours in one group count as one value: the bars of a day move together.
    """
    if in_runs:
        runs = np.r_[0, np.cumsum(np.diff(groups) != 0)]
        ratios = np.bincount(runs, ratios) / np.bincount(runs)
        groups = groups[np.flatnonzero(np.diff(runs, prepend=-1))]
    factors, counts = np.ones(count), np.bincount(groups, minlength=count)
    usual = counts >= _FEWEST
    if usual.sum() < 2 or not ratios.std():
        return factors
    means = np.bincount(groups, ratios, count) / np.maximum(counts, 1)
    overall, freedom = ratios[usual[groups]].mean(), usual.sum() - 1
    noise = ((ratios - means[groups]) ** 2)[usual[groups]].sum() / (counts[usual] - 1).sum()
    spread = counts[usual] @ (means[usual] - overall) ** 2
    if spread > noise * special.chdtri(freedom, _SIGNIFICANCE):
        factors[usual] = 1 + (1 - freedom * noise / spread) * (means[usual] / overall - 1)
    return factors.clip(min=_SMALLEST_FACTOR)
