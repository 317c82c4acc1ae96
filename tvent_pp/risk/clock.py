"""Reading time stamps on a market's own clock, which summer time may set apart from theirs."""

import numpy as np
import pandas as pd

from ..core.dates import as_dates

HOUR, DAY = 3600, 86_400
# One zone for each set of summer-time dates that large markets keep.
_ZONES = ("America/New_York", "Europe/London", "Australia/Sydney")


def timestamps(index: pd.Index) -> pd.Index:
    """Dates of any kind as a DatetimeIndex, and any other index as it is."""
    dates = as_dates(index)
    return dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates


def seconds_on(index: pd.DatetimeIndex, zone: str = "", sign: int = 1) -> np.ndarray:
    """Seconds since 1970 on the index's own clock, or on UTC plus `sign` times a zone's offset.

    Stamps without a zone are taken as UTC, so a sign of -1 takes their own summer time out.
    """
    if not zone:
        return index.tz_localize(None).to_numpy().astype("M8[s]").astype(np.int64)
    utc = index.tz_localize("UTC") if index.tz is None else index.tz_convert("UTC")
    return seconds_on(utc) + sign * (seconds_on(utc.tz_convert(zone)) - seconds_on(utc))


def in_summer(index: pd.DatetimeIndex, zone: str) -> np.ndarray:
    """Whether summer time holds in `zone`, or in New York if that is no place."""
    zone = zone if "/" in zone else _ZONES[0]
    winter = min(
        pd.Timestamp(2020, month, 1, tz=zone).utcoffset().total_seconds() for month in (1, 7)
    )
    return seconds_on(index, zone) - seconds_on(index, "UTC") > winter


def clocks_for(index: pd.Index) -> list[tuple[str, int]]:
    """The zones and signs that a market behind these stamps may keep; their own comes first."""
    others = [(zone, 1) for zone in _ZONES]
    if getattr(index, "tz", None) is None:
        return [("", 1), *others, *((zone, -1) for zone in _ZONES[:2])]
    return [("", 1), *others, ("UTC", 1)]


def usual_step(index: pd.DatetimeIndex) -> float:
    """The median number of seconds between different stamps; 0 if there is only one."""
    gaps = np.asarray((index[1:] - index[:-1]).total_seconds())
    return float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 0.0


def following_bars(index: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex | None:
    """The next bars of a market that closes, from the times of the week that it has lately kept.

    None for a market that never closes, or for stamps that keep no times.
    """
    recent = seconds_on(index[index > index[-1] - pd.Timedelta(weeks=3)])
    days, times = np.divmod(recent, DAY)
    n_days, step = len(np.unique(days)), usual_step(index[-len(recent) :])
    if n_days < 3 or step < 1 or np.diff(recent).max() <= step + HOUR / 2:
        return None
    if days[-1] - days[0] < 15:  # too few weeks to tell one weekday's hours from another's
        hours, counts = np.unique(times, return_counts=True)
        weekdays = np.union1d((days + 3) % 7, np.arange(5 * (days[-1] - days[0] < 7)))
        kept = (weekdays[:, None] * DAY + hours[2 * counts >= n_days]).ravel()
    else:  # two weeks in three, so that a holiday or a short day changes nothing
        places, counts = np.unique((recent + 3 * DAY) % (7 * DAY), return_counts=True)
        # Christmas and the New Year close the same weekday twice, which the other weekdays outvote.
        hours, seen = np.unique(times, return_counts=True)
        weekdays = np.intersect1d((days + 3) % 7, np.arange(5))
        weekdays = np.setdiff1d(weekdays, places[counts >= 2] // DAY)
        usual = (weekdays[:, None] * DAY + hours[2 * seen >= n_days]).ravel()
        kept = np.union1d(places[counts >= 2], usual)
    if 2 * np.isin((recent + 3 * DAY) % (7 * DAY), kept).sum() < len(recent):
        return None
    monday = recent[-1] - (recent[-1] + 3 * DAY) % (7 * DAY)
    weeks = 7 * DAY * np.arange(2 * count // len(kept) + 3)
    later = (monday + weeks[:, None] + kept).ravel()
    stamps = pd.DatetimeIndex(later.astype("M8[s]"), name=index.name).as_unit(index.unit)
    stamps = stamps.tz_localize(index.tz, ambiguous="NaT", nonexistent="NaT")
    return stamps[stamps > index[-1]][:count]
