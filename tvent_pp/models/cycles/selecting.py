"""`tv.select` on a series that repeats."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.errors import holding_warnings
from ...core.limits import MAX_REGIMES
from ...estimation.cycles.changes import SHORTEST, cell_trials, shuffled_p_value
from ...estimation.cycles.few import lone_break
from ...estimation.cycles.profiles import at_phases, dated_exactly, fit_profiles
from ...estimation.cycles.search import Changes, find_changes
from ...estimation.growth import Effort, Trial
from ...estimation.resampling import first_lowest
from ...estimation.settings import ORDERS
from ...paths.segments import SegmentRule
from ...paths.viterbi import fill_gaps
from ..regimes.adjustment import NO_ADJUSTMENT
from ..regimes.by_evidence import select_by_evidence
from ..regimes.dynamics import Verdict
from ..regimes.request import Request
from ..regimes.selection import Selection, evidence_table
from .fit import CycleFit
from .fitting import Repeating, cycle_fit

_FEWEST_CELLS = 8
_NOISELESS = 2e-3  # about what the fit of an exact cycle leaves
_SHORT_PERIOD = 16  # too few values for one cycle to show much


class _Choice(NamedTuple):
    paths: list[np.ndarray]  # a regime for each row
    asked: list[int]
    log_evidence: list[float]
    chosen: int
    p_value: float | None
    verdict: Verdict
    shares_level: bool = False  # as its drift was taken out before the search


def select_cycles(request: Request, series: Repeating, orders: tuple[int, ...]) -> Selection:
    choice = _choice(request, series, orders)
    drifts = choice.shares_level
    fits = [cycle_fit(series, path, orders, request.rule, drifts) for path in choice.paths]
    table = evidence_table(fits, choice.asked, ["search"] * len(fits), choice.log_evidence)
    outcome = choice.chosen, choice.p_value, "evidence", "full", choice.verdict
    return request.selection(fits, table, *outcome)


def refit(model: CycleFit, history: pd.Series, start: int) -> CycleFit:
    """With the model's number of regimes, and about its period."""
    orders = ORDERS if "order" in model.automatic else (max(model.settings.order),)
    with holding_warnings():
        request = Request.checked(history.iloc[start:], model.n_regimes, orders[0], 0)
    request = request._replace(rule=model.settings.rule)
    screened = request.adjustment
    if not model.adjustment.stale:  # any runs were part of its cycle
        screened = replace(screened, stale=())
    series = Repeating.with_period(request.series, screened, model.adjustment.period)
    choice = _choice(request, series, orders)
    found = cycle_fit(series, choice.paths[-1], orders, request.rule, choice.shares_level)
    return replace(found, constants=model.constants, switch_odds=model.switch_odds)


def _choice(request: Request, series: Repeating, orders: tuple[int, ...]) -> _Choice:
    """By cells, where there are enough. Cycles that are few or short get a closer look."""
    rest = _without_cycle(series)
    if rest.std() < _NOISELESS * np.nanstd(series.values) and not request.rule.n_breaks:
        return _Choice([np.zeros(len(rest), np.int8)], [1], [0.0], 0, None, Verdict("constant"))
    n_cycles = np.count_nonzero(~np.isnan(series.grid)) / series.period
    if n_cycles < _FEWEST_CELLS:
        return _by_variance(request, series) or _by_rows(request, rest, orders)
    choice = _by_cells(request, series)
    if choice.paths[choice.chosen].any():
        return choice
    if n_cycles < 2 * _FEWEST_CELLS and (lone := _by_variance(request, series)):
        return lone
    if series.period < _SHORT_PERIOD:
        finer = _by_rows(request, rest, orders)
        return finer if finer.verdict.dynamics == "steps" else choice
    return choice


def _by_variance(request: Request, series: Repeating) -> _Choice | None:
    """One change of shape or size, if it is plain and the request allows it."""
    found = lone_break(series.grid, series.period, request.alpha / 5)
    if found is None or max(request.n_regimes or [2]) != 2:
        return None
    seen, least = ~np.isnan(series.values), round(series.period)
    path = fill_gaps(np.int8(1) * (np.maximum.accumulate(series.places) >= found[0])[seen], seen)
    path = dated_exactly(series.values, series.phases, path, series.period, least, least)
    if not request.rule.allows(path[seen]):
        return None
    # Sellke, Bayarri and Berger's bound on the odds that a p-value gives.
    evidence = -math.log(-math.e * found[1] * math.log(found[1]))
    return _Choice([0 * path, path], [1, 2], [0.0, evidence], 1, None, Verdict("steps"))


