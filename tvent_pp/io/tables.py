"""A user's file as a table of numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from ..core.errors import DataWarning, InputError, warn
from ..core.summary import counted
from .arranging import arrange
from .cells import Column, holds_text, is_date, is_text, matches, mostly, spread_sample
from .dates import is_row_count, read_dates
from .decoding import as_utf8
from .delimited import split_text
from .frames import read_frame
from .grid import Body, Grid, Label
from .layout import find_table
from .numbers import Numbers, read_numbers
from .options import LayoutError, Options, listing, option, quoted
from .periods import period_lengths
from .record import Record
from .sources import Source, read_source, source_name, unpack
from .symbols import Symbols, find_symbols
from .vocabulary import fold, month_number, names_holding, names_price, names_symbol, names_time
from .workbooks import read_workbook

_LAYOUT_OPTIONS = ["header_row", "skip_rows", "date_column", "date_format"]


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    readings: dict[Label, Numbers]  # how each column's cells were read
    symbols: Symbols
    record: Record
    title: str = ""  # the text above the rows of data
    item_names: Label | None = None  # the column that shows it to be a list, and not a series

    def fields_of(self, label: Label) -> list[Label]:
        """Every column of the same symbol."""
        return [other for other in self.readings if other.symbol == label.symbol]


def read_table(
    path: Source,
    *,
    sheet: str | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    duplicates: str = "error",
    symbol_column: str | Sequence[str] | None = None,
    header_row: int | None = None,
    skip_rows: int | None = None,
    date_format: str | None = None,
) -> pd.DataFrame:
    """The numeric columns of a file as floats, with dates ascending.

    Reads delimited text, xlsx, xls, Stata and Parquet, also inside gzip or zip. The options are
    needed only where a file is ambiguous, and the error then names them.

    Parameters
    ----------
    path : str, path or file
        A file name, "-" for standard input, or an open binary or text file.
    sheet : str, optional
        The name of a workbook's sheet. By default, the first that holds a table.
    date_column : str, optional
        The header of the column that dates the rows.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, for dates such as 01/02/03.
    decimal : {".", ","}, optional
        The decimal mark, for numbers such as 1.234.
    encoding : str, optional
        A text encoding such as "cp1250".
    duplicates : {"error", "first", "last"}
        For a date that repeats with different values: "error", or keep the "first" or "last" row
        in the file.
    symbol_column : str or list of str, optional
        In a long table, which has a row per date and series, the header of the column or columns
        that name the series. By default, those that tell one date's rows apart.
    header_row : int, optional
        The row that names the columns, counted from 1 at the top of the file.
    skip_rows : int, optional
        How many rows at the top of the file to leave out, other than `header_row`.
    date_format : str, optional
        The form of the dates in `strptime` codes, such as "%d.%m.%Y".

    Returns
    -------
    pandas.DataFrame
        A column per numeric column of the file, under its header, with NaN for missing values.
        Its `attrs` say what was decided.

    Raises
    ------
    InputError
        If the file cannot be read without a guess. The message names the remedy.

    Examples
    --------
    >>> import io
    >>> import tvent_pp as tv
    >>> file = io.StringIO("Datum;Hoch;Schluss\\n31.01.2024;1.240,00;1.234,50\\n")
    >>> tv.read_table(file).to_dict("list")
    {'Hoch': [1240.0], 'Schluss': [1234.5]}
    """
    options = Options(
        sheet,
        date_column,
        date_order,
        decimal,
        encoding,
        duplicates,
        symbol_column,
        header_row,
        skip_rows,
        date_format,
    )
    table = load_table(path, options)
    for reading in table.readings.values():
        if reading.problem:
            raise InputError(reading.problem)
    for message in table.record.warnings:
        warn(message, DataWarning)
    table.frame.attrs = table.record.as_attrs()
    return table.frame


def load_table(path: Source, options: Options) -> Table:
    """The table, with faults in single columns and all warnings left for the caller to raise."""
    record = Record(source=source_name(path))
    try:
        return _table(_read_body(path, options, record), options, record)
    except LayoutError as error:
        raise InputError(f"{error} {_way_through(record)}") from None


def _way_through(record: Record) -> str:
    rows = []
    for number, row in record.seen.items():
        width = max((j + 1 for j, cell in enumerate(row) if cell), default=0)
        shown = (
            re.sub(r"(?<=\d)e0$", "", cell) if record.sheet else cell for cell in row[:width][:5]
        )
        cells = [quoted(cell, 40) for cell in shown] + ["more"] * (width > 5)
        rows.append(f"row {number}: {' | '.join(cells)}")
    where = f"Sheet {quoted(record.sheet)}" if record.sheet else "The file"
    seen = f"{where} starts with {'; '.join(rows)}. " if rows else ""
    names = ["sheet"] * bool(record.sheet) + _LAYOUT_OPTIONS
    return f"{seen}To state the layout, set {', '.join(map(option, names))}."


def _table(body: Body, options: Options, record: Record) -> Table:
    body, lengths = period_lengths(body, options, record)
    positions = [body.position(name, "symbol_column") for name in options.symbol_columns]
    given = {body.labels[j]: body.columns[j] for j in positions}
    described = {label: body.columns[body.labels.index(label)] for label in body.descriptive}
    body = body.without([*positions, *map(body.labels.index, described)])
    dates = read_dates(body, options, record)
    columns = {
        label: column
        for j, (label, column) in enumerate(zip(body.labels, body.columns, strict=True))
        if j not in dates.taken and not _numbers_the_rows(body, j, dates.times is not None)
    }
    continental = record.separator == ";" or any(_is_dotted(body.columns[j]) for j in dates.taken)
    readings = read_numbers(columns, body.row_numbers, options.decimal, continental, record)
    codes = {label for label in readings if len(readings) > 1 and _may_be_code(label, readings)}
    candidates = {k: c for k, c in columns.items() if k in codes or k not in readings}
    amounts = {label for label in codes if not readings[label].faults}
    times = dates.times
    # A year and its first month start together, but are not the same time.
    moments = times if times is None or lengths is None else times + lengths.astype("m8[us]")
    symbols = find_symbols(
        moments, candidates | described, amounts, given, described, body.row_numbers
    )

    unused = {k for k, r in readings.items() if not k.field and not _has_content(r)}
    identifiers = {
        k for k in codes if names_symbol(k.field) and (symbols.columns or readings[k].faults)
    }
    left_out = {*unused, *identifiers, *symbols.columns}
    readings = {label: reading for label, reading in readings.items() if label not in left_out}
    if not any(map(_has_content, readings.values())):
        raise LayoutError(
            f"The file has no numbers in its columns ({listing(k.name for k in body.labels)}). "
            "It needs prices or returns, in fields separated by commas, semicolons, tabs or spaces."
        )
    accounted = {*readings, *unused, *symbols.columns, *(body.labels[j] for j in dates.used)}
    record.columns_skipped += [label.name for label in body.labels if label not in accounted]
    _note_cells(readings, record)
    if symbols.columns:
        record.notes.append(
            f"a column for each value of {listing(k.name for k in symbols.columns)}"
        )
    frame, readings = arrange(
        readings, times, lengths, symbols, body.row_numbers, options.duplicates, record
    )
    # With dates, a name for each row is as likely a trade's, unless weights or the dates say not.
    weighted = any(names_holding(k.field) for k in columns)
    listed = times is None or len(frame) == 1 or weighted or _is_unordered(times)
    names = (k for k, c in (candidates | given).items() if listed and _names_each_row(k, c))
    return Table(frame, readings, symbols, record, body.title, next(names, None))


def _read_body(path: Source, options: Options, record: Record) -> Body:
    data = read_source(path)
    if isinstance(data, bytes):
        data, record.format = unpack(data)
        if record.format in ("xlsx", "xls"):
            return read_workbook(data, options, record)
    if options.sheet is not None:
        raise InputError(f"The file is not a workbook, so leave out {option('sheet')}.")
    if isinstance(data, bytes) and record.format != "text":
        if options.rows_before_data:
            raise InputError(
                f"A {record.format.title()} file names its own columns, so leave out "
                f"{option('header_row')} and {option('skip_rows')}."
            )
        body = read_frame(data, record.format)
        if not mostly(is_date, [label.field for label in body.labels]):
            return body
        texts = [
            pa.concat_arrays([pa.array([label.field]), column.cast(pa.string()).fill_null("")])
            for label, column in zip(body.labels, body.columns, strict=True)
        ]
        return find_table(Grid(texts, np.full(len(texts[0]), len(texts))), options, record)
    text = as_utf8(data, options.encoding, record)
    return find_table(split_text(text, options, record), options, record)


def _is_unordered(times: np.ndarray) -> bool:
    """As the dates are on which the members of a list joined it, or mature."""
    return bool(min(np.mean(times[1:] > times[:-1]), np.mean(times[1:] < times[:-1])) > 0.25)


def _is_dotted(dates: Column) -> bool:
    return holds_text(dates) and bool(matches(dates[:1], r"^[0-9]{1,2}\.[0-9]{1,2}\.").all())


def _numbers_the_rows(body: Body, j: int, dated: bool) -> bool:
    header = fold(body.labels[j].field)
    unnamed = header in ("unnamed 0", "index", "t", "n", "no", "obs", "id", "row") or (
        not header and j == 0
    )
    others = len(body.columns) - 1 - dated
    return others > 0 and (unnamed or names_time(header)) and is_row_count(body.columns[j])


def _may_be_code(label: Label, readings: dict[Label, Numbers]) -> bool:
    """Symbols can be whole numbers, as in Tokyo and Shanghai, or look like amounts, as EUR1."""
    reading = readings[label]
    if names_price(label.field) or (names_time(label.field) and not names_symbol(label.field)):
        return False
    if reading.faults and names_symbol(label.field):
        return True
    return not any((part > np.floor(part)).any() for part in (reading.values[:99], reading.values))


def _has_content(reading: Numbers) -> bool:
    return bool(reading.faults) or not np.isnan(reading.values).all()


def _note_cells(readings: dict[Label, Numbers], record: Record) -> None:
    if sentinels := sum(reading.sentinels for reading in readings.values()):
        record.notes.append(f"{counted(sentinels, 'cell')} of -99.99 or -999 read as missing")
    if letters := sum(reading.letters for reading in readings.values()):
        record.notes.append(f"{counted(letters, 'letter code')} read as missing")
    if flagged := sum(reading.flagged for reading in readings.values()):
        record.notes.append(f"{counted(flagged, 'flag')} after numbers ignored")


def _names_each_row(label: Label, column: Column) -> bool:
    """Whether nearly every row has a name of its own. Unread dates and counters have digits."""

    def is_name(cell: str) -> bool:
        return is_text(cell) and not (any(map(str.isdigit, cell)) or month_number(cell))

    coded = names_symbol(label.field) and fold(label.field) not in ("id", "index")
    if not (coded or (holds_text(column) and mostly(is_name, spread_sample(column)))):
        return False
    return len(column.unique()) > max(2, 0.8 * len(column))
