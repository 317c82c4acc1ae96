"""Least-squares segmentation, in which every segment has a mean of its own."""

import numpy as np


def best_partitions(rows: np.ndarray, shortest: int, most: int) -> list[tuple[float, np.ndarray]]:
    """For 0 to `most` breaks: the squares that segments' means explain, and each row's segment.

    It is exact, by dynamic programming, and its time and memory grow as the square of the rows.
    """
    size, sums = len(rows), np.vstack([0 * rows[:1], (rows - rows.mean(axis=0)).cumsum(axis=0)])
    products, lengths = sums @ sums.T, np.arange(size + 1) - np.arange(size + 1)[:, None]
    squares = products.diagonal() + products.diagonal()[:, None] - 2 * products
    gains = np.where(lengths >= shortest, squares / lengths.clip(1), -np.inf)
    best, last_starts, found = gains[0], [], [(0.0, np.zeros(size, np.intp))]
    for _ in range(min(most, size // shortest - 1)):
        totals = best[:, None] + gains
        best, starts = totals.max(axis=0), [size]
        last_starts.append(totals.argmax(axis=0))
        for earlier in reversed(last_starts):
            starts.append(earlier[starts[-1]])
        found.append((float(best[-1]), np.searchsorted(starts[::-1], range(size), "right")))
    return found
