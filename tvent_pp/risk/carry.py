"""Where a model's recursions stand, so that a later run can go on from there."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np


class Carry:
    """Each recursion's state by name: `start` before a run's first row, and `end` after its last.

    A run from the beginning of the data has no `start`.
    """

    def __init__(self, start: Mapping[str, Any] | None = None) -> None:
        self.start = start or {}
        self.end: dict[str, Any] = {}

    def along(self, name: str, states: Callable[[Any], np.ndarray], first: Any) -> np.ndarray:
        """`states` of the carried start, or of `first`: one before each row, and one after all."""
        found = states(self.start.get(name, first))
        self.end[name] = found[-1].copy()
        return found
