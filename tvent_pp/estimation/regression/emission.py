"""The emission of a regression: in regime k, y = x·β_k + scale_k·noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..emission import Emission, Estimates

MAX_ROUNDS = 200
_SETTLED = 1e-11  # nats per row

type Mask = tuple[bool, ...]


class Line(NamedTuple):
    coefficients: np.ndarray
    scale: float
    changes: Mask  # which coefficients are the regime's own; the same in every regime


@dataclass(frozen=True)
class RegressionEmission(Emission[Line]):
    """Weighted least squares, reweighted for Student's t unless `dof` is infinite.

    The first term is the constant. The others are centred, so that a large mean costs no digits.
    """

    rows: np.ndarray  # (terms + 1, times): the terms, and then y
    means: tuple[float, ...]  # what centring took from each term
    changes: Mask  # at the start
    optional: tuple[Mask, ...] = ()  # sets of terms that BIC may share or let change
    switching: bool = False  # whether each regime has its own scale
    dof: float = math.inf
    least_scale: float = 1e-7
    rounds: int = MAX_ROUNDS  # of reweighting in `fit`. One is enough inside EM
    must_differ: bool = False  # whether BIC must leave the regimes something of their own

    def features(self) -> np.ndarray:
        return self._scores

    def min_size(self) -> int:
        return self._fewest(self.changes)

    def costs(self, params: Sequence[Line]) -> np.ndarray:
        scales = np.array([line.scale for line in params])
        return self._costs(self.residuals(params) ** 2, scales)

    def fit(self, weights: np.ndarray, previous: Sequence[Line | None]) -> Estimates[Line]:
        return self._fit(weights, previous, self.rounds)

    def n_params(self, params: Sequence[Line]) -> int:
        own = sum(params[0].changes) + self.switching
        return len(self.rows) + (len(params) - 1) * own

    def sort_key(self, regime: Line) -> float:
        return float(regime.coefficients.sum())

    def fit_path(
        self,
        path: np.ndarray,
        previous: Sequence[Line | None],
        outliers: np.ndarray,
        thorough: bool,
    ) -> Estimates[Line]:
        weights = _members(path, len(previous), outliers)
        return self._fit(weights, previous, MAX_ROUNDS if thorough else 1 + (self.dof < math.inf))

    def start(self, path: np.ndarray, n_regimes: int, flexible: bool = False) -> Sequence[Line]:
        changes = np.any([self.changes, *self.optional[: len(self.optional) * flexible]], axis=0)
        first = self.pooled._replace(changes=tuple(changes.tolist()))
        return self.fit_path(path, [first] * n_regimes, np.empty(0, np.intp), False).params

    def restructured(
        self, params: Sequence[Line], path: np.ndarray, outliers: np.ndarray
    ) -> Sequence[Line] | None:
        return self.with_terms_by_bic(params, _members(path, len(params), outliers))

    def is_degenerate(self, params: Sequence[Line], path: np.ndarray) -> bool:
        counts = np.bincount(path)
        exact = {line.scale <= self.least_scale for line in params}
        own, counts = sum(params[0].changes), counts[counts > 0]
        alike = len(counts) > 1 and not (own or self.switching)
        return alike or int(counts.min()) < self._fewest(params[0].changes) or len(exact) > 1

    def with_terms_by_bic(self, params: Sequence[Line], weights: np.ndarray) -> list[Line] | None:
        """Lines in which other terms change, if BIC prefers that. It tries one set at a time.

        Each choice is scored by a quadratic approximation of the loss, which needs no new fit.
        """
        if len(params) == 1 or not self.optional:
            return None
        scales, residuals = np.array([line.scale for line in params]), self.residuals(params)
        curvature = 1 - 2 / (self.dof + 3)  # the information, over the mean weight
        weighted = weights * self.robust_weights(residuals**2, scales) / scales[:, None] ** 2
        x = self.rows[:-1]
        grams = curvature * (x * weighted[:, None]) @ x.T
        now = np.array([line.coefficients for line in params])
        targets = np.einsum("kij,kj->ki", grams, now) + (weighted * residuals) @ x.T
        price = (len(params) - 1) * math.log(x.shape[1]) / 2

        def score(changes: Mask) -> float:
            if self.must_differ and not (any(changes) or self.switching):
                return math.inf
            steps = self._solve(grams, targets, changes) - now
            change = np.einsum("ki,kij,kj", steps, grams, steps / 2 + now) - (steps * targets).sum()
            return price * sum(changes) + float(change)

        best = score(params[0].changes), params[0].changes
        while True:
            flipped = [tuple(np.not_equal(best[1], terms).tolist()) for terms in self.optional]
            if (rival := min((score(changes), changes) for changes in flipped))[0] >= best[0]:
                break
            best = rival
        if best[1] == params[0].changes:
            return None
        return list(self._fit(weights, [p._replace(changes=best[1]) for p in params], 3).params)

    def residuals(self, params: Sequence[Line]) -> np.ndarray:
        """(regimes, times)."""
        return self.rows[-1] - np.array([line.coefficients for line in params]) @ self.rows[:-1]

    def robust_weights(self, squares: np.ndarray, scales: np.ndarray) -> np.ndarray | float:
        """The E-step of Student's t, which is a Gaussian with a random precision at each time."""
        if self.dof == math.inf:
            return 1.0
        return (self.dof + 1) / (self.dof + squares / scales[:, None] ** 2)

    @cached_property
    def pooled(self) -> Line:
        """The line of a single regime."""
        x, y = self.rows[:-1], self.rows[-1]
        coefficients = np.linalg.lstsq(x @ x.T, x @ y)[0]
        scale = max(float(np.std(y - coefficients @ x)), self.least_scale)
        first = Line(coefficients, scale, self.changes)
        return self._fit(np.ones((1, len(y))), [first], MAX_ROUNDS).params[0]

    @cached_property
    def _scores(self) -> np.ndarray:
        """Each term times the residual: its mean moves when that term's coefficient does."""
        residuals, scales = self.residuals([self.pooled]), np.array([self.pooled.scale])
        terms = np.any([self.changes, *self.optional], axis=0)
        terms[0] |= self.switching or not terms.any()
        scores = self.rows[:-1][terms] * residuals * self.robust_weights(residuals**2, scales)
        # In an order and with signs that the columns' own order and units cannot change.
        skews = (scores**2 * scores).sum(axis=1)
        return (scores * np.where(skews < 0, -1, 1)[:, None])[np.argsort(np.abs(skews))]

    def _fewest(self, changes: Mask) -> int:
        return fewest_in_regime(len(changes), sum(changes), self.switching)

    def _fit(
        self, weights: np.ndarray, previous: Sequence[Line | None], rounds: int
    ) -> Estimates[Line]:
        known = next((line for line in previous if line is not None), None) or self.pooled
        lines = [line or known for line in previous]
        scales, sizes = np.array([line.scale for line in lines]), weights.sum(axis=1)
        squares = self.residuals(lines) ** 2 if self.dof < math.inf else weights
        direct = self.dof == math.inf and (all(known.changes) or not self.switching)
        loss, settled = math.inf, direct
        for _ in range(1 if direct else rounds):
            weighted = weights * self.robust_weights(squares, scales)
            grams = (self.rows * weighted[:, None]) @ self.rows.T / scales[:, None, None] ** 2
            coefficients = self._solve(grams[:, :-1, :-1], grams[:, :-1, -1], known.changes)
            squares = (self.rows[-1] - coefficients @ self.rows[:-1]) ** 2
            # Dividing by the weights, not the rows, has the same fixed point and gets there sooner.
            sums, totals = np.einsum("kt,kt->k", weighted, squares), weighted.sum(axis=1)
            if self.switching:
                enough = sizes >= self._fewest(known.changes)
                scales = np.where(enough, np.sqrt(sums / (totals + 1e-300)), scales)
            else:
                scales = np.full(len(lines), math.sqrt(sums.sum() / totals.sum()))
            scales = np.maximum(scales, self.least_scale)
            before, loss = loss, float(np.vdot(weights, self._costs(squares, scales)))
            if settled := direct or before - loss < _SETTLED * weights.shape[1]:
                break
        found = [Line(*each, known.changes) for each in zip(coefficients, scales, strict=True)]
        return Estimates(found, loss, settled or rounds == 1)

    def _solve(self, grams: np.ndarray, targets: np.ndarray, changes: Mask) -> np.ndarray:
        """(regimes, terms) coefficients from each regime's normal equations."""
        basis = free_basis(len(grams), changes, self.means)
        flat = basis.reshape(-1, basis.shape[2])
        matrix = flat.T @ (grams @ basis).reshape(flat.shape)
        diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
        diagonal += 1e-13 * diagonal + 1e-9  # an empty regime must have a solution too
        return basis @ np.linalg.solve(matrix, targets.reshape(-1) @ flat)

    def _costs(self, squares: np.ndarray, scales: np.ndarray) -> np.ndarray:
        dof, scales = self.dof, scales[:, None]
        if dof == math.inf:
            return squares * (0.5 / scales**2) + np.log(math.sqrt(2 * math.pi) * scales)
        peak = math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2) - math.log(dof * math.pi) / 2
        return (dof + 1) / 2 * np.log(1 + squares / (dof * scales**2)) + (np.log(scales) - peak)


def fewest_in_regime(n_terms: int, n_own: int, switching: bool) -> int:
    """Rows. With a scale of its own, a regime could bend the shared terms to fit it exactly too."""
    return 2 * n_terms + 2 if switching else n_own + 3


@lru_cache(256)
def free_basis(n_regimes: int, changes: Mask, means: tuple[float, ...]) -> np.ndarray:
    """(regimes, terms, free): coefficients from regime 0's and the others' differences from those.

    A shared constant is shared where the terms are zero before centring.
    """
    own = np.eye(len(changes))
    if not changes[0]:
        own[0] += means
    differences = np.kron(np.eye(n_regimes)[:, 1:], own[:, list(changes)])
    common = np.tile(np.eye(len(changes)), (n_regimes, 1))
    return np.hstack([common, differences]).reshape(n_regimes, len(changes), -1)


def _members(path: np.ndarray, n_regimes: int, outliers: np.ndarray) -> np.ndarray:
    weights = (path == np.arange(n_regimes, dtype=path.dtype)[:, None]).astype(np.float64)
    weights[:, outliers] = 0.0
    return weights
