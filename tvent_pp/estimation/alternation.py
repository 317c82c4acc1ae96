"""Alternating the Γ-step and the Λ-step. Neither can raise the objective."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..maxent.shape import Shape
from ..paths.budgets import Step, solve_budgeted
from ..paths.solve import solve_chain
from .problem import Problem, State
from .spikes import AT_GIVEN_PERSISTENCE, replacement

MAX_ITER = 200
_SEARCH_ROUNDS = 40
_HOPELESS = 6.0  # nats that further rounds seldom make up after a priced descent
_SEARCH_TOLERANCE = 1e-6  # nats per point


def descend(
    problem: Problem,
    shapes: Sequence[Shape],
    prices: np.ndarray | None = None,
    *,
    path: np.ndarray | None = None,
    to_beat: float = math.inf,
    max_rounds: int = _SEARCH_ROUNDS,
) -> State:
    """Alternate cheaply from these densities, giving up once `to_beat` is out of reach.

    `prices` and `path` are hints for the budgeted Γ-step.
    """
    costs = np.empty((problem.n_regimes, len(problem.sample.u)))
    trace: list[float] = []
    cutoff, outliers = to_beat + _HOPELESS, np.empty(0, np.intp)
    for _ in range(max_rounds):
        problem.costs(shapes, costs)
        if problem.budgets is None:
            step = solve_chain(costs, problem.prices(shapes, path), None, "auto")
        else:
            budgets = np.array(problem.budgets)
            step = solve_budgeted(
                costs, budgets, incumbent=path, prices=prices, exact=False, cutoff=cutoff
            )
            if step.lp_bound > cutoff:
                return State(shapes, step.path, (math.inf,), False, step.prices)
        prices = step.prices
        found = problem.outliers(costs, step.path)
        same_path = path is not None and np.array_equal(step.path, path)
        if trace and same_path and np.array_equal(found, outliers):
            break
        path, outliers = step.path, found
        shapes, objective, _ = problem.fit_shapes(path, shapes, outliers=outliers)
        gain = trace[-1] - objective if trace else 1.0
        trace.append(objective)
        if gain < _SEARCH_TOLERANCE * len(path) or objective - 4 * gain - 2 > to_beat:
            break
    assert path is not None and prices is not None
    return State(shapes, path, tuple(trace), False, prices)


def converge(problem: Problem, state: State, max_iter: int, solver: str = "auto") -> State:
    """Carry on with exact steps on a settled problem, until the path no longer changes."""
    path, trace = state.path, list(state.trace)
    shapes, objective, solved = problem.fit_shapes(path, state.shapes, thorough=True)
    budgets = None if problem.budgets is None else np.array(problem.budgets)
    costs = np.empty((problem.n_regimes, len(path)))
    settled, step = False, Step(path, 0.0, 0.0, False, state.prices)
    trace.append(objective)
    for _ in range(max_iter):
        step = solve_chain(
            problem.costs(shapes, costs), problem.prices(shapes), budgets, solver, path
        )
        settled = np.array_equal(step.path, path)
        if settled:
            break
        path = step.path
        shapes, objective, solved = problem.fit_shapes(path, shapes, thorough=True)
        settled = trace[-1] - objective < 1e-9  # two paths of equal cost
        trace.append(objective)
        if settled:
            break
    gap = step.cost - step.lp_bound
    return State(shapes, path, tuple(trace), settled and solved, step.prices, gap, step.optimal)


def without_spikes(
    problem: Problem,
    state: State,
    max_iter: int,
    solver: str = "auto",
    height: float = AT_GIVEN_PERSISTENCE,
) -> tuple[Problem, State]:
    """Descend again with a lower order for each regime that ended as a spike, or too small."""
    priors, shapes, u = list(problem.priors), list(state.shapes), problem.sample.u
    for k, moments in enumerate(problem.moments(state.path)):
        if lower := replacement(shapes[k], priors[k], moments, u[state.path == k], u.std(), height):
            priors[k], shapes[k] = priors[k]._replace(order=len(lower.lambdas)), lower
    if tuple(priors) == problem.priors:
        return problem, state
    problem = replace(problem, priors=tuple(priors))
    state = converge(problem, state._replace(shapes=shapes, trace=()), max_iter, solver)
    return without_spikes(problem, state, max_iter, solver, height)
