"""A forecast's table: its levels, its violations, and the rows that can test it."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .summary import counted


def level_suffix(level: float) -> str:
    """A level as column names show it: "5" for 0.05, "2.5" for 0.025."""
    return f"{100 * level:.10g}"


def tail_probability(level: float) -> float:
    """The chance of a value beyond the VaR. A level above a half is an upper tail."""
    return min(level, 1 - level)


def violations(observed: ArrayLike, var: ArrayLike, level: float) -> np.ndarray:
    """Which values lie beyond their VaR. A missing one does not."""
    return np.asarray((np.greater if level > 0.5 else np.less)(observed, var))


def flat_rows(table: pd.DataFrame) -> np.ndarray:
    """Those on which nothing but cash was held. They cannot break a VaR, so they test none."""
    if "volatility" not in table:
        return np.zeros(len(table), bool)
    return ((table["volatility"] == 0) & table["observed"].notna()).to_numpy()


def judged_values(table: pd.DataFrame) -> pd.Series:
    """The observed values, with NaN in flat rows."""
    return table["observed"].mask(flat_rows(table))


def flat_notes(count: int) -> list[str]:
    """A sentence on how many were left out, if any were."""
    return [f"Left out: {counted(count, 'row')} on which nothing was held."] if count else []
