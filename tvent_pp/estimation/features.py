"""Bounded features of each value, whose moving averages show a change of level, scale or shape."""

import numpy as np
from numpy.polynomial.legendre import legvander

_DEGREE = 4
_MOST_ROWS = 20_000


def mid_ranks(u: np.ndarray) -> np.ndarray:
    """Between 0 and 1. Tied values share a rank, or their order in time would show in it."""
    _, group, counts = np.unique(u.round(11), return_inverse=True, return_counts=True)
    return ((counts.cumsum() - counts / 2) / len(u))[group]


def rank_polynomials(ranks: np.ndarray) -> np.ndarray:
    """(times, degrees), each standardised."""
    return standardised_columns(legvander(2 * ranks - 1, _DEGREE)[:, 1:])


def standardised_columns(table: np.ndarray) -> np.ndarray:
    centred = table - table.mean(axis=0)
    return centred / np.maximum(centred.std(axis=0), 1e-6)


def persistent_feature(u: np.ndarray, window: int) -> np.ndarray:
    """The mix of rank polynomials whose moving average over `window` varies most."""
    stride = -(-len(u) // _MOST_ROWS)
    features = rank_polynomials(mid_ranks(u[::stride]))
    sums, length = features.cumsum(axis=0), max(window // stride, 1)
    means = sums[length:] - sums[:-length]
    direction = np.linalg.eigh(means.T @ means)[1][:, -1]
    direction *= np.sign(direction[np.abs(direction).argmax()])  # the same on every machine
    return np.repeat(features @ direction, stride)[: len(u)]
