"""Turning what users pass into a checked table of series, and a matrix of pair weights."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .containers import as_pandas
from .dates import DATED, as_dates
from .errors import InputError
from .limits import MAX_SERIES
from .series import as_sample, label_text

_ROWS_ARE_DATES = (
    "Each row of a list or an array is one date. For a list of series, pass a dict of them, "
    "such as dict(enumerate(data))."
)


def named_columns(data: Any) -> dict[Hashable, Any]:
    """The series of a table, a dict or a (T, n) array, still unchecked."""
    data = as_pandas(data)
    if isinstance(data, list) and len({len(row) for row in data if _is_vector(row)}) > 1:
        raise InputError(f"The data's rows differ in length. {_ROWS_ARE_DATES}")
    if isinstance(data, np.ndarray | list):
        try:
            data = pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"The data is not a (T, n) table: {error}.") from None
    if not isinstance(data, pd.DataFrame | Mapping):
        raise InputError(
            f"The data is a {type(data).__name__}. Pass a DataFrame with a column per series, or a "
            "dict of Series; tv.fit takes a single one."
        )
    names = pd.Index(list(data), tupleize_cols=False)
    if names.has_duplicates:
        raise InputError(f"Two columns are named {names[names.duplicated()][0]!r}. Rename one.")
    if not 1 <= len(names) <= MAX_SERIES:
        raise InputError(f"The data has {len(names):,} series; pass 1 to {MAX_SERIES:,} at a time.")
    return dict(data.items())


def as_panel(data: Any, min_size: int) -> pd.DataFrame:
    """Float columns on the union of their calendars, with NaN where a series has no value."""
    data = as_pandas(data)
    is_rows = isinstance(data, np.ndarray | list) and np.iterable(data) and len(data) > 0
    if is_rows and _is_vector(data[0]) and len(data) < min_size <= len(data[0]):
        raise InputError(f"The data has {len(data)} rows of {len(data[0])}. {_ROWS_ARE_DATES}")
    columns = {
        name: as_sample(values, min_size, f"Series {name!r}")
        for name, values in named_columns(data).items()
    }
    if len(columns) < 2:
        raise InputError("A joint fit needs two or more series. Use tv.fit for one.")
    if isinstance(data, pd.DataFrame):
        values = np.column_stack([series.to_numpy() for series in columns.values()])
        return pd.DataFrame(values, data.index, data.columns)
    return on_one_calendar(columns)


def on_one_calendar(columns: Mapping[Hashable, pd.Series]) -> pd.DataFrame:
    indexes = [series.index for series in columns.values()]
    if all(index.equals(indexes[0]) for index in indexes):
        return pd.DataFrame(dict(columns))
    kinds = {(index.inferred_type, getattr(index, "tz", None) is None) for index in indexes}
    if len(kinds) > 1 or any(index.has_duplicates for index in indexes):
        raise InputError(
            "The series cannot be put on one calendar. Give each an index of the same kind (dates "
            "all with a time zone, or all without) and with no repeated label."
        )
    frame = pd.DataFrame(dict(columns))
    dates = as_dates(frame.index)  # dates written as text would sort by their letters
    return frame.iloc[dates.argsort()] if isinstance(dates, DATED) else frame.sort_index()


def on_common_dates(frame: pd.DataFrame) -> pd.DataFrame:
    """Log returns or changes from each date that all series have to the next such date."""
    common = np.flatnonzero(frame.notna().all(axis=1))
    if len(common) < 2:
        raise InputError(
            "The series have under two dates in common. Give them the same dates, without their "
            "closing times."
        )
    rows = frame.iloc[: common[-1] + 1]
    sums = rows.groupby(common.searchsorted(np.arange(len(rows)))).sum()
    # The first sum would cover each series' own span of earlier rows.
    return sums.set_axis(frame.index[common]).iloc[int(common[0] > 0) :]


def ended_early(frame: pd.DataFrame, steps: int) -> dict[Hashable, str]:
    """The last label of each series that stops over `steps` of its own before the table does."""
    ends = {}
    for name, series in frame.items():
        seen = np.flatnonzero(series.notna().to_numpy())
        if len(frame) - 1 - seen[-1] > steps * np.median(np.diff(seen)):
            ends[name] = label_text(frame.index[seen[-1]])
    return ends


def as_weights(weights: Any, columns: pd.Index) -> np.ndarray | None:
    """A symmetric matrix with a zero diagonal. A DataFrame is matched by name."""
    if weights is None:
        return None
    if isinstance(weights, pd.DataFrame):
        labelled = all(axis.is_unique and columns.isin(axis).all() for axis in weights.axes)
        if not labelled:
            raise InputError("weights must have each series' name once in its rows and columns.")
        weights = weights.loc[columns, columns]
    try:
        matrix = np.array(weights, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("weights must be a square table of numbers.") from None
    if matrix.shape != (len(columns),) * 2:
        raise InputError(f"weights has shape {matrix.shape}, for {len(columns)} series.")
    np.fill_diagonal(matrix, 0.0)
    if not (np.isfinite(matrix) & (matrix >= 0)).all() or not np.allclose(matrix, matrix.T):
        raise InputError("weights must be symmetric, finite and not negative.")
    return (matrix + matrix.T) / 2


def _is_vector(row: Any) -> bool:
    return isinstance(row, list | tuple) or getattr(row, "ndim", 0) == 1
