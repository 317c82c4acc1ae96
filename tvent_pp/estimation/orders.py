"""Giving each regime the order that its values support."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..maxent.lambda_step import Estimate, Prior, lambda_step, min_regime_size
from ..maxent.shape import Moments, Shape
from .alternation import descend
from .problem import Problem, State
from .spikes import AT_CHOSEN_ORDER, is_spike

ORDERS = (2, 4, 6)  # an odd order leaves one tail rising


def estimates_by_order(
    moments: Moments,
    u: np.ndarray,
    prior: Prior,
    orders: Sequence[int],
    start: Shape | None = None,
    thorough: bool = True,
) -> Iterator[tuple[int, Estimate]]:
    """A regime's density at each order that its values `u` can carry without a spike.

    The losses leave out the values on the support's edges. The data's extremes put the edges there,
    and a high order gains several nats by rising to meet them, even if the data is Gaussian.
    """
    extremes = np.array([u.min(), u.max()])
    extremes = extremes[np.abs(extremes) > 1 - 1e-9]
    at_edges = np.empty(len(extremes))
    for order in orders:
        if order == orders[0] or moments.weight >= 2 * min_regime_size(order):
            warm = start if start is not None and len(start.energy) - 1 <= order else None
            estimate = lambda_step(moments, prior._replace(order=order), warm, thorough=thorough)
            if order == orders[0] or not is_spike(estimate.shape, moments, u, AT_CHOSEN_ORDER):
                estimate.shape.write_costs(extremes, at_edges)
                yield order, estimate._replace(loss=estimate.loss - at_edges.sum())


def with_best_orders(problem: Problem, state: State) -> State:
    """Choose each regime's order by BIC on the present path, and descend if one changed."""
    if len(problem.orders) < 2 or state.objective == np.inf:
        return state
    outliers = problem.outliers(problem.costs(state.shapes), state.path)
    shapes, labels = list(state.shapes), state.path.copy()
    labels[outliers] = -1
    for k, moments in enumerate(problem.moments(state.path, outliers)):
        if moments.weight >= min_regime_size(problem.orders[0]):
            u = problem.sample.u[labels == k]
            found = estimates_by_order(
                moments, u, problem.priors[k], problem.orders, shapes[k], thorough=False
            )
            best = min(found, key=lambda one: one[1].loss + one[0] * problem.coefficient_cost)
            shapes[k] = best[1].shape
    if problem.priors_of(shapes) == problem.priors_of(state.shapes):
        return state
    return descend(problem, shapes, state.prices, path=state.path)
