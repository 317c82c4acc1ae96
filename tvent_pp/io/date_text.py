"""Dates written as text, in one order of day, month and year for the whole column."""

import datetime
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..core.errors import InputError
from . import cells
from .cells import Column
from .options import DATE_ORDERS, LayoutError, option, quoted
from .record import Record
from .vocabulary import month_number

_NAT = np.datetime64("NaT", "us")
_ZONE = r"(?:Z|[A-Z]{2,5})? ?(?:[-+][0-9]{2}(?::?[0-9]{2})?)?(?: [A-Z]{3,4})?"
_CLOCK = r"(?:[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,:][0-9]+)?)?(?: ?[AaPp]\.?[Mm]\.?)?)"
_DAY_AND_CLOCK = (
    rf"^(?P<day>.*?)(?:(?:,? +|T|_)(?P<clock>{_CLOCK} ?{_ZONE})(?P<year> [0-9]{{4}})?)?$"
)
CLOCK = rf"^{_CLOCK} ?{_ZONE}$"
_CLOCK_PARTS = re.compile(
    r"(\d+):(\d+)(?::(\d+)(?:[.,:](\d+))?)? ?(?:([ap])\.?m\b)?[^-+]*(?:([-+])(\d\d):?(\d\d)?)?",
    re.I,
)
_INTERVAL = r"^(?:(.*:[0-9]{2})(?: ?\(?[A-Z]+\)?)? (?:-|to) [0-9]|(.{6,}) (?:-|to) .*[0-9]{4}).*$"
_TWO_YEARS = r"^([0-9]{4})[-/]([0-9]{2})$"
_MONTHS_IN = {"": 1, "M": 1, "年月": 1, "년월": 1, "Q": 3, "K": 3, "T": 3, "H": 6, "S": 6}


class _Day(NamedTuple):
    """The (year, month, day) that a text could mean, by order, and its form if it shows one."""

    readings: dict[str, tuple[int, int, int]]
    form: str | None = None


def text_dates(column: Column, rows: np.ndarray, order: str | None, record: Record) -> np.ndarray:
    """Local times: an offset from UTC is dropped, so that no value moves to another day."""
    if (iso := cells.cast_or_none(column, pa.timestamp("us"))) is not None:
        record.date_order = "ymd"
        return iso.to_numpy(zero_copy_only=False)
    column = _first_years(_interval_starts(cells.plain(column)))
    days, clocks = _days_and_clocks(column)
    days, clocks = days.dictionary_encode(), clocks.dictionary_encode()
    dates = _read_days(days, column, rows, order, record)
    times, offsets = read_clocks(clocks, column, rows)
    local = dates + times
    if np.isnan(offsets).any():
        return local
    if 0 < np.ptp(offsets) <= 60 and np.ptp(times):
        universal = local - offsets.astype("timedelta64[m]")
        by_instant = np.argsort(universal, kind="stable")
        instants, clock = (t[by_instant].astype(np.int64) for t in (universal, local))
        if ((np.diff(instants) > 0) & (np.diff(clock) <= 0)).any():
            record.notes.append("times are in UTC, as the local clock repeats an hour")
            return universal
    record.notes.append("times are local, without their UTC offsets")
    return local


def formatted_dates(column: Column, form: str) -> np.ndarray:
    """Local times in a stated format, with NaT for the cells that do not fit it."""
    texts = cells.plain(column.cast(pa.string()))
    texts = pc.replace_substring_regex(texts, r"^([0-9]+\.[0-9]+)e0$", r"\1")  # from a workbook
    if form == "%Y.%m" and cells.matches(texts, r"\.0[1-9]$").any():
        texts = pc.replace_substring_regex(texts, r"\.1$", ".10")  # October lost its zero
    local = form.removesuffix("%z").rstrip()
    try:
        dates = pd.to_datetime(
            _interval_starts(texts).to_pandas(), format=local, exact=local == form, errors="coerce"
        )
    except (ValueError, re.error) as error:
        raise InputError(f"{option('date_format', form)} cannot be used: {error}.") from None
    return dates.dt.tz_localize(None).to_numpy("M8[us]")


def _interval_starts(column: Column) -> Column:
    if not cells.matches(column[:20], _INTERVAL).any():
        return column
    return pc.replace_substring_regex(column, _INTERVAL, r"\1\2")


def _first_years(column: Column) -> Column:
    """2000-01, 2001-02 and so on are seasons or fiscal years, and not months."""
    if not cells.matches(column[:2], _TWO_YEARS).all():
        return column
    spans = [re.match(_TWO_YEARS, text) for text in column.unique().to_pylist()]
    if len(spans) < 2 or not all(s and (int(s[1]) + 1 - int(s[2])) % 100 == 0 for s in spans):
        return column
    return pc.replace_substring_regex(column, _TWO_YEARS, r"\1-01")


