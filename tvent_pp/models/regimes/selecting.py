"""`tv.select`: how many regimes, how many switches, how many coefficients."""

from typing import Literal

import numpy as np

from ...core.annotations import OneOrMore, SeriesLike
from ...core.arguments import RandomSeed, one_of, whole_number, whole_numbers
from ...core.errors import InputError, holding_warnings, warn
from ...core.interrupts import interruptible
from ...core.limits import MAX_ORDER
from ...core.scores import COUNTS
from ...core.series import warn_if_levels
from ...estimation.search import DEFAULT_STARTS
from ...estimation.settings import order_choices
from ...paths.segments import segment_rule
from ..cycles.fitting import Repeating
from ..cycles.selecting import select_cycles
from .by_criterion import select_by_criterion
from .by_evidence import select_by_evidence
from .description import CRITERIA
from .differences import differences
from .fit import Fit
from .request import Request
from .selection import Selection

_PAPERS_ORDER = 6
_MANY_SWITCHES = 12


@interruptible()
def select(
    data: SeriesLike,
    n_regimes: OneOrMore[int] | None = None,
    *,
    max_switches: OneOrMore[int] | None = None,
    min_length: int | None = None,
    n_breaks: int | None = None,
    criterion: str | None = None,
    count: str | None = None,
    sparsify: bool | None = None,
    order: int | Literal["auto"] | None = None,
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
    n_regimes : int or ints, optional
        The numbers of regimes to try. One regime is a candidate too. By default they rise until
        the evidence falls; under the other criteria, from 1 to 5.
    max_switches : int or ints, optional
        A grid of budgets to try, as in the paper.
    min_length, n_breaks : int, optional
        As for `fit`, in every candidate. With breaks, the number of regimes is chosen from 2 to
        `n_breaks` + 1. The test and the verdict stay those of the series without them.
    criterion : {"evidence", "bic", "aic", "cv", "bootstrap"}, optional
        By default "evidence", which sums the path out, and also tries an autoregression. A call
        that names `max_switches`, `count` or `sparsify` defaults to "bic". "cv" is five-fold
        blocked cross-validation; "bootstrap" takes the candidate that most often has the lowest
        BIC on block resamples.
    count : {"full", "paper"}, optional
        Whether BIC takes each switch as a parameter, or the whole path as one.
    sparsify : bool, optional
        Then bound each regime's |λ|₁ to remove coefficients, judged by BIC (AIC under "aic").
    order : int or "auto", optional
        The number of coefficients of each density, 1 to 12. Under "evidence" the default is
        "auto", which gives each regime 2, 4 or 6; under the other criteria it is 6.
    n_permutations : int
        Shuffles of the data in the test of persistence. 0 skips the test.
    alpha : float
        With a p-value above this, one regime is chosen.
    n_resamples : int
        The number of resamples under "bootstrap".
    n_starts : int
        Fresh starts for a candidate. Disturbances of the best ones follow.
    data, support, random_seed, n_jobs, progressbar
        As for `fit`.

    Returns
    -------
    Selection
        Every candidate, the `best` one, the test's `p_value`, and the verdict in `dynamics`.

    Notes
    -----
    The log evidence is ln Σ_paths P(path)·likelihood(path), less ½ ln T for each parameter.

    Under "evidence", and without `support`, a series that repeats is noticed: the result has its
    `period`, and its regimes are changes in the level, size or shape of the cycle.

    With under eight cycles, or if a period under 16 shows no change, the typical cycle is taken out
    and the rest is searched value by value.

    Values without an innovation, which are the first few and the stale ones, enter `loglik` by the
    whole series' Gaussian. A bad tick enters it as -ln(T times the data's range).

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500").loc["2007":"2009"]
    >>> selection = tv.select(x)
    >>> selection.best.n_regimes > 1, bool(selection.p_value <= 0.05), selection.dynamics
    (True, True, 'gradual')
    """
    by_the_paper = any(given is not None for given in (max_switches, count, sparsify))
    default = "bic" if by_the_paper else "evidence"
    criterion = one_of("criterion", default if criterion is None else criterion, CRITERIA)
    count = one_of("count", "full" if count is None else count, COUNTS)
    if order is None:
        order = "auto" if criterion == "evidence" else _PAPERS_ORDER
    orders = order_choices(order) or (whole_number("order", order, 1, MAX_ORDER),)
    if criterion == "evidence" and (max_switches is not None or sparsify or count != "full"):
        raise InputError(
            'criterion="evidence" chooses the switches and the orders itself. Leave out '
            'max_switches, sparsify and count, or use criterion="bic".'
        )
    if criterion != "evidence" and len(orders) > 1:
        raise InputError(
            f'order="auto" goes with criterion="evidence". With {criterion!r}, max_switches, count '
            "or sparsify, give an order; sparsify=True then lowers it regime by regime."
        )
    budgets = None if max_switches is None else whole_numbers("max_switches", max_switches, 0)
    n_resamples = whole_number("n_resamples", n_resamples, 1)
    request = Request.checked(
        data,
        n_regimes,
        orders[0],
        random_seed,
        support=support,
        n_permutations=n_permutations,
        alpha=alpha,
        n_starts=n_starts,
        n_jobs=n_jobs,
        progressbar=progressbar,
    )
    may_repeat = criterion == "evidence" and support is None
    repeating = Repeating.found_in(request.series, request.adjustment) if may_repeat else None
    if repeating is None:  # a smooth cycle looks like prices too
        warn_if_levels(request.series)
    else:
        request = request._replace(adjustment=repeating.screened)
    request.adjustment.warn_of_faults(request.series)
    size = int(np.count_nonzero(~np.isnan(request.adjustment.usable(request.series))))
    rule = segment_rule(min_length, n_breaks, size, request.n_regimes)

    def chosen(request: Request) -> Selection:
        if repeating is not None:
            return select_cycles(request, repeating, orders)
        if criterion == "evidence":
            return select_by_evidence(request, orders)
        return select_by_criterion(
            request,
            orders[0],
            budgets,
            criterion,
            count,
            sparsify=bool(sparsify),
            n_resamples=n_resamples,
        )

    with holding_warnings() as held:
        free = chosen(request)
    if may_repeat and repeating is None and _has_many_levels(free.best):
        repeating = Repeating.found_in(request.series, request.adjustment, suspected=True)
        if repeating is not None:
            with holding_warnings() as held:
                free = chosen(request)
    if not rule.is_free:  # a rule says what the user wants, and nothing about the series
        return chosen(request._replace(rule=rule, free=free))
    for message, category in held:
        warn(message, category)
    return free


def _has_many_levels(fit: Fit) -> bool:
    """As the phases of a cycle would give, where it is too irregular to have been noticed."""
    is_of_level = fit.adjustment.wanders or "mean" in differences(fit)
    return fit.n_switches >= _MANY_SWITCHES and is_of_level
