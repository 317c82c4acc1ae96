"""Other libraries' series and tables as pandas, with their dates in the index."""

from typing import Any

import pandas as pd

from .dates import DATED, as_dates
from .errors import InputError


def as_pandas(data: Any) -> Any:
    """xarray, Arrow and polars data as a Series or DataFrame; a list or an array as it is.

    A table that is not indexed by dates is indexed by its column of dates, if it has one.
    """
    data = _converted(data)
    if isinstance(data, pd.DataFrame) and data.shape[1] > 1:
        data = _indexed_by_dates(data)
    if isinstance(data, pd.Series | pd.DataFrame):
        index = data.index
        if index.dtype.kind == "M" and not isinstance(index, DATED):  # Arrow-backed
            return data.set_axis(as_dates(index))
    return data


def has_labels(data: Any) -> bool:
    """Whether the rows have labels of their own, and not merely positions."""
    if isinstance(data, pd.Series | pd.DataFrame):
        return True
    data = as_pandas(data)
    return isinstance(data, pd.Series | pd.DataFrame) and not isinstance(data.index, pd.RangeIndex)


def _converted(data: Any) -> Any:
    if isinstance(data, pd.Series | pd.DataFrame):
        return data
    kind = type(data)
    if hasattr(kind, "coords") and hasattr(kind, "to_pandas"):
        return _from_xarray(data)
    if hasattr(kind, "collect") and hasattr(kind, "columns"):
        raise InputError(f"The data is a {kind.__name__}, not yet computed. Call .collect() first.")
    if not hasattr(kind, "__arrow_c_stream__"):
        return data
    import pyarrow as pa

    if hasattr(kind, "columns") or hasattr(kind, "schema"):
        return pa.table(data).to_pandas(date_as_object=False)
    return pa.chunked_array(data).to_pandas().rename(getattr(data, "name", None) or None)


def _from_xarray(data: Any) -> Any:
    for name, coordinate in data.coords.items():
        if coordinate.ndim == 1 and isinstance(as_dates(coordinate.to_index()), DATED):
            data = data.swap_dims({coordinate.dims[0]: name}) if name not in data.indexes else data
            data = data.transpose(name if name in data.dims else coordinate.dims[0], ...)
            break
    if len(data.dims) not in ((1,) if hasattr(data, "data_vars") else (1, 2)):
        raise InputError(
            f"The data has the dimensions {tuple(data.dims)}. Select a DataArray over time, or "
            "over time and series."
        )
    return data.reset_coords(drop=True).to_pandas()


def _indexed_by_dates(frame: pd.DataFrame) -> pd.DataFrame:
    for j, (name, dtype) in enumerate(frame.dtypes.items()):
        if dtype.kind == "f" or (dtype.kind in "iu" and "date" not in str(name).lower()):
            continue
        dates = as_dates(pd.Index(frame.iloc[:, j]))
        if isinstance(dates, DATED) and not isinstance(as_dates(frame.index), DATED):
            return frame.iloc[:, [k for k in range(frame.shape[1]) if k != j]].set_axis(dates)
    return frame
