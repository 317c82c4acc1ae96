"""The arrays and numbers inside a result, each with the name and axes that other programs see."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.series import as_dates
from ..core.value import Value
from .layout import Key, LayoutOf

_LONGEST_TEXT = 200  # every text in a variable is as wide as the longest; the manifest has it whole
_LONGEST_NAME = 60


class Labels(NamedTuple):
    values: np.ndarray
    zone: str = ""


class Axis(NamedTuple):
    name: str
    labels: Labels | None = None


class Leaf(NamedTuple):
    """`place` is its position along the first of `axes`, the collections that enclose it."""

    values: np.ndarray
    place: tuple[int, ...]
    axes: tuple[Axis, ...]
    prefix: str
    inherited: bool = False


class Leaves:
    """Leaves by variable name. Those of a collection's members share a name."""

    def __init__(self, result: Value, layout_of: LayoutOf) -> None:
        self.by_name: dict[str, list[Leaf]] = {}
        self._layout_of = layout_of
        self._latest: dict[str, tuple[pd.Index, Labels | None]] = {}
        self._walk(result, "", (), ())

    def _walk(
        self, result: Value, prefix: str, place: tuple[int, ...], outer: tuple[Axis, ...]
    ) -> None:
        labelled: dict[str, Axis] = {}  # a bare array takes the labels of an earlier key's table
        for key in self._layout_of(result):
            name, value = prefix + key.name, key.of(result)
            members = list(value.values()) if isinstance(value, Mapping) else value
            if isinstance(value, Value):
                self._walk(value, f"{name}_", place, outer)
            elif isinstance(members, tuple | list) and members and isinstance(members[0], Value):
                axis = self._axis(key.dims[0], _names(value)) if key.dims else Axis(name)
                for i, member in enumerate(members):
                    self._walk(member, f"{name}_", (*place, i), (*outer, axis))
            else:
                for suffix, values, at, axes in self._pieces(key, value, labelled):
                    leaf = Leaf(values, place + at, outer + axes, prefix, key.inherited)
                    self.by_name.setdefault(name + suffix, []).append(leaf)

    def _pieces(
        self, key: Key, value: Any, labelled: dict[str, Axis]
    ) -> list[tuple[str, np.ndarray, tuple[int, ...], tuple[Axis, ...]]]:
        if isinstance(value, Mapping) and key.dims:
            value = pd.Series(list(value.values()), _names(value))
        if isinstance(value, pd.Series | pd.DataFrame):
            dims = key.dims or (f"{key.name}_row",)
            rows = labelled[dims[0]] = self._axis(dims[0], value.index)
            if isinstance(value, pd.Series):
                return [("", _plain(value), (), (rows,))]
            if len(dims) == 1:
                return [(suffix, _plain(column), (), (rows,)) for suffix, column in _columns(value)]
            across = labelled[dims[1]] = self._axis(dims[1], value.columns)
            return [("", _plain(c), (j,), (across, rows)) for j, (_, c) in enumerate(value.items())]
        if isinstance(value, tuple | list) and key.dims:
            value = _plain(pd.Series(value))
        if not isinstance(value, np.ndarray | np.generic | Real | str):
            return []
        values = np.asarray(value)
        if values.dtype.kind not in "biufMU":
            return []
        dims = key.dims + tuple(f"{key.name}_{i}" for i in range(len(key.dims), values.ndim))
        return [("", values, (), tuple(labelled.get(d, Axis(d)) for d in dims[: values.ndim]))]

    def _axis(self, name: str, index: pd.Index | None) -> Axis:
        if index is None:
            return Axis(name)
        known, labels = self._latest.get(name, (None, None))
        if known is None or not (known.is_(index) or known.identical(index)):
            labels = _labels(index)
            self._latest[name] = index, labels
        return Axis(name, labels)


def _names(collection: Any) -> pd.Index | None:
    if not isinstance(collection, Mapping):
        return None
    return pd.Index(list(collection), tupleize_cols=False)


def _columns(table: pd.DataFrame) -> list[tuple[str, pd.Series | pd.Index]]:
    """With the levels of a MultiIndex, each under a distinct suffix that netCDF allows."""
    index = table.index
    named: dict[str, pd.Series | pd.Index] = {}
    levels = range(index.nlevels if isinstance(index, pd.MultiIndex) else 0)
    for label, column in [
        *((index.names[i], index.get_level_values(i)) for i in levels),
        *table.items(),
    ]:
        suffix = "_" + re.sub(r"[^A-Za-z0-9_.]", "_", str(label))[:_LONGEST_NAME]
        while suffix in named:
            suffix += f"_{len(named)}"
        named[suffix] = column
    return list(named.items())


def _labels(index: pd.Index) -> Labels | None:
    """None for mere positions, and for labels of several levels."""
    if isinstance(index, pd.MultiIndex):
        return None
    if index.dtype.kind == "i" and index.equals(pd.RangeIndex(len(index))):
        return None
    index = as_dates(index)
    return Labels(_plain(index), str(getattr(index, "tz", None) or ""))


def _plain(column: pd.Series | pd.Index) -> np.ndarray:
    """Numbers, dates in UTC, or text."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biufM":
        return column.to_numpy()
    if dtype.kind in "biuf":
        return column.to_numpy(np.float64, na_value=np.nan)
    if isinstance(dtype, pd.PeriodDtype):
        return pd.PeriodIndex(column).to_timestamp().to_numpy()
    if dtype.kind == "M":
        dates = pd.DatetimeIndex(column if isinstance(dtype, pd.DatetimeTZDtype) else list(column))
        return (dates if dates.tz is None else dates.tz_convert(None)).to_numpy()
    return np.array([str(item)[:_LONGEST_TEXT] for item in column], str)
