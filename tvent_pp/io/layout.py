"""Finding the table among titles, empty rows, footers and further tables."""

import re
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.errors import InputError
from ..core.summary import counted
from . import cells
from .cells import is_date, is_missing, is_number, is_text
from .grid import Body, Grid, make_labels
from .headers import read_header
from .options import quoted
from .record import Record
from .rows import data_rows, is_garbled, is_header
from .vocabulary import names_date, names_time

_HEAD_ROWS = 1000  # the table must start within this many rows that are not empty
_PROBED_COLUMNS = 40


class NoTable(InputError):
    """The cells hold no rows of data."""


def find_table(grid: Grid, record: Record) -> Body:
    """The first table: the rows whose key column holds a date, or failing that a number."""
    filled = np.zeros(len(grid.widths), bool)
    for column in grid.columns:
        if not filled.all():
            filled |= cells.flags(pc.not_equal(column, ""))
    rows = np.flatnonzero(filled)
    key, dated = _key_column(grid, rows[:_HEAD_ROWS])
    keyed = _has_key(grid.columns[key], dated)
    start = _first_data_row(grid, rows, keyed, key, dated)
    above, below = rows[rows < start][-50:], rows[rows >= start]
    top = pa.array(below[:_HEAD_ROWS][keyed[below[:_HEAD_ROWS]]])
    used = [
        j for j, c in enumerate(grid.columns) if cells.flags(pc.not_equal(c.take(top), "")).any()
    ]

    header_cells = grid.rows(above)
    labels, header_rows = read_header(header_cells, key, used)
    titles = int((rows < start).sum()) - len(header_rows)
    record.skip_rows(titles, f"{counted(titles, 'row')} above the table skipped")
    header = header_cells[header_rows[0]] if labels else None
    kept = data_rows(grid, below, keyed, key, dated, header, record)
    # Dashes for units pass for missing values, but a dated table has no row without a date.
    has_dates = len(kept) > 1 and any(names_date(label.field) for label in labels)
    if has_dates and all(map(is_missing, grid.rows(kept[:1])[0])):
        record.skip_rows(1, "1 row of units skipped")
        kept, start = kept[1:], int(kept[1])
    empty = int((~filled[start : kept[-1]]).sum())
    record.skip_rows(empty, f"{counted(empty, 'empty row')} skipped")

    if kept[-1] - start + 1 == len(kept):
        columns = [column[start : kept[-1] + 1] for column in grid.columns]
    else:
        columns = [column.take(kept) for column in grid.columns]
    body = Body(labels or make_labels([""] * len(columns)), columns, kept + 1)
    width = grid.widths[above[header_rows[0]]] if labels else np.median(grid.widths[kept])
    return _aligned(body, grid.widths[kept], int(width), record)


