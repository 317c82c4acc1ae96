"""A regime of several features: a multivariate t for what their own lags leave of their scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ...core.value import Value
from ...storage.layout import Key, Layout
from ..dependence.copula import DOF_RANGE, t_log_density
from ..dependence.gaps import EStep
from ..emission import Emission, Estimates
from ..evidence import SHORTEST_MEAN_SEGMENT
from .scores import N_LAGS, Scores
from .sparsity import Moments, Shrunk, shape_tilts, sparse_moments

_SLIGHT = 1e-3  # a weight too small to count
_SHAPELESS = 0.3  # above this sum of slopes, a column's histogram says little of its shocks


@dataclass(frozen=True, eq=False, repr=False)
class Laws(Value):
    """In regime k, scores - Σ slopes · lags is a t around intercepts[k], with tilted margins.

    A persistent column may drift to a new regime's level, which the intercepts describe, or leap
    there. So with the chance `leap_rate`, a row has come straight from another regime's `levels`.
    """

    intercepts: np.ndarray
    scatters: np.ndarray
    levels: np.ndarray
    tilts: np.ndarray
    slopes: np.ndarray
    dof: float
    leap_rate: float

    _layout = Layout(
        "MultivariateLaws",
        *(Key(name, ("regime", "feature")) for name in ("intercepts", "levels")),
        Key("scatters", ("regime", "feature", "other_feature")),
        Key("tilts", ("regime", "feature", "bin")),
        Key("slopes", ("lag", "feature")),
    )

    def in_order(self, order: Sequence[int]) -> "Laws":
        names = "intercepts", "scatters", "levels", "tilts"
        return replace(self, **{name: getattr(self, name)[list(order)] for name in names})

    def e_step(self, sample: Scores, residuals: np.ndarray, k: int) -> EStep[Scores]:
        centred = residuals - self.intercepts[k]
        return EStep(sample, centred * sample.seen if sample.groups else centred, self.scatters[k])

    def distances(self, sample: Scores, residuals: np.ndarray) -> np.ndarray:
        """(3, regimes, times): the squared distance, that after a leap, and the log determinant."""
        found = np.empty((3, len(self.levels), len(residuals)))
        for k, level in enumerate(self.levels):
            step = self.e_step(sample, residuals, k)
            found[:2, k] = step.distances + sample.noise @ step.precision.diagonal()
            found[2, k] = step.log_dets
            if self.leap_rate:
                leaps = self.slopes.sum(axis=0) * (level - np.delete(self.levels, k, axis=0))
                pulls = leaps @ step.precision
                changes = (pulls * leaps).sum(axis=1)[:, None] - 2 * pulls @ step.values.T
                found[1, k] += changes.min(axis=0)
        return found

    def log_densities(self, sample: Scores, distances: np.ndarray | None = None) -> np.ndarray:
        """(regimes, times), of the scores; 0 for a row with none."""
        if distances is None:
            distances = self.distances(sample, sample.residuals(self.slopes))
        peaks = t_log_density(np.zeros(1), 0.0, np.arange(len(sample.edges) + 1), self.dof)
        found = peaks[sample.sizes] - distances[2] / 2 + self.kernels(sample, distances)[0]
        if self.tilts.any():
            found += (sample.bins @ self.tilts.reshape(len(found), -1).T).T
        return found * (sample.sizes > 0)

    def kernels(self, sample: Scores, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the distances add to the log density, and the chance that a row is no leap."""
        power = -(self.dof + sample.sizes) / 2
        stay = power * np.log1p(distances[0] / self.dof)
        if not self.leap_rate:
            return stay, np.ones_like(stay)
        odds = np.exp((power * np.log1p(distances[1] / self.dof) - stay).clip(-50, 600))
        total = 1 - self.leap_rate + self.leap_rate / (len(stay) - 1) * odds
        return stay + np.log(total), (1 - self.leap_rate) / total


class Regime(NamedTuple):
    """One of `laws`, with what the next round needs."""

    laws: Laws
    number: int
    costs: np.ndarray  # no row's cost rests on that row's own part in the regime
    weights: np.ndarray  # a row that is far out counts for less, and a leap for nothing
    gains: np.ndarray  # in nats, by column


