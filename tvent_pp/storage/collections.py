"""Kinds that hold other values: tuples, dicts, sets, and arrays of objects or text."""

from collections.abc import Callable
from typing import Any

import numpy as np

type Parts = tuple[str, dict[str, Any]] | None
type Builders = dict[str, Callable[..., Any]]


def take_apart(value: Any) -> Parts:
    kind: Any = type(value)
    if kind is dict:
        return "dict", {"keys": list(value), "values": list(value.values())}
    if kind in (tuple, set, frozenset):
        return kind.__name__, {"items": list(value)}
    if kind is np.ndarray and value.dtype.kind in "OU":
        name = "objects" if value.dtype.kind == "O" else "texts"
        return name, {"items": value.ravel().tolist(), "shape": list(value.shape)}
    return None


def _frozen(array: np.ndarray, shape: list[int]) -> np.ndarray:
    array.flags.writeable = False
    return array.reshape(shape)


BUILDERS: Builders = {
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "tuple": lambda items: tuple(items),
    "set": lambda items: set(items),
    "frozenset": lambda items: frozenset(items),
    "objects": lambda items, shape: _frozen(np.fromiter(items, object, len(items)), shape),
    "texts": lambda items, shape: _frozen(np.array(items, str), shape),
}
