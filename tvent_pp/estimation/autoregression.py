"""The autoregressive term that all regimes share, so that serial correlation is not taken for them.

The regimes' densities describe the innovations x[t] - Σ_j φ_j x[t - j]. Gaps are closed up.
"""

import math
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..maxent.sample import sample_of
from ..paths.segments import SegmentRule
from ..paths.viterbi import run_starts
from .alternation import Solution
from .evidence import summed_objective
from .finishing import DensityProblem
from .growth import Effort, grow
from .settings import Settings

MAX_LAGS = 26
_VALUES_PER_LAG = 8
_MOST_ROWS = 20_000  # more would change the estimate by less than matters, and cost memory
_LEAST_SHARE = 0.01  # of the variance; a weaker correlation cannot pass for regimes
_DOF = 4.0  # of the Student t whose weights keep outliers from steering the estimate
_ROUNDS = 6
_NEIGHBOURS = 31
_MOST_GROWTH = 10.0  # e-folds over the series, so that no simulation overflows
_REESTIMATES = 3
_NO_NOISE = 1e-9  # of the range; smaller innovations are rounding
_EVIDENCE = attrgetter("log_evidence")


class LaggedTrial(NamedTuple):
    """The path leaves out the first `len(lags)` values. The evidence is in the data's units."""

    problem: DensityProblem
    solution: Solution
    lags: np.ndarray
    log_evidence: float