@dataclass(frozen=True)
class MultivariateEmission(Emission[Regime]):
    """Each fit is one round of EM, with priors whose strength the evidence chooses."""

    sample: Scores
    lagged: bool = True

    def features(self) -> np.ndarray:
        return self.sample.values.T

    def min_size(self) -> int:
        return SHORTEST_MEAN_SEGMENT

    def costs(self, params: Sequence[Regime]) -> np.ndarray:
        return np.array([regime.costs for regime in params])

    def n_params(self, params: Sequence[Regime]) -> int:
        """One scale for each further regime. What else differs pays in `fit`."""
        return len(params) - 1

    def sort_key(self, regime: Regime) -> float:
        return float(np.log(regime.laws.scatters[regime.number].diagonal()).sum())

    def fit(self, weights: np.ndarray, previous: Sequence[Regime | None]) -> Estimates[Regime]:
        sample, n_regimes = self.sample, len(weights)
        leaving = np.abs(np.diff(weights)).sum() / 2 / weights.shape[1]
        weights = weights * (sample.sizes > 0)
        robust = weights * [regime.weights if regime else weights[0] ** 0 for regime in previous]
        slopes, levels, intercepts, _ = self._autoregressions(robust)
        residuals = sample.residuals(slopes)
        moments = self._moments(residuals, intercepts, weights, robust, previous)
        tilts = np.zeros((*levels.shape, sample.edges.shape[1] + 1))
        gains, price, shrunk = np.zeros(levels.shape[1]), 0.0, None
        if n_regimes > 1:
            bins = (sample.bins.T @ weights.T).T.reshape(tilts.shape)
            moments, shrunk, gains = sparse_moments(moments, bins.sum(axis=2) + _SLIGHT)
            tilts, shape_gains, prices = self._shapes(bins, weights, slopes)
            gains, price = gains + shape_gains.sum(axis=0), shrunk.price + prices.sum()
        dof = previous[0].laws.dof if previous[0] else 30.0
        laws = Laws(*moments[1:], levels, tilts, slopes, dof, min(leaving, 0.1) * self.lagged)
        distances = laws.distances(sample, residuals)
        staying = weights * laws.kernels(sample, distances)[1]
        scale, dof = _tails(distances[0], staying, sample.sizes, dof)
        laws = replace(laws, scatters=scale * laws.scatters, dof=dof)
        distances[:2] /= scale
        distances[2] += sample.sizes * math.log(scale)
        loss = price - float((weights * laws.log_densities(sample, distances)).sum())
        if shrunk is not None:
            self._hold_out(distances, laws, shrunk, residuals, robust)
        costs = -laws.log_densities(sample, distances)
        robust = laws.kernels(sample, distances)[1] * (dof + sample.sizes) / (dof + distances[0])
        regimes = [Regime(laws, k, costs[k], robust[k], gains) for k in range(n_regimes)]
        return Estimates(regimes, loss)

    def needs_lags(self, path: np.ndarray) -> bool:
        """Whether one column clearly depends on its own past in these regimes, or many faintly."""
        gains = self._autoregressions(np.eye(path.max() + 1)[path].T)[3]
        size = len(gains)  # by chance, each gains one nat, give or take one
        clear = gains.max() > math.log(len(path)) / 2 + math.log(size) + 1
        return bool(clear or gains.sum() > size + 3 * math.sqrt(size))

    @cached_property
    def _terms(self) -> tuple[np.ndarray, np.ndarray]:
        """(times, terms × columns) for 1, the scores and their lags; and for their products."""
        terms = np.stack([self.sample.seen, self.sample.values, *self.sample.lags], axis=1)
        first, second = np.triu_indices(N_LAGS + 1)
        products = terms[:, 1 + first] * terms[:, 1 + second]
        return terms.reshape(len(terms), -1), products.reshape(len(terms), -1)

    def _autoregressions(self, weights: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each column on its own lags: shared slopes, each regime's level and intercept, gains."""
        (terms, products), size = self._terms, len(self.sample.edges)
        sums = (weights @ terms).reshape(len(weights), -1, size)
        whole = sums.sum(axis=0)
        sums += _SLIGHT * whole / whole[0]  # a regime that lacks a column takes the overall mean
        means = sums[:, 1:] / sums[:, :1]
        slopes, gains = np.zeros((N_LAGS, size)), np.zeros(size)
        if self.lagged:
            gram, upper = np.empty((size, N_LAGS + 1, N_LAGS + 1)), np.triu_indices(N_LAGS + 1)
            rows = weights.sum(axis=0)
            gram[:, *upper] = gram[:, *upper[::-1]] = (rows @ products).reshape(-1, size).T
            gram -= np.einsum("kaj,kbj->jab", sums[:, 1:], means)
            gram += (rows @ self.sample.noise)[:, None, None] * np.eye(N_LAGS + 1) * _SLIGHT
            slopes = np.linalg.solve(gram[:, 1:, 1:], gram[:, 1:, :1])[..., 0].T
            explained = np.einsum("lj,jl->j", slopes, gram[:, 1:, 0]) / gram[:, 0, 0]
            gains = -whole[0] / 2 * np.log1p(-explained.clip(0, 1 - 1e-12))
        return slopes, means[:, 0], means[:, 0] - (slopes * means[:, 1:]).sum(axis=1), gains

    def _moments(
        self,
        residuals: np.ndarray,
        intercepts: np.ndarray,
        weights: np.ndarray,
        robust: np.ndarray,
        previous: Sequence[Regime | None],
    ) -> Moments:
        sample, (n_regimes, size) = self.sample, intercepts.shape
        means, sums = intercepts.copy(), np.zeros((n_regimes, size, size))
        totals = robust.sum(axis=1) + _SLIGHT
        for k, regime in enumerate(previous):
            rows = np.flatnonzero(robust[k] > _SLIGHT)
            centred, own = residuals[rows] - intercepts[k], robust[k, rows]
            if sample.groups:
                centred *= sample.seen[rows]
            if sample.groups and regime:
                step = regime.laws.e_step(sample, residuals, regime.number)
                centred += step.values[rows] * ~sample.seen[rows]
                sums[k] = step.unseen_scatter(weights[k])
                means[k] += (shift := own @ centred / totals[k])
                centred -= shift
            sums[k] += (centred.T * own) @ centred + np.diag(robust[k] @ sample.noise)
        if sample.groups and not all(previous):  # a first guess, which knows no gap's variance
            sums *= 1 + np.eye(size) * (1 / sample.seen.mean(axis=0) - 1)
        sums += _SLIGHT * sums.sum(axis=0) / totals.sum()  # for a regime with no rows
        return Moments(weights.sum(axis=1) + _SLIGHT, means, sums / totals[:, None, None])

    def _shapes(
        self, counts: np.ndarray, weights: np.ndarray, slopes: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        sample, size = self.sample, slopes.shape[1]
        sizes = counts.sum(axis=2) + _SLIGHT
        means = weights @ sample.values / sizes
        squares = weights @ self._terms[1][:, :size] + weights @ sample.noise + _SLIGHT
        counts = counts * (np.abs(slopes).sum(axis=0) < _SHAPELESS)[:, None]
        return shape_tilts(counts, means, np.sqrt(squares / sizes - means**2), sample.edges)

    def _hold_out(
        self,
        distances: np.ndarray,
        laws: Laws,
        shrunk: Shrunk,
        residuals: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        """A row flatters the regime that it helped to estimate, so take it out of that estimate."""
        active, seen = shrunk.active, self.sample.seen
        for k, size in enumerate(shrunk.moments.sizes):
            rows = np.flatnonzero(weights[k] > _SLIGHT)
            centred = residuals[rows] - laws.intercepts[k]
            centred = (centred * seen[rows] if self.sample.groups else centred)[:, active]
            precision = np.linalg.inv(laws.scatters[k][np.ix_(active, active)])
            own = np.einsum("ti,ti->t", centred @ precision, centred).clip(0, distances[0, k, rows])
            in_scatter = (weights[k, rows] / (size + shrunk.strength)).clip(0, 0.5)
            in_mean = (weights[k, rows] * shrunk.mean_shares[k] / size).clip(0, 0.5)
            kept = (1 - in_scatter * own).clip(0.05)
            distances[:2, k, rows] += own * ((1 - in_scatter) / kept / (1 - in_mean) ** 2 - 1)
            distances[2, k, rows] += np.log(kept) - len(active) * np.log1p(-in_scatter)


def _tails(
    distances: np.ndarray, weights: np.ndarray, sizes: np.ndarray, dof: float
) -> tuple[float, float]:
    """The t's likeliest scale and degrees of freedom, by Fisher scoring in ln(scale) and 1/dof.

    EM alone moves these two so slowly that a fit with more rounds would pass for a better model.
    """
    regimes, rows = np.nonzero(weights > 0.05)
    squares, shares, n = distances[regimes, rows], weights[regimes, rows], sizes[rows]
    shares, scale, counts = shares / shares.sum(), 1.0, np.arange(n.max() + 1)
    size, by_count = shares @ n, np.bincount(n, shares)
    for _ in range(20):
        ratios = squares / (scale * dof)
        pull = shares @ ((dof + n) * ratios / (1 + ratios))
        gamma = by_count @ special.digamma((dof + counts) / 2) - special.digamma(dof / 2)
        by_scale = (pull - size) / 2
        by_tails = -(dof**2) * (gamma - shares @ np.log1p(ratios) + 2 * by_scale / dof) / 2
        both = dof + size
        of_scale, cross = size * dof / (2 * (both + 2)), size * dof**2 / (both * (both + 2))
        of_tails = (special.zeta(2, dof / 2) - special.zeta(2, both / 2)) / 4
        of_tails = dof**4 * (of_tails - size * (both + 4) / (2 * dof * both * (both + 2)))
        step = (by_tails - cross * by_scale / of_scale) / (of_tails - cross**2 / of_scale)
        inverse = min(max(1 / dof + step, 1 / DOF_RANGE[1], 0.25 / dof), 1 / DOF_RANGE[0])
        step = inverse - 1 / dof
        growth = min(max((by_scale - cross * step) / of_scale, -1), 1)
        scale, dof = scale * math.exp(growth), 1 / inverse
        if len(rows) * abs(by_scale * growth + by_tails * step) < 0.05:  # nats
            break
    return scale, float(dof)
