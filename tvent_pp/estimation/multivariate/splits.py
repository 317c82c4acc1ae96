"""Where a further regime may lie: a regime's two sides, along whatever changes most within it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..alternation import Solution
from .scores import Scores

_SHORTEST_BLOCK = 4
_MOST_MOMENTS = 4_000_000  # blocks × moments
_SLOW = 0.7  # a sum of slopes
_SMOOTHING = 15  # rows


class Split(NamedTuple):
    promise: float
    regime: int
    rows: np.ndarray  # that go to the new regime


def splits(sample: Scores, found: Solution) -> list[Split]:
    """The most promising first. Those by level have a scale of their own, and two fixed places."""
    residuals, regimes = sample.residuals(found.params[0].laws.slopes), range(len(found.params))
    by_moments = [s for k in regimes for s in _moment_splits(sample, found, residuals, k)]
    by_level = [s for k in regimes for s in _level_splits(sample, found, k)]
    for each in (by_moments, by_level):
        each.sort(key=lambda split: -split.promise)
    return by_moments[:1] + by_level[:2] + by_moments[1:]


def _moment_splits(
    sample: Scores, found: Solution, residuals: np.ndarray, k: int
) -> Iterator[Split]:
    """The best cut in the means; and for blocks of each length, along the moments that vary."""
    rows = np.flatnonzero(found.path == k)
    size = residuals.shape[1]
    length = max(_SHORTEST_BLOCK, len(rows) * size * (size + 7) // (2 * _MOST_MOMENTS))
    if len(rows) < 2 * length:
        return
    seen = sample.seen[rows]
    centred = (residuals[rows] - found.params[k].laws.intercepts[k]) * seen
    values, vectors = np.linalg.eigh(found.params[k].laws.scatters[k])
    white = centred @ (vectors / np.sqrt(values)) @ vectors.T
    plain = centred / np.sqrt(found.params[k].laws.scatters[k].diagonal())
    moments = _block_moments(white.clip(-3, 3), plain.clip(-2, 2), seen, length)
    before = np.arange(1, len(moments))[:, None]
    cuts = (moments[:-1, :size].cumsum(axis=0) ** 2 / before / before[::-1]).sum(axis=1)
    promise = (cuts.max() * len(moments) - size) / math.sqrt(2 * size)
    yield Split(promise, k, rows[(cuts.argmax() + 1) * length :])
    while len(moments) >= 2:
        # Each moment's variance between blocks, in standard errors above that of noise. The best
        # few are kept: as many as make their sum most significant.
        excess = ((moments**2).mean(axis=0) - 1) * math.sqrt(len(moments) / 2)
        order = np.argsort(-excess, kind="stable")
        totals = excess[order].cumsum() / np.sqrt(np.arange(1, len(order) + 1))
        chosen = moments[:, order[: totals.argmax() + 1]]
        side = chosen[:, 0]
        for _ in range(8):  # towards the first principal component
            side = chosen @ (side @ chosen)
            side /= np.abs(side).max() + 1e-300
        upper = _two_clusters(side)[0][np.minimum(np.arange(len(rows)) // length, len(side) - 1)]
        yield Split(float(totals.max()), k, rows[upper])
        whole = len(moments) // 3 * 3
        moments = moments[:whole].reshape(-1, 3, moments.shape[1]).sum(axis=1) / math.sqrt(3)
        length *= 3


def _level_splits(sample: Scores, found: Solution, k: int) -> Iterator[Split]:
    """By the level of each persistent column, whose lags hide a change from its residuals."""
    rows = np.flatnonzero(found.path == k)
    for j in np.flatnonzero(found.params[k].laws.slopes.sum(axis=0) > _SLOW):
        if len(own := rows[sample.seen[rows, j]]) > 2 * _SMOOTHING:
            level = uniform_filter1d(sample.values[own, j], _SMOOTHING)
            upper, explained = _two_clusters(level)
            later = upper[own.searchsorted(rows).clip(0, len(own) - 1)]
            yield Split(math.sqrt(len(own)) * (explained - 2 / math.pi), k, rows[later])


def _block_moments(
    white: np.ndarray, plain: np.ndarray, seen: np.ndarray, length: int
) -> np.ndarray:
    """(blocks, moments): means, products and shapes, centred and in units of their own noise."""
    shape = len(white) // length, length, white.shape[1]
    white, plain, seen = (a[: shape[0] * length].reshape(shape) for a in (white, plain, seen))
    white, first, second = white * seen, *np.triu_indices(shape[2])
    squares, counts = plain * plain, np.einsum("btj->bj", seen, dtype=float)
    terms = white, plain * (squares - 2), squares * (squares - 4)
    sums = np.hstack(
        [*(np.einsum("btj->bj", a) for a in terms), (white.mT @ white)[:, first, second]]
    )
    counts = np.hstack([counts] * len(terms) + [np.minimum(counts[:, first], counts[:, second])])
    sums -= counts * (sums.sum(axis=0) / counts.sum(axis=0).clip(1))
    return sums / np.sqrt((np.diff(sums, axis=0) ** 2).mean(axis=0) / 2 + 0.1 * length)


def _two_clusters(values: np.ndarray) -> tuple[np.ndarray, float]:
    """Which values are in the upper one, and the share of variance explained: 2/π if normal."""
    order, below = np.argsort(values, kind="stable"), np.arange(1, len(values))
    between = (values[order] - values.mean()).cumsum()[:-1] ** 2 / (below * below[::-1])
    return order.argsort() > between.argmax(), float(between.max() / (values.var() + 1e-300))
