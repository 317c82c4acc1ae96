"""`tv.load`."""

from os import PathLike
from typing import Any

from ..models.saving import layout_of
from ..storage.files import read
from ..storage.layout import UnknownKind
from .format_1 import migrated
from .registry import TYPES, class_of


def load(path: str | PathLike[str]) -> Any:
    """The result that `.save(path)` wrote. No code in the file is run: it holds only data."""
    return read(path, _build_from)


def _build_from(version: int, name: str, keys: dict[str, Any]) -> Any:
    return _build(name, migrated(name, keys, _build) if version == 1 else keys)


def _build(name: str, keys: dict[str, Any]) -> Any:
    if name not in TYPES:
        raise UnknownKind(name)
    cls = class_of(name)
    return cls(**layout_of(cls).fields(keys))
