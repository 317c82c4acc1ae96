"""Any result as JSON that points into the file's variables, with each distinct table stated once.

A node is a JSON scalar, a list of nodes, or {"$": kind, …parts}. The modules of kinds only take
objects apart and put them together; this one walks the parts. An array that no named variable
holds, such as part of an odd label, goes into a flat pool of its number type.
"""

import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.value import Value
from . import calendars, collections, scalars, tables, trees
from .layout import LayoutOf, UnknownKind
from .leaves import Leaves
from .netcdf import NUMBER_TYPES, Variable, fingerprint
from .variables import Variables

_KINDS = (collections, tables, scalars, calendars, trees)
_BUILDERS = {kind: build for module in _KINDS for kind, build in module.BUILDERS.items()}
_SHARED = (np.ndarray, pd.Index, pd.Series, pd.DataFrame)
_POOLED_KINDS = "biufcmM"


type Build = Callable[[str, dict[str, Any]], Any]


def encode(value: Any, layout_of: LayoutOf) -> tuple[str, dict[str, Variable], dict[str, Any]]:
    """The manifest, the variables and the file's attributes."""
    is_result = isinstance(value, Value)
    named = Variables(Leaves(value, layout_of).by_name if is_result else {})
    encoder = _Encoder(layout_of, named.places)
    root = encoder.node(value)
    variables = named.variables | {
        name: Variable((f"{name}_size",), np.concatenate(pieces), {})
        for name, pieces in encoder.pieces.items()
    }
    manifest = (
        f'{{"variables":{_json(list(variables))},"shared":[{",".join(encoder.shared)}],'
        f'"root":{_json(root)}}}'
    )
    holds = layout_of(value).name if is_result else type(value).__name__
    return manifest, variables, {"holds": holds} | named.attributes


def decode(manifest: str, variables: Mapping[str, np.ndarray], build: Build) -> Any:
    """`build` makes a result from its type's name and its keys."""
    document, decoder = json.loads(manifest), _Decoder(variables, build)
    for node in document["shared"]:  # each refers only to those before it, so nothing can loop
        decoder.shared.append(decoder.value(node))
    return decoder.value(document["root"])


class _Encoder:
    def __init__(self, layout_of: LayoutOf, places: Mapping[bytes, tuple[str, int]]) -> None:
        self.shared: dict[str, int] = {}
        self.pieces: dict[str, list[np.ndarray]] = {}
        self._layout_of, self._places = layout_of, dict(places)
        self._sizes: dict[str, int] = {}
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
        if isinstance(value, Value):
            layout = self._layout_of(value)
            keys = {name: self.node(key.of(value)) for name, key in layout.stored.items()}
            return {"$": "result", "type": layout.name, "keys": keys}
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
        key, name = fingerprint(flat), f"other_{pool}"
        if key not in self._places:
            self._places[key] = name, self._sizes.get(name, 0)
            self._sizes[name] = self._sizes.get(name, 0) + flat.size
            if flat.size:
                self.pieces.setdefault(name, []).append(flat)
        variable, start = self._places[key]
        parts = {"dtype": dtype.name, "shape": array.shape, "variable": variable, "start": start}
        return {"$": "array"} | parts


class _Decoder:
    def __init__(self, variables: Mapping[str, np.ndarray], build: Build) -> None:
        self.variables, self.build = variables, build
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
        if kind == "result":
            # Format 1 has two lists where later ones have a mapping.
            keys = (
                node["keys"]
                if "keys" in node
                else dict(zip(node["fields"], node["values"], strict=True))
            )
            return self.build(node["type"], {name: self.value(part) for name, part in keys.items()})
        if kind != "array" and kind not in _BUILDERS:
            raise UnknownKind(kind)
        parts = {name: self.value(part) for name, part in node.items() if name != "$"}
        if kind == "array":
            return self._array(**parts)
        return _BUILDERS[kind](**parts)

    def _array(self, dtype: str, shape: list[int], start: int, variable: str = "") -> np.ndarray:
        element = np.dtype(dtype)
        if element.kind not in _POOLED_KINDS or min([start, *shape]) < 0:
            raise ValueError(f"an array of {dtype} has the shape {shape} and starts at {start}")
        pool = _pool_of(element)
        size = math.prod(shape) * element.itemsize // np.dtype(pool).itemsize
        source = self.variables[variable or pool] if size else np.empty(0, pool)
        flat = source.reshape(-1)[start : start + size]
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
