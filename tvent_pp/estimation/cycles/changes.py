"""Where a cycle changes: regimes of cells, on the one engine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.limits import MAX_REGIMES
from ...paths.partitions import best_partitions
from ...paths.segments import SegmentRule
from ..alternation import descend
from ..emission import Emission, Estimates
from ..growth import Effort, Trial
from ..problem import ChainProblem
from .cells import principal_scores, whitened

SHORTEST = 2  # cells in a segment; one odd cycle is an outlier
_PATIENCE = 2
# Nats for each regime after the second. It splits a regime, whose own noise lies along other axes
# than the rest's, so that the pooled variances understate it.
_OWN_NOISE = 3.0
_AXES_SHUFFLED = 40


@dataclass(frozen=True)
class CellEmission(Emission[np.ndarray]):
    """A regime is a mean of the rows, whose noise has these `variances`, none above 1.

    By chance, a further regime gains ½ Σλ + √(x Σλ²) + x nats at most, with probability 1 - e^(-x)
    (Laurent and Massart, 2000, Annals of Statistics 28(5), lemma 1). Here x is the path's code
    length. The bound's tangent at that of one break sets the unit of cost and a regime's charge.
    """

    rows: np.ndarray
    variances: np.ndarray

    @cached_property
    def unit(self) -> float:
        """The squared distance that counts as a nat."""
        return 2 + math.sqrt(self.variances @ self.variances / math.log(len(self.rows)))

    @cached_property
    def charge(self) -> float:
        """In nats, for each regime."""
        spread = math.sqrt(self.variances @ self.variances * math.log(len(self.rows)))
        return (self.variances.sum() + spread) / self.unit

    def features(self) -> np.ndarray:
        return self._leading

    @cached_property
    def _leading(self) -> np.ndarray:
        scores, sizes, _ = np.linalg.svd(self.rows, full_matrices=False)
        scores = (scores * sizes)[:, :3].T
        return scores * np.where(scores[:, :1] < 0, -1, 1)  # the same on every machine

    def min_size(self) -> int:
        return 1

    def costs(self, params: Sequence[np.ndarray]) -> np.ndarray:
        means, squares = np.array(params), np.vecdot(self.rows, self.rows)
        return (squares - 2 * means @ self.rows.T + np.vecdot(means, means)[:, None]) / self.unit

    def fit(
        self, weights: np.ndarray, previous: Sequence[np.ndarray | None]
    ) -> Estimates[np.ndarray]:
        means = list(weights @ self.rows / weights.sum(axis=1, keepdims=True).clip(1e-9))
        return Estimates(means, float((weights * self.costs(means)).sum()))

    def n_params(self, params: Sequence[np.ndarray]) -> int:
        """As many as cost the regimes' charges, at ½ ln T each."""
        return round(len(params) * self.charge / (math.log(len(self.rows)) / 2))

    def sort_key(self, regime: np.ndarray) -> float:
        return float(regime @ regime)


def cell_trials(emission: CellEmission, rule: SegmentRule, effort: Effort) -> list[Trial]:
    """The best path with each number of regimes, until more have stopped helping.

    In so many dimensions a regime's mean holds on to its cells, so alternation gets stuck. It
    therefore starts from the exact partitions, with their likest segments joined.
    """
    most = 2 * MAX_REGIMES if rule.n_breaks is None else rule.n_breaks
    partitions = best_partitions(emission.rows, rule.min_length, most)[rule.n_breaks or 0 :]
    guesses = [guess for _, segments in partitions for guess in _joinings(emission, segments)]
    trials = list[Trial]()
    for count in rule.regime_counts(effort.n_regimes, len(emission.rows)):
        problem = ChainProblem(emission, count, bic_penalty=True, rule=rule)
        fits = [problem.fit(path, [None] * count) for path in guesses if path.max() == count - 1]
        known = [descend(problem, each.params) for each in sorted(fits, key=lambda f: f.loss)[:3]]
        found = min(known, key=lambda each: each.objective)
        doubt = _OWN_NOISE * max(count - 2, 0)
        trials.append(Trial(problem, found, -found.objective - doubt))
        best = np.argmax([trial.log_evidence for trial in trials])
        if effort.until_worse and len(trials) - 1 - best >= _PATIENCE:
            break
    return trials


def _joinings(emission: CellEmission, segments: np.ndarray) -> list[np.ndarray]:
    """These segments as regimes, and then with one fewer at a time, by Ward's criterion."""
    found = [segments.astype(np.int8)]
    for count in range(segments.max() + 1, 2, -1):
        members = found[-1] == np.arange(count)[:, None]
        sizes = members.sum(axis=1)
        means = members @ emission.rows / sizes[:, None]
        squares = np.vecdot(means, means)
        losses = (squares + squares[:, None] - 2 * means @ means.T) / (
            1 / sizes + 1 / sizes[:, None]
        )
        losses[np.tril_indices(count)] = np.inf
        kept, joined = divmod(int(losses.argmin()), count)
        path = np.where(found[-1] == joined, kept, found[-1])
        found.append((path - (path > joined)).astype(np.int8))
    return found


def shuffled_p_value(table: np.ndarray, n_permutations: int, rng: np.random.Generator) -> float:
    """The share of the cells' orders, this one among them, in which breaks gain as much."""
    rows, gains = principal_scores(table)[:, -_AXES_SHUFFLED:], []
    for _ in range(n_permutations + 1):
        emission = CellEmission(*whitened(rows))
        price = emission.unit * (emission.charge + math.log(len(rows)))
        found = best_partitions(emission.rows, SHORTEST, 8)[1:]
        gains.append(max(gain - price * segments[-1] for gain, segments in found))
        rows = rng.permutation(rows)
    return float(np.mean(np.array(gains) >= gains[0] - 1e-6))
