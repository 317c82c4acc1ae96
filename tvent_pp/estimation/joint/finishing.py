"""From the state that a joint search found to the one that users get."""

import math
from dataclasses import replace

import numpy as np

from ..evidence import summed_loglik
from ..orders import estimates_by_order
from ..spikes import AT_GIVEN_ORDER, AT_GIVEN_PERSISTENCE, replacement
from .problem import PanelProblem, PanelState
from .search import converge, descend

_CLEAR_LEAD = 3.0  # nats
SEARCH_ORDER = 4  # where orders are chosen: the lowest that tells shapes apart


def finish(
    problem: PanelProblem, state: PanelState, orders: tuple[int, ...], max_iter: int, solver: str
) -> tuple[PanelProblem, PanelState]:
    """Choose any orders, set a default price from the switches found, and remove spikes."""
    if orders:
        problem = _with_best_orders(problem, state.labels, orders)
        state = descend(problem, problem.lambda_step(state.labels, None))
    if problem.settings.is_coded:
        repriced = replace(problem, n_switches=_switches_per_series(state))
        moved = descend(repriced, state.densities)
        # Faint regimes can be sure over many series, though no one switch is worth its code.
        if not problem.shared or _summed(problem, state) < _summed(problem, moved) + _CLEAR_LEAD:
            problem = replace(problem, n_switches=_switches_per_series(moved))
            state = moved._replace(trace=())  # that was at another price
    return problem, _without_spikes(problem, converge(problem, state, max_iter, solver))


def _switches_per_series(state: PanelState) -> float:
    return np.count_nonzero(np.diff(state.labels)) / len(state.labels)


def _summed(problem: PanelProblem, state: PanelState) -> float:
    """The log-likelihood of these densities, with each series' path summed out."""
    leave = (_switches_per_series(state) + 0.5) / (state.labels.shape[1] + 1)
    used, costs = np.unique(state.labels), problem.costs(state.densities, problem.sample.u)
    return sum(summed_loglik(own[used], leave) for own in costs)


def _values(problem: PanelProblem, labels: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The values behind each list of `Densities.fitted`, with their regimes."""
    sample = problem.sample
    if not problem.shared:
        return [
            (u[seen], path[seen])
            for u, path, seen in zip(sample.u, labels, sample.present, strict=True)
        ]
    common = sample.offsets[:, None] + sample.stretches[:, None] * sample.u
    return [(common[sample.present], labels[sample.present])]


def _with_best_orders(
    problem: PanelProblem, labels: np.ndarray, orders: tuple[int, ...]
) -> PanelProblem:
    """The order that BIC prefers for each regime; without sharing, the highest of any series."""
    widest = replace(
        problem, settings=replace(problem.settings, order=orders[-1:] * problem.n_regimes)
    )
    chosen = np.full(problem.n_regimes, orders[0])
    for regimes, (u, path) in zip(widest.moments(labels), _values(problem, labels), strict=True):
        for k, (moments, prior) in enumerate(zip(regimes, problem.settings.priors, strict=True)):
            if moments.weight > orders[-1]:
                found = estimates_by_order(moments, u[path == k], prior, orders)
                best = min(found, key=lambda one: one[1].loss + one[0] * math.log(len(u)) / 2)
                chosen[k] = max(chosen[k], best[0])
    return replace(problem, settings=replace(problem.settings, order=tuple(chosen.tolist())))


def _without_spikes(problem: PanelProblem, state: PanelState) -> PanelState:
    """The paths stay as they are: only the density of such a regime is replaced."""
    fitted, changed = [list(shapes) for shapes in state.densities.fitted], False
    height = AT_GIVEN_ORDER if problem.settings.is_coded else AT_GIVEN_PERSISTENCE
    groups = zip(fitted, problem.moments(state.labels), _values(problem, state.labels), strict=True)
    for shapes, regimes, (u, path) in groups:
        for k, prior in enumerate(problem.settings.priors):
            if lower := replacement(shapes[k], prior, regimes[k], u[path == k], u.std(), height):
                shapes[k], changed = lower, True
    if not changed:
        return state
    return state._replace(densities=problem.densities(fitted, state.densities.converged))
