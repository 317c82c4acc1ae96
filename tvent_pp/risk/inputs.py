"""Checks of what a forecast is asked for."""

from typing import Any

import numpy as np

from ..core.arguments import probability
from ..core.errors import InputError
from ..core.levels import level_suffix

_EXTREME_LEVEL = 1e-9


def as_levels(levels: Any) -> tuple[float, ...]:
    given = list(levels) if np.iterable(levels) and not isinstance(levels, str) else [levels]
    checked = tuple(probability("Each of levels", level) for level in given)
    if not checked or len(set(map(level_suffix, checked))) < len(checked):
        raise InputError(f"levels must be one or more different probabilities, not {levels!r}.")
    if min(min(checked), 1 - max(checked)) < _EXTREME_LEVEL:
        raise InputError(f"levels must stay {_EXTREME_LEVEL:g} or more away from 0 and 1.")
    return checked
