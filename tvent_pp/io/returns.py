"""A user's file as series of returns."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..core.arguments import one_of
from ..core.errors import DataWarning, InputError, warn
from ..core.series import label_text
from ..core.summary import counted, printable
from .by_month import months_in_turn
from .choosing import default_columns, named_columns, only_column
from .converting import column_returns
from .features import feature_columns
from .grid import Label
from .options import KINDS, Options, listing, option, quoted
from .ranges import ranges_beside
from .sources import Source
from .tables import Table, load_table
from .vocabulary import names_total_return

_KIND_WORDS = {
    "prices": ("prices, giving {}", "percent log return"),
    "differences": ("levels, giving {}", "difference"),
    "returns": ("returns, {} as given", "value"),
    "levels": ("a feature, {} as given", "value"),
}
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
    symbol_column: str | Sequence[str] | None = None,
    header_row: int | None = None,
    skip_rows: int | None = None,
    date_format: str | None = None,
    repair: bool = False,
    drop: str | Sequence[str] | None = None,
) -> pd.Series:
    """One series of returns from a file, without missing values and with dates ascending.

    Prices become percent log returns; returns are left in their own units. A return too large
    to believe gets a `DataWarning` that names its date, its likely cause and the remedy.

    Parameters
    ----------
    path : str, path or file
        A file name, "-" for standard input, or an open binary or text file.
    column : str, optional
        A header, a symbol or a ticker, in any letter case. By default the adjusted close, else the
        close or the vendor's own return, else the only numeric column.
    kind : {"auto", "prices", "returns", "differences"}
        What the column holds. "auto" tells prices from returns by the values and the header.
        "differences" takes each level less the one before, for rates, spreads and prices that
        can be negative.
    sheet, date_column, date_order, decimal, encoding, duplicates, symbol_column
        As for `read_table`.
    header_row, skip_rows, date_format
        As for `read_table`.
    repair : bool
        Correct the splits, bad ticks and missing-value codes that would be warned about, and
        leave out zeros before a launch. A large move without such a cause is never changed.
    drop : str or list of str, optional
        Dates such as "2024-01-31" whose returns are left out.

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
    dates = _checked(kind, repair, drop)
    table = _in_time(load_table(path, options), [] if column is None else [column])
    usable = _usable(table, kind)
    if column is None:
        labels = default_columns(table, usable)
    else:
        labels = named_columns(table, usable, column)
    label = only_column(table, labels, asked=column is not None)
    return _as_returns(table, [label], kind, repair, dates)[0]


def read_with_ranges(
    path: Source,
    columns: Sequence[str] | None = None,
    kind: str = "auto",
    all_columns: bool = False,
    repair: bool = False,
    drop: str | Sequence[str] | None = None,
    wanted: bool = False,
    as_features: bool = False,
    **options: Any,
) -> tuple[list[pd.Series], pd.Series | None]:
    """Several columns' returns, and if `wanted` the true range of a lone close with a high and low.

    `all_columns` takes every series: each symbol's close where there are closes, and otherwise
    every numeric column that has values. `options` are those of `read_table`.
    """
    dates = _checked(kind, repair, drop)
    if all_columns and columns:
        raise InputError("Name the columns or ask for all of them, not both.")
    names = [columns] if isinstance(columns, str) else columns or []
    table = _in_time(load_table(path, Options(**options)), names)
    usable = _usable(table, kind)
    if columns:
        found = (named_columns(table, usable, name) for name in names)
        labels = list(dict.fromkeys(label for group in found for label in group))
    elif all_columns:
        labels = (feature_columns if as_features else default_columns)(table, usable)
    else:
        labels = [only_column(table, default_columns(table, usable), asked=False)]
    if as_features:  # only prices become returns
        kind = {"auto": "features", "returns": "levels"}.get(kind, kind)
    read = _as_returns(table, labels, kind, repair, dates)
    return read, ranges_beside(table, labels[0], read[0]) if wanted and len(labels) == 1 else None


def describe_reading(series: pd.Series) -> str:
    """One line on what was decided in reading a series."""
    attrs = series.attrs
    where = attrs["source"] + (f", sheet {quoted(attrs['sheet'])}" if attrs["sheet"] else "")
    phrase, noun = _KIND_WORDS[attrs["kind"]]
    what = phrase.format(counted(len(series), noun))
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


def _checked(kind: str, repair: bool, drop: Any) -> pd.DatetimeIndex:
    """The dates to drop, once all three arguments are known to be sound."""
    one_of("kind", kind, KINDS)
    if not isinstance(repair, bool):
        raise InputError(f"repair must be True or False, not {repair!r}.")
    given = [] if drop is None else list(drop) if pd.api.types.is_list_like(drop) else [drop]
    try:
        return pd.to_datetime(list(map(str, given)), format="ISO8601").tz_localize(None)
    except ValueError:
        raise InputError(f"drop must be dates such as '2024-01-31', not {drop!r}.") from None


def _in_time(table: Table, wanted: Sequence[str]) -> Table:
    """The table with a series in each column."""
    if table.item_names:
        raise InputError(
            f"The file is a list, such as of holdings, and not a series in time: each row has its "
            f"own name in {quoted(table.item_names.name)}. Export a history, with a row per date."
        )
    return months_in_turn(table, wanted)


def _usable(table: Table, kind: str) -> list[Label]:
    """The columns that are not empty. A faulty one counts, so that it is not passed over unsaid."""
    has_values = table.frame.notna().any().to_numpy()
    pairs = zip(table.readings.items(), has_values, strict=True)
    usable = [label for (label, reading), filled in pairs if filled or reading.problem]
    if not usable:
        raise InputError(f"The rows kept by {option('duplicates')} hold no numbers.")
    present = set(usable)
    defaults = default_columns(table, list(table.readings)) if not has_values.all() else []
    if empty := [label.name for label in defaults if label not in present]:
        table.record.notes.append(f"no values in {listing(empty, 3)}")
    if kind in ("prices", "differences"):  # then the vendor's return is not what is meant
        return [label for label in usable if not names_total_return(label.field)] or usable
    return usable


def _as_returns(
    table: Table, labels: list[Label], kind: str, repair: bool, drop: pd.DatetimeIndex
) -> list[pd.Series]:
    if len(absent := drop[~drop.isin(table.frame.index)]):
        table.record.warnings.append(
            f"The file has no row dated {label_text(absent[0])}, which {option('drop')} names."
        )
    usable, refusals = {}, []
    for label in labels:
        try:
            usable[label] = column_returns(table, label, kind, repair, drop)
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
