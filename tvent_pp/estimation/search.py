"""The search for a good optimum: fresh starts, then disturbances of the best so far."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arguments import draw_seeds
from ..core.parallel import parallel_map
from ..core.progress import track
from ..maxent.shape import Shape
from ..paths.viterbi import lowest_price, switch_usage
from .alternation import descend
from .problem import Problem, State
from .starts import adapted_path, disturbed_path, fresh_path

DEFAULT_STARTS = 10
MOVES_PER_START = 2
_GENERATION = 8  # attempts that do not depend on each other, whatever the number of workers
_ELITE = 3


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
        return State(shapes, path, (objective,), False, np.zeros(1))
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
    kept.sort(key=lambda state: (not problem.settings_in_order(state), state.objective))
    return kept[:_ELITE]


def _worth_keeping(problem: Problem, elite: Sequence[State]) -> float:
    """The objective that a new state must reach."""
    if not elite or not problem.settings_in_order(elite[0]):
        return math.inf
    third = elite[-1].objective if len(elite) == _ELITE else math.inf
    return max(elite[0].objective, min(third, elite[0].objective + 3))


def _attempt(problem: Problem, to_beat: float, task: tuple[int, int, State | None]) -> State:
    number, seed, parent = task
    rng = np.random.default_rng(seed)
    if parent is None:
        shapes = _first_shapes(
            problem, fresh_path(problem.sample.u, problem.n_regimes, number, rng)
        )
    else:
        shapes = problem.fit_shapes(disturbed_path(problem, parent, rng), parent.shapes)[0]
    if problem.budgets is None:
        if parent is None and number % 2:  # a cheaper switch first lets short regimes form
            looser = replace(problem, switch_cost=problem.switch_cost / 2, sigma=problem.sigma / 2)
            shapes = list(descend(looser, shapes).shapes)
        return descend(problem, shapes, to_beat=to_beat)
    # A priced round costs a twentieth of a budgeted one, so most of the way is made with prices.
    price = _price_for_budgets(problem, shapes) * rng.lognormal(-0.1, 0.25)
    priced = descend(replace(problem, budgets=None, switch_cost=price), shapes)
    hint = priced.prices if parent is None else parent.prices
    return descend(problem, priced.shapes, hint, to_beat=to_beat)


def _first_shapes(problem: Problem, path: np.ndarray) -> list[Shape]:
    """Densities for a guessed path, labelled from the calmest so that per-regime settings apply."""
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
