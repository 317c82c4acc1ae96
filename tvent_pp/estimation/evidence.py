"""A model's evidence: its likelihood with the path summed out, less ½ ln T for each parameter."""

import math
from typing import Any

import numpy as np

from ..core.kernels import kernel
from ..paths.segments import ANY_SEGMENTS, SegmentRule
from ..paths.viterbi import count_switches, path_cost, run_starts
from .alternation import Solution
from .code_length import code_length
from .problem import ChainProblem

SHORTEST_MEAN_SEGMENT = 5


def summed_loglik(costs: np.ndarray, leave: float) -> float:
    """ln Σ_paths P(path)·exp(-Σ_t costs[path(t), t]), where a regime is left at this rate."""
    lowest = costs.min(axis=0)
    likelihoods = np.exp(lowest - costs)
    return _forward(likelihoods, leave if len(costs) > 1 else 0.0) - float(lowest.sum())


@kernel(nogil=True, error_model="numpy")
def _forward(likelihoods: np.ndarray, leave: float) -> float:
    """The forward recursion, in O(K) a step as every switch is equally likely."""
    count, n_times = likelihoods.shape
    arrive = leave / max(count - 1, 1)
    ahead, log_scale = np.full(count, 1 / count), 0.0
    for t in range(n_times):
        total = 0.0
        for k in range(count):
            ahead[k] *= likelihoods[k, t]
            total += ahead[k]
        for k in range(count):
            ahead[k] = (1 - leave - arrive) * ahead[k] + arrive * total
        if total < 1e-100 or t == n_times - 1:
            log_scale += np.log(total)
            for k in range(count):
                ahead[k] /= total
    return log_scale


def summed_objective(problem: ChainProblem[Any], found: Solution) -> float:
    """The objective under a code length, less what the paths other than the best one add."""
    n_used, n_times = int(np.count_nonzero(np.bincount(found.path))), len(found.path)
    if n_used == 1:
        return found.objective
    # Regimes that stay empty need no room in the code.
    n_switches = count_switches(found.path)
    code = [code_length(n_times, n_switches, count) for count in (n_used, problem.n_regimes)]
    others = gain_from_other_paths(problem.costs(found.params), found.path, problem.rule)
    return found.objective + code[0] - code[1] - others


def gain_from_other_paths(
    costs: np.ndarray, path: np.ndarray, rule: SegmentRule = ANY_SEGMENTS
) -> float:
    """The log of all allowed paths' probability over that of `path`, which has a switch.

    They are summed under a Markov chain that switches as often as `path` does.
    """
    used, n_times, n_switches = np.flatnonzero(np.bincount(path)), len(path), count_switches(path)
    leave = n_switches / n_times
    if not rule.is_free:
        price = math.log((1 - leave) * (len(used) - 1) / leave)
        return rule.summed(costs[used], price) + path_cost(costs, path) + price * n_switches
    of_path = (
        n_switches * math.log(leave / (len(used) - 1))
        + (n_times - 1 - n_switches) * math.log1p(-leave)
        - math.log(len(used))
        - path_cost(costs, path)
    )
    return summed_loglik(costs[used], leave) - of_path


def log_evidence(problem: ChainProblem[Any], found: Solution) -> float:
    """ln Σ_paths P(path)·exp(-costs) - ½ ln T a parameter; -inf for regimes that are not regimes.

    Those are ones that do not last, and ones that do better as the parts of one density, drawn
    afresh for each value. Switches that were asked for by number stand in any case.
    """
    objective = summed_objective(problem, found)
    if (
        count_switches(found.path)
        and problem.rule.n_breaks is None
        and (not is_persistent(found.path) or _as_mixture(problem, found) < objective)
    ):
        return -math.inf
    return -objective


def _as_mixture(problem: ChainProblem[Any], found: Solution) -> float:
    shares = np.bincount(found.path, minlength=problem.n_regimes) / len(found.path)
    n_params = problem.emission.n_params(found.params) + np.count_nonzero(shares) - 1
    costs, shares = problem.costs(found.params)[shares > 0], shares[shares > 0]
    lowest = costs.min(axis=0)  # of many columns or large counts, exp(-cost) would underflow
    loglik = (np.log(shares @ np.exp(lowest - costs)) - lowest).sum()
    return math.log(len(found.path)) / 2 * n_params - loglik


def is_persistent(path: np.ndarray) -> bool:
    """Whether every regime lasts. One that does not is a bin for outliers or for tied values."""
    segments = np.bincount(path[run_starts(path)])
    return bool((np.bincount(path) >= SHORTEST_MEAN_SEGMENT * segments).all())
