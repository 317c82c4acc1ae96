"""Selection among fits of one order: by BIC or AIC, by resampling, and along budgets."""

from functools import partial

import pandas as pd

from ...estimation.candidates import Grid, fit_candidates
from ...estimation.finishing import Candidate, without_spikes
from ...estimation.permutation import permutation_p_value
from ...estimation.resampling import bootstrap_frequencies, cross_validate, first_lowest
from ...estimation.sparsity import sparse_candidates
from ...maxent.lambda_step import min_regime_size
from ...paths.segments import segment_rule
from ...paths.solve import check_path_size
from .fit import Fit
from .fitting import as_fit, modelled_sample
from .request import Request
from .selection import Selection, candidate_table

MOST_REGIMES_BY_DEFAULT = 5


def select_by_criterion(
    request: Request,
    order: int,
    budgets: tuple[int, ...] | None,
    criterion: str,
    count: str,
    *,
    sparsify: bool = False,
    n_resamples: int = 1,
    keep_spikes: bool = False,
) -> Selection:
    """`keep_spikes` leaves every density as the search found it, as the paper's protocol does."""
    series, seeds, workers = request.series, request.seeds, (request.n_jobs, request.progressbar)
    most = min(MOST_REGIMES_BY_DEFAULT, series.count() // min_regime_size(order))
    counts = request.n_regimes or range(1, most + 1)
    check_path_size(len(series), counts[-1])
    sample = modelled_sample(series, request.adjustment, request.support)[0]
    rule, size = request.rule, len(sample.u)
    counts = tuple(rule.regime_counts(sorted({1, *counts}), size))
    if budgets:  # if the loosest candidate is impossible, all are
        segment_rule(*rule, size, None, budgets[-1:] * counts[-1])
    grid = Grid(counts, budgets, order, request.n_starts, rule)

    def finished(candidate: Candidate) -> Candidate:
        return candidate if keep_spikes else without_spikes(*candidate)

    def score(fit: Fit) -> float:
        return fit.aic(count) if criterion == "aic" else fit.bic(count)

    as_result = partial(as_fit, series, adjustment=request.adjustment)
    candidates = list(map(finished, fit_candidates(sample, grid, seeds[0], *workers)))
    fits, resampled = list(map(as_result, candidates)), {}
    if criterion == "cv":
        resampled["cv_loglik"] = cross_validate(sample, grid, seeds[1], *workers)
    elif criterion == "bootstrap":
        resampled["frequency"] = bootstrap_frequencies(
            sample, grid, count, n_resamples, seeds[1], *workers
        )
    chosen = first_lowest(-next(iter(resampled.values())) if resampled else list(map(score, fits)))

    test = request.n_permutations, request.alpha, seeds[2], *workers
    p_value, only_one = request.tested(lambda: permutation_p_value(sample, order, *test))
    chosen = 0 if only_one else chosen

    stages = ["search"] * len(fits)
    if sparsify:
        contenders = [chosen]
        for stage, candidate in sparse_candidates(
            candidates[chosen], lambda found: score(as_result(found)), seeds[3], request.progressbar
        ):
            contenders.append(len(fits))
            candidates.append(finished(candidate))
            fits.append(as_result(candidates[-1]))
            stages.append(stage)
        chosen = contenders[first_lowest([score(fits[i]) for i in contenders])]

    table = candidate_table(fits, [problem.n_regimes for problem, _ in candidates], stages, count)
    table = table.join(pd.DataFrame(resampled))
    return request.selection(fits, table, chosen, p_value, criterion, count)
