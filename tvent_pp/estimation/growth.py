"""Selection by evidence: one more regime at a time, with and without an autoregressive term."""

import math
from collections.abc import Sequence
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..maxent.lambda_step import min_regime_size
from ..maxent.sample import sample_of
from .alternation import descend
from .autoregression import estimate_lags, gaussian_loglik, innovations
from .evidence import SHORTEST_MEAN_SEGMENT, log_evidence
from .features import persistent_feature
from .problem import Problem, State
from .search import search
from .settings import Settings
from .starts import split_by

_OPTIMISM = 3.0  # how many times the latest gain is still thought possible
_REESTIMATES = 3
_NO_NOISE = 1e-9  # of the range; smaller innovations are rounding
_PATIENCE = 2  # numbers of regimes tried past the best


class Effort(NamedTuple):
    n_regimes: Sequence[int]  # ascending, from 1
    until_worse: bool  # whether to stop once the evidence has fallen
    orders: tuple[int, ...]
    n_starts: int
    seed: int
    n_jobs: int | None
    progressbar: bool


class Trial(NamedTuple):
    """The path leaves out the first `len(lags)` values, which have no innovation."""

    problem: Problem
    state: State
    lags: np.ndarray
    log_evidence: float


def evidence_trials(
    x: np.ndarray, support: tuple[float, float] | None, effort: Effort
) -> list[Trial]:
    """Every model tried on values without gaps. The first has one regime and no lags.

    Regimes can hide serial correlation or fake it, so lags are estimated without regimes, within
    those found without lags, and then within the best so far.
    """
    families: list[list[Trial]] = []

    def attempt(lags: np.ndarray, path: np.ndarray) -> None:
        is_new = all(_differ(x, path, lags, family[0].lags) for family in families)
        if is_new and _are_usable(innovations(x, lags), np.ptp(x), support):
            to_beat = max((trial.log_evidence for trial in chain(*families)), default=-math.inf)
            families.append(grow(x, lags, support, effort, to_beat))

    flat = np.zeros(len(x), np.int8)
    for lags in (estimate_lags(x, flat, 1), estimate_lags(x, flat), np.empty(0)):
        attempt(lags, flat)
    families.sort(key=lambda family: len(family[0].lags))
    for round_ in range(_REESTIMATES):
        best = max(chain(*families) if round_ else families[0], key=attrgetter("log_evidence"))
        path = np.pad(best.state.path, (len(best.lags), 0), "edge")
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


def grow(
    x: np.ndarray,
    lags: np.ndarray,
    support: tuple[float, float] | None,
    effort: Effort,
    to_beat: float = -math.inf,
) -> list[Trial]:
    """A trial for each number of regimes, with these lags."""
    sample, rng = sample_of(innovations(x, lags), support), np.random.default_rng(effort.seed)
    if len(lags):
        sample = sample.with_ties_spread(sample_of(x).tick)
    for_lags = gaussian_loglik(x[: len(lags)], x) - len(lags) * math.log(len(x)) / 2
    trials: list[Trial] = []
    for count in effort.n_regimes:
        if count > max(len(sample.u) // min_regime_size(effort.orders[0]), 1):
            break
        problem = Settings.checked(count, effort.orders[-1]).problem(sample, effort.orders)
        known = _with_one_more(problem, trials[-1].state, rng) if count > 1 else []
        # Splitting the regimes already found does most of the work from three on.
        n_starts = effort.n_starts if count == 2 or not known else max(effort.n_starts // 2, 1)
        state = search(
            problem,
            rng,
            n_starts,
            effort.n_starts * 4 // 5,
            known=known,
            n_jobs=effort.n_jobs,
            progressbar=effort.progressbar,
        )
        trials.append(Trial(problem, state, lags, log_evidence(problem, state) + for_lags))
        if effort.until_worse and _has_peaked([trial.log_evidence for trial in trials], to_beat):
            break
    return trials


def _has_peaked(evidence: list[float], to_beat: float) -> bool:
    """Whether more regimes have stopped helping, or help too little ever to reach `to_beat`."""
    if len(evidence) <= _PATIENCE:
        return False
    gain = max(evidence) - max(evidence[:-_PATIENCE])
    return not gain > 0 or max(evidence) + _OPTIMISM * gain < to_beat


def _with_one_more(problem: Problem, fewer: State, rng: np.random.Generator) -> list[State]:
    """Descents from a state with one regime fewer: each regime split, and a run of outliers."""
    u, new, states = problem.sample.u, problem.n_regimes - 1, []
    if len(fewer.shapes) != new:
        return []
    for k, shape in enumerate(fewer.shapes):
        path, inside = fewer.path.copy(), fewer.path == k
        if inside.sum() >= 2 * min_regime_size(2):
            window = int(np.clip(inside.sum() // 8, 4, 60))
            halves = split_by(persistent_feature(u[inside], window), 2, window, rng)
            path[inside] = np.where(halves, new, k)
            states.append(descend(problem, problem.fit_shapes(path, [*fewer.shapes, shape])[0]))
    outliers, reach = (
        problem.outliers(problem.costs(fewer.shapes), fewer.path),
        SHORTEST_MEAN_SEGMENT - 1,
    )
    runs = np.flatnonzero(outliers[reach:] - outliers[:-reach] <= 2 * reach)
    if len(runs):
        path = fewer.path.copy()
        path[outliers[runs[0]] : outliers[runs[0] + reach] + 1] = new
        states.append(descend(problem, problem.fit_shapes(path, [*fewer.shapes, None])[0]))
    return states
