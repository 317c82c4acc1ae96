"""A table with dates across the top and a series in each row, rewritten as a long table."""

import re
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.summary import counted
from . import cells
from .cells import Column, filled_rightwards, is_date, is_number, is_text, mostly
from .date_text import formatted_dates
from .grid import Body, Grid, Label, make_labels
from .limits import check_shape
from .options import Options
from .record import Record
from .rows import report_rest
from .vocabulary import first_month

DATES_ACROSS = "dates across the top"
_SEARCHED = 40  # rows and columns
# 2019, 201901 or 20190131, also as Y2019, 2019* or 2019 [YR2019]
_DIGITS = re.compile(
    r"[A-Z]{0,2}((?:1[7-9]|2[01])\d\d(?:[01]\d(?:[0-3]\d)?)?)(?:\.0|\*+| ?[(\[].*| [a-z])?"
)
_FLAGS = re.compile(r"Y\d{4}[FN]")  # the flags and notes beside Y2019
_FRACTION = re.compile(r"-?\d+\.\d+(?:e0)?")  # a weight or a latitude, and no name
_DAY = re.compile(r"(19|20)\d{6}")


def table_across(
    grid: Grid, stated: np.ndarray, rows: np.ndarray, options: Options, record: Record
) -> Body | None:
    """The table under the first row of periods, or under the `stated` header if that is one."""
    rows = np.append(stated, rows)
    top = grid.rows(rows[: 2 if len(stated) else _SEARCHED], _SEARCHED)
    for at, (row, following) in enumerate(pairwise(top)):
        if len(set(_periods(row, following, options)[0]) - {""}) >= 2:
            if body := _long_table(grid, rows[at:], options, record):
                record.skip_rows(at, f"{counted(at, 'row')} above the table skipped")
                return body
        elif sum(map(is_number, row[:8])) > 2 or (is_date(row[0]) and is_date(following[0])):
            break
    return None


def _periods(row: list[str], following: list[str], options: Options) -> tuple[list[str], bool]:
    """Each column's period or "", and whether it took the next row's months or quarters too."""
    if options.date_format:
        unfit = np.isnat(formatted_dates(pa.array(row), options.date_format))
        return ["" if bad else cell for cell, bad in zip(row, unfit, strict=True)], False
    last = next(filter(None, reversed(row)), "")
    measure, _, word = last.rpartition(" ")
    prefix = f"{measure} " if _period(word) and not _period(last) else ""  # as in "Index 2019Q1"
    periods = [_period(cell.removeprefix(prefix)) for cell in row]
    if not any(len(p) == 4 for p in periods) or sum(map(bool, map(first_month, following))) < 3:
        return periods, False
    years, months = filled_rightwards(periods, range(len(row))), map(first_month, following)
    return [f"{y}-{m:02}" if y and m else "" for y, m in zip(years, months, strict=True)], True


def _period(cell: str) -> str:
    cell = " ".join(cell.split())  # a header may be wrapped
    if found := _DIGITS.fullmatch(cell):
        return found[1]
    return cell.rstrip("*") if is_date(cell.rstrip("*")) else ""


