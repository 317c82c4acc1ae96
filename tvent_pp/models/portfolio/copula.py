"""The frozen parameters of a portfolio's dependence, and the forecasts that follow from them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.value import Value
from ...estimation.dependence.gaps import StudentTEStep, TScores
from ...estimation.dependence.memory import EwmaCorrelations, memory_decays
from ...markov.filtering import Filtered, forward_filter
from ...storage.layout import Key, Layout
from .paths import Drift

HALF_LIVES = (4.0, 16.0, 64.0, 256.0)
OPENING_ROWS = 3.0


@dataclass(frozen=True, eq=False)
class Copula(Value):
    pooled: np.ndarray  # the whole sample's correlations
    pooled_dof: float  # of the t under which rows are weighed, and regimes told apart
    precisions: np.ndarray  # (regimes, n, n)
    transition: np.ndarray
    weights: np.ndarray  # of the memories
    dof: float
    half_lives: tuple[float, ...]
    opening_rows: float  # of independence, with which each memory begins
    # How far the past of a weighted sum corrects its forecast: see `own_past`.
    own_odds: float = 2.0  # of its own ladder against the copula
    own_rows: int = 50  # the fewest on which all holdings must have been fitted together
    hedge_variance: float = 5.0  # the holdings' variances over the sum's, at which those double
    twin_variance: float = 0.05  # of a principal component, under which its paths are corrected

    _layout = Layout(
        "Copula",
        Key("pooled", ("series", "other_series")),
        Key("precisions", ("regime", "series", "other_series")),
        Key("transition", ("regime", "next_regime")),
        Key("weights", ("memory",)),
        Key("half_lives", ("span",)),
        Key("own_odds", default=2.0),
        Key("own_rows", default=50),
        Key("hedge_variance", default=5.0),
        Key("twin_variance", default=0.05),
    )

    def regime_correlations(self) -> np.ndarray:
        inverses = np.linalg.inv(self.precisions)
        return np.array([_tidy(inverse) for inverse in inverses])

    def log_densities(self, scores: np.ndarray) -> np.ndarray:
        """(rows, regimes)"""
        sample = TScores(scores, self.pooled_dof)
        fits = (StudentTEStep(sample, correlation) for correlation in self.regime_correlations())
        return np.column_stack([fit.log_density() for fit in fits])

    def chain(self) -> tuple[np.ndarray, np.ndarray]:
        """The transition matrix, and even odds at the first row."""
        return self.transition.copy(), np.full(len(self.transition), 1 / len(self.transition))

    def filtered(self, scores: np.ndarray) -> Filtered:
        return forward_filter(self.log_densities(scores), *self.chain())

    def memories(self, scores: np.ndarray, regimes: Filtered) -> EwmaCorrelations:
        fit = StudentTEStep(TScores(scores, self.pooled_dof), self.pooled)
        return EwmaCorrelations(fit, self.pooled, regimes, self.half_lives, self.opening_rows)

    def drift(self, n_steps: int) -> Drift:
        return Drift.of(self.weights, memory_decays(self.half_lives), n_steps)

    def memories_from(
        self, scores: np.ndarray, start: int, count: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """`count` rows from `start` on, a few at a time, with their (memories, rows, n, n)."""
        return self.memories(scores, self.filtered(scores)).at(np.arange(start, start + count))

    def correlations(
        self, scores: np.ndarray, start: int, horizon: int = 1
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The rows from `start` on, a few at a time, each with its forecast correlation matrix.

        That is the mean over the steps from the row's origin to it.
        """
        size = len(scores) - start
        n_steps = min(horizon, size)
        shares = self.drift(n_steps).expected.cumsum(axis=0) / np.arange(1, n_steps + 1)[:, None]
        for origins, stack in self.memories_from(scores, start, size - n_steps + 1):
            if origins[0] == start and n_steps > 1:
                yield (
                    start + np.arange(n_steps - 1),
                    _tidy(np.tensordot(shares[:-1], stack[:, 0], 1)),
                )
            yield origins + n_steps - 1, _tidy(np.tensordot(shares[-1], stack, 1))


def _tidy(correlations: np.ndarray) -> np.ndarray:
    """Exactly symmetric, with exact ones on the diagonal."""
    tidy = (correlations + correlations.swapaxes(-1, -2)) / 2
    np.einsum("...ii->...i", tidy)[...] = 1.0
    return tidy
