"""A model's evidence: its likelihood with the path summed out, less ½ ln T for each coefficient."""

import math

import numpy as np

from ..markov.filtering import forward_filter
from ..paths.viterbi import count_switches, path_cost, run_starts
from .code_length import code_length
from .problem import Problem, State

SHORTEST_MEAN_SEGMENT = 5


def summed_loglik(costs: np.ndarray, leave: float) -> float:
    """Of (regimes, times) costs, under a chain that leaves its regime at this rate."""
    count = len(costs)
    transition = np.full((count, count), leave / max(count - 1, 1))
    np.fill_diagonal(transition, 1 - leave * (count > 1))
    first = np.full(count, 1 / count)
    return forward_filter(np.negative(costs.T, order="C"), transition, first).loglik


def summed_objective(problem: Problem, state: State) -> float:
    """A coded problem's objective, less what the paths other than the best one add."""
    n_used, n_times = int(np.count_nonzero(np.bincount(state.path))), len(state.path)
    if n_used == 1:
        return state.objective
    # Regimes that stay empty need no room in the code.
    n_switches = count_switches(state.path)
    code = [code_length(n_times, n_switches, count) for count in (n_used, problem.n_regimes)]
    others = gain_from_other_paths(problem.costs(state.shapes), state.path)
    return state.objective + code[0] - code[1] - others


def gain_from_other_paths(costs: np.ndarray, path: np.ndarray) -> float:
    """The log of all paths' probability over that of `path`, which has a switch.

    They are summed under a Markov chain that switches as often as `path` does.
    """
    used, n_times, n_switches = np.flatnonzero(np.bincount(path)), len(path), count_switches(path)
    leave = n_switches / n_times
    of_path = (
        n_switches * math.log(leave / (len(used) - 1))
        + (n_times - 1 - n_switches) * math.log1p(-leave)
        - math.log(len(used))
        - path_cost(costs, path)
    )
    return summed_loglik(costs[used], leave) - of_path


def log_evidence(problem: Problem, state: State) -> float:
    """In the data's units; -inf for regimes that are not regimes.

    Those are ones that do not last, and ones that do better as the parts of one density, drawn
    afresh for each value.
    """
    objective = summed_objective(problem, state)
    if count_switches(state.path) and (
        not is_persistent(state.path) or _as_mixture(problem, state) < objective
    ):
        return -math.inf
    return -objective - problem.sample.log_jacobian


def _as_mixture(problem: Problem, state: State) -> float:
    shares = np.bincount(state.path, minlength=problem.n_regimes) / len(state.path)
    n_coefficients = sum(prior.order for prior in problem.priors_of(state.shapes))
    loglik = np.log(shares @ np.exp(-problem.costs(state.shapes))).sum()
    return problem.coefficient_cost * (n_coefficients + np.count_nonzero(shares) - 1) - loglik


def is_persistent(path: np.ndarray) -> bool:
    """Whether every regime lasts. One that does not is a bin for outliers or for tied values."""
    segments = np.bincount(path[run_starts(path)])
    return bool((np.bincount(path) >= SHORTEST_MEAN_SEGMENT * segments).all())
