"""The dates in an index, however they are stored."""

import re
from contextlib import suppress
from datetime import date

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from .errors import ignoring_warnings

DATED = pd.DatetimeIndex | pd.PeriodIndex

_SHORT_YEAR = re.compile(r"\d\d?([-./ ])(\d\d?|[A-Za-z]{3})\1\d\d")


def as_dates(index: pd.Index) -> pd.Index:
    """Labels that are dates as a DatetimeIndex or PeriodIndex; any other index as it is.

    Dates may be Arrow-backed, objects, text, YYYYMMDD or YYYYMM numbers, or a MultiIndex's level.
    """
    if isinstance(index, DATED | pd.RangeIndex) or len(index) == 0:
        return index
    if isinstance(index, pd.MultiIndex):
        levels = (as_dates(index.get_level_values(j)) for j in range(index.nlevels))
        dated = [level for level in levels if isinstance(level, DATED)]
        return max(dated, key=lambda level: level.nunique(), default=index)
    if index.dtype.kind == "M":
        return _from_arrow(index)
    labels = pd.Index(index.to_numpy(), name=index.name) if index.dtype == "category" else index
    dates = _from_numbers(labels) if labels.dtype.kind in "iuf" else _from_text(labels)
    return index if dates is None else dates


def _from_arrow(index: pd.Index) -> pd.DatetimeIndex:
    import pyarrow as pa

    return pd.DatetimeIndex(pa.array(index.array).to_pandas(date_as_object=False), name=index.name)


def _from_numbers(index: pd.Index) -> pd.Index | None:
    if index.hasnans or (index.to_numpy() % 1).any():
        return None
    low, high = index.min(), index.max()
    if low >= 1700_01_01 and high <= 2200_12_31:
        return _parsed(index.astype("int64").astype(str), "%Y%m%d")
    if low >= 1700_01 and high <= 2200_12 and high - low > 12:  # positions do not skip 88
        return _parsed(index.astype("int64").astype(str), "%Y%m")
    return None


def _from_text(index: pd.Index) -> pd.Index | None:
    first = index[0]
    if isinstance(first, date) or re.match(r"\d{4}-\d\d-\d\d", str(first)):
        return _parsed(index.astype(object), "ISO8601")
    if not isinstance(first, str):
        return None
    if re.fullmatch(r"\d{6}|\d{8}", first):
        return _from_numbers(pd.to_numeric(index, errors="coerce"))
    readings = [dates for form in _formats(first) if (dates := _parsed(index, form)) is not None]
    # Where day and month could be swapped, the reading that is in order is the one meant.
    in_order = [dates for dates in readings if dates.is_monotonic_increasing]
    in_order += [dates for dates in readings if dates.is_monotonic_decreasing]
    # Two-digit years that are out of order may only have crossed a century.
    return next(iter(in_order or ([] if _SHORT_YEAR.fullmatch(first) else readings)), None)


def _formats(text: str) -> list[str]:
    if short := _SHORT_YEAR.fullmatch(text):
        orders = ["%d %b %y"] if short[2].isalpha() else ["%m %d %y", "%d %m %y", "%y %m %d"]
        return [order.replace(" ", short[1]) for order in orders]
    if text.isdigit() or not re.search(r"\d{4}", text):
        return []
    with ignoring_warnings(UserWarning):  # about `dayfirst`
        guesses = [guess_datetime_format(text, dayfirst) for dayfirst in (False, True)]
    forms = [form for form in guesses if form and re.search("%[mbB]", form)]
    return list(dict.fromkeys(forms + [form.replace("%B", "%b") for form in forms]))  # May is both


def _parsed(index: pd.Index, form: str) -> pd.Index | None:
    for utc in (False, True):  # offsets that change with summer time need UTC
        with suppress(TypeError, ValueError):
            return pd.to_datetime(index, format=form, utc=utc)
    return None