def _by_cells(request: Request, series: Repeating) -> _Choice:
    counts = sorted({1, *(request.n_regimes or range(2, MAX_REGIMES + 1))})
    effort = Effort(counts, request.n_regimes is None, seed=request.seeds[0])
    changes = find_changes(series.grid, series.period, series.calendar, effort)
    rng = np.random.default_rng(effort.seed)
    p_value, only_one = request.tested(
        lambda: shuffled_p_value(changes.table, request.n_permutations, rng)
    )
    trials, rule = changes.trials, request.rule
    if not rule.is_free:
        trials = cell_trials(trials[0].problem.emission, _in_cells(rule, changes), effort)
    chosen = first_lowest([-trial.log_evidence for trial in trials])
    chosen = 0 if only_one or (changes.shape_drifts and not rule.n_breaks) else chosen
    paths = [_on_rows(trial, changes, series, rule) for trial in trials]
    drifts = changes.level_drifts or (changes.shape_drifts and not only_one)
    dynamics = "steps" if paths[chosen].any() else "gradual" if drifts else "constant"
    asked, evidence = zip(*((t.problem.n_regimes, t.log_evidence) for t in trials), strict=True)
    outcome = chosen, p_value, Verdict(dynamics, drifts), changes.level_drifts
    return _Choice(paths, list(asked), list(evidence), *outcome)


def _in_cells(rule: SegmentRule, changes: Changes) -> SegmentRule:
    """The nearest rule that the cells can keep."""
    n_cells = len(changes.cells.starts)
    n_breaks = rule.n_breaks and min(rule.n_breaks, n_cells - 1)
    shortest = max(round(rule.min_length / changes.cells.width), SHORTEST)
    return SegmentRule(min(shortest, n_cells // ((n_breaks or 0) + 1)), n_breaks)


def _on_rows(trial: Trial, changes: Changes, series: Repeating, rule: SegmentRule) -> np.ndarray:
    """The cells' path, with the rule kept exactly and each switch dated to the row."""
    problem, found, seen = trial.problem, trial.solution, ~np.isnan(series.values)
    places = np.maximum.accumulate(series.places)[seen]
    cells = (changes.cells.starts.searchsorted(places, "right") - 1).clip(0)
    if not rule.allows(path := found.path[cells]):
        costs = problem.costs(found.params)[:, cells] / changes.cells.width
        path = rule.cheapest(costs, problem.prices(found.params, found.path))[0]
    path = fill_gaps(np.unique(path, return_inverse=True)[1].astype(np.int8), seen)
    if not path.any():
        return path
    least, reach = max(rule.min_length, round(series.period)), math.ceil(changes.cells.width)
    timed = series.along(path)
    return dated_exactly(timed.values, timed.phases, path, timed.period, reach, least)


def _without_cycle(series: Repeating) -> pd.Series:
    """Less one typical cycle for the whole series, and over its size of noise."""
    series = series.along(single := np.zeros(len(series.data), np.int8))
    profiles = fit_profiles(series.values, series.phases, single, series.period)
    means, scales = (at_phases(table, series.phases)[0] for table in profiles[:2])
    return pd.Series((series.values - means) / scales)


def _by_rows(request: Request, rest: pd.Series, orders: tuple[int, ...]) -> _Choice:
    """The regimes of single values, in what the typical cycle leaves."""
    with holding_warnings():  # they would be of these residuals, and not of the user's values
        found = select_by_evidence(request._replace(series=rest, adjustment=NO_ADJUSTMENT), orders)
    table = found.table
    rows = table.sort_values(["selected", "log_evidence"]).groupby("n_regimes").tail(1)
    rows = rows.sort_values("n_regimes")
    return _Choice(
        [found.candidates[row].regimes.to_numpy(np.int8) for row in rows.index],
        rows["n_regimes"].tolist(),
        rows["log_evidence"].tolist(),
        int(rows["selected"].argmax()),
        found.p_value,
        Verdict(found.dynamics, found.best.drifts),
    )