def _days_and_clocks(column: Column) -> tuple[Column, Column]:
    if cells.matches(column, rf"^[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}[ T]{CLOCK[1:]}").all():
        return pc.utf8_slice_codeunits(column, 0, 10), pc.utf8_slice_codeunits(column, 11)
    if not cells.flags(pc.match_substring(column, ":")).any():
        column = pc.replace_substring_regex(
            column, r"^([0-9]{8})[ T]([0-9]{2})([0-9]{2})([0-9]{2})(Z?)$", r"\1 \2:\3:\4\5"
        )
    # Some exchanges write the hour as 11-PM.
    column = pc.replace_substring_regex(column, r" ([0-9]{1,2})-([AP]M)$", r" \1:00 \2")
    parts = pc.extract_regex(column, _DAY_AND_CLOCK)
    day, clock, year = (pc.struct_field(parts, k).fill_null("") for k in ("day", "clock", "year"))
    return pc.binary_join_element_wise(day, year, ""), clock


def read_clocks(clocks: Column, shown: Column, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times of day, and offsets in minutes (NaN without one), of a dictionary-encoded column."""
    codes = clocks.indices.to_numpy()
    parsed = np.array([_clock(text) for text in clocks.dictionary.to_pylist()])[codes]
    if (bad := np.isnan(parsed[:, 0])).any():
        raise not_a_date(shown, rows, bad)
    return parsed[:, 0].astype("timedelta64[us]"), parsed[:, 1]


def _clock(text: str) -> tuple[float, float]:
    found = _CLOCK_PARTS.match(text)
    if found is None:
        return (np.nan if text else 0.0), np.nan
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    fraction, half, sign, zone_hours, zone_minutes = found.groups()[3:]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half.lower() == "p")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second > 60 or seconds > 86400:
        return np.nan, np.nan
    offset = int(sign + "1") * (60 * int(zone_hours) + int(zone_minutes or 0)) if sign else np.nan
    return seconds * 1e6 + int((fraction or "").ljust(6, "0")[:6]), offset


def _read_days(
    days: Column, shown: Column, rows: np.ndarray, order: str | None, record: Record
) -> np.ndarray:
    codes = days.indices.to_numpy()
    parsed = [_day(text) for text in days.dictionary.to_pylist()]
    forms = {day.form for day in parsed}
    readings = {}
    for name in [order] if order else DATE_ORDERS:
        triples = [day.readings.get(name, (0, 0, 0)) for day in parsed]
        readings[name] = from_parts(*np.array(triples).T)
    valid = {name: dates for name, dates in readings.items() if not np.isnat(dates).any()}
    if not valid:
        raise _no_order_fits(
            {name: np.isnat(d)[codes] for name, d in readings.items()}, shown, rows
        )
    valid = _by_place_of_year(valid)
    (name, dates), *others = valid.items()
    for other, rival in others:
        if (differs := (rival != dates)[codes]).any():
            at = int(differs.argmax())
            raise InputError(
                f"Day and month cannot be told apart in rows {rows[0]} to {rows[-1]}: "
                f"{quoted(shown[at].as_py())} in row {rows[at]} may be "
                f"{dates[codes[at]].astype('M8[D]')} or {rival[codes[at]].astype('M8[D]')}. "
                f"Set {option('date_order', name, other)}."
            )
    record.date_order = name if None in forms else min(form for form in forms if form)
    steps = np.diff(dates).astype(np.int64)
    # Jan 20, Jan 21, Jan 22 are days without a year, not a January in each of three years.
    if "month and year" in forms and len(steps) and np.median(np.abs(steps)) > 360 * 86400e6:
        raise InputError(
            f"Dates such as {quoted(shown[0].as_py())} in row {rows[0]} seem to have no year. "
            "Write them with four-digit years."
        )
    if {None, "ymd"} <= forms and (steps > 0).any() and (steps < 0).any():
        record.warnings.append(
            "The dates are written in two ways and are out of order. A spreadsheet may have "
            "swapped day and month in some of them; check the file against its source."
        )
    if any(re.search(r"[0-9]{4}", text) for text in days.dictionary.to_pylist()):
        return dates[codes]
    return _in_their_centuries(dates[codes])


def _in_their_centuries(dates: np.ndarray) -> np.ndarray:
    """Two-digit years, moved so that no row is nearly a century from the next."""
    months = dates.astype("M8[M]")
    years = months.astype(np.int64) // 12 + 1970
    steps = np.diff(years, prepend=years[0])
    leaps = np.where(np.abs(steps) > 80, np.sign(steps), 0)
    this_year = datetime.date.today().year
    if not leaps.any() or years.max() <= this_year:  # a century turns where the future begins
        return dates
    moved = years - 100 * leaps.cumsum()
    steps = np.diff(moved)
    unbroken = np.count_nonzero(leaps) == 1 and np.abs(steps).max() <= 1
    if (steps.min() >= 0 or steps.max() <= 0) and (np.ptp(moved) < 100 or unbroken):
        moved -= 100 * -((this_year - moved.max()) // 100)
    else:  # several series, one below the other: the years that none has mark the century's end
        seen = np.unique(years)
        gaps = np.diff(seen)
        last = seen[gaps.argmax()] if gaps.max() > 1 else this_year - 1
        moved = np.where(years > last, years - 100, years) if last > seen[-1] - 50 else years
    return (months + 12 * (moved - years)).astype("M8[us]") + (dates - months)


def _by_place_of_year(valid: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """With two-digit years, taking the day for the year puts neighbouring rows years apart."""
    if "ymd" not in valid or len(valid) == 1:
        return valid
    travel = {name: np.abs(np.diff(d).astype(float)).sum() for name, d in valid.items()}
    year_last = {name: dates for name, dates in valid.items() if name != "ymd"}
    least = min(travel[name] for name in year_last)
    if 2 * travel["ymd"] < least:
        return {"ymd": valid["ymd"]}
    return year_last if 2 * least < travel["ymd"] else valid


def _day(text: str) -> _Day:
    numbers = re.findall(r"[0-9]+", text)
    words = re.findall(r"[^\W\d_]+", text)
    months = [month for word in words if (month := month_number(word))]
    if len(numbers) == 1 and len(numbers[0]) == 8 and not months:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(text) > 60 or any(len(number) > 4 for number in numbers):
        return _Day({})

    def certain(year: str, month: int, day: int, form: str) -> _Day:
        return _Day(dict.fromkeys(DATE_ORDERS, (_year(year), month, day)), form)

    if len(numbers) == 3:
        if not re.search(r"[0-9]{8}|[0-9][-./ 年년M]+[0-9]+[-./ 月월D]+[0-9]", text):
            return _Day({})
        a, b, c = numbers
        if len(a) == 4:
            return certain(a, int(b), int(c), "ymd")
        year = _year(c)
        return _Day(
            {
                "dmy": (year, int(b), int(a)),
                "mdy": (year, int(a), int(b)),
                "ymd": (_year(a), int(b), int(c)),
            }
        )
    if months:
        month = months[-1]  # a weekday comes first, and Tuesday can be "mar"
        if len(numbers) == 1:
            return certain(
                numbers[0], month, 1, "month and year" if len(numbers[0]) < 4 else "names"
            )
        if len(numbers) == 2:
            a, b = numbers
            if len(a) == 4:
                return certain(a, month, int(b), "names")
            if len(b) == 4 or not text[0].isdigit():
                return certain(b, month, int(a), "names")
            day_first = (_year(b), month, int(a))
            return _Day({"dmy": day_first, "mdy": day_first, "ymd": (_year(a), month, int(b))})
    elif len(numbers) == 2:
        period, year_text = sorted(numbers, key=len)
        letters = "".join(words).upper()
        if len(year_text) == 4 and letters in _MONTHS_IN:
            return certain(year_text, _MONTHS_IN[letters] * (int(period) - 1) + 1, 1, "ym")
        if letters == "W":
            with suppress(ValueError):
                monday = datetime.date.fromisocalendar(int(year_text), int(period), 1)
                return certain(str(monday.year), monday.month, monday.day, "weeks")
    return _Day({})


def _year(text: str) -> int:
    """Two digits mean the latest such year that is not past next year."""
    if len(text) != 2:
        return int(text) if len(text) == 4 else 0
    latest = datetime.date.today().year + 1
    return latest - (latest - int(text)) % 100


def from_parts(years: np.ndarray, months: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Dates, with NaT where the calendar has no such day."""
    valid = (years >= 1) & (years <= 9999) & (months >= 1) & (months <= 12) & (days <= 31)
    month = np.where(valid, 12 * (years - 1970) + months - 1, 0).astype("M8[M]")
    dates = month.astype("M8[D]") + np.where(valid, days - 1, 0).astype("m8[D]")
    return np.where(valid & (dates.astype("M8[M]") == month), dates.astype("M8[us]"), _NAT)


def _no_order_fits(failures: dict[str, np.ndarray], shown: Column, rows: np.ndarray) -> InputError:
    if len(failures) == 1:
        ((order, bad),) = failures.items()
        return not_a_date(shown, rows, bad, f"in the order given by {option('date_order', order)}")
    if (hopeless := failures["dmy"] & failures["mdy"]).any():
        always = hopeless & failures["ymd"]
        return not_a_date(shown, rows, always if always.any() else hopeless)
    a, b = int(failures["mdy"].argmax()), int(failures["dmy"].argmax())
    return InputError(
        f"The dates mix two orders: {quoted(shown[a].as_py())} in row {rows[a]} is day first and "
        f"{quoted(shown[b].as_py())} in row {rows[b]} is month first. Write them all one way."
    )


def not_a_date(shown: Column, rows: np.ndarray, bad: np.ndarray, how: str = "") -> InputError:
    at = int(bad.argmax())
    cell = shown[at].as_py()
    if cell is None or cell == "":
        return LayoutError(f"Row {rows[at]} has values but no date. Date it or remove it.")
    return LayoutError(
        f"Row {rows[at]} has {quoted(cell)}, which is not a date{' ' + how if how else ''}. "
        "Correct or remove that row."
    )
