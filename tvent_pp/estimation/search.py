"""The search for a good optimum: fresh starts, then disturbances of the best so far."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arguments import draw_seeds
from ..core.parallel import parallel_map
from ..core.progress import track
from ..maxent.lambda_step import min_regime_size
from ..maxent.shape import Shape
from ..paths.viterbi import lowest_price, switch_usage
from .alternation import descend
from .evidence import is_persistent, summed_objective
from .orders import with_best_orders
from .problem import Problem, State
from .spikes import AT_GIVEN_ORDER, is_spike
from .starts import adapted_path, disturbed_path, feature_path, fresh_path

DEFAULT_STARTS = 10
MOVES_PER_START = 2
_GENERATION = 8  # attempts that do not depend on each other, whatever the number of workers
_ELITE = 3
_ROOM_FOR_SHAPE = 20  # values in a regime
_FEATURE_STARTS = (2, 4, 6, 9)  # of every ten, under a code length
_WORTH_SUMMING = 30.0  # nats behind the best; summing the path out seldom makes up as much


def search(
    problem: Problem,
    rng: np.random.Generator,
    n_starts: int,
    n_moves: int,
    *,
    known: Sequence[State] = (),
    n_jobs: int | None = 1,
    progressbar: bool = False,
) -> State:
    """The best state among `known`, `n_starts` fresh starts and `n_moves` disturbances."""
    if problem.n_regimes == 1:
        path = np.zeros(len(problem.sample.u), np.int8)
        shapes, objective, _ = problem.fit_shapes(path, [None], thorough=True)
        state = State(shapes, path, (objective,), False, np.zeros(1))
        if problem.outlier_cost < math.inf:
            state = descend(problem, shapes)
        return with_best_orders(problem, with_best_orders(problem, state))
    seeds, elite = draw_seeds(rng, n_starts + n_moves), _best(problem, known)
    generations = [
        range(first, min(first + _GENERATION, end))
        for start, end in ((0, n_starts), (n_starts, len(seeds)))
        for first in range(start, end, _GENERATION)
    ]
    for numbers in track(generations, len(generations), "Fitting", progressbar):
        to_beat = _worth_keeping(problem, elite)
        tasks = [
            (n, seeds[n], None if n < n_starts else elite[max(n % 4 - 1, 0) % len(elite)])
            for n in numbers
        ]
        found = parallel_map(partial(_attempt, problem, to_beat), tasks, n_jobs=n_jobs)
        if problem.orders:
            found = [with_best_orders(problem, state) for state in _best(problem, found)[:2]]
        elite = _best(problem, [*elite, *found])
    return elite[0]


def from_path(problem: Problem, guess: np.ndarray) -> State:
    """Descend from a guess at the path, which need not be feasible or have the right regimes."""
    path = adapted_path(problem, guess)
    return descend(problem, _first_shapes(problem, path), path=path if problem.budgets else None)


def _best(problem: Problem, states: Sequence[State]) -> list[State]:
    """The few best distinct states. Near-ties go to the earlier, so rounding cannot decide."""
    kept: list[State] = []
    for state in states:
        distinct = all(abs(state.objective - other.objective) > 1e-3 for other in kept)
        if distinct and state.objective < math.inf:
            kept.append(state)
    kept = [
        state._replace(unwanted=_is_unwanted(problem, state)) if state.unwanted is None else state
        for state in kept
    ]
    kept.sort(key=lambda state: (state.unwanted, state.objective))
    if problem.coded and kept:
        reach = kept[0].objective + _WORTH_SUMMING
        kept = [
            state._replace(summed=summed_objective(problem, state))
            if state.summed is None and state.objective < reach
            else state
            for state in kept
        ]
        kept.sort(key=lambda state: (state.unwanted, state.summed or math.inf))
    return kept[:_ELITE]


def _is_unwanted(problem: Problem, state: State) -> bool:
    """Whether any state without this fault is better, whatever its objective."""
    if not problem.settings_in_order(state):
        return True
    if problem.orders:  # choosing the orders keeps spikes out
        return problem.coded and not is_persistent(state.path)
    if not problem.coded:
        return False
    # One regime is always in order, and must not win by that alone.
    if len(set(problem.priors)) > 1 and len(np.unique(state.path)) < problem.n_regimes:
        return True
    return any(
        moments.weight >= min_regime_size(problem.priors[k].order)
        and is_spike(state.shapes[k], moments, problem.sample.u[state.path == k], AT_GIVEN_ORDER)
        for k, moments in enumerate(problem.moments(state.path))
    )


def _worth_keeping(problem: Problem, elite: Sequence[State]) -> float:
    """The objective that a new state must reach."""
    if not elite or elite[0].unwanted:
        return math.inf
    if problem.coded:
        return elite[0].objective + _WORTH_SUMMING
    third = elite[-1].objective if len(elite) == _ELITE else math.inf
    return max(elite[0].objective, min(third, elite[0].objective + 3))


def _attempt(problem: Problem, to_beat: float, task: tuple[int, int, State | None]) -> State:
    number, seed, parent = task
    rng = np.random.default_rng(seed)
    if parent is None and problem.coded and number % 10 in _FEATURE_STARTS:
        path = feature_path(problem.sample.u, problem.n_regimes, rng)
        shapes = _first_shapes(problem, path, with_shape=number % 10 != _FEATURE_STARTS[0])
    elif parent is None:
        shapes = _first_shapes(
            problem, fresh_path(problem.sample.u, problem.n_regimes, number, rng)
        )
    else:
        shapes = problem.fit_shapes(disturbed_path(problem, parent, rng), parent.shapes)[0]
    if problem.budgets is None:
        if parent is None and number % 2:  # a cheaper switch first lets short regimes form
            looser = replace(
                problem, switch_cost=problem.switch_cost / 2, sigma=problem.sigma / 2, coded=False
            )
            shapes = list(descend(looser, shapes).shapes)
        return descend(problem, shapes, to_beat=to_beat)
    # A priced round costs a twentieth of a budgeted one, so most of the way is made with prices.
    price = _price_for_budgets(problem, shapes) * rng.lognormal(-0.1, 0.25)
    priced = descend(replace(problem, budgets=None, switch_cost=price), shapes)
    hint = priced.prices if parent is None else parent.prices
    return descend(problem, priced.shapes, hint, to_beat=to_beat)


def _first_shapes(problem: Problem, path: np.ndarray, with_shape: bool = False) -> list[Shape]:
    """Densities for a guessed path, labelled from the calmest so that per-regime settings apply.

    Where orders are chosen they are Gaussian, or `with_shape` of the next order up.
    """
    if with_shape and len(problem.orders) > 1 and np.bincount(path).min() >= _ROOM_FOR_SHAPE:
        problem = replace(problem, orders=problem.orders[1:])
    moments = problem.moments(path)
    order = np.argsort([np.round(regime.scale, 9) for regime in moments], kind="stable")
    ranked = np.argsort(order).astype(np.int8)[path]
    without_penalty = replace(problem, sigma=0.0)  # a guess switches too often to be charged for it
    return without_penalty.fit_shapes(ranked, [None] * problem.n_regimes)[0]


def _price_for_budgets(problem: Problem, shapes: Sequence[Shape]) -> float:
    """About the lowest common switch price at which every budget holds."""

    def feasible(path: np.ndarray) -> bool:
        return bool((switch_usage(path, len(shapes)) <= np.array(problem.budgets)).all())

    log_bracket = math.log(0.05), math.log(len(problem.sample.u))
    return lowest_price(problem.costs(shapes), feasible, log_bracket, 6, math.exp)
