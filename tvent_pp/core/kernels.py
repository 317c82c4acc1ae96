"""The one way to declare a compiled function."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import njit


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile with Numba on first use, and keep the result on disk. Takes ``njit``'s options."""
    if function is None:
        return partial(kernel, **options)
    return njit(cache=True, **options)(function)
