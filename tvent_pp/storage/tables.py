"""Kinds for pandas: Series, DataFrames, indexes and the columns inside them."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from ..core.errors import InputError
from .collections import Builders, Parts

_MASKED = {
    "b": pd.arrays.BooleanArray,
    "i": pd.arrays.IntegerArray,
    "u": pd.arrays.IntegerArray,
    "f": pd.arrays.FloatingArray,
}


def take_apart(value: Any) -> Parts:
    if isinstance(value, pd.Series):
        parts = {"values": column_of(value), "index": value.index, "name": value.name}
        return "series", parts | {"attrs": value.attrs}
    if isinstance(value, pd.DataFrame):
        parts = {"values": [column_of(column) for _, column in value.items()]}
        return "frame", parts | {
            "index": value.index,
            "columns": value.columns,
            "attrs": value.attrs,
        }
    if isinstance(value, pd.Index):
        return _index_parts(value)
    return _column_parts(value) if isinstance(value, ExtensionArray) else None


def column_of(holder: pd.Series | pd.Index) -> Any:
    return holder.to_numpy() if isinstance(holder.dtype, np.dtype) else holder.array


def _index_parts(index: pd.Index) -> Parts:
    if isinstance(index, pd.RangeIndex):
        bounds = {"start": index.start, "stop": index.stop, "step": index.step}
        return "range_index", bounds | {"name": index.name}
    if isinstance(index, pd.MultiIndex):
        parts = {"levels": list(index.levels), "codes": [np.asarray(c) for c in index.codes]}
        return "multi_index", parts | {"names": list(index.names)}
    freq = index.freq if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) else None
    return "index", {"values": column_of(index), "name": index.name, "freq": freq}


def _column_parts(column: Any) -> Parts:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        parts = {"codes": column.codes, "categories": column.categories}
        return "categorical", parts | {"ordered": bool(column.ordered)}
    if isinstance(dtype, pd.DatetimeTZDtype):
        return "zoned", {"utc": column.tz_convert(None).to_numpy(), "zone": dtype.tz}
    if isinstance(dtype, pd.PeriodDtype):
        return "periods", {"ordinals": column.asi8, "freq": column.freqstr}
    if isinstance(dtype, pd.IntervalDtype):
        return "intervals", {"left": column.left, "right": column.right, "closed": column.closed}
    if isinstance(dtype, pd.StringDtype):
        parts = {"items": column.to_numpy(object, na_value=None).tolist()}
        return "strings", parts | {"storage": dtype.storage, "missing": dtype.na_value}
    if type(column) in _MASKED.values():
        filled = column.to_numpy(dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
        return "nullable", {"values": filled, "missing": column.isna()}
    if isinstance(dtype, pd.SparseDtype):
        return "sparse", {"values": column.to_dense(), "fill": dtype.fill_value}
    if isinstance(dtype, pd.ArrowDtype):
        try:
            _arrow(list(column[:1]), str(dtype))
        except (NotImplementedError, TypeError, ValueError):
            raise InputError(
                f"The dtype {dtype} cannot be saved. Convert it with .astype() first."
            ) from None
        return "arrow", {"items": list(column), "dtype": str(dtype)}
    return None


def _series(values: Any, index: pd.Index, name: Any, attrs: dict[Any, Any]) -> pd.Series:
    series = pd.Series(values, index=index, dtype=values.dtype, name=name, copy=True)
    series.attrs = attrs
    return series


def _frame(
    values: list[Any], index: pd.Index, columns: pd.Index, attrs: dict[Any, Any]
) -> pd.DataFrame:
    # Only as Series do objects keep their dtype: pandas would infer text or dates.
    kept = [pd.Series(v, dtype=object) if v.dtype == object else v for v in values]
    frame = pd.DataFrame(dict(enumerate(kept)), index=pd.RangeIndex(len(index)), copy=True)
    frame.index, frame.columns, frame.attrs = index, columns, attrs
    return frame


def _index(values: Any, name: Any, freq: Any) -> pd.Index:
    index = pd.Index(values, dtype=values.dtype, name=name, tupleize_cols=False)
    if freq is not None:
        index = type(index)(index, freq=freq)
    return index


def _arrow(items: list[Any], dtype: str) -> Any:
    if dtype == "string[pyarrow]":  # pandas reads this name as its own string dtype
        dtype = "utf8[pyarrow]"
    return pd.array(items, dtype=pd.ArrowDtype.construct_from_string(dtype))


BUILDERS: Builders = {
    "series": _series,
    "frame": _frame,
    "index": _index,
    "range_index": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "multi_index": lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    "categorical": lambda codes, categories, ordered: pd.Categorical.from_codes(
        codes, categories, ordered
    ),
    "zoned": lambda utc, zone: pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(zone).array,
    "periods": lambda ordinals, freq: pd.PeriodIndex.from_ordinals(ordinals, freq=freq).array,
    "intervals": lambda left, right, closed: pd.arrays.IntervalArray.from_arrays(
        left, right, closed
    ),
    "strings": lambda items, storage, missing: pd.array(items, pd.StringDtype(storage, missing)),
    "nullable": lambda values, missing: _MASKED[values.dtype.kind](values, missing, copy=True),
    "sparse": lambda values, fill: pd.arrays.SparseArray(values, fill_value=fill),
    "arrow": _arrow,
}
