"""A user's file as a table of numbers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.errors import DataWarning, InputError, warn
from ..core.summary import counted
from .arranging import arrange, symbol_column
from .cells import Column, holds_text, matches
from .dates import is_row_count, read_dates
from .decoding import as_utf8
from .delimited import split_text
from .grid import Body, Label
from .layout import find_table
from .numbers import Numbers, read_numbers
from .options import Options, listing, option, quoted
from .parquet import read_parquet
from .record import Record
from .sources import Source, read_source, source_name, unpack
from .vocabulary import fold, names_symbol, names_time
from .workbooks import read_workbook


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    readings: dict[Label, Numbers]  # how each column's cells were read
    record: Record


def read_table(
    path: Source,
    *,
    sheet: str | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    duplicates: str = "error",
) -> pd.DataFrame:
    """The numeric columns of a file as floats, with dates ascending.

    Reads CSV, TSV, xlsx and Parquet, also inside gzip or zip. The options are needed only where a
    file is ambiguous, and the error then names them.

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
    table = load_table(path, Options(sheet, date_column, date_order, decimal, encoding, duplicates))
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
    body = _read_body(path, options, record)
    dates, time_columns = read_dates(body, options, record)
    columns = {
        label: column
        for j, (label, column) in enumerate(zip(body.labels, body.columns, strict=True))
        if j not in time_columns and not _numbers_the_rows(body, j, dates is not None)
    }
    continental = record.separator == ";" or any(_is_dotted(body.columns[j]) for j in time_columns)
    readings = read_numbers(columns, body.row_numbers, options.decimal, continental, record)
    candidates = {
        label: column
        for label, column in columns.items()
        if (holds_text(column) if label not in readings else _is_code(label, readings))
    }
    symbol = symbol_column(dates, candidates)
    unused = {k for k, r in readings.items() if not k.field and not _has_content(r)}
    readings = {k: r for k, r in readings.items() if k != symbol and k not in unused}
    if not any(map(_has_content, readings.values())):
        raise InputError(
            f"The file has no numbers in its columns ({listing(k.name for k in body.labels)}). "
            "It needs prices or returns, in fields separated by commas, semicolons or tabs."
        )
    _note_columns(body, {*readings, *unused, symbol}, readings, record)
    if symbol is not None:
        record.notes.append(f"a column for each value of {quoted(symbol.name)}")
    frame, origins = arrange(
        {label: reading.values for label, reading in readings.items()},
        dates,
        None if symbol is None else columns[symbol],
        body.row_numbers,
        options.duplicates,
        record,
    )
    return Table(frame, {label: readings[origin] for label, origin in origins.items()}, record)


def _read_body(path: Source, options: Options, record: Record) -> Body:
    data = read_source(path)
    if isinstance(data, bytes):
        data, record.format = unpack(data)
        if record.format == "xlsx":
            return read_workbook(data, options.sheet, record)
    if options.sheet is not None:
        raise InputError(f"The file is not a workbook, so leave out {option('sheet')}.")
    if isinstance(data, bytes) and record.format == "parquet":
        return read_parquet(data)
    text = as_utf8(data, options.encoding, record)
    return find_table(split_text(text, options.decimal, record), record)


def _is_dotted(dates: Column) -> bool:
    return holds_text(dates) and bool(matches(dates[:1], r"^[0-9]{1,2}\.[0-9]{1,2}\.").all())


def _numbers_the_rows(body: Body, j: int, dated: bool) -> bool:
    header = fold(body.labels[j].field)
    unnamed = header in ("unnamed 0", "index", "t", "n", "no", "obs", "id", "row") or (
        not header and j == 0
    )
    others = len(body.columns) - 1 - dated
    return others > 0 and (unnamed or names_time(header)) and is_row_count(body.columns[j])


def _is_code(label: Label, readings: dict[Label, Numbers]) -> bool:
    """Symbols can be numbers, as in Tokyo and Shanghai, but only a few whole ones."""
    if len(readings) < 2 or not names_symbol(label.field):
        return False
    reading = readings[label]
    return bool(reading.problem) or bool((reading.values == np.floor(reading.values)).all())


def _has_content(reading: Numbers) -> bool:
    return bool(reading.problem) or not np.isnan(reading.values).all()


def _note_columns(
    body: Body, accounted: set[Label | None], readings: dict[Label, Numbers], record: Record
) -> None:
    record.columns_skipped = [
        k.name for k in body.labels if k not in accounted and k.name != record.date_column
    ]
    if sentinels := sum(reading.sentinels for reading in readings.values()):
        record.notes.append(f"{counted(sentinels, 'cell')} of -99.99 or -999 read as missing")
