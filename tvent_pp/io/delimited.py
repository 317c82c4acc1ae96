"""Delimited text as a grid of cells."""

import csv
import io
import re
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..core.errors import InputError
from .cells import is_date, is_number, matches, mostly
from .grid import Grid
from .limits import check_shape
from .numbers import is_well_grouped
from .options import LayoutError, Options, option, quoted
from .record import Record
from .spaced import is_spaced, with_tabs

_SEPARATORS = "\t;|,"  # in order of preference: a comma may be part of a number
_SAMPLE_BYTES = 2**18
_SAMPLE_LINES = 120
_SAMPLE_FIELDS = 30
_LONGEST_UNCOUNTED_LINE = 2**20
_ROW = re.compile(rb'(?:(?<![^\n,;\t|])"(?:[^"]|"")*+"(?=[\n,;\t|])|[^\n])*+\n?')
_QUOTED_ROW = rb'(?m)^"((?:[^"\n]|"")*+)"$'


def split_text(text: bytes, options: Options, record: Record) -> Grid:
    if not text or text.isspace():
        raise InputError("The file is empty. Download or export it again.")
    if re.match(rb"\s*(<(!doctype|html|\?xml|table|head)|\{\s*\"|\[\s*[{\[])", text[:200], re.I):
        raise InputError(
            "The file holds HTML, XML or JSON, not a table. If it is a failed download, "
            "fetch it again; otherwise save it as CSV."
        )
    top = enumerate(text[:2000].decode(errors="ignore").split("\n")[:5], 1)
    record.seen = {number: [line] for number, line in top if line.strip()}
    text = _with_rows_emptied(text, options)
    lines = _sample_lines(text)
    if spaced := is_spaced(lines):
        text = with_tabs(text, options.header_row)
        lines = _sample_lines(text)
    elif lines and mostly(_is_quoted_whole, lines[-9:]):
        text = re.sub(_QUOTED_ROW, lambda row: row[1].replace(b'""', b'"'), text)
        lines = _sample_lines(text)
    separator = "\t" if spaced else _choose_separator(lines, options.decimal)
    widths = Counter(len(_fields(line, separator)) for line in lines)
    width = widths.most_common(1)[0][0] if widths else 1
    record.separator = " " if spaced else separator if width > 1 else None
    n_lines = text.count(b"\n") + (not text.endswith(b"\n"))
    check_shape(n_lines, width)
    if b'"' in text and b' "' in text:  # Arrow sees a quote only at the very start of a field
        text = re.sub(b"(^|[" + separator.encode() + b']) +"', rb'\1"', text, flags=re.M)
    grid = _split(text if text.endswith(b"\n") else text + b"\n", separator, width)
    if len(grid.widths) < n_lines:
        _check_quotes(grid, separator)
    return grid


def _with_rows_emptied(text: bytes, options: Options) -> bytes:
    """Rows that are left out must not decide the separator, and the others keep their numbers."""
    rows, end = [], 0
    for number, row in zip(
        range(1, options.rows_before_data + 1), _ROW.finditer(text), strict=False
    ):
        rows.append(b"\n" if options.leaves_out(number) else row[0])
        end = row.end()
    return b"".join([*rows, text[end:]]) if rows else text


def _is_quoted_whole(line: str) -> bool:
    """A spreadsheet that took each row for one cell saves it inside one pair of quotes."""
    found = re.fullmatch(r'"([^",;]+)[,;](?:[^"]|"")*+"', line)
    return bool(found and is_date(found[1]) and not _is_one_value(line[1:-1]))


