"""Thinning a long series for the screen without losing its spikes."""

import numpy as np
from numpy.typing import ArrayLike


def min_max_positions(values: ArrayLike, n_buckets: int) -> np.ndarray:
    """Sorted positions of both ends and of the lowest and highest value in each bucket.

    There are at most `n_buckets` buckets, of equal length. One that holds only missing values
    keeps its first position, so a line drawn through the result breaks there. A series of up to
    `2 * n_buckets` values is kept whole.
    """
    values = np.asarray(values, dtype=float)
    n_buckets = max(n_buckets, 1)
    if len(values) <= 2 * n_buckets:
        return np.arange(len(values))
    width = -(-len(values) // n_buckets)
    buckets = np.pad(values, (0, -len(values) % width), constant_values=np.nan).reshape(-1, width)
    missing = np.isnan(buckets)
    starts = width * np.arange(len(buckets))
    lowest = starts + np.where(missing, np.inf, buckets).argmin(axis=1)
    highest = starts + np.where(missing, -np.inf, buckets).argmax(axis=1)
    return np.unique(np.concatenate([[0, len(values) - 1], lowest, highest]))
