"""Fitting the candidates of a selection: one per number of regimes, or a grid of budgets."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import batched, pairwise
from typing import NamedTuple

import numpy as np

from ..core.arguments import draw_seeds
from ..core.parallel import parallel_map
from ..maxent.sample import UnitSample
from ..paths.segments import ANY_SEGMENTS, SegmentRule
from ..paths.viterbi import switch_usage
from .alternation import Solution, converge, descend
from .finishing import Candidate, DensityProblem
from .search import search
from .settings import Settings

_SWEEP_LENGTH = 10  # budgets per task


class Grid(NamedTuple):
    """The candidates: each number of regimes, at each budget that the rule leaves possible."""

    n_regimes: tuple[int, ...]  # ascending
    budgets: tuple[int, ...] | None  # ascending; None for the BIC price
    order: int
    n_starts: int
    rule: SegmentRule = ANY_SEGMENTS

    def sweeps(self, n_obs: int) -> Iterator[list[Settings]]:
        for count in self.n_regimes:
            tried = [bic_settings(count, self.order, n_obs)]
            if count > 1 and self.budgets:
                possible = [c for c in self.budgets if self.rule.visits_within([c] * count)]
                tried = [Settings.checked(count, self.order, max_switches=c) for c in possible]
            for some in batched(tried, _SWEEP_LENGTH):
                yield [settings.with_rule(self.rule) for settings in some]


def bic_settings(n_regimes: int, order: int, n_obs: int) -> Settings:
    """At ½ ln T a switch, the best fit has the lowest full-count BIC."""
    return Settings.checked(n_regimes, order, switch_cost=math.log(n_obs) / 2)


def fit_candidates(
    sample: UnitSample, grid: Grid, seed: int, n_jobs: int | None = 1, progressbar: bool = False
) -> list[Candidate]:
    sweeps = list(grid.sweeps(len(sample.u)))
    swept = parallel_map(
        partial(_sweep, sample, grid.n_starts),
        list(zip(sweeps, draw_seeds(np.random.default_rng(seed), len(sweeps)), strict=True)),
        n_jobs=n_jobs,
        progressbar=progressbar,
        description="Fitting candidates",
    )
    candidates = [candidate for sweep in swept for candidate in sweep]
    return _exchanged(candidates, np.cumsum([len(sweep) for sweep in swept])[:-1].tolist())


def _exchanged(candidates: list[Candidate], seams: list[int]) -> list[Candidate]:
    """Pass better optima across the seams between sweeps, for as long as they help."""

    def adopt(position: int, neighbour: int) -> bool:
        (problem, found), (other, rival) = candidates[position], candidates[neighbour]
        if other.n_regimes != problem.n_regimes:
            return False
        carried = _carried(problem, rival)
        better = carried.objective < found.objective - 1e-6
        if better:
            candidates[position] = Candidate(problem, converge(problem, carried))
        return better

    for position in seams[::-1]:
        while adopt(position - 1, position):
            position -= 1
    for position in range(1, len(candidates)):  # a larger budget must never fit worse
        if candidates[position - 1][1].objective < candidates[position][1].objective - 1e-6:
            adopt(position, position - 1)
    return candidates


def _sweep(sample: UnitSample, n_starts: int, task: tuple[list[Settings], int]) -> list[Candidate]:
    """Neighbouring budgets start from each other's optimum, upwards and then downwards."""
    problems = [settings.problem(sample) for settings in task[0]]
    rng = np.random.default_rng(task[1])
    solutions = [search(problems[0], rng, n_starts)]
    for before, problem in pairwise(problems):
        assert before.budgets and problem.budgets
        near = problem.budgets[0] - before.budgets[0] <= 2
        starts = max(1, 3 * n_starts // (5 * problem.n_regimes)) if near else n_starts
        known = [_carried(problem, solutions[-1])]
        solutions.append(search(problem, rng, starts, known=known))
    for i in range(len(problems) - 2, -1, -1):
        solutions[i] = min(
            solutions[i], _carried(problems[i], solutions[i + 1]), key=lambda s: s.objective
        )
    return [Candidate(p, converge(p, found)) for p, found in zip(problems, solutions, strict=True)]


def _carried(problem: DensityProblem, found: Solution) -> Solution:
    """Descend from another budget's solution."""
    return descend(problem, found.params, found.prices, path=found.path)


def unit_bic(candidate: Candidate, count: str) -> float:
    """An unpenalised candidate's BIC, up to a constant that all on one sample share."""
    problem, found = candidate
    usage = switch_usage(found.path, problem.n_regimes)
    switches = int(usage.sum()) // 2
    n_params = problem.emission.priors[0].order * max(1, int(np.count_nonzero(usage)))
    n_params += switches if count == "full" else 1
    cost = found.objective - problem.price() * switches
    return 2 * cost + n_params * float(np.log(len(found.path)))


def with_values(sample: UnitSample, positions: np.ndarray) -> UnitSample:
    """A resample, on the same support."""
    return sample._replace(u=sample.u[positions])