def _sample_lines(text: bytes) -> list[str]:
    """Lines from the top, thinning out further down in case of a long preamble."""
    end = text.find(b"\n", _SAMPLE_BYTES)
    head = text if end < 0 else text[:end]
    lines = [line for line in head.decode().split("\n") if line.strip()][:2000]
    return lines[: _SAMPLE_LINES // 2] + lines[_SAMPLE_LINES // 2 :: 2000 // _SAMPLE_LINES]


def _fields(line: str, separator: str) -> list[str]:
    if len(line) > _LONGEST_UNCOUNTED_LINE:
        check_shape(1, line.count(separator) + 1)
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader(io.StringIO(line), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def _choose_separator(lines: list[str], decimal: str | None) -> str:
    """The separator that leaves the most characters inside well-formed dates and numbers."""

    def score(separator: str) -> int:
        rows = (_fields(line, separator)[:_SAMPLE_FIELDS] for line in lines)
        cells = (cell.strip() for row in rows for cell in row)
        return sum(len(cell) + 1 for cell in cells if _is_one_value(cell))

    present = [s for s in _SEPARATORS if any(s in line for line in lines)]
    best = max(present, key=score, default=",")
    if best == "," and _is_one_column(lines, decimal):
        return "\x1f"  # a separator that no line holds
    return best


def _is_one_value(cell: str) -> bool:
    if is_date(cell):
        return not re.search(r"[\t;|]|,.*,.*,|,-?\d+\.", cell) and (
            "," not in cell or any(map(str.isalpha, cell.partition(",")[0]))
        )
    return is_number(cell) and is_well_grouped(cell)


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """Whether the commas are inside numbers, as in a lone column of 0,53 and -1,2."""
    cells = [line.strip() for line in lines]
    start = next((i for i, cell in enumerate(cells) if is_number(cell)), len(cells))
    values = [cell for cell in cells[start:] if re.search(r"\d", cell)]
    with_comma = [cell for cell in values if "," in cell]
    if not with_comma or not all(is_number(c) and is_well_grouped(c) for c in values):
        return False
    if start:
        return "," not in cells[start - 1]
    if decimal == "," or len(with_comma) < len(values):
        return True
    if any(re.search(r"^-0,|,0\d", cell) for cell in values):
        return True
    if decimal == "." or all(re.match(r"\d{6}", cell) for cell in values):
        return False
    raise InputError(
        f"Rows such as {quoted(with_comma[0])} may be one number or two. Add a header, or set "
        f"{option('decimal', ',')} for one and '.' for two."
    )


def _split(text: bytes, separator: str, width: int) -> Grid:
    """Arrow splits the rows of the usual width; the few others are put back in their places."""
    ragged: dict[int, str] = {}

    def keep(row: Any) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    names = [str(j) for j in range(width)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(text),
        pyarrow.csv.ReadOptions(
            column_names=names, use_threads=False, block_size=min(len(text) + 1, 2**31 - 1)
        ),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=keep,
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()), check_utf8=False
        ),
    )
    columns = [pc.utf8_trim_whitespace(column.combine_chunks()) for column in table.columns]
    widths = np.full(table.num_rows + len(ragged), width)
    if not ragged:
        return Grid(columns, widths)

    for position, line in ragged.items():
        _check_cell(line, position, separator)
    rows = [_fields(line, separator) for line in ragged.values()]
    widths[list(ragged)] = [len(row) for row in rows]
    check_shape(len(widths), int(widths.max()))
    others = Grid.of_rows(rows, int(widths.max())).columns
    columns += [pa.repeat("", table.num_rows)] * (len(others) - width)
    is_ragged = np.zeros(len(widths), bool)
    is_ragged[list(ragged)] = True
    order = np.where(is_ragged, table.num_rows + is_ragged.cumsum(), (~is_ragged).cumsum()) - 1
    return Grid(
        [pa.concat_arrays(pair).take(order) for pair in zip(columns, others, strict=True)], widths
    )


def _swallowed_row(separator: str) -> str:
    return rf'\n(?:[^\n]*[0-9]"?[{separator}][ "]*[-+$(]?[0-9]|[-+]?[0-9][0-9.,]*(?:\n|$))'


def _check_quotes(grid: Grid, separator: str) -> None:
    for column in grid.columns:
        if (found := matches(column, _swallowed_row(separator))).any():
            raise _open_quote(int(found.argmax()))


def _check_cell(line: str, position: int, separator: str) -> None:
    if "\n" in line and matches(pa.array([line]), _swallowed_row(separator))[0]:
        raise _open_quote(position)


def _open_quote(position: int) -> InputError:
    return LayoutError(
        f"Row {position + 1} opens a quotation mark that swallows the rows below it. "
        "Close or remove the mark."
    )
