"""The next step's correlations: a weighted mean of several memories of the rows before it.

Each memory is a correlation matrix, so their mean is one too. None has seen the row that it
forecasts, so the likelihood that sets the weights rewards forecasting and not fit.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...markov.filtering import Filtered
from .copula import among_observed, as_correlation, likeliest_dof, spread_rows, t_scores
from .gaps import StudentTEStep

_CHUNK_ENTRIES = 100_000
_LEAST_INDEPENDENCE = 1e-6  # keeps every forecast positive definite


class Blend(NamedTuple):
    weights: np.ndarray
    dof: float
    converged: bool


def memory_names(half_lives: Sequence[float]) -> list[str]:
    spans = [f"half-life {half_life:g}" for half_life in half_lives]
    return [
        *(f"correlations, {span}" for span in spans),
        "correlations, all the past",
        *(f"factor strength, {span}" for span in spans[:2]),
        f"factor loadings, {spans[1]}",
        f"factor alone, {spans[2]}",
        "regimes",
        "independence",
    ]


def memory_decays(half_lives: Sequence[float]) -> np.ndarray:
    """How much of each of `memory_names` one more row leaves, as far as the main factor goes."""
    own = 0.5 ** (1 / np.array(half_lives))
    return np.r_[own, 1, own[:2], own[1], own[2], 1, 1]


class EwmaCorrelations:
    """Exponentially weighted correlations, at four rising half-lives and by regime.

    Each is S ← 0.5^(1 / half-life)·S + z·zᵀ over the shocks z, scaled to a unit diagonal. A
    regime's never decays, and weighs each row by that regime's filtered probability.

    The main factor is the first principal component of the `pooled` matrix. Its strength and
    loadings can be measured from few rows, so they are also set into slower matrices.
    """

    def __init__(
        self,
        fit: StudentTEStep,
        pooled: np.ndarray,
        regimes: Filtered,
        half_lives: Sequence[float],
        opening_rows: float,
    ) -> None:
        self.shocks, self.unknown, self.opening_rows = fit.shocks, fit.unknown(), opening_rows
        self.factor, self.predicted = np.linalg.eigh(pooled)[1][:, -1], regimes.predicted
        self.n_spans = len(half_lives) + 1
        self.decays = np.r_[0.5 ** (1 / np.array(half_lives)), np.ones(1 + self.predicted.shape[1])]
        self.gains = np.vstack([np.ones((self.n_spans, len(self.shocks))), regimes.filtered.T])

    def at(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A few of the ascending `rows` at a time, with their (memories, rows, n, n) matrices."""
        size = len(self.factor)
        sums, done = np.zeros((len(self.decays), size, size)), 0
        step = max(_CHUNK_ENTRIES // size**2, 1)
        for chunk in np.split(rows, range(step, len(rows), step)):
            scatters = np.empty((len(self.decays), len(chunk), size, size))
            for i, row in enumerate(chunk):
                self._advance(sums, done, row)
                scatters[:, i], done = sums, row
            # The opening rows fade, but not to nothing: a series may stand still for years.
            fading = self.decays[:, None] ** chunk + 1e-9
            np.einsum("...ii->...i", scatters)[...] += self.opening_rows * fading[..., None]
            yield chunk, self._matrices(as_correlation(scatters), self.predicted[chunk])

    def _advance(self, sums: np.ndarray, start: int, end: int) -> None:
        gains = self.gains[:, start:end] * self.decays[:, None] ** np.arange(end - start)[::-1]
        shocks = self.shocks[start:end]
        sums *= (self.decays ** (end - start))[:, None, None]
        sums += (shocks.T * gains[:, None]) @ shocks
        for row in range(start, end) if self.unknown else ():
            if row in self.unknown:
                columns, covariance = self.unknown[row]
                sums[:, columns[:, None], columns] += gains[:, row - start, None, None] * covariance

    def _matrices(self, means: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
        fastest, fast, slow, slowest, whole = means[: self.n_spans]
        identity = np.broadcast_to(np.eye(len(self.factor)), whole.shape)
        return np.stack(
            [
                *means[: self.n_spans],
                self._with_strength(slow, fastest),
                self._with_strength(whole, fast),
                self._with_loadings(as_correlation(self._residual(slowest)), fast),
                self._with_loadings(identity, slow),
                np.einsum("tk,ktij->tij", probabilities, means[self.n_spans :]),
                identity,
            ]
        )

    def _loadings(self, matrices: np.ndarray) -> np.ndarray:
        """Each series' correlation with the factor."""
        covariances = matrices @ self.factor
        return covariances / np.sqrt((covariances @ self.factor).clip(1e-12))[:, None]

    def _residual(self, matrices: np.ndarray) -> np.ndarray:
        return matrices - _outer(self._loadings(matrices)) + 1e-9 * np.eye(len(self.factor))

    def _with_strength(self, base: np.ndarray, recent: np.ndarray) -> np.ndarray:
        size, loadings = len(self.factor), self._loadings(base)
        had, has = (
            ((each**2).sum(axis=1) / size).clip(1e-9, 1 - 1e-9)[:, None, None]
            for each in (loadings, self._loadings(recent))
        )
        rest = self._residual(base) * ((1 - has) / (1 - had))
        return as_correlation(_outer(loadings) * (has / had) + rest)

    def _with_loadings(self, residual: np.ndarray, recent: np.ndarray) -> np.ndarray:
        loadings = self._loadings(recent).clip(-1, 1)
        return _outer(loadings) + residual * _outer(np.sqrt(1 - loadings**2))


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, :, None] * vectors[:, None, :]


def fit_blend(memories: EwmaCorrelations, scores: np.ndarray, dof: float) -> Blend:
    """The likeliest weights and degrees of freedom, starting from `dof`."""
    usable, size = np.flatnonzero((~np.isnan(scores)).sum(axis=1) > 1), scores.shape[1]
    # The first rows are left out: memories that have only begun are unlike those of later use.
    rows = usable[spread_rows(len(usable) // 8, len(usable), size)]
    scores, stack = scores[rows], None
    for chunk, matrices in memories.at(rows):
        stack = np.empty((len(matrices), len(rows), size, size)) if stack is None else stack
        where = np.searchsorted(rows, chunk)
        stack[:, where] = among_observed(matrices, ~np.isnan(scores[where]))
    assert stack is not None
    weights, converged = np.full(len(stack), 1 / len(stack)), False
    for _ in range(2):
        dof = likeliest_dof(scores, np.linalg.inv(np.tensordot(weights, stack, 1)))
        weights, converged = _likeliest_weights(stack, scores, dof, weights)
    return Blend(weights, dof, converged)


def _likeliest_weights(
    stack: np.ndarray, scores: np.ndarray, dof: float, start: np.ndarray
) -> tuple[np.ndarray, bool]:
    from scipy.optimize import minimize

    y, flat = np.nan_to_num(t_scores(scores, dof)), stack.reshape(len(stack), -1)
    powers, unit = dof + (~np.isnan(scores)).sum(axis=1), 2 * y.size
    floor = np.r_[np.zeros(len(stack) - 1), _LEAST_INDEPENDENCE]

    # Nearly collinear series make the loss far steeper in the weight of independence, and of the
    # factor alone, than in the rest. As squares, all are on a like scale, and none is negative.
    def weights_of(roots: np.ndarray) -> np.ndarray:
        return floor + (1 - _LEAST_INDEPENDENCE) * roots**2 / (roots @ roots)

    def loss(roots: np.ndarray) -> tuple[float, np.ndarray]:
        weights = weights_of(roots)
        matrices = (weights @ flat).reshape(stack.shape[1:])
        precisions = np.linalg.inv(matrices)
        pulls = (precisions @ y[..., None])[..., 0]
        distances = (pulls * y).sum(axis=1)
        value = np.linalg.slogdet(matrices)[1].sum() + powers @ np.log1p(distances / dof)
        precisions -= _outer(pulls * np.sqrt(powers / (dof + distances))[:, None])
        slope = flat @ precisions.ravel()
        return value / unit, 2 * roots * (slope - slope @ weights) / (roots @ roots) / unit

    options = {"ftol": 1e-6, "gtol": 1e-4, "maxiter": 200}
    found = minimize(loss, np.sqrt(start), jac=True, method="L-BFGS-B", options=options)
    return weights_of(found.x), bool(found.success or np.abs(found.jac).max() < 1e-3)
