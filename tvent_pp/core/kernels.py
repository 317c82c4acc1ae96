"""The one way to declare a compiled function, and the one key for every cache of them.

Numba compiles callees and constants into a function, but checks only that function's own file for
changes. So each version of all the kernels' sources has a cache folder to itself.
"""

import hashlib
import threading
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numba
import numpy as np

from .caches import kernel_folder
from .kernel_sources import kernel_sources

_choosing_folder = threading.Lock()


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile with Numba on first use, and keep the result on disk. Takes ``njit``'s options."""
    if function is None:
        return partial(kernel, **options)
    # Numba reads its setting as it decorates, so other packages' functions are not affected.
    with _choosing_folder:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _folder()
        try:
            return numba.njit(cache=True, no_cfunc_wrapper=True, **options)(function)
        finally:
            numba.config.CACHE_DIR = usual


@cache
def kernels_version() -> str:
    """A digest of everything that is compiled into a kernel, and of the libraries that do it."""
    libraries = numba.__version__, np.__version__, version("pytensor")
    digest = hashlib.sha256(repr(libraries).encode())
    for file in kernel_sources(Path(__file__).parents[1]):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _folder() -> str:
    return str(kernel_folder(kernels_version()))
