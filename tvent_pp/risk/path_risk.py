"""Risk several steps ahead, for a model whose future depends on the row at which it starts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .histograms import HistogramMixture, Histograms, histogram_edges
from .mixture import risk_columns
from .sampling import next_regimes

if TYPE_CHECKING:
    from .horizons import HorizonConstants
    from .predictions import Futures


def risk_along_paths(
    futures: "Futures",
    observed: Sequence[np.ndarray],
    levels: Sequence[float],
    horizon: int,
    constants: "HorizonConstants",
) -> list[np.ndarray]:
    """`risk_columns` of the `observed` values after the first, and of their trailing sums."""
    count, size = len(observed[0]), constants.n_paths // 2  # each origin has paths of its own
    steps, ranks = min(horizon, count), constants.ranks(size)
    origins = range(count - steps + 1)
    edges: tuple[list[np.ndarray], ...] = [], []
    for origin, paths in enumerate(futures(origins, steps, size, np.random.default_rng(0))):
        for found, each in zip(edges, (paths, paths.cumsum(axis=0)), strict=True):
            found.append(histogram_edges(each[-1:] if origin else each[1:], ranks))
    which, ones, tables = np.arange(count - 1)[:, None], np.ones((count - 1, 1)), []
    for found, values in zip(edges, observed, strict=True):
        laws = Histograms(np.vstack(found), np.r_[0, ranks, size] / size, 1 / size)
        density = HistogramMixture(laws, which, ones, ones, 0 * ones)
        tables.append(risk_columns(density, values[1:], levels))
    return tables


def even_uniforms(n_steps: int, n_draws: int, rng: np.random.Generator) -> np.ndarray:
    """Two (steps, draws) tables. Each step's are spread evenly, which is far more exact."""
    even = (np.arange(n_draws) + rng.random()) / n_draws
    return rng.permuted(np.tile(even, (2, n_steps, 1)), axis=2)


def regime_paths(first: np.ndarray, transition: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """A Markov chain's (steps, draws) regimes, the first of them with these probabilities."""
    regimes = [next_regimes(first[None], np.zeros(uniforms.shape[1], np.intp), uniforms[0])]
    for row in uniforms[1:]:
        regimes.append(next_regimes(transition, regimes[-1], row))
    return np.array(regimes)