def _key_column(grid: Grid, head: np.ndarray) -> tuple[int, bool]:
    positions = pa.array(np.union1d(head[:40], head[:: max(1, len(head) // 40)]), pa.int64())
    order = list(range(len(grid.columns)))
    probed = sorted({*order[:_PROBED_COLUMNS], *order[-3:]})
    samples = {j: grid.columns[j].take(positions).to_pylist() for j in probed}
    dates = {j: sum(map(is_date, sample)) for j, sample in samples.items()}
    numbers = {j: sum(map(is_number, sample)) for j, sample in samples.items()}
    dated = 2 * max(dates.values()) > max(numbers.values())
    counts = dates if dated else numbers
    if not any(counts.values()):
        raise _no_table(grid, head)
    return next(j for j, n in counts.items() if n >= 0.7 * max(counts.values())), dated


def _no_table(grid: Grid, rows: np.ndarray) -> NoTable:
    last = [cell for row in grid.rows(rows[-1:]) for cell in row if cell]
    ending = f" (the last row read starts with {quoted(last[0])})" if last else ""
    return NoTable(
        f"The file has no rows of numbers{ending}. It needs a row per observation, "
        "with fields separated by commas, semicolons, tabs or spaces."
    )


def _has_key(column: cells.Column, dated: bool) -> np.ndarray:
    tail = column[_HEAD_ROWS:]  # in a clean file one cast vouches for it, faster than a pattern
    target = pa.timestamp("us") if dated else pa.float64()
    if len(tail) and cells.cast_or_none(tail, target) is not None:
        return np.append(_has_key(column[:_HEAD_ROWS], dated), np.ones(len(tail), bool))
    column = cells.plain(column)
    if dated:
        return cells.dates(column)
    keyed = cells.matches(column, cells.NUMBER)
    others = np.flatnonzero(~keyed)
    rest = column.take(others)
    keyed[others] = cells.missing(rest) & cells.flags(pc.not_equal(rest, ""))
    return keyed


def _first_data_row(grid: Grid, rows: np.ndarray, keyed: np.ndarray, key: int, dated: bool) -> int:
    head = rows[:_HEAD_ROWS]
    edges = np.flatnonzero(np.diff(keyed[head], prepend=False, append=False))
    runs = list(zip(edges[::2], edges[1::2], strict=True))
    if not runs:
        raise _no_table(grid, head)
    first = runs[0][0]
    for (_, end), (following, last) in pairwise(runs):
        # A short run above a header is export details: a date or a count, not a table.
        if end - first > 3 or last - following < end - first:
            break
        spaced = head[following] - head[end - 1] > following - end + 1
        has_header = first > 0 and is_header(grid.rows(head[first - 1 : first])[0], key)
        if has_header and (end - first > 1 or not spaced):
            break
        between = grid.rows(head[end:following])
        if not any(is_header(row, key) and (spaced or len(row) > 1) for row in between):
            break
        first = following
    # A damaged first row must be reported as such, not taken for the header.
    while first > 0 and _is_data(grid.rows(head[first - 1 : first + 1]), key, dated):
        first -= 1
    return int(head[first])


def _is_data(pair: list[list[str]], key: int, dated: bool) -> bool:
    """Whether a row without a valid key is shaped like the data row below it."""
    row, below = pair
    if not row[key] and not any(map(is_text, row)):  # a header may be whole numbers, as tickers are
        return any(is_number(cell) and re.search(r"\d[.,]\d", cell) for cell in row)
    numeric = [row[j] for j, cell in enumerate(below) if j != key and is_number(cell)]
    if not numeric:
        return not dated and is_garbled(row[key]) and bool(re.search(r"\d[.,]\d|inf", row[key]))
    if not all(is_number(cell) or is_missing(cell) for cell in numeric):
        return False
    if is_garbled(row[key]):
        return any(map(is_number, numeric))
    return not names_time(row[key]) and any(re.search(r"\d[.,]\d", cell) for cell in numeric)


def _aligned(body: Body, widths: np.ndarray, width: int, record: Record) -> Body:
    """The body with a name over each column, unless rows have more fields than the header."""
    overflow = np.zeros(len(widths), bool)
    for column in body.columns[width:]:
        overflow |= cells.flags(pc.not_equal(column, ""))
    if overflow.any():
        fields = [label.field for label in body.labels[:width]]
        if (widths == width + 1).all() and any(fields) and _has_row_names(body):
            return Body(make_labels(["", *fields]), body.columns[: width + 1], body.row_numbers)
        at = overflow.argmax()
        raise InputError(
            f"Row {body.row_numbers[at]} has {widths[at]} fields where the table has {width}. "
            'Put quotes around values that hold the separator, such as "1,234.5".'
        )
    named = max(
        (j + 1 for j, label in enumerate(body.labels[:width]) if label.field), default=width
    )
    if (short := widths < named).any():
        record.warnings.append(
            f"{counted(int(short.sum()), 'row')} had fewer than the table's {named} fields, first "
            f"row {body.row_numbers[short.argmax()]}. The last columns were read as missing there; "
            "check that the file is not cut short."
        )
    return Body(body.labels[:width], body.columns[:width], body.row_numbers)


def _has_row_names(body: Body) -> bool:
    """R leaves the first column, of dates or row numbers, out of the header."""
    top = body.columns[0][:3].to_pylist()
    if top == ["1", "2", "3"]:
        return True
    return is_date(top[0]) and not names_time(body.labels[0].field)