def _long_table(grid: Grid, rows: np.ndarray, options: Options, record: Record) -> Body | None:
    header, following = grid.rows(rows[:2])
    header = ["" if _FLAGS.fullmatch(name) else name for name in header]
    periods, two_rows = _periods(header, following, options)
    if two_rows:
        header = [below or above for above, below in zip(header, following, strict=True)]
    rows, dated = rows[1 + two_rows :], [j for j, period in enumerate(periods) if period]
    sample = grid.rows(rows[:: max(1, len(rows) // 20)])
    if not _is_across({j: periods[j] for j in dated}, header, sample, two_rows):
        return None

    # A column without a header belongs to the period before it, unless it only holds flags.
    others = {j: name for j, name in enumerate(header) if j > dated[0] and name and not periods[j]}
    spans = filled_rightwards(
        [p or h for p, h in zip(periods, header, strict=True)], range(len(header))
    )
    spanned = [j for j in range(dated[0], len(header)) if spans[j] not in others.values()]
    below = {j: grid.columns[j].take(rows) for j in spanned}
    numeric = {j: cells.matches(cells.plain(below[j]), cells.NUMBER) for j in spanned}
    values = [j for j, found in numeric.items() if periods[j] or found.any()]
    again = np.mean([cells.flags(pc.equal(below[j], header[j])) for j in dated], 0)
    end = int(np.append(again > 0.9, True).argmax())  # the header of the next table
    filled = np.logical_or.reduce(list(numeric.values()))[:end]
    if not filled.any():
        return None
    report_rest(grid, rows[end:], 0, record)
    empty = int((~filled).sum())
    record.skip_rows(empty, f"{counted(empty, 'row')} without numbers skipped")
    rows = rows[:end][filled]
    check_shape(len(values), len(rows))

    beside = {j: grid.columns[j].take(rows).to_pylist() for j in [*range(dated[0]), *others]}
    naming = [j for j in beside if j < dated[0] or mostly(is_text, beside[j])]
    naming = [j for j in naming if not mostly(_FRACTION.fullmatch, beside[j])] or naming
    names = _names([header[j] for j in naming], [beside[j] for j in naming])
    record.columns_skipped += [header[j] for j in beside if j not in naming]
    row_of, period_of = np.tile(np.arange(len(rows)), len(values)), np.repeat(values, len(rows))
    lone = next((column[0].as_py() for column in names.values() if len(rows) == 1), "") or "Value"
    return Body(
        [Label(DATES_ACROSS, "Date"), Label(lone, lone), *names],
        [
            pa.array(spans).take(period_of),
            pa.concat_arrays([grid.columns[j].take(rows) for j in values]),
            *(column.take(row_of) for column in names.values()),
        ],
        rows[row_of] + 1,
        descriptive=tuple(names),
    )


def _is_across(
    periods: dict[int, str], header: list[str], sample: list[list[str]], two_rows: bool
) -> bool:
    """Tickers can look like years, and contracts are named by dates, but above dated rows."""
    first = min(periods)
    beneath = [row[j] for row in sample for j in periods if not cells.is_missing(row[j])]
    sides = (j for j, name in enumerate(header) if j < first or (name and j not in periods))
    beside = [[row[j] for row in sample if row[j]] for j in sides]
    if (
        2 * len(periods) <= sum(map(bool, header[first:]))
        or not mostly(is_number, beneath)
        or any(mostly(is_date, side) or mostly(_DAY.fullmatch, side) for side in beside[:first])
    ):
        return False
    named = any(mostly(is_text, side) for side in beside)
    if not all(map(str.isdigit, periods.values())):
        headed = any(is_text(sample[0][j]) for j in periods)  # so the dates were export details
        return not headed and (named or not two_rows)
    steps = np.diff(list(map(int, dict.fromkeys(periods.values()))))
    orderly = len(set(steps)) == 1 or (len(steps) >= 5 and len(set(np.sign(steps))) == 1)
    return named and len(steps) >= 2 and orderly


def _names(header: list[str], columns: list[list[str]]) -> dict[Label, Column]:
    """The columns that name the rows, those of words first."""
    rows = [list(row) for row in zip(*columns, strict=True)]
    for before, row in pairwise(rows):
        start = next((j for j, cell in enumerate(row) if cell), 0)
        if all(rows[0][:start]):  # a group is named in its first row only
            row[:start] = before[:start]
    columns = [list(column) for column in zip(*rows, strict=True)]
    fields = list(header)
    for field, column in zip(header, list(columns), strict=True):
        # Eurostat joins the dimensions in one cell, under a header such as unit,geo\time.
        if "," in field and all(cell.count(",") == field.count(",") for cell in column):
            fields += field.split(",")
            columns += map(list, zip(*(cell.split(",") for cell in column), strict=True))
    pairs = [pair for pair in zip(make_labels(fields), columns, strict=True) if any(pair[1])]
    pairs.sort(key=lambda pair: mostly(is_number, pair[1][:20]))
    return {label: pa.array(column) for label, column in pairs}
