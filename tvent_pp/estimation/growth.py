"""Selection by evidence: one more regime at a time."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .alternation import Solution, descend
from .evidence import SHORTEST_MEAN_SEGMENT, log_evidence
from .problem import ChainProblem
from .search import DEFAULT_STARTS, search
from .starts import any_feature, persistent_feature, split_by

_OPTIMISM = 3.0  # how many times the latest gain is still thought possible
_PATIENCE = 2  # numbers of regimes tried past the best


class Effort(NamedTuple):
    n_regimes: Sequence[int]  # ascending, from 1
    until_worse: bool = True  # whether to stop once the evidence has fallen
    n_starts: int = DEFAULT_STARTS
    seed: int = 0
    n_jobs: int | None = 1
    progressbar: bool = False


class Trial(NamedTuple):
    problem: ChainProblem[Any]
    solution: Solution
    log_evidence: float


def grow(problem: ChainProblem[Any], effort: Effort, to_beat: float = -math.inf) -> list[Trial]:
    """A trial of `problem` with each number of regimes, each paying for its path and parameters.

    Numbers that its rule excludes are left out, so with `n_breaks` the first trial has two regimes.
    """
    rng, trials = np.random.default_rng(effort.seed), list[Trial]()
    for count in problem.rule.regime_counts(effort.n_regimes, problem.n_times):
        if trials and count > problem.n_times // problem.emission.min_size():
            break
        problem = replace(problem, n_regimes=count, switch_cost=None, bic_penalty=True)
        known = _with_one_more(problem, trials[-1].solution, rng) if trials else []
        # Splitting the regimes already found does most of the work from three on.
        n_starts = effort.n_starts if count == 2 or not known else max(effort.n_starts // 2, 1)
        found = search(
            problem,
            rng,
            n_starts,
            effort.n_starts * 4 // 5,
            known=known,
            n_jobs=effort.n_jobs,
            progressbar=effort.progressbar,
        )
        trials.append(Trial(problem, found, log_evidence(problem, found)))
        if effort.until_worse and _has_peaked([trial.log_evidence for trial in trials], to_beat):
            break
    return trials


def _has_peaked(evidence: list[float], to_beat: float) -> bool:
    """Whether more regimes have stopped helping, or help too little ever to reach `to_beat`."""
    if len(evidence) <= _PATIENCE:
        return False
    gain = max(evidence) - max(evidence[:-_PATIENCE])
    return not gain > 0 or max(evidence) + _OPTIMISM * gain < to_beat


def _with_one_more(
    problem: ChainProblem[Any], fewer: Solution, rng: np.random.Generator
) -> list[Solution]:
    """Descents from one regime fewer: with each regime split, and with a run of outliers."""
    new, found = problem.n_regimes - 1, []
    if len(fewer.params) != new:
        return []
    for k, regime in enumerate(fewer.params):
        path, inside = fewer.path.copy(), fewer.path == k
        if inside.sum() >= 2 * problem.emission.min_size():
            window = int(np.clip(inside.sum() // 8, 4, 60))
            feature = persistent_feature(any_feature(problem.emission, rng)[inside], window)
            path[inside] = np.where(split_by(feature, 2, window, rng), new, k)
            found.append(descend(problem, problem.fit(path, [*fewer.params, regime]).params))
    outliers = problem.outliers(problem.costs(fewer.params), fewer.path)
    reach = SHORTEST_MEAN_SEGMENT - 1
    if len(runs := np.flatnonzero(outliers[reach:] - outliers[:-reach] <= 2 * reach)):
        path = fewer.path.copy()
        path[outliers[runs[0]] : outliers[runs[0] + reach] + 1] = new
        found.append(descend(problem, problem.fit(path, [*fewer.params, None]).params))
    return found
