"""Alternation and starts for a panel."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arguments import draw_seeds
from ...core.parallel import parallel_map
from ...paths.coupling import carry_through_gaps
from ...paths.panel import PanelStep
from ..starts import fresh_path, split_by
from .problem import Densities, PanelProblem, PanelState

_SEARCH_ROUNDS = 25
_SEARCH_TOLERANCE = 2e-5  # nats per value
_FINAL_TOLERANCE = 1e-7


def search(
    problem: PanelProblem,
    seed: int,
    n_starts: int,
    known: Sequence[PanelState] = (),
    n_jobs: int | None = 1,
    progressbar: bool = False,
) -> PanelState:
    n_starts = n_starts if problem.n_regimes > 1 else 1
    tasks = list(enumerate(draw_seeds(np.random.default_rng(seed), n_starts)))
    fresh = parallel_map(
        partial(_start, problem),
        tasks,
        n_jobs=n_jobs,
        progressbar=progressbar,
        description="Fitting",
    )
    states = [*known, *fresh]
    lowest = min(state.objective for state in states)
    return next(state for state in states if state.objective <= lowest + 1e-3)


def descend(problem: PanelProblem, densities: Densities) -> PanelState:
    """Alternate cheaply from these densities."""
    if problem.settings.max_switches is not None:
        # Most of the way is made with prices, whose steps are far cheaper than budgeted ones.
        priced = replace(problem, settings=replace(problem.settings, max_switches=None))
        moved = descend(priced, densities)
        if len(np.unique(moved.labels)) == problem.n_regimes:
            densities = moved.densities
    step, labels = problem.gamma_step(densities), None
    trace: list[float] = []
    for _ in range(_SEARCH_ROUNDS):
        labels = step.solve(labels, thorough=False)
        densities = problem.lambda_step(labels, densities)
        step = problem.gamma_step(densities)
        trace.append(step.value(labels) + problem.laplace_penalty(densities))
        if len(trace) > 1 and trace[-2] - trace[-1] < _SEARCH_TOLERANCE * labels.size:
            break
    assert labels is not None
    return PanelState(densities, labels, tuple(trace))


def converge(problem: PanelProblem, state: PanelState, max_iter: int, solver: str) -> PanelState:
    """Carry on with thorough steps until the objective stops falling."""
    densities, labels, trace, settled = state.densities, state.labels, list(state.trace), False
    for round_number in range(max_iter + 1):
        densities = problem.lambda_step(labels, densities, thorough=True)
        step = problem.gamma_step(densities)
        value = step.value(labels)
        trace.append(value + problem.laplace_penalty(densities))
        if settled or round_number == max_iter:
            break
        moved = _solve(step, labels, solver)
        settled = value - step.value(moved) < _FINAL_TOLERANCE * labels.size
        if np.array_equal(moved, labels):
            break
        labels = moved
    return PanelState(densities, labels, tuple(trace), settled and densities.converged)


def from_labels(problem: PanelProblem, labels: np.ndarray) -> PanelState:
    guess = carry_through_gaps(labels, problem.sample.present)
    return descend(problem, problem.lambda_step(guess, None))


def _solve(step: PanelStep, labels: np.ndarray, solver: str) -> np.ndarray:
    return step.solve_directly(labels).path if solver == "highs" else step.solve(labels)


def _start(problem: PanelProblem, task: tuple[int, int]) -> PanelState:
    """Even starts give every series the panel's path; odd ones give each its own."""
    number, rng = task[0], np.random.default_rng(task[1])
    sample, n_regimes = problem.sample, problem.n_regimes
    labels = np.zeros(sample.u.shape, np.int8)
    if number % 2 == 0:
        values = sample.standardised()
        totals = (values if number % 6 == 4 else np.abs(values)).sum(axis=0)
        window = round(min(math.exp(rng.uniform(2.5, 4.5)), max(5.0, len(totals) / 20)))
        labels[:] = split_by(totals / sample.present.sum(axis=0).clip(1), n_regimes, window, rng)
    else:
        for row, u, present in zip(labels, sample.u, sample.present, strict=True):
            row[present] = fresh_path(u[present], n_regimes, number // 2, rng)
    return from_labels(problem, labels)
