"""Transitions counted along a known path."""

import numpy as np


def count_transitions(path: np.ndarray, n_regimes: int, prior_switches: float) -> np.ndarray:
    """(from, to) counts. Each cell starts from an even share of a regime's `prior_switches`."""
    counts = np.full((n_regimes, n_regimes), prior_switches / max(n_regimes - 1, 1))
    np.add.at(counts, (path[:-1], path[1:]), 1)
    return counts
