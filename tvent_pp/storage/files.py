"""A value to and from one file."""

from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from .. import __version__
from ..core.atomic import replacing
from ..core.errors import InputError
from ..core.value import Value
from .layout import LayoutOf, UnknownKind
from .manifest import decode, encode
from .netcdf import damaged, file_image, read_container
from .trees import is_tree

_MALFORMED = (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError)


def write(result: Any, path: str | PathLike[str], layout_of: LayoutOf) -> None:
    """If anything fails, a file that was already at `path` is left whole."""
    if not (isinstance(result, Value) or is_tree(result)):
        raise InputError(
            f"save takes a result or a DataTree, then a file name; not a {type(result).__name__}."
        )
    target, image = _as_path(path), file_image(*encode(result, layout_of))
    with replacing(target) as scratch:
        scratch.write_bytes(image)


def read(path: str | PathLike[str], build: Callable[[int, str, dict[str, Any]], Any]) -> Any:
    """`build` makes a result from the file's format, the name of a type, and its keys."""
    source = _as_path(path)
    version, manifest, variables = read_container(source)
    try:
        result = decode(manifest, variables, partial(build, version))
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
