"""The regimes of a user's own PyMC model, as an emission for the engine."""

from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..bayes.path_posterior import Mode, PathPosterior
from ..estimation.emission import Emission, Estimates
from ..estimation.starts import mid_ranks, standardised_columns

WINDOWS = (8, 24, 72)  # of the moving averages in which a change is looked for
_IMPOSSIBLE = 1e6  # nats above the cheapest regime, as the engine needs finite costs
_N_DIRECTIONS = 2
_TIE = 0.01  # nats
_OUT_OF_STEP = 5.0  # nats that one series must gain to number its regimes unlike the others


class Regime(NamedTuple):
    number: int
    x: np.ndarray  # all of the model's free variables


class ModelEmission(Emission[Regime]):
    """A regime is a component. The fit is a MAP step, without the chain's own probabilities."""

    def __init__(self, posterior: PathPosterior) -> None:
        self.posterior, self.seen = posterior, ~posterior.gaps.ravel()
        self.n_series = posterior.gaps.size // posterior.gaps.shape[-1]
        self.values = posterior.data.reshape(len(self.seen), -1)
        table = np.c_[self._persistent_scores(), self.values].T.reshape(
            -1, posterior.gaps.shape[-1]
        )
        seen = np.tile(self.seen, len(table) // self.n_series).reshape(table.shape)
        ranks = np.full(table.shape, 0.5)
        for row, values, kept in zip(ranks, table, seen, strict=True):
            row[kept] = mid_ranks(values[kept] / (abs(values[kept]).max(initial=0) or 1))
        self._features = ranks.reshape(-1, len(self.seen))

    def _persistent_scores(self) -> np.ndarray:
        """The scores whose moving averages vary most, as that of a parameter that switches does."""
        found, first = [], None
        for scores in np.split(self.posterior.scores, self.n_series):
            white, sizes, axes = np.linalg.svd(scores - scores.mean(axis=0), full_matrices=False)
            white = white * (sizes > 1e-3 * sizes[0])
            means = uniform_filter1d(white, min(WINDOWS[1], len(white) // 4 + 1), axis=0)
            best = np.linalg.eigh(means.T @ means)[1][:, -_N_DIRECTIONS:]
            first = axes.T @ best if first is None else first  # so that the series agree in sign
            found.append(white @ best * np.where((first * (axes.T @ best)).sum(axis=0) < 0, -1, 1))
        return np.concatenate(found)[:, ::-1]

    def features(self) -> np.ndarray:
        return self._features

    def min_size(self) -> int:
        return 3

    def regimes(self, x: np.ndarray) -> list[Regime]:
        return [Regime(k, x) for k in range(self.posterior.n_regimes)]

    def costs(self, params: Sequence[Regime]) -> np.ndarray:
        costs = np.negative(self.posterior.log_densities(params[0].x).T, order="C")
        return np.fmin(costs, np.nan_to_num(np.fmin.reduce(costs), posinf=0) + _IMPOSSIBLE)

    def fit(self, weights: np.ndarray, previous: Sequence[Regime | None]) -> Estimates[Regime]:
        start = self.posterior.origin if previous[0] is None else previous[0].x
        x, _, converged = self.posterior.mode(start, self._topped_up(weights))
        params, log_prior = self.regimes(x), self.posterior.height(x, np.zeros(weights.shape[::-1]))
        return Estimates(params, (weights * self.costs(params)).sum() - log_prior, converged)

    def n_params(self, params: Sequence[Regime]) -> int:
        return len(params[0].x)

    def sort_key(self, regime: Regime) -> float:
        return regime.number

    def is_degenerate(self, params: Sequence[Regime], path: np.ndarray) -> bool:
        """A density that has shrunk onto one repeated value. A probability cannot exceed 1."""
        costs = self.costs(params)
        members = [(k, (path == k) & self.seen) for k in np.unique(path[self.seen])]
        return any(
            not np.ptp(self.values[at], axis=0).any() and costs[k, at].max() < 0
            for k, at in members
        )

    def _topped_up(self, weights: np.ndarray) -> np.ndarray:
        """As (times, regimes). A regime with too few values gets a little of every one."""
        lacking = np.maximum(self.min_size() - weights @ self.seen, 0)
        return np.ascontiguousarray(weights.T + lacking / self.seen.sum())

    def whole_mode(self, path: np.ndarray, start: np.ndarray | None = None) -> Mode:
        """Of every variable, with the chances of the path's own steps counted."""
        weights = self._topped_up(np.eye(self.posterior.n_regimes)[:, path])
        start = self.posterior.origin if start is None else start
        return self.posterior.mode(start, weights, self.posterior.counts(path))

    def relabelled(self, path: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The labels that the model prefers, or if it has no preference, ascending ones."""
        best, everywhere = self.whole_mode(path, x), np.arange(len(path))
        singles = np.split(everywhere, self.n_series) if self.n_series > 1 else []

        def accepts(trial: np.ndarray, gain: float) -> bool:
            nonlocal best, path
            if np.array_equal(trial, path):
                return False
            if gains := (found := self.whole_mode(trial)).height > best.height + gain:
                best, path = found, trial
            return gains

        accepts(self._ascending(path, [everywhere]), -_TIE)
        accepts(self._ascending(path, singles), -_OUT_OF_STEP)
        parts = [(everywhere, _TIE), *((part, _OUT_OF_STEP) for part in singles)]
        swaps = list(product(parts, combinations(range(self.posterior.n_regimes), 2)))
        for _ in range(self.posterior.n_regimes):
            if not sum(accepts(_swapped(path, at, *pair), gain) for (at, gain), pair in swaps):
                break
        return path, best.x

    def _ascending(self, path: np.ndarray, parts: list[np.ndarray]) -> np.ndarray:
        """In each part, by the first column's level or spread: the one that differs more."""
        path = path.copy()
        for part in (part for part in parts if self.seen[part].any()):
            at = part[self.seen[part]]
            used, labels, sizes = np.unique(path[at], return_inverse=True, return_counts=True)
            values = self.values[at, 0]
            spreads = abs(values - (np.bincount(labels, values) / sizes)[labels])
            table = standardised_columns(np.c_[values, spreads] / (abs(values).max() or 1))
            keys = [np.bincount(labels, column) / sizes for column in table.T]
            names = np.arange(self.posterior.n_regimes, dtype=path.dtype)
            names[used[np.argsort(max(keys, key=lambda key: sizes @ key**2))]] = used
            path[part] = names[path[part]]
        return path


def _swapped(path: np.ndarray, part: np.ndarray, a: int, b: int) -> np.ndarray:
    swapped = path.copy()
    swapped[part[path[part] == a]], swapped[part[path[part] == b]] = b, a
    return swapped
