"""A user's file as series of returns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.arguments import one_of
from ..core.errors import DataWarning, InputError, warn
from ..core.series import label_text
from ..core.summary import counted, printable
from .choosing import default_columns, named_columns, only_column
from .grid import Label
from .kinds import infer_kind, may_be_gross_returns
from .options import KINDS, Options, listing, option, quoted
from .sources import Source
from .spacing import spacing_warning
from .tables import Table, load_table

_DATE_WORDS = {
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
    "ym": "by month or quarter",
    "names": "with month names",
    "month and year": "with month names",
    "epoch": "as epoch times (UTC)",
    "Excel": "as Excel day counts",
}


def read_returns(
    path: Source,
    column: str | None = None,
    kind: str = "auto",
    *,
    sheet: str | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    duplicates: str = "error",
) -> pd.Series:
    """One series of returns from a file, without missing values and with dates ascending.

    Prices become percent log returns; returns are left in their own units.

    Parameters
    ----------
    path : str, path or file
        A file name, "-" for standard input, or an open binary or text file.
    column : str, optional
        A header or a symbol, in any letter case. By default the adjusted close, else the close,
        else the only numeric column.
    kind : {"auto", "prices", "returns"}
        What the column holds. "auto" tells from its values and header.
    sheet, date_column, date_order, decimal, encoding, duplicates
        As for `read_table`.

    Returns
    -------
    pandas.Series
        The returns, indexed by date if the file has dates. Its `attrs` say what was decided.

    Raises
    ------
    InputError
        If the file cannot be read without a guess. The message names the remedy.

    Examples
    --------
    >>> import io
    >>> import tvent_pp as tv
    >>> file = io.StringIO("Date,Close\\n2024-01-17,99\\n2024-01-16,110\\n2024-01-15,100\\n")
    >>> returns = tv.read_returns(file)
    >>> returns.round(2).tolist()
    [9.53, -10.54]
    >>> returns.attrs["kind"]
    'prices'
    """
    one_of("kind", kind, KINDS)
    table = load_table(path, Options(sheet, date_column, date_order, decimal, encoding, duplicates))
    usable = _usable(table)
    if column is None:
        labels = default_columns(usable)
    else:
        labels = named_columns(list(table.readings), usable, column)
    return _as_returns(table, [only_column(labels)], kind)[0]


def read_return_columns(
    path: Source,
    columns: Sequence[str] | None = None,
    kind: str = "auto",
    *,
    all_columns: bool = False,
    sheet: str | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    duplicates: str = "error",
) -> list[pd.Series]:
    """`read_returns` for several columns, each on its own dates, from one reading of the file.

    `all_columns` takes every series: each symbol's close where there are closes, and otherwise
    every numeric column that has values.
    """
    one_of("kind", kind, KINDS)
    if all_columns and columns:
        raise InputError("Name the columns or ask for all of them, not both.")
    table = load_table(path, Options(sheet, date_column, date_order, decimal, encoding, duplicates))
    usable = _usable(table)
    if columns:
        names = [columns] if isinstance(columns, str) else columns
        found = (named_columns(list(table.readings), usable, name) for name in names)
        labels = list(dict.fromkeys(label for group in found for label in group))
    elif all_columns:
        labels = default_columns(usable)
    else:
        labels = [only_column(default_columns(usable))]
    return _as_returns(table, labels, kind)


def describe_reading(series: pd.Series) -> str:
    """One line on what was decided in reading a series."""
    attrs = series.attrs
    where = attrs["source"] + (f", sheet {quoted(attrs['sheet'])}" if attrs["sheet"] else "")
    count = counted(len(series), "percent log return" if attrs["kind"] == "prices" else "value")
    what = f"prices, giving {count}" if attrs["kind"] == "prices" else f"returns, {count} as given"
    parts = [f"Read {quoted(attrs['column'])} from {where} as {what}"]
    if attrs["date_column"] is None:
        parts.append("no dates, so rows are in the file's order")
    else:
        parts[0] += f", {label_text(series.index[0])} to {label_text(series.index[-1])}"
        if order := attrs["date_order"]:
            parts.append(f"dates {_DATE_WORDS.get(order, f'as {order}')}")
    if attrs["decimal"] == ",":
        parts.append("decimal comma")
    if attrs["missing"]:
        parts.append(f"{counted(attrs['missing'], 'missing value')} skipped")
    if attrs["columns_skipped"]:
        parts.append(f"not read as values: {listing(attrs['columns_skipped'], 3)}")
    return printable("; ".join([*parts, *attrs["notes"]]) + ".")


def _usable(table: Table) -> list[Label]:
    """The columns that are not empty. A faulty one counts, so that it is not passed over unsaid."""
    has_values = table.frame.notna().any().to_numpy()
    pairs = zip(table.readings.items(), has_values, strict=True)
    usable = [label for (label, reading), filled in pairs if filled or reading.problem]
    if not usable:
        raise InputError(f"The rows kept by {option('duplicates')} hold no numbers.")
    present = set(usable)
    if empty := [k.name for k in default_columns(list(table.readings)) if k not in present]:
        table.record.notes.append(f"no values in {listing(empty, 3)}")
    return usable


def _as_returns(table: Table, labels: list[Label], kind: str) -> list[pd.Series]:
    usable, refusals = {}, []
    for label in labels:
        try:
            usable[label] = _one_series(table, label, kind)
        except InputError as error:
            refusals.append(error)
    if not usable:
        raise refusals[0]
    for refusal in refusals:
        warn(f"One series is left out. {refusal}", DataWarning)
    labels, series = list(usable), list(usable.values())
    symbols = [label.symbol for label in labels]
    if len({label.symbol for label in table.readings}) > 1 and len(set(symbols)) == len(symbols):
        for one, label in zip(series, labels, strict=True):
            one.name = label.symbol or label.name
    for message in dict.fromkeys(m for one in series for m in one.attrs["warnings"]):
        warn(message, DataWarning)
    return series


def _one_series(table: Table, label: Label, kind: str) -> pd.Series:
    reading, name = table.readings[label], quoted(label.name)
    if reading.problem:
        raise InputError(reading.problem)
    observed = table.frame[label.name].dropna()
    values, attrs = observed.to_numpy(), table.record.as_attrs()
    if len(values) < 2:
        raise InputError(
            f"Column {name} has {counted(len(values), 'value')}, too few for a series. "
            "Export more rows, or pick another column."
        )
    if kind == "auto":
        kind = infer_kind(values, label, reading.percent)
        if may_be_gross_returns(values, label):
            attrs["warnings"].append(
                f"Column {name} was read as {kind}, but scatters about 1 as gross returns do. "
                f"If it holds those, subtract 1; otherwise set {option('kind', kind)}."
            )
    if spacing := spacing_warning(observed.index):
        attrs["warnings"].append(f"Column {name} {spacing}")
    series = _log_returns(observed, name) if kind == "prices" else observed
    missing = len(table.frame) - len(observed)
    series.attrs = {"column": label.name, "kind": kind, "missing": missing, **attrs}
    return series


def _log_returns(prices: pd.Series, name: str) -> pd.Series:
    values = prices.to_numpy()
    if (bad := values <= 0).any():
        at = prices.index[bad.argmax()]
        where = f"on {label_text(at)}" if isinstance(at, pd.Timestamp) else f"in data row {at + 1}"
        others = f" (and {bad.sum() - 1} more such)" if bad.sum() > 1 else ""
        raise InputError(
            f"Column {name} has a price of {values[bad.argmax()]:g} {where}{others}, and a log "
            "return needs positive prices. Correct or empty that cell; if the column holds "
            f"returns, set {option('kind', 'returns')}."
        )
    return pd.Series(100 * np.diff(np.log(values)), prices.index[1:], name=prices.name)
