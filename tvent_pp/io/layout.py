"""Finding the table among titles, empty rows, footers and further tables."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.summary import counted
from . import cells
from .across import table_across
from .cells import is_date, is_missing, is_number, is_text
from .date_text import formatted_dates
from .grid import Body, Grid, make_labels
from .headers import read_header
from .options import LayoutError, Options, option, quoted
from .record import Record
from .rows import data_rows, is_garbled, is_header
from .vocabulary import names_date, names_time

_HEAD_ROWS = 1000  # the table must start within this many rows that are not empty
_PROBED_COLUMNS = 40


class NoTable(LayoutError):
    """The cells hold no rows of data."""


def find_table(grid: Grid, options: Options, record: Record) -> Body:
    """The first table: the rows whose key column holds a date, or failing that a number."""
    filled = np.zeros(len(grid.widths), bool)
    for column in grid.columns:
        if not filled.all():
            filled |= cells.flags(pc.not_equal(column, ""))
    rows = np.flatnonzero(filled)
    record.seen = _as_seen(grid, rows[:5]) or record.seen
    stated = rows[rows == (options.header_row or 0) - 1]
    if options.header_row and not len(stated):
        raise NoTable(f"Row {options.header_row}, which {option('header_row')} names, is empty.")
    rest = rows[rows >= options.rows_before_data]
    if not options.date_column and (body := table_across(grid, stated, rest, options, record)):
        return body
    if options.date_format:
        key, keyed = _key_in_format(grid, rest[:_HEAD_ROWS], options.date_format)
        dated = True
    else:
        key, dated = _key_column(grid, rest[:_HEAD_ROWS])
        keyed = _has_key(grid.columns[key], dated)
    start = _first_data_row(grid, rest, keyed, key, dated)
    above, below = stated if len(stated) else rest[rest < start][-50:], rest[rest >= start]
    if start > rows[:4][-1]:
        record.seen = _as_seen(grid, np.unique([*rows[:2], *above[-2:], *below[:2]]))
    head = below[:_HEAD_ROWS]  # a column may have values only in the rows of whole years
    top = pa.array(head[keyed[head] | cells.matches(grid.columns[key].take(head), cells.YEAR)])
    used = [
        j for j, c in enumerate(grid.columns) if cells.flags(pc.not_equal(c.take(top), "")).any()
    ]

    header_cells = grid.rows(above)
    if len(stated):
        labels, header_rows = make_labels(header_cells[0]), [0]
    else:
        labels, header_rows = read_header(header_cells, key, used)
    titles = int((rows < start).sum()) - len(header_rows)
    record.skip_rows(titles, f"{counted(titles, 'row')} above the table skipped")
    header = header_cells[header_rows[0]] if labels else None
    kept = data_rows(grid, below, keyed, key, dated, header, record)
    # Dashes for units pass for missing values, but a dated table has no row without a date.
    has_dates = len(kept) > 1 and any(names_date(label.field) for label in labels)
    first = grid.rows(kept[:1])[0]
    if has_dates and is_missing(first[key]) and not re.search(r"\d", "".join(first)):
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
    title = " ".join(cell for row in header_cells for cell in row if cell)
    return replace(_aligned(body, grid.widths[kept], int(width), record), title=title)


def _as_seen(grid: Grid, rows: np.ndarray) -> dict[int, list[str]]:
    return dict(zip((rows + 1).tolist(), grid.rows(rows, 6), strict=True))


def _key_in_format(grid: Grid, head: np.ndarray, form: str) -> tuple[int, np.ndarray]:
    samples = (column.take(head) for column in grid.columns[:_PROBED_COLUMNS])
    counts = np.array([(~np.isnat(formatted_dates(sample, form))).sum() for sample in samples])
    if not counts.any():
        raise NoTable(f"No column has dates in the form given by {option('date_format', form)}.")
    key = int((counts >= 0.7 * counts.max()).argmax())
    return key, ~np.isnat(formatted_dates(grid.columns[key], form))


def _key_column(grid: Grid, head: np.ndarray) -> tuple[int, bool]:
    positions = pa.array(np.union1d(head[:40], head[:: max(1, len(head) // 40)]), pa.int64())
    order = list(range(len(grid.columns)))
    probed = sorted({*order[:_PROBED_COLUMNS], *order[-3:]})
    samples = {j: grid.columns[j].take(positions).to_pylist() for j in probed}
    dates = {j: sum(map(is_date, sample)) for j, sample in samples.items()}
    for j, sample in samples.items():  # annual figures may outnumber the shorter periods
        if dates[j] > max(3, len(sample) / 10):
            dates[j] += sum(bool(re.match(cells.YEAR, cell)) for cell in sample)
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
        raise LayoutError(
            f"Row {body.row_numbers[at]} has {widths[at]} fields where the table has {width}. "
            'Put quotes around values that hold the separator, such as "1,234.5".'
        )
    named = max(
        (j + 1 for j, label in enumerate(body.labels[:width]) if label.field), default=width
    )
    if len(widths) > 2 and (widths == named - 1).all():
        record.notes.append(f"no row has a field under {quoted(body.labels[named - 1].name)}")
        width = named - 1
    elif (short := widths < named).any():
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
