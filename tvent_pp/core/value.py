"""Immutable values that compare by content."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

_TABLES = (pd.Series, pd.DataFrame)


class Value:
    """Immutability and equality for a `@dataclass(frozen=True, eq=False, repr=False)`.

    Arrays are read-only, and tables and dicts are handed out as copies.
    """

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and value.flags.writeable:
                frozen = value.copy()
                frozen.flags.writeable = False
                object.__setattr__(self, name, frozen)

    if not TYPE_CHECKING:  # a visible __getattribute__ would make mypy accept any attribute

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            if isinstance(value, _TABLES):
                return value.copy(deep=False)  # copy-on-write makes this cheap and safe
            return dict(value) if isinstance(value, dict) and name != "__dict__" else value

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        assert is_dataclass(self)
        names = [field.name for field in fields(self) if field.compare]
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)

    def __reduce__(self) -> tuple[Any, ...]:
        assert is_dataclass(self)
        return _rebuild, (type(self), {f.name: getattr(self, f.name) for f in fields(self)})


def _rebuild(cls: type[Value], values: dict[str, Any]) -> Value:
    return cls(**values)


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, pd.Series | pd.DataFrame):
        same_name = isinstance(a, pd.DataFrame) or a.name == getattr(b, "name", None)
        return bool(a.equals(b) and same_name and a.index.names == b.index.names)
    if isinstance(a, np.ndarray):
        return np.array_equal(a, b, equal_nan=a.dtype.kind == "f")
    if isinstance(a, Mapping) and not hasattr(a, "equals"):
        return isinstance(b, Mapping) and list(a) == list(b) and all(_same(a[k], b[k]) for k in a)
    if isinstance(a, tuple | list):
        return isinstance(b, tuple | list) and len(a) == len(b) and all(map(_same, a, b))
    if hasattr(a, "equals"):  # a pandas index or an xarray object
        return bool(a.equals(b))
    return bool(a == b or (a != a and b != b))
