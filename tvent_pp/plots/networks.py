"""What to draw of a portfolio's correlations, for figures and widgets alike."""

import numpy as np

_MOST_EDGES = 150
_QUARTER = 63


def moving_window(n_rows: int) -> int:
    return min(_QUARTER, n_rows // 4)


def strongest_edges(partial: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The (edges, 2) ends and the strengths of those drawn, weakest first; and how many exist."""
    pairs = np.argwhere(np.triu(partial, 1))
    strengths = partial[tuple(pairs.T)]
    kept = np.argsort(np.abs(strengths), kind="stable")[-_MOST_EDGES:]
    return pairs[kept], strengths[kept], len(pairs)
