"""Which columns say when each row was observed."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.errors import InputError
from . import cells
from .cells import Column
from .date_numbers import number_dates
from .date_text import CLOCK, formatted_dates, from_parts, not_a_date, read_clocks, text_dates
from .grid import Body
from .options import LayoutError, Options, option, quoted
from .record import Record
from .vocabulary import (
    first_month,
    fold,
    names_date,
    names_price,
    names_return,
    names_symbol,
    names_time,
)

CALENDAR_PARTS = (
    ("year", "yyyy", "yr", "jahr", "annee", "ano"),
    ("month", "mm", "mo", "mon", "monat", "mois", "mes", "quarter", "qtr", "period"),
    ("day", "dd", "tag", "jour", "dia"),
)
_SPAN = r"^([0-2][0-9](?::[0-9]{2})?) ?- ?[0-2][0-9](?::[0-9]{2})?$"  # 00 - 01, or 00:00-00:15
_YEAR_FORMS = ("YYYY", "YYYY.MM", "decimal years")


class Dates(NamedTuple):
    times: np.ndarray | None  # None for a table without dates
    used: set[int]  # the columns that gave them
    taken: set[int]  # every column that holds dates or times


def read_dates(body: Body, options: Options, record: Record) -> Dates:
    dates = _read_dates(body, options, record)
    if dates.times is not None:
        dates.taken.update(_decimal_years(body, dates.times))
    return dates


def _read_dates(body: Body, options: Options, record: Record) -> Dates:
    written = [j for j, column in enumerate(body.columns) if holds_dates(column)]
    numeric = {
        j: found
        for j in range(len(body.columns))
        if j not in written and (found := _numeric_dates(body, j, options)) is not None
    }
    taken = {*written, *numeric}
    if options.date_column is not None:
        chosen = body.position(options.date_column, "date_column")
    elif options.date_format:
        chosen = _column_in_format(body, options.date_format)
    elif written:
        chosen = max(written, key=lambda j: _merit(body, j))
        _refuse_tables_side_by_side(body, chosen, written)
    elif (assembled := _from_calendar_columns(body, numeric, record)) is not None:
        return assembled
    elif numeric:
        chosen = max(numeric, key=lambda j: _merit(body, j))
    else:
        unread = [j for j in range(len(body.columns)) if _is_meant_as_dates(body, j)]
        if not unread:
            _warn_of_unread_dates(body, record)
            return Dates(None, set(), taken)
        chosen = unread[0]

    if len(body.columns) == 1:
        raise LayoutError(
            f"The file has only one column, of cells like {quoted(body.columns[0][0])}. It needs "
            "dates and values in fields of their own, separated by commas, semicolons or tabs."
        )
    column, rows = body.columns[chosen], body.row_numbers
    record.date_column = body.labels[chosen].name
    how = ""
    if options.date_format and not pa.types.is_temporal(column.type):
        record.date_order = options.date_format
        dates = formatted_dates(column, options.date_format)
        how = f"in the form given by {option('date_format', options.date_format)}"
    elif chosen in numeric:
        record.date_order, dates = numeric[chosen]
    elif pa.types.is_temporal(column.type):
        dates = column.cast(pa.timestamp("us"), safe=False).to_numpy(zero_copy_only=False)
    else:
        dates = text_dates(_with_separators(column, options), rows, options.date_order, record)
    if (bad := np.isnat(dates)).any():
        raise not_a_date(column, rows, bad, how)
    if chosen != 0 and 0 in numeric and not names_time(body.labels[0].field):
        # Codes such as 200012 pass for dates, until they stand still while the dates move.
        codes = numeric[0][1]
        if 2 * np.count_nonzero(codes[1:] != codes[:-1]) < np.count_nonzero(np.diff(dates)):
            taken.remove(0)
    return _with_time_of_day(body, dates, chosen, taken | {chosen})


def is_row_count(column: Column) -> bool:
    """Whether a column only numbers the rows: 0, 1, 2 or 1, 2, 3, either way up."""
    values = _as_floats(column)
    if values is None or len(values) < 2:
        return False
    return bool(values.min() in (0, 1) and set(np.unique(np.diff(values))) in ({1}, {-1}))


def _as_floats(column: Column) -> np.ndarray | None:
    if pa.types.is_temporal(column.type):
        return None
    if not cells.holds_text(column):
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    floats = cells.cast_or_none(column, pa.float64())
    return None if floats is None else floats.to_numpy(zero_copy_only=False)


def _is_only_date(header: str) -> bool:
    return names_date(header) and " " not in fold(header) and fold(header) != "data"


def _is_meant_as_dates(body: Body, j: int) -> bool:
    """Dates in an unknown form must be reported, or rows could be used newest first."""
    column, field = body.columns[j], body.labels[j].field
    if _as_floats(column) is not None:
        return _is_only_date(field) and not is_row_count(column)
    texts = column[:20]
    if names_date(field) and not any(map(cells.is_number, texts.to_pylist())):
        return bool(cells.matches(texts, "[0-9]").any())
    return _is_only_date(field) or bool(cells.matches(texts, cells.WORDED_DAY).all())


def holds_dates(column: Column) -> bool:
    if not cells.holds_text(column):
        return bool(pa.types.is_temporal(column.type))
    return cells.mostly(cells.is_date, cells.spread_sample(column, 20))


def _column_in_format(body: Body, form: str) -> int:
    def merit(j: int) -> tuple[bool, ...]:
        unfit = np.isnat(formatted_dates(body.columns[j][:20], form))
        return bool(unfit.mean() < 0.5), *_merit(body, j)

    return max(range(len(body.columns)), key=merit)


def _decimal_years(body: Body, times: np.ndarray) -> Iterator[int]:
    """The columns that only say the dates again, as 1958.2 does for March 1958."""

    def years(dates: np.ndarray) -> np.ndarray:
        return 1970 + dates.astype("M8[D]").astype(float) / 365.2425

    first, last = years(times[[0, -1]])
    starts = tuple(f"{int(year)}." for year in (first, first + 0.1))
    for j, column in enumerate(body.columns if abs(last - first) > 2 else []):
        values = _as_floats(column) if str(column[0]).startswith(starts) else None
        if values is not None and (np.abs(values - years(times)) < 0.1).all():
            yield j


def _merit(body: Body, j: int) -> tuple[bool, ...]:
    column, field = body.columns[j], body.labels[j].field
    varies = cells.flags(pc.not_equal(column, column[0])).any()
    return bool(varies), not field or _is_only_date(field), names_time(field)


def _numeric_dates(body: Body, j: int, options: Options) -> tuple[str, np.ndarray] | None:
    """Numbers pass for dates under a header that says so, or in order in the first column."""
    label, column = body.labels[j], body.columns[j]
    asked = fold(options.date_column or "") == fold(label.name) != ""
    named = asked or (names_time(label.field) and len(body.columns) > 1)
    leads = j == 0 and len(body.columns) > 1
    if not named and (
        not leads or any(test(label.field) for test in (names_price, names_return, names_symbol))
    ):
        return None
    values = _as_floats(column)
    if values is None:
        text = pc.replace_substring(column, ",", ".")
        readable = cells.matches(text, r"^-?[0-9]+(?:\.[0-9]+)?(?:[eE]\+?[0-9]{1,2})?$")
        values = pc.if_else(readable, text, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
    found = number_dates(values, asked or names_date(label.field))
    if found is None:
        return None
    form, dates = found
    if form == "YYYYMM" and options.date_order and _is_only_date(label.field):
        return None  # an order of three parts says that the six digits hold a day as well
    steps = np.diff(dates[~np.isnat(dates)]).astype(np.int64)
    in_order = len(steps) > 0 and max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.95
    one_word = " " not in fold(label.field)
    if (
        asked
        or _is_only_date(label.field)
        or (named and (in_order or (one_word and form != "Excel")))
    ):
        return found
    if form in (*_YEAR_FORMS, "Excel"):  # only evenly rising numbers are unlike prices
        regular = in_order and np.ptp(steps) <= 10 * 86400e6
        if form == "Excel":
            return found if regular and not (values > np.floor(values)).any() else None
        return found if regular and (not label.field or (steps.all() and len(steps) > 5)) else None
    return found if in_order or (form == "YYYYMMDD" and not np.isnat(dates).any()) else None


def _with_separators(column: Column, options: Options) -> Column:
    """Text in which 31012024, 240131 and 01.2024 have their parts marked."""
    column = column.cast(pa.string())
    if cells.matches(column[:1], r"^(?:[0-9]{4}\.[0-9]{1,2}|[0-9]{2}\.[0-9]{4})$").all():
        return pc.replace_substring(column, ".", "/")
    if not cells.matches(column[:1], r"^[0-9]{5,8}$").all():
        return column
    return pc.replace_substring_regex(
        column, r"^([0-9]{1,2})([0-9]{2})((?:19|20)?[0-9]{2})$", r"\1/\2/\3"
    )


def _warn_of_unread_dates(body: Body, record: Record) -> None:
    """Text that differs from row to row, and holds a year or several numbers, is likely a date."""
    for label, column in zip(body.labels, body.columns, strict=True):
        sample = cells.spread_sample(column) if cells.holds_text(column) else []
        dated = {c for c in sample if re.search(r"\d\D+\d|(19|20)\d\d", c) and cells.is_text(c)}
        if 2 * len(dated) > len(sample) and not names_symbol(label.field):
            record.warnings.append(
                f"Column {quoted(label.name)} has cells like {quoted(sample[0])}, which may be "
                "dates in a form that is not read. The rows are used undated, in the file's order, "
                "which must be oldest first. Write dates as 2024-01-31 to keep them, or set "
                f"{option('date_format')}."
            )
            return


def _refuse_tables_side_by_side(body: Body, chosen: int, written: list[int]) -> None:
    stems = {j: fold(body.labels[j].field).rstrip(" 0123456789") for j in written}
    for j in written:
        alike = stems[j] in ("", stems[chosen])
        has_own_values = j > chosen + 1 and j + 1 < len(body.columns)
        if alike and has_own_values and not body.columns[j].equals(body.columns[chosen]):
            raise InputError(
                f"Columns {quoted(body.labels[chosen].name)} and {quoted(body.labels[j].name)} "
                "hold different dates, as if tables stood side by side. Give each table its own "
                f"file, or date every column by one of them with {option('date_column')}."
            )


def _from_calendar_columns(
    body: Body, numeric: dict[int, tuple[str, np.ndarray]], record: Record
) -> Dates | None:
    """Dates from a column of years, one of months or quarters, and perhaps one of days."""
    headers = [fold(label.field) for label in body.labels]
    if any(names_date(headers[j]) and form not in _YEAR_FORMS for j, (form, _) in numeric.items()):
        return None
    unnamed = len(headers) > 2 and not any(headers[:2])
    if unnamed and not re.match(cells.YEAR, str(body.columns[0][0])):
        return None
    found: dict[int, np.ndarray] = {}
    for part, names in enumerate(CALENDAR_PARTS):
        j = part if unnamed else next((headers.index(h) for h in names if h in headers), None)
        values = None if j is None else _calendar_numbers(body.columns[j], headers[j])
        if j is None or values is None:
            break
        if unnamed and part:  # then months must run through a year, and days through a month
            most, is_new_month = (12, 31)[part - 1], part == 2 and np.diff(found[1]).all()
            if values.min() != 1 or not most - 3 <= values.max() <= most or is_new_month:
                break
        found[j] = values
    if len(found) < 2:
        return None
    years, months, *days = found.values()
    dates = from_parts(years, months, days[0] if days else np.ones_like(years))
    if (bad := np.isnat(dates)).any():
        parts = [body.columns[j].cast(pa.string()) for j in found]
        raise not_a_date(pc.binary_join_element_wise(*parts, "-"), body.row_numbers, bad)
    record.date_column = ", ".join(body.labels[j].name for j in found)
    record.date_order = "ymd"
    return Dates(dates, set(found), {*found, *(j for j in numeric if names_date(headers[j]))})


def _calendar_numbers(column: Column, header: str) -> np.ndarray | None:
    """Whole numbers, or the months that words stand for. A year may be written only once."""
    if cells.holds_text(column):
        if first_month(column[0].as_py()):
            words = column.dictionary_encode()
            months = np.array([first_month(word) or 0 for word in words.dictionary.to_pylist()])
            return months[words.indices.to_numpy()]
        if re.match(cells.YEAR, column[0].as_py()):
            column = pc.fill_null_forward(pc.if_else(pc.equal(column, ""), None, column))
    values = _as_floats(column)
    if values is None or header == "period" or not np.isin(values, np.arange(10**4)).all():
        return None
    return (3 * values - 2 if header.startswith("q") else values).astype(np.int64)


def _with_time_of_day(body: Body, dates: np.ndarray, chosen: int, taken: set[int]) -> Dates:
    """Dates that repeat, made exact by a separate column of clock times."""
    for j, (label, column) in enumerate(zip(body.labels, body.columns, strict=True)):
        if j in taken or not cells.holds_text(column):
            continue
        if fold(label.field) == "time" and cells.matches(column, r"^(?:0|[0-9]{3,6})$").all():
            short = pc.max(pc.utf8_length(column)).as_py() <= 4
            padded = pc.utf8_rpad(pc.utf8_lpad(column, 4 if short else 6, "0"), 6, "0")
            column = pc.replace_substring_regex(padded, r"(..)(..)(..)", r"\1:\2:\3")
        hourly = names_time(label.field) or fold(label.field) in ("hour", "hours")
        if hourly and cells.matches(cells.plain(column[:20]), _SPAN).all():
            starts = pc.replace_substring_regex(cells.plain(column), _SPAN, r"\1")
            column = pc.replace_substring_regex(starts, r"^(..)$", r"\1:00")
        if cells.matches(column[:20], CLOCK).all():
            taken.add(j)
            if (dates == dates.astype("M8[D]")).all() and (dates[1:] == dates[:-1]).any():
                clocks = read_clocks(column.dictionary_encode(), column, body.row_numbers)[0]
                return Dates(dates + clocks, {chosen, j}, taken)
    return Dates(dates, {chosen}, taken)