def innovations(x: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """One for each value after the first `len(lags)`."""
    return np.convolve(x, np.r_[1.0, -lags], "valid")


def gaussian_loglik(values: np.ndarray, series: np.ndarray) -> float:
    """The score of values that have no innovation: by the whole series' Gaussian."""
    if not len(values):
        return 0.0
    std = float(np.nanstd(series))
    z = (values - np.nanmean(series)) / std
    return -float(z @ z) / 2 - len(z) * math.log(std * math.sqrt(2 * math.pi))


def estimate_lags(x: np.ndarray, path: np.ndarray, most: int = MAX_LAGS) -> np.ndarray:
    """φ, within the regimes of `path`. None unless correlation is clear.

    Their number p minimises n·ln(weighted squares) + p·ln n. The least squares are reweighted by
    1 / (4·scale² + residual²), as for Student t noise.
    """
    most = min(most, len(x) // _VALUES_PER_LAG)
    if most == 0:
        return np.empty(0)
    squares = np.maximum(_regression(x, path, most)[1], 1e-300)
    size = min(len(x), _MOST_ROWS) - most
    n_lags = int(np.argmin(size * np.log(squares) + np.arange(most + 1) * math.log(size)))
    if squares[n_lags] > (1 - _LEAST_SHARE * n_lags**0.5) * squares[0] or n_lags == 0:
        return np.empty(0)
    return fit_lags(x, path, n_lags)


def fit_lags(x: np.ndarray, path: np.ndarray, n_lags: int) -> np.ndarray:
    lags = _regression(x, path, n_lags)[0]
    growth = np.abs(np.roots(np.r_[1.0, -lags])).max()
    return lags / max(growth / (1 + _MOST_GROWTH / len(x)), 1.0) ** np.arange(1, n_lags + 1)


def _regression(x: np.ndarray, path: np.ndarray, n_lags: int) -> tuple[np.ndarray, np.ndarray]:
    """φ with an intercept per regime, and the weighted sums of squares with 0, 1, … lags."""
    z, path = ((x - np.median(x)) / x.std())[-_MOST_ROWS:], path[-_MOST_ROWS:]
    windows = np.lib.stride_tricks.sliding_window_view(z, n_lags + 1)
    rows = np.roll(windows[:, ::-1], -1, axis=1)  # lag 1, lag 2, …, and the value itself
    labels = np.unique(path[n_lags:], return_inverse=True)[1]
    members, weights = labels == np.arange(labels.max() + 1)[:, None], np.ones(len(rows))
    for _ in range(_ROUNDS):
        shares = members * weights
        centred = rows - (shares @ rows / shares.sum(axis=1, keepdims=True))[labels]
        triangle = _triangle(centred * np.sqrt(weights)[:, None])
        lags = np.linalg.lstsq(triangle[:-1, :-1], triangle[:-1, -1], rcond=1e-10)[0]
        weights = _weights(centred[:, -1] - centred[:, :-1] @ lags)
    return lags, np.cumsum(triangle[::-1, -1] ** 2)[::-1]


def _triangle(table: np.ndarray) -> np.ndarray:
    """R of its QR decomposition, by the blocked routine that is quickest for a tall table."""
    from scipy.linalg.lapack import dgeqrt

    return np.triu(dgeqrt(min(8, *table.shape), table)[0][: table.shape[1]])


def _weights(residuals: np.ndarray) -> np.ndarray:
    """Those of a Student t whose scale is that of the neighbouring residuals."""
    sizes, window = np.abs(residuals), np.ones(min(_NEIGHBOURS, len(residuals)))
    scales = np.convolve(sizes, window, "same") / np.convolve(np.ones(len(sizes)), window, "same")
    return 1 / (_DOF * np.maximum(scales, 1e-3 * sizes.mean() + 1e-100) ** 2 + sizes**2)


def evidence_trials(
    x: np.ndarray,
    support: tuple[float, float] | None,
    orders: tuple[int, ...],
    effort: Effort,
    rule: SegmentRule,
) -> list[LaggedTrial]:
    """Every model tried on values without gaps. The first has the fewest regimes, and no lags.

    Regimes can hide serial correlation or fake it, so lags are estimated without regimes, within
    those found without lags, and then within the best so far.
    """
    families: list[list[LaggedTrial]] = []

    def attempt(lags: np.ndarray, path: np.ndarray) -> None:
        is_new = all(_differ(x, path, lags, family[0].lags) for family in families)
        has_room = len(x) - len(lags) >= rule.min_size
        if is_new and has_room and _are_usable(innovations(x, lags), np.ptp(x), support):
            to_beat = max((trial.log_evidence for trial in chain(*families)), default=-math.inf)
            families.append(trials_with(lags, x, support, orders, effort, rule, to_beat))

    flat = np.zeros(len(x), np.int8)
    for lags in (estimate_lags(x, flat, 1), estimate_lags(x, flat), np.empty(0)):
        attempt(lags, flat)
    families.sort(key=lambda family: len(family[0].lags))
    best = None
    for _ in range(_REESTIMATES):
        last, best = best, max(chain(*families) if best else families[0], key=_EVIDENCE)
        if best is last:
            break
        path = np.pad(best.solution.path, (len(best.lags), 0), "edge")
        attempt(estimate_lags(x, path), path)
    return list(chain(*families))


def _are_usable(found: np.ndarray, spread: float, support: tuple[float, float] | None) -> bool:
    inside = support is None or support[0] <= found.min() <= found.max() <= support[1]
    return bool(inside and np.ptp(found) > _NO_NOISE * spread)


def _differ(x: np.ndarray, path: np.ndarray, one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two sets of lags differ by more than a nat of likelihood, on this path."""
    if len(one) != len(other):
        return True
    first, second, path = innovations(x, one), innovations(x, other), path[len(one) :]
    regimes = [path == k for k in np.unique(path)]
    return (
        sum(
            inside.sum() * np.var((first - second)[inside]) / max(np.var(first[inside]), 1e-300)
            for inside in regimes
        )
        > 2
    )


def trials_with(
    lags: np.ndarray,
    x: np.ndarray,
    support: tuple[float, float] | None,
    orders: tuple[int, ...],
    effort: Effort,
    rule: SegmentRule,
    to_beat: float = -math.inf,
) -> list[LaggedTrial]:
    problem, offset = _problem_with(lags, x, support, orders, rule)
    trials = grow(problem, effort, to_beat - offset)
    return [LaggedTrial(*trial[:2], lags, trial.log_evidence + offset) for trial in trials]


def trial_along(
    path: np.ndarray,
    x: np.ndarray,
    support: tuple[float, float] | None,
    orders: tuple[int, ...],
    rule: SegmentRule,
) -> LaggedTrial:
    """The lags and densities of a given path."""
    lags = estimate_lags(x, path, min(MAX_LAGS, int(run_starts(path)[1]) // 2))
    lags = lags if _are_usable(innovations(x, lags), np.ptp(x), support) else lags[:0]
    problem, offset = _problem_with(lags, x, support, orders, rule)
    problem, path = replace(problem, n_regimes=int(path.max()) + 1), path[len(lags) :]
    params, objective, converged = problem.fit(path, [None] * problem.n_regimes, thorough=True)
    found = Solution(params, path, (objective,), converged, problem.prices(params, path))
    return LaggedTrial(problem, found, lags, offset - summed_objective(problem, found))


def _problem_with(
    lags: np.ndarray,
    x: np.ndarray,
    support: tuple[float, float] | None,
    orders: tuple[int, ...],
    rule: SegmentRule,
) -> tuple[DensityProblem, float]:
    """The problem of the innovations, and what turns its evidence into that of the values."""
    sample = sample_of(innovations(x, lags), support)
    if len(lags):
        sample = sample.with_ties_spread(sample_of(x).tick)
    offset = gaussian_loglik(x[: len(lags)], x) - len(lags) * math.log(len(x)) / 2
    problem = Settings.checked(1, orders[-1]).with_rule(rule).problem(sample, orders)
    return problem, offset - sample.log_jacobian
