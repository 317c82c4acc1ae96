"""From the densities that a search found to those that users get. Every route ends here."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from ..maxent.lambda_step import DensityPrior, Estimate, min_regime_size
from ..maxent.shape import Shape
from ..paths.viterbi import count_switches, path_cost
from .alternation import MAX_ITER, Solution, converge
from .densities import MaxEntEmission, orders_by_bic
from .problem import ChainProblem
from .spikes import AT_GIVEN_ORDER, AT_GIVEN_PERSISTENCE, replacement, stand_in

type DensityProblem = ChainProblem[MaxEntEmission]


class Candidate(NamedTuple):
    problem: DensityProblem
    solution: Solution

    def in_order(self) -> Self:
        """With only the regimes in use, numbered from the calmest."""
        problem, found = self
        regimes, labels = problem.regimes_in_order(found), np.zeros(problem.n_regimes, np.int8)
        labels[regimes] = range(len(regimes))
        budgets = problem.budgets and tuple(problem.budgets[k] for k in regimes)
        problem = with_priors(problem, [problem.emission.priors[k] for k in regimes])
        shapes, prices = [found.params[k] for k in regimes], found.prices[regimes]
        found = found._replace(params=shapes, path=labels[found.path], prices=prices)
        return type(self)(replace(problem, budgets=budgets), found)


def with_priors(problem: DensityProblem, priors: Sequence[DensityPrior]) -> DensityProblem:
    """The problem of one regime for each prior, of that prior's order."""
    emission = replace(problem.emission, priors=tuple(priors), orders=())
    return replace(problem, emission=emission, n_regimes=len(priors))


def finish(
    problem: DensityProblem, found: Solution, max_iter: int = MAX_ITER, solver: str = "auto"
) -> Candidate:
    """A converged solution at fixed orders and prices, with no spike."""
    if len(problem.outliers(problem.costs(found.params), found.path)):
        return next(order_variants(problem, found))[0]
    height = AT_GIVEN_ORDER if problem.mdl_penalty else AT_GIVEN_PERSISTENCE
    if problem.mdl_penalty or problem.bic_penalty:  # the search's objective was another
        problem, found = _fixed(problem, found.params, found.path), found._replace(trace=())
    found = converge(problem, found, max_iter, solver)
    return without_spikes(problem, found, max_iter, solver, height)


def without_spikes(
    problem: DensityProblem,
    found: Solution,
    max_iter: int = MAX_ITER,
    solver: str = "auto",
    height: float = AT_GIVEN_PERSISTENCE,
) -> Candidate:
    """Descend again with a lower order for each regime that ended as a spike, or too small."""
    emission, u = problem.emission, problem.emission.sample.u
    priors, shapes = list(emission.priors), list(found.params)
    for k, moments in enumerate(emission.moments(found.path, len(shapes))):
        if lower := replacement(shapes[k], priors[k], moments, u[found.path == k], u.std(), height):
            priors[k], shapes[k] = priors[k]._replace(order=lower.order), lower
    if tuple(priors) == emission.priors:
        return Candidate(problem, found)
    problem = with_priors(problem, priors)
    found = converge(problem, found._replace(params=shapes, trace=()), max_iter, solver)
    return without_spikes(problem, found, max_iter, solver, height)


def order_variants(problem: DensityProblem, found: Solution) -> Iterator[tuple[Candidate, float]]:
    """Densities of all the values on this path, outliers included, and what they lose by BIC.

    First come the best orders, and then each change of one regime's order.
    """
    emission, path, u = problem.emission, found.path, problem.emission.sample.u
    priors, is_free = emission.priors_of(found.params), len(emission.orders) > 1
    orders, choices = sorted({2, *emission.orders}), []
    for k, moments in enumerate(emission.moments(path, len(priors))):
        shape = found.params[k]
        if moments.weight < min_regime_size(2):
            shape = stand_in(moments, u.std(), priors[k].l1_bound) if moments.weight else shape
            choices.append([Estimate(shape, 0.0, True)])
        else:
            ranked = list(orders_by_bic(moments, u[path == k], priors[k], orders, len(u), shape))
            choices.append(ranked if is_free else [max(ranked, key=lambda one: one.shape.order)])
    best = [options[0] for options in choices]
    yield _on_fixed_path(problem, path, best), 0.0
    for k, (first, *others) in enumerate(choices):
        for other in others:
            changed = [*best[:k], other, *best[k + 1 :]]
            yield _on_fixed_path(problem, path, changed), other.loss - first.loss


def _fixed(problem: DensityProblem, shapes: Sequence[Shape], path: np.ndarray) -> DensityProblem:
    return with_priors(problem.with_fixed_price(path), problem.emission.priors_of(shapes))


def _on_fixed_path(problem: DensityProblem, path: np.ndarray, fits: list[Estimate]) -> Candidate:
    shapes, converged = [each.shape for each in fits], all(each.converged for each in fits)
    problem = _fixed(problem, shapes, path)
    costs, prices = problem.costs(shapes), problem.prices(shapes)
    value = path_cost(costs, path) + problem.price() * count_switches(path)
    gap = max(value - problem.rule.cheapest(costs[np.unique(path)], prices)[1], 0.0)
    value += sum(
        p.l1_rate * s.l1_norm for p, s in zip(problem.emission.priors, shapes, strict=True)
    )
    return Candidate(problem, Solution(shapes, path, (value,), converged, prices, gap, gap < 1e-6))
