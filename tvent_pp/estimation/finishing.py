"""From the state that a search found to the one that users get. Every route ends here."""

from collections.abc import Iterator

import numpy as np

from ..maxent.lambda_step import Estimate, min_regime_size
from ..paths.viterbi import count_switches, path_cost, viterbi
from .alternation import MAX_ITER, converge, without_spikes
from .orders import estimates_by_order
from .problem import Problem, State
from .spikes import AT_GIVEN_ORDER, AT_GIVEN_PERSISTENCE, stand_in

type Candidate = tuple[Problem, State]


def finish(
    problem: Problem, state: State, max_iter: int = MAX_ITER, solver: str = "auto"
) -> Candidate:
    """A converged state of a settled problem, with no spike."""
    if len(problem.outliers(problem.costs(state.shapes), state.path)):
        return next(order_variants(problem, state))[0]
    height = AT_GIVEN_ORDER if problem.coded else AT_GIVEN_PERSISTENCE
    if problem.coded or problem.orders:  # the search's objective was another
        problem, state = problem.settled(state), state._replace(trace=())
    return without_spikes(
        problem, converge(problem, state, max_iter, solver), max_iter, solver, height
    )


def order_variants(problem: Problem, state: State) -> Iterator[tuple[Candidate, float]]:
    """Densities of all the values on this path, outliers included, and what they lose by BIC.

    First come the best orders, and then each change of one regime's order.
    """
    u, cost = problem.sample.u, problem.coefficient_cost
    choices: list[list[tuple[float, Estimate]]] = []
    for k, moments in enumerate(problem.moments(state.path)):
        prior, shape = problem.priors[k], state.shapes[k]
        if moments.weight < min_regime_size(2):
            shape = stand_in(moments, u.std(), prior.l1_bound) if moments.weight else shape
            choices.append([(0.0, Estimate(shape, 0.0, True))])
            continue
        orders = problem.orders if len(problem.orders) > 1 else sorted({2, *problem.orders})
        found = list(estimates_by_order(moments, u[state.path == k], prior, orders, shape))
        found = found if len(problem.orders) > 1 else found[-1:]
        choices.append(sorted(((e.loss + n * cost, e) for n, e in found), key=lambda one: one[0]))
    best = [options[0][1] for options in choices]
    yield _on_fixed_path(problem, state, best), 0.0
    for k, (first, *others) in enumerate(choices):
        for loss, estimate in others:
            estimates = [*best[:k], estimate, *best[k + 1 :]]
            yield _on_fixed_path(problem, state, estimates), loss - first[0]


def _on_fixed_path(problem: Problem, state: State, estimates: list[Estimate]) -> Candidate:
    state = state._replace(shapes=[estimate.shape for estimate in estimates])
    problem = problem.settled(state)
    costs, prices = problem.costs(state.shapes), problem.prices(state.shapes)
    value = path_cost(costs, state.path) + problem.switch_cost * count_switches(state.path)
    gap = max(value - viterbi(costs[np.unique(state.path)], prices)[1], 0.0)
    laplace = sum(
        prior.l1_rate * np.abs(shape.lambdas).sum()
        for prior, shape in zip(problem.priors, state.shapes, strict=True)
    )
    converged = all(estimate.converged for estimate in estimates)
    trace = (value + laplace,)
    return problem, State(state.shapes, state.path, trace, converged, prices, gap, gap < 1e-6)
