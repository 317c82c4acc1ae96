"""`save` and `tv.load`."""

from os import PathLike
from pathlib import Path
from typing import Any

from .. import __version__
from ..core.atomic import replacing
from ..core.errors import InputError
from ..core.value import Value
from .collections import UnknownKind
from .manifest import decode, encode
from .netcdf import damaged, read_container, write_container
from .registry import name_of
from .trees import is_tree

_MALFORMED = (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError)


def save(result: Any, path: str | PathLike[str]) -> None:
    """Write a result, or a `DataTree` such as a posterior sample, to one netCDF file.

    If anything fails, a file that was already at `path` is left whole.
    """
    if not (isinstance(result, Value) or is_tree(result)):
        raise InputError(
            f"save takes a result or a DataTree, then a file name; not a {type(result).__name__}."
        )
    target = _as_path(path)
    holds = "DataTree" if is_tree(result) else name_of(type(result))
    manifest, pools = encode(result)
    with replacing(target) as scratch:
        write_container(scratch, holds, manifest, pools)


def load(path: str | PathLike[str]) -> Any:
    """The result that `.save(path)` wrote. No code in the file is run: it holds only data."""
    source = _as_path(path)
    manifest, pools = read_container(source)
    try:
        result = decode(manifest, pools)
    except UnknownKind as error:
        raise InputError(
            f"{source} holds a {str(error)!r:.200}, which tvent_pp {__version__} does not know. "
            "It was probably saved by a newer version: upgrade tvent_pp."
        ) from error
    except InputError:
        raise
    except _MALFORMED as error:
        raise damaged(source, f"{type(error).__name__}: {error}") from error
    if not (isinstance(result, Value) or is_tree(result)):
        raise damaged(source, "it holds no result")
    return result


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must be a file name, not a {type(path).__name__}.")
    return Path(path).expanduser()
