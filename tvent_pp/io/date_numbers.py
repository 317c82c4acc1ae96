"""Dates written as plain numbers: 20240131, 202401, 2024.01, epoch times and Excel's day counts."""

import numpy as np

from .date_text import from_parts

_NAT = np.datetime64("NaT", "us")
_YEARS = (1700, 2200)
_EPOCH_SECONDS = (1e8, 4.2e9)  # 1973 to 2103
_EXCEL_DAYS = (3653, 73051)  # 1910 to 2100
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")


def number_dates(values: np.ndarray, named: bool) -> tuple[str, np.ndarray] | None:
    """The form that explains the most values, and the dates (NaT where it fails), if most fit.

    `named` says that the header calls the column a date, which widens what is believed.
    """
    values = np.where(np.abs(values) < 9e18, values, np.nan)
    forms = {
        "YYYYMMDD": _year_month_day,
        "YYYYMM": _year_month,
        "YYYYMMDDhhmmss": _year_to_second,
        "YYYY": _year,
        "YYYY.MM": _year_point_period,
        "decimal years": _decimal_year,
        "Excel": _excel,
        "epoch": _epoch,
    }
    sample = values[:: max(1, len(values) // 500)]
    shares = {name: float(np.mean(~np.isnat(read(sample)))) for name, read in forms.items()}
    if not named and np.nanmin(sample, initial=np.inf) < 20000:
        shares["Excel"] = 0
    if not named and len(values) < 12:  # a few prices near 2000 can rise as steadily
        shares["YYYY.MM"] = shares["decimal years"] = 0
    if shares["YYYY.MM"] > 0.5 or shares["YYYY"] > 0.5:  # so that a stray cell is reported
        shares["decimal years"] = 0
    form = max(shares, key=lambda name: shares[name])
    if shares[form] <= 0.5:
        return None
    return form, forms[form](values)


def _whole(values: np.ndarray) -> np.ndarray:
    return np.where(values == np.floor(values), values, 0).astype(np.int64)


def _calendar(number: np.ndarray) -> np.ndarray:
    years = number // 10000
    years = np.where((years >= _YEARS[0]) & (years <= _YEARS[1]), years, 0)
    return from_parts(years, number // 100 % 100, number % 100)


def _year_month_day(values: np.ndarray) -> np.ndarray:
    return _calendar(_whole(values))


def _year_month(values: np.ndarray) -> np.ndarray:
    return _calendar(_whole(values).clip(0, 10**6) * 100 + 1)


def _year(values: np.ndarray) -> np.ndarray:
    return _calendar(_whole(values).clip(0, 10**4) * 10000 + 101)


def _year_point_period(values: np.ndarray) -> np.ndarray:
    """1871.01 is January and 1871.1 October, unless the tenths count four quarters."""
    number = _whole(np.round(100 * values.clip(0, 10**4), 6))
    periods = number % 100
    if set(np.unique(periods)) == {10, 20, 30, 40}:
        number += 3 * (periods // 10) - 2 - periods
    return _year_month(number)


def _decimal_year(values: np.ndarray) -> np.ndarray:
    """The day that a fraction of a year falls on, or its month if the steps are that long."""
    starts, steps = _year(np.floor(values)), np.diff(values)
    if (
        np.isnat(starts).all()
        or not len(steps)
        or max(np.mean(steps > 0), np.mean(steps < 0)) < 0.95
    ):
        return np.full(len(values), _NAT)
    unit = "M" if np.nanmedian(np.abs(steps)) > 0.07 else "D"
    first = starts.astype(f"M8[{unit}]")
    following = (starts.astype("M8[Y]") + np.timedelta64(1, "Y")).astype(first.dtype)
    # The small addition makes up for rounding, as in 1871.08 for the start of February.
    passed = np.nan_to_num(values % 1) * (following - first).astype(np.int64).clip(0) + 0.07
    return (first + passed.astype(f"m8[{unit}]")).astype("M8[us]")


def _year_to_second(values: np.ndarray) -> np.ndarray:
    number = _whole(values).clip(0, 10**14)
    number = np.where(number < 10**12, 100 * number, number)  # the seconds may be left out
    hours, minutes, seconds = number // 10000 % 100, number // 100 % 100, number % 100
    dates = _calendar(number // 10**6) + (3600 * hours + 60 * minutes + seconds).astype("m8[s]")
    return np.where((hours < 24) & (minutes < 60) & (seconds < 60), dates, _NAT)


def _excel(values: np.ndarray) -> np.ndarray:
    valid = (values >= _EXCEL_DAYS[0]) & (values < _EXCEL_DAYS[1])
    seconds = np.round(np.where(valid, values, 0) * 86400).astype("m8[s]")
    return np.where(valid, _EXCEL_EPOCH + seconds, _NAT)


def _epoch(values: np.ndarray) -> np.ndarray:
    """Each value's size gives its unit, since some files change unit part of the way down."""
    per_second = np.full(len(values), np.nan)
    for unit in (1.0, 1e3, 1e6, 1e9):
        per_second[(values >= _EPOCH_SECONDS[0] * unit) & (values < _EPOCH_SECONDS[1] * unit)] = (
            unit
        )
    known = per_second[~np.isnan(per_second)]
    if len(known) and known.min() == known.max():
        # Dates before 1973 are small or negative. They share the unit if they are whole hours.
        early = np.abs(values) < _EPOCH_SECONDS[1] * known[0]
        per_second[early & (np.fmod(values, 1800 * known[0]) == 0)] = known[0]
    valid = ~np.isnan(per_second)
    microseconds = np.round(np.where(valid, values / per_second * 1e6, 0)).astype(np.int64)
    return np.where(valid, microseconds.astype("M8[us]"), _NAT)
