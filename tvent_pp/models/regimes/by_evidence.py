"""Selection by evidence, the default."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from ...calendars.seasonality import estimate_seasonality
from ...core.limits import MAX_PATH_CELLS, MAX_REGIMES
from ...estimation.autoregression import LaggedTrial, evidence_trials, trial_along, trials_with
from ...estimation.drift import with_breaks
from ...estimation.finishing import order_variants
from ...estimation.growth import Effort
from ...estimation.permutation import score_test_p_value
from ...estimation.resampling import first_lowest
from ...paths.solve import check_path_size
from .adjustment import Adjustment
from .differences import differences
from .dynamics import Verdict, observed, verdict_around_drift, verdict_of
from .fit import Fit
from .fitting import as_fit, automatic_settings, modelled_sample
from .request import Request
from .selection import Selection, evidence_table


def select_by_evidence(request: Request, orders: tuple[int, ...]) -> Selection:
    series, seeds = request.series, request.seeds
    check_path_size(len(series), max(request.n_regimes or [2]))
    support = modelled_sample(series, request.adjustment, request.support)[0].support
    most = min(MAX_REGIMES, MAX_PATH_CELLS // len(series))
    effort = Effort(
        sorted({1, *(request.n_regimes or range(2, most + 1))}),
        request.n_regimes is None,
        request.n_starts,
        seeds[0],
        request.n_jobs,
        request.progressbar,
    )
    bounds = None if request.support is None else support
    values = request.adjustment.usable(series)
    trials = evidence_trials(values[~np.isnan(values)], bounds, orders, effort, request.rule)
    daily = None if bounds else _with_time_of_day(request, orders, effort)
    if daily and _most_evident(daily[1]).log_evidence > _most_evident(trials).log_evidence:
        request, trials = request._replace(adjustment=daily[0]), daily[1]
    best = _most_evident(trials)
    u, test = best.problem.emission.sample.u, (request.n_permutations, request.alpha, seeds[2])
    p_value, only_one = request.tested(lambda: score_test_p_value(u, *test))
    best = _single(trials) if only_one else best
    fits, table, chosen = _candidates(request, trials, best)
    verdict = None if request.rule.n_breaks else verdict_of(fits[chosen], p_value, request.alpha)
    if verdict and verdict.breaks is not None:  # the regimes cut up a drift
        if len(verdict.breaks):
            x, path = observed(fits[chosen])
            best = trial_along(with_breaks(path, verdict.breaks), x, bounds, orders, request.rule)
        else:
            best, verdict = _around_drift(request, trials)
        fits, table, chosen = _candidates(request, trials, best)
    return request.selection(fits, table, chosen, p_value, "evidence", "full", verdict)


def _around_drift(request: Request, trials: list[LaggedTrial]) -> tuple[LaggedTrial, Verdict]:
    """The most evident trial whose regimes leave the mean alone, unless they too are no breaks."""
    for trial in sorted(trials, key=lambda trial: -trial.log_evidence):
        fit = _rows(request, trial, False)[0][0]
        if "mean" not in differences(fit):
            if (verdict := verdict_around_drift(fit)).breaks is None:
                return trial, verdict
            break
    return _single(trials), Verdict("gradual", True)


def _single(trials: list[LaggedTrial]) -> LaggedTrial:
    return _most_evident([trial for trial in trials if trial.problem.n_regimes == 1])


def _candidates(
    request: Request, trials: list[LaggedTrial], best: LaggedTrial
) -> tuple[list[Fit], pd.DataFrame, int]:
    """The fits, their table, and the position of the chosen one."""
    rows = [row for trial in _listed(trials, best) for row in _rows(request, trial, trial is best)]
    fits, asked, stages, evidence, is_best = map(list, zip(*rows, strict=True))
    return fits, evidence_table(fits, asked, stages, evidence), is_best.index(True)


def _with_time_of_day(
    request: Request, orders: tuple[int, ...], effort: Effort
) -> tuple[Adjustment, list[LaggedTrial]] | None:
    """The trials with a daily pattern divided out, if bars within a day clearly have one."""
    series = request.series
    pattern = estimate_seasonality(request.adjustment.without_ticks(series))
    if pattern is None or not pattern.follows_time_of_day:
        return None
    adjustment = replace(request.adjustment, seasonality=pattern)
    found = adjustment.innovations(series)
    # The factors are shrunk towards 1, so each gains by chance a nat at most.
    cost = np.log(adjustment.scales(series)[~np.isnan(found)]).sum() + pattern.n_factors
    trials = trials_with(np.empty(0), found[~np.isnan(found)], None, orders, effort, request.rule)
    return adjustment, [trial._replace(log_evidence=trial.log_evidence - cost) for trial in trials]


def _most_evident(trials: list[LaggedTrial]) -> LaggedTrial:
    return trials[first_lowest([-trial.log_evidence for trial in trials])]


def _listed(trials: list[LaggedTrial], best: LaggedTrial) -> list[LaggedTrial]:
    """One trial for each number of lags and regimes: a second estimate is not another model."""
    models: dict[tuple[int, int], list[LaggedTrial]] = {}
    for trial in trials:
        models.setdefault((len(trial.lags), trial.problem.n_regimes), []).append(trial)
    models[len(best.lags), best.problem.n_regimes] = [best]
    return [_most_evident(same) for _, same in sorted(models.items())]


def _rows(
    request: Request, trial: LaggedTrial, is_best: bool
) -> list[tuple[Fit, int, str, float, bool]]:
    """The trial's fit, and for the best one also its rivals that differ in one regime's order."""
    problem = trial.problem
    adjustment = replace(request.adjustment, lags=tuple(trial.lags.tolist()))
    variants = islice(order_variants(problem, trial.solution), None if is_best else 1)
    return [
        (
            as_fit(request.series, candidate, adjustment, automatic_settings(problem)),
            problem.n_regimes,
            "order" if number else "search",
            trial.log_evidence - loss,
            is_best and not number,
        )
        for number, (candidate, loss) in enumerate(variants)
    ]
