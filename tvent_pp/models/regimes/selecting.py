"""`tv.select`: how many regimes, how many switches, how many coefficients."""

from typing import Any

import numpy as np
import pandas as pd

from ...core.annotations import OneOrMore, SeriesLike
from ...core.arguments import (
    RandomSeed,
    draw_seeds,
    generator,
    one_of,
    probability,
    whole_number,
    whole_numbers,
)
from ...core.errors import InputError
from ...core.interrupts import interruptible
from ...core.limits import MAX_ORDER, MAX_REGIMES
from ...core.scores import COUNTS
from ...core.series import as_sample
from ...estimation.alternation import MAX_ITER, without_spikes
from ...estimation.candidates import Candidate, Grid, fit_candidates
from ...estimation.permutation import permutation_p_value
from ...estimation.resampling import bootstrap_frequencies, cross_validate, first_lowest
from ...estimation.search import DEFAULT_STARTS
from ...estimation.sparsity import sparse_candidates
from ...maxent.lambda_step import min_regime_size
from ...maxent.sample import unit_sample
from ...paths.solve import check_path_size
from .description import CRITERIA
from .fitting import as_fit, warn_if_unconverged
from .selection import Selection, candidate_table

_MOST_REGIMES_BY_DEFAULT = 5


@interruptible()
def select(
    data: SeriesLike,
    n_regimes: OneOrMore[int] | None = None,
    *,
    max_switches: OneOrMore[int] | None = None,
    criterion: str = "bic",
    count: str = "full",
    sparsify: bool = False,
    order: int = 6,
    support: tuple[float, float] | None = None,
    n_permutations: int = 99,
    alpha: float = 0.05,
    n_resamples: int = 50,
    n_starts: int = DEFAULT_STARTS,
    random_seed: RandomSeed = 0,
    n_jobs: int | None = None,
    progressbar: bool = True,
) -> Selection:
    """Fit candidate models, choose one, and test whether its regimes are real.

    Parameters
    ----------
    data : array, list, Series or one-column DataFrame
        Returns in any units, not prices. NaN is a missing value.
    n_regimes : int or ints, optional
        The numbers of regimes to try; by default 1 to 5. One regime is always a candidate.
    max_switches : int or ints, optional
        The budgets to try. By default there is no grid: each switch pays its BIC price.
    criterion : {"bic", "aic", "cv", "bootstrap"}
        "cv" is five-fold blocked cross-validation; "bootstrap" takes the candidate that most often
        has the lowest BIC on block resamples.
    count : {"full", "paper"}
        Whether each switch is a parameter, or the whole path is one.
    sparsify : bool
        Then bound each regime's |λ|₁ to remove coefficients, judged by BIC (AIC under "aic").
    order : int
        The number of coefficients of each density, 1 to 12.
    support : (lower, upper), optional
        Where the densities live; by default the data's range.
    n_permutations : int
        Shuffles of the data in the test of persistence. 0 skips the test.
    alpha : float
        With a p-value above this, one regime is chosen.
    n_resamples : int
        The number of resamples under "bootstrap".
    n_starts : int
        Fresh starts. Twice as many disturbances of the best ones follow.
    random_seed : int, Generator or None
        One seed gives one result; None draws a new seed.
    n_jobs : int, optional
        The number of workers, or -1 for every core. It never changes the result.
    progressbar : bool
        Whether long work shows its progress.

    Returns
    -------
    Selection
        Every candidate, the `best` one, and the test's `p_value`.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500").loc["2007":"2009"]
    >>> selection = tv.select(x, n_regimes=[1, 2], order=4)
    >>> selection.best.n_regimes, bool(selection.p_value <= 0.05)
    (2, True)
    """
    one_of("criterion", criterion, CRITERIA)
    one_of("count", count, COUNTS)
    alpha = probability("alpha", alpha)
    n_permutations = _checked_permutations(n_permutations, alpha)
    n_resamples = whole_number("n_resamples", n_resamples, 1)
    series, grid = _checked_grid(data, n_regimes, max_switches, order, n_starts)
    sample = unit_sample(series, support)
    seeds, workers = draw_seeds(generator(random_seed), 4), (n_jobs, progressbar)

    candidates = fit_candidates(sample, grid, seeds[0], *workers)
    if grid.budgets is None:  # along a grid this could make a larger budget fit worse
        candidates = [without_spikes(*candidate, MAX_ITER) for candidate in candidates]
    fits = [as_fit(series, *candidate) for candidate in candidates]
    information = "aic" if criterion == "aic" else "bic"
    scores = np.array([getattr(fit, information)(count) for fit in fits])
    resampled = {}
    if criterion == "cv":
        resampled["cv_loglik"] = cross_validate(sample, grid, seeds[1], *workers)
    elif criterion == "bootstrap":
        resampled["frequency"] = bootstrap_frequencies(
            sample, grid, count, n_resamples, seeds[1], *workers
        )
    chosen = first_lowest(-next(iter(resampled.values())) if resampled else scores)

    p_value = None
    if n_permutations:
        p_value = permutation_p_value(sample, grid.order, n_permutations, alpha, seeds[2], *workers)
        chosen = chosen if p_value <= alpha else 0

    stages = ["search"] * len(fits)
    if sparsify:

        def score(candidate: Candidate) -> float:
            return getattr(as_fit(series, *candidate), information)(count)

        contenders = [chosen]
        for stage, candidate in sparse_candidates(candidates[chosen], score, seeds[3], progressbar):
            contenders.append(len(fits))
            candidates.append(candidate)
            fits.append(as_fit(series, *candidate))
            stages.append(stage)
        chosen = contenders[
            first_lowest([getattr(fits[i], information)(count) for i in contenders])
        ]

    table = candidate_table(fits, [problem.n_regimes for problem, _ in candidates], stages, count)
    table = table.join(pd.DataFrame(resampled)).assign(selected=table.index == chosen)
    warn_if_unconverged(fits[chosen].converged)
    return Selection(tuple(fits), table, p_value, alpha, criterion, count)


def _checked_permutations(n_permutations: Any, alpha: float) -> int:
    number = whole_number("n_permutations", n_permutations)
    if number and 1 / (number + 1) > alpha:
        raise InputError(
            f"{number} permutations can never reach alpha={alpha:g}. "
            f"Use at least {int(np.ceil(1 / alpha)) - 1}, or 0 to skip the test."
        )
    return number


def _checked_grid(
    data: Any, n_regimes: Any, max_switches: Any, order: Any, n_starts: Any
) -> tuple[pd.Series, Grid]:
    order = whole_number("order", order, 1, MAX_ORDER)
    size = min_regime_size(order)
    counts = None if n_regimes is None else whole_numbers("n_regimes", n_regimes, 1, MAX_REGIMES)
    budgets = None if max_switches is None else whole_numbers("max_switches", max_switches, 0)
    series = as_sample(data, size * max(2, counts[-1] if counts else 2))
    if counts is None:
        counts = tuple(range(1, min(_MOST_REGIMES_BY_DEFAULT, series.count() // size) + 1))
    check_path_size(len(series), counts[-1])
    several = tuple(count for count in counts if count > 1)
    return series, Grid(several, budgets, order, whole_number("n_starts", n_starts, 1))
