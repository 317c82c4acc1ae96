"""Any result as JSON, with its arrays in flat pools and each distinct array or table stored once.

A node is a JSON scalar, a list of nodes, or {"$": kind, …parts}. The modules of kinds only take
objects apart and put them together; this one walks the parts.
"""

import hashlib
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError
from . import calendars, collections, scalars, tables, trees
from .netcdf import NUMBER_TYPES

_KINDS = (collections, tables, scalars, calendars, trees)
_BUILDERS = {kind: build for module in _KINDS for kind, build in module.BUILDERS.items()}
_SHARED = (np.ndarray, pd.Index, pd.Series, pd.DataFrame)
_POOLED_KINDS = "biufcmM"


def encode(value: Any) -> tuple[str, dict[str, np.ndarray]]:
    encoder = _Encoder()
    root = encoder.node(value)
    pools = {name: np.concatenate(pieces) for name, pieces in encoder.pieces.items()}
    return f'{{"shared":[{",".join(encoder.shared)}],"root":{_json(root)}}}', pools


def decode(manifest: str, pools: Mapping[str, np.ndarray]) -> Any:
    document, decoder = json.loads(manifest), _Decoder(pools)
    for node in document["shared"]:  # each refers only to those before it, so nothing can loop
        decoder.shared.append(decoder.value(node))
    return decoder.value(document["root"])


class _Encoder:
    def __init__(self) -> None:
        self.shared: dict[str, int] = {}
        self.pieces: dict[str, list[np.ndarray]] = {}
        self._sizes: dict[str, int] = {}
        self._starts: dict[tuple[str, bytes], int] = {}
        self._seen: dict[int, tuple[Any, int]] = {}  # holds each object, so its id stays its own

    def node(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, str) or (kind is float and math.isfinite(value)):
            return value
        if kind is list:
            return [self.node(item) for item in value]
        if not isinstance(value, _SHARED):
            return self._compound(value)
        if id(value) not in self._seen:
            text = _json(self._compound(value))
            self._seen[id(value)] = value, self.shared.setdefault(text, len(self.shared))
        return {"$": "shared", "at": self._seen[id(value)][1]}

    def _compound(self, value: Any) -> dict[str, Any]:
        if type(value) is np.ndarray and value.dtype.kind in _POOLED_KINDS:
            return self._array(value)
        for module in _KINDS:
            if found := module.take_apart(value):
                kind, parts = found
                return {"$": kind} | {name: self.node(part) for name, part in parts.items()}
        raise InputError(
            f"A {type(value).__name__} cannot be saved, and the result holds one ({value!r:.60}). "
            "If it is a label, a name or in .attrs, convert it to text, a number or a date."
        )

    def _array(self, array: np.ndarray) -> dict[str, Any]:
        dtype = array.dtype.newbyteorder("=")
        pool = _pool_of(dtype)
        flat = np.ascontiguousarray(array, dtype).reshape(-1).view(pool)
        key = pool, hashlib.sha256(flat.data).digest()
        if key not in self._starts:
            self._starts[key] = self._sizes.get(pool, 0)
            self._sizes[pool] = self._starts[key] + flat.size
            if flat.size:
                self.pieces.setdefault(pool, []).append(flat)
        return {"$": "array", "dtype": dtype.name, "shape": array.shape, "start": self._starts[key]}


class _Decoder:
    def __init__(self, pools: Mapping[str, np.ndarray]) -> None:
        self.pools = pools
        self.shared: list[Any] = []

    def value(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self.value(item) for item in node]
        if not isinstance(node, dict):
            return node
        kind = node["$"]
        if kind == "shared":
            found = self.shared[node["at"]]
            return found if isinstance(found, np.ndarray) else found.copy(deep=False)
        parts = {name: self.value(part) for name, part in node.items() if name != "$"}
        if kind == "array":
            return self._array(**parts)
        if kind not in _BUILDERS:
            raise collections.UnknownKind(kind)
        return _BUILDERS[kind](**parts)

    def _array(self, dtype: str, shape: list[int], start: int) -> np.ndarray:
        element = np.dtype(dtype)
        if element.kind not in _POOLED_KINDS or min([start, *shape]) < 0:
            raise ValueError(f"an array of {dtype} has the shape {shape} and starts at {start}")
        pool = _pool_of(element)
        size = math.prod(shape) * element.itemsize // np.dtype(pool).itemsize
        flat = self.pools[pool][start : start + size] if size else np.empty(0, pool)
        array = flat.view(element).reshape(shape).copy()
        array.flags.writeable = False  # equal arrays come back as one
        return array


def _pool_of(dtype: np.dtype) -> str:
    """The netCDF number type that carries this dtype's bits."""
    if dtype.name in NUMBER_TYPES:
        return dtype.name
    if dtype.kind == "c" and dtype.itemsize <= 16:
        return f"float{4 * dtype.itemsize}"
    if dtype.itemsize > 8:
        raise InputError(f"{dtype} differs between machines and cannot be saved. Use float64.")
    return f"int{8 * dtype.itemsize}"


def _json(node: Any) -> str:
    return json.dumps(node, separators=(",", ":"), allow_nan=False)
