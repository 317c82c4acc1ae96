"""Leaves as netCDF variables. A collection's members are stacked along a dimension of its own.

So a file has a few dozen variables however many series it holds, which keeps it quick.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .leaves import Axis, Labels, Leaf
from .netcdf import NUMBER_TYPES, Variable, fingerprint

_TIME_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_MOST_PADDING = 4  # times the values; past that, members lie end to end
_SMALL = 100_000  # values, below which padding costs nothing


class Variables:
    """`places` says where each run of numbers lies, so that the manifest need not repeat it."""

    def __init__(self, leaves: Mapping[str, list[Leaf]]) -> None:
        self.variables: dict[str, Variable] = {}
        self.attributes: dict[str, Any] = {}
        self.places: dict[bytes, tuple[str, int]] = {}
        self._dimensions: dict[str, tuple[int, Labels | None]] = {}
        self._labelled: set[str] = set()
        for name, group in leaves.items():
            first = group[0]
            if not first.axes:
                self.attributes[name] = _encoded(first.values, as_characters=False)[0][()]
            elif not first.inherited or any(
                fingerprint(leaf.values) not in self.places for leaf in group
            ):
                self._stack(name, group)

    def _stack(self, name: str, group: list[Leaf]) -> None:
        depth, axes = len(group[0].place), group[0].axes
        group = [leaf for leaf in group if (len(leaf.place), len(leaf.axes)) == (depth, len(axes))]
        ends = [(*(at + 1 for at in leaf.place), *leaf.values.shape) for leaf in group]
        shape = tuple(np.max(ends, axis=0).tolist())
        size = sum(leaf.values.size for leaf in group)
        if not size:
            return
        arrays = _of_one_type([leaf.values for leaf in group])
        if len(axes) > depth and math.prod(shape) > _MOST_PADDING * size + _SMALL:
            self._end_to_end(name, group, arrays)
            return
        stack = np.full(
            shape, _padding(arrays[0].dtype), np.result_type(*{a.dtype for a in arrays})
        )
        runs = []
        for leaf, array in zip(group, arrays, strict=True):
            where: tuple[Any, ...] = (*leaf.place, *map(slice, array.shape))
            stack[where] = array
            if array.ndim and array.size:
                corner = leaf.place + (0,) * array.ndim
                runs.append((int(np.ravel_multi_index(corner, shape)), array.size))
        dims: list[str] = []
        for i, length in enumerate(shape):
            dims.append(self._dimension(self._common_axis(group, i), length, dims))
        self._add(name, dims, stack, runs, padded=size < stack.size)

    def _end_to_end(self, name: str, group: list[Leaf], arrays: list[np.ndarray]) -> None:
        sizes = [array.size for array in arrays]
        runs = list(zip(np.cumsum([0, *sizes[:-1]]).tolist(), sizes, strict=True))
        dim = self._dimension(Axis(f"{name}_value"), sum(sizes), [])
        self._add(name, [dim], np.concatenate([array.ravel() for array in arrays]), runs)
        counts = [
            leaf._replace(values=np.array(size), axes=leaf.axes[: len(leaf.place)])
            for leaf, size in zip(group, sizes, strict=True)
        ]
        self._stack(f"{name}_count", counts)
        self._label_members(group, len(group[0].place))

    def _common_axis(self, group: list[Leaf], i: int) -> Axis:
        axis = group[0].axes[i]
        if all(_same(leaf.axes[i].labels, axis.labels) for leaf in group):
            return axis
        self._label_members(group, i)
        return Axis(f"{axis.name}_position")

    def _label_members(self, group: list[Leaf], i: int) -> None:
        """Members whose labels differ, as calendars do, get a row of labels each."""
        name = group[0].prefix + group[0].axes[i].name
        if name in self._labelled:
            return
        self._labelled.add(name)
        position = Axis(f"{group[0].axes[i].name}_position")
        rows = [
            Leaf(labels.values, leaf.place[:i], (*leaf.axes[:i], position), leaf.prefix)
            for leaf in group
            if (labels := leaf.axes[i].labels) is not None
        ]
        if rows:
            self._stack(name, rows)

    def _dimension(self, axis: Axis, size: int, taken: list[str]) -> str:
        labels = axis.labels if axis.labels and len(axis.labels.values) == size else None
        name, number = axis.name, 1
        while name in self._dimensions or name in self.variables:
            known_size, known = self._dimensions.get(name, (None, None))
            if known_size == size and _same(known, labels) and name not in taken:
                return name
            number += 1
            name = f"{axis.name}_{number}"
        if labels is not None:
            self._add(name, [name], labels.values, [(0, size)])
            if labels.zone:
                self.variables[name].attributes["time_zone"] = labels.zone
        self._dimensions[name] = size, labels
        return name

    def _add(
        self,
        name: str,
        dims: list[str],
        values: np.ndarray,
        runs: list[tuple[int, int]],
        padded: bool = False,
    ) -> None:
        while name in self.variables or name in self._dimensions:
            name += "_"
        encoded, attributes = _encoded(values)
        if values.dtype.kind == "U":
            width = encoded.shape[-1]
            dims = [*dims, self._dimension(Axis(f"characters_{width}"), width, dims)]
        else:
            if padded and encoded.dtype.kind != "f":
                attributes["_FillValue"] = encoded.dtype.type(_padding(encoded.dtype))
            flat = encoded.reshape(-1)
            for start, size in runs:
                self.places.setdefault(fingerprint(flat[start : start + size]), (name, start))
        self.variables[name] = Variable(tuple(dims), encoded, attributes)


def _same(a: Labels | None, b: Labels | None) -> bool:
    if a is None or b is None or a is b:
        return a is b
    return a.values.dtype == b.values.dtype and a.values.tobytes() == b.values.tobytes()


def _of_one_type(arrays: list[np.ndarray]) -> list[np.ndarray]:
    arrays = [array.astype(np.int8) if array.dtype.kind == "b" else array for array in arrays]
    kinds = {array.dtype.kind for array in arrays}
    if len(kinds) == 1:
        return arrays
    return [array.astype(np.float64 if kinds <= set("iuf") else str) for array in arrays]


def _padding(dtype: np.dtype) -> Any:
    if dtype.kind in "iu":
        return np.iinfo(dtype).min if dtype.kind == "i" else np.iinfo(dtype).max
    return {"f": np.nan, "M": "NaT", "U": ""}[dtype.kind]


def _encoded(values: np.ndarray, as_characters: bool = True) -> tuple[np.ndarray, dict[str, Any]]:
    """In a type that netCDF has, with the attributes from which its readers restore the meaning."""
    if values.dtype.kind == "M":
        if (unit := np.datetime_data(values.dtype)[0]) not in _TIME_UNITS:
            return _encoded(values.astype("M8[s]"))
        units = f"{_TIME_UNITS[unit]} since 1970-01-01 00:00:00"
        return values.view(np.int64), {"units": units, "calendar": "proleptic_gregorian"}
    if values.dtype.kind == "U":
        if not as_characters:
            return values, {}
        texts = np.array([text.encode("utf-8", "replace") for text in values.ravel()], "S")
        return texts.view("S1").reshape(*values.shape, -1), {"_Encoding": "utf-8"}
    if values.dtype.name not in NUMBER_TYPES:
        return values.astype(np.int8 if values.dtype.kind == "b" else np.float64), {}
    return values.astype(values.dtype.name, copy=False), {}
