"""Runs of one repeated value that chance cannot explain, as in a suspension or a filled gap."""

import numpy as np

from ..paths.viterbi import run_starts

_SHORTEST_RUN = 5
_NEIGHBOURS = 50  # on each side of a run, from which its value's usual frequency is taken
_CHANCE = 1e-3  # of one such run anywhere in the series
_LEAST_LEFT = 0.25  # of the values; with fewer left, repeating is what the series does


def stale_runs(values: np.ndarray, min_size: int) -> tuple[tuple[int, int], ...]:
    """Each run's first row and the row after its last. A missing value does not end a run."""
    rows = np.flatnonzero(~np.isnan(values))
    seen = values[rows]
    edges, runs = np.r_[run_starts(seen), len(seen)], []
    for i in np.flatnonzero(np.diff(edges) >= _SHORTEST_RUN):
        first, end = edges[i], edges[i + 1]
        sides = seen[max(first - _NEIGHBOURS, 0) : first], seen[end : end + _NEIGHBOURS]
        usual = max(((side == seen[first]).sum() + 0.5) / (_NEIGHBOURS + 1) for side in sides)
        if len(seen) * usual ** (end - first - 1) < _CHANCE:
            runs.append((first, end))
    left = np.ones(len(seen), bool)
    for first, end in runs:
        left[first:end] = False
    if left.sum() < max(min_size, _LEAST_LEFT * len(seen)) or np.ptp(seen[left]) == 0:
        return ()
    return tuple((int(rows[first]), int(rows[end - 1]) + 1) for first, end in runs)
