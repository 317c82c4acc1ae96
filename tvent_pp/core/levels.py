"""Risk levels, as tables and figures name them. One above a half is an upper tail."""

import numpy as np
from numpy.typing import ArrayLike


def level_suffix(level: float) -> str:
    """A level as column names show it: "5" for 0.05, "2.5" for 0.025."""
    return f"{100 * level:.10g}"


def tail_probability(level: float) -> float:
    """The chance of a value beyond the VaR."""
    return min(level, 1 - level)


def violations(observed: ArrayLike, var: ArrayLike, level: float) -> np.ndarray:
    """Which values lie beyond their VaR. A missing one does not."""
    return np.asarray((np.greater if level > 0.5 else np.less)(observed, var))
