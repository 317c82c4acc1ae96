"""Checks of a table of features: the one to fit, and those that follow it."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.containers import as_pandas
from ...core.errors import DataWarning, InputError, holding_warnings, warn
from ...core.panel import named_columns, on_one_calendar
from ...core.series import as_series
from ...core.summary import abridged

MIN_ROWS = 10
MAX_COLUMNS, MAX_CELLS = 250, 5_000_000


def as_features(data: Any) -> tuple[pd.DataFrame, pd.Series]:
    """The usable columns on one calendar, and for each given column whether it is one of them."""
    data = _numeric(data)
    given = named_columns(data.to_frame() if isinstance(data, pd.Series) else data)
    check_size(max(map(np.size, given.values())), len(given))
    with holding_warnings() as held:
        columns = {name: as_series(values, f"Column {name!r}") for name, values in given.items()}
    for warning in held[:1]:  # of the dates, which all columns share
        warn(*warning)
    frame = on_one_calendar(columns)
    check_size(*frame.shape)
    sizes, spans = frame.abs().max(), frame.max() - frame.min()
    short, constant = frame.count() < MIN_ROWS, spans <= 1e-13 * sizes
    used = ~(short | constant)
    if not used.any():
        raise InputError(
            f"No column has {MIN_ROWS} values that are not all the same. Pass more rows; each row "
            "is one date, and each column a feature."
        )
    if (extreme := used & ~spans.between(1e-100, 1e100)).any():
        name = extreme.idxmax()
        raise InputError(f"Column {name!r} spans {spans[name]:g}, too extreme to use. Rescale it.")
    for fault, unused in (("constant", constant & ~short), ("nearly empty", short)):
        if names := [repr(name) for name in frame.columns[unused]]:
            warn(f"Columns that are {fault} are left out: {abridged(names, 5)}.", DataWarning)
    return frame.loc[:, used.to_numpy()], used


def check_size(n_rows: int, n_columns: int) -> None:
    if n_columns > MAX_COLUMNS or n_rows * n_columns > MAX_CELLS:
        raise InputError(
            f"{n_columns:,} columns of {n_rows:,} rows is past the limit of {MAX_COLUMNS} columns "
            f"and {MAX_CELLS:,} values. Use fewer features, or the latest rows. Each row is a "
            "date, and each column a feature."
        )


def without_unused(new_data: Any, used: pd.Series) -> Any:
    """Later rows may still have the columns that the fit left out."""
    data = _numeric(new_data)
    if isinstance(data, pd.Series) and len(used) == 1 and used.index[0] not in data.index:
        return data.to_frame(used.index[0])
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.drop(used.index[~used], axis=data.ndim - 1, errors="ignore")
    if isinstance(data, Mapping):
        return {name: values for name, values in data.items() if used.get(name, True)}
    if isinstance(data, np.ndarray | list) and len(named_columns(data)) == len(used):
        return pd.DataFrame(data).to_numpy()[:, used.to_numpy()]
    return data


def _numeric(data: Any) -> Any:
    """A column of True and False is a feature too."""
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame) and data.columns.is_unique:
        return data.astype(dict.fromkeys(data.select_dtypes(["bool", "boolean"]), float))
    return data


class Column(NamedTuple):
    """A feature's history, as the check of later data reads it."""

    data: pd.Series
    n_updated: int

    def rewound(self, length: int) -> "Column":
        return Column(self.data.iloc[:length], max(self.n_updated - len(self.data) + length, 0))

    def _break_note(self, later: pd.Series) -> str:
        return ""


def histories(data: pd.DataFrame, n_updated: int) -> dict[Hashable, Column]:
    return {name: Column(series, n_updated) for name, series in data.items()}
