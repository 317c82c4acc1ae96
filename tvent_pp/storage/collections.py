"""Kinds that hold other values: results, tuples, dicts, sets, and arrays of objects or text."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from ..core.value import Value
from .registry import TYPES, class_of, name_of

type Parts = tuple[str, dict[str, Any]] | None
type Builders = dict[str, Callable[..., Any]]


class UnknownKind(Exception):
    """A whole file holds something that this version does not know."""


def take_apart(value: Any) -> Parts:
    kind: Any = type(value)
    if isinstance(value, Value):
        type_name, names = name_of(kind), [field.name for field in fields(kind)]
        # Past Value's copies, so that a Series shared by many results is seen to be one object.
        values = [object.__getattribute__(value, name) for name in names]
        return "result", {"type": type_name, "fields": names, "values": values}
    if kind is dict:
        return "dict", {"keys": list(value), "values": list(value.values())}
    if kind in (tuple, set, frozenset):
        return kind.__name__, {"items": list(value)}
    if kind is np.ndarray and value.dtype.kind in "OU":
        name = "objects" if value.dtype.kind == "O" else "texts"
        return name, {"items": value.ravel().tolist(), "shape": list(value.shape)}
    return None


def _result(type: str, fields: list[str], values: list[Any]) -> Any:
    if type not in TYPES:
        raise UnknownKind(type)
    try:
        return class_of(type)(**dict(zip(fields, values, strict=True)))
    except TypeError as error:
        raise UnknownKind(f"{type} with the fields {', '.join(fields)}") from error


def _frozen(array: np.ndarray, shape: list[int]) -> np.ndarray:
    array.flags.writeable = False
    return array.reshape(shape)


BUILDERS: Builders = {
    "result": _result,
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "tuple": lambda items: tuple(items),
    "set": lambda items: set(items),
    "frozenset": lambda items: frozenset(items),
    "objects": lambda items, shape: _frozen(np.fromiter(items, object, len(items)), shape),
    "texts": lambda items, shape: _frozen(np.array(items, str), shape),
}
