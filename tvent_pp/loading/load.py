"""`tv.load`."""

from os import PathLike
from typing import Any

from ..models.result import Result
from ..models.saving import layout_of
from ..storage.files import read
from ..storage.layout import UnknownKind
from .format_1 import migrated
from .registry import TYPES, class_of


def load(path: str | PathLike[str]) -> Result:
    """The result that `.save(path)` wrote. No code in the file is run: it holds only data.

    Parameters
    ----------
    path : str or path
        A file from this release or any earlier one.

    Returns
    -------
    Result
        Equal to the one that was saved. Narrow its type with `isinstance(result, tv.Fit)`.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> import tempfile
    >>> x = tv.datasets.load("sp500").loc["2007":"2009"]
    >>> fit = tv.fit(x, n_regimes=2, order=4)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fit.nc")
    ...     tv.load(f"{folder}/fit.nc") == fit
    True
    """
    return read(path, _build_from)


def _build_from(version: int, name: str, keys: dict[str, Any]) -> Any:
    return _build(name, migrated(name, keys, _build) if version == 1 else keys)


def _build(name: str, keys: dict[str, Any]) -> Any:
    if name not in TYPES:
        raise UnknownKind(name)
    cls = class_of(name)
    return cls(**layout_of(cls).fields(keys))
