"""One t copula for the whole sample: where the regimes start, and what fills the memory's gaps."""

import numpy as np

from .copula import among_observed, as_correlation, likeliest_dof, shrunk, spread_rows
from .gaps import Completed, Sample

_MAX_ROUNDS = 20


def fit_pooled(scores: np.ndarray) -> tuple[np.ndarray, float]:
    """The correlation matrix and the degrees of freedom."""
    seen = ~np.isnan(scores)
    informative = seen.sum(axis=1) > 1
    scores, seen = scores[informative], seen[informative]
    correlation, rows = _pairwise(scores, seen), spread_rows(0, *scores.shape)
    for _ in range(2):
        precisions = np.linalg.inv(among_observed(correlation, seen[rows]))
        dof = likeliest_dof(scores[rows], precisions)
        sample, everything = Sample(scores, dof), np.ones(len(scores), bool)
        for _ in range(_MAX_ROUNDS):
            scatter = Completed(sample, correlation).scatter(everything)
            before, correlation = correlation, shrunk(as_correlation(scatter), len(scores))
            if np.abs(correlation - before).max() < 1e-3:
                break
    return correlation, dof


def _pairwise(scores: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """From the rows that each pair shares, made positive definite."""
    filled = np.nan_to_num(scores)
    squares = (filled**2).T @ seen + 1  # as if each pair had one more day, of no correlation
    correlation = filled.T @ filled / np.sqrt(squares * squares.T)
    np.fill_diagonal(correlation, 1.0)
    values, vectors = np.linalg.eigh(correlation)
    floor = max(-values[0], 1e-6)  # a negative eigenvalue shows how far the small ones are off
    return shrunk(as_correlation((vectors * values.clip(floor)) @ vectors.T), len(scores))
