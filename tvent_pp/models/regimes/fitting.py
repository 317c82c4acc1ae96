"""`tv.fit`: one TV-Entropy model of one series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...calendars.seasonality import estimate_seasonality
from ...core.annotations import OneOrMore, SeriesLike
from ...core.arguments import RandomSeed, generator, one_of, whole_number
from ...core.errors import ConvergenceWarning, DataWarning, InputError, warn
from ...core.interrupts import interruptible
from ...core.series import as_sample, label_text
from ...core.summary import counted
from ...estimation.alternation import MAX_ITER
from ...estimation.autoregression import fit_lags
from ...estimation.finishing import Candidate, DensityProblem, finish
from ...estimation.search import DEFAULT_STARTS, from_path, search
from ...estimation.settings import ORDERS, Settings, order_choices
from ...maxent.density import MaxEntDensity
from ...maxent.lambda_step import min_regime_size
from ...maxent.sample import UnitSample, unit_sample
from ...paths.direct import check_size
from ...paths.segments import segment_rule
from ...paths.solve import SOLVERS, check_path_size, check_solver
from ...paths.viterbi import fill_gaps
from .adjustment import Adjustment
from .description import regime_sizes
from .filtering import filter_constants
from .fit import Fit

_REFIT_STARTS = 2
_FAR = 5.0  # standard deviations
_MANY_VALUES = 50  # among fewer, one may well make up half of the variance


@interruptible()
def fit(
    data: SeriesLike,
    n_regimes: int = 2,
    *,
    max_switches: OneOrMore[int] | None = None,
    switch_cost: float | None = None,
    sigma: float | None = None,
    min_length: int | None = None,
    n_breaks: int | None = None,
    order: OneOrMore[int] | Literal["auto"] = 6,
    l1_rate: OneOrMore[float | None] = None,
    l1_bound: OneOrMore[float | None] = None,
    support: tuple[float, float] | None = None,
    n_starts: int = DEFAULT_STARTS,
    init: Fit | pd.Series | np.ndarray | Sequence[int] | None = None,
    max_iter: int = MAX_ITER,
    gamma_solver: str = "auto",
    random_seed: RandomSeed = 0,
    n_jobs: int | None = None,
    progressbar: bool = True,
) -> Fit:
    """Split a series into persistent regimes, each with a maximum-entropy density.

    Parameters
    ----------
    data : array, list, Series or one-column DataFrame
        Returns in any units, not prices. NaN is a missing value.
    n_regimes : int
        Regimes that the best path leaves empty are dropped, with a warning.
    max_switches : int, or one per regime, optional
        A budget of switches. A switch spends one from both of its regimes.
    switch_cost : float, optional
        A price per switch in nats, instead of a budget. With no budget, price or `sigma`, the path
        pays its code length: about ln(T / switches) + ln(n_regimes - 1) for each switch.
    sigma : float, optional
        The paper's joint penalty on switches, instead of a budget or a price.
    min_length : int, optional
        The fewest values in a segment. Missing ones do not count.
    n_breaks : int, optional
        The exact number of switches, even where the data has fewer.
    order : int, one per regime, or "auto"
        The number of coefficients of a density, 1 to 12. Values per regime go from the calmest up.
        "auto" gives each regime 2, 4 or 6, as its values support.
    l1_rate : float, or one per regime, optional
        The rate of a Laplace prior on the coefficients.
    l1_bound : float, or one per regime, optional
        A bound on |λ|₁, the sum of the coefficients' sizes.
    support : (lower, upper), optional
        Where the densities live; by default the data's range.
    n_starts : int
        Fresh starts. Twice as many disturbances of the best ones follow.
    init : Fit or regime labels, optional
        One more start. With `n_starts=0` it is the only one.
    max_iter : int
        The most rounds of the final, exact alternation.
    gamma_solver : {"auto", "highs"}
        The Γ-step of the final alternation: see `solve_path`.
    random_seed : int, Generator or None
        One seed gives one result; None draws a new seed.
    n_jobs : int, optional
        The number of workers, or -1 for every core. It never changes the result.
    progressbar : bool
        Whether long work shows its progress.

    Returns
    -------
    Fit
        The regimes and their densities.

    Notes
    -----
    With x mapped from its support to u in [-1, 1], and k(t) the regime at time t, the fit minimises
    Σ_t (Σ_j λ[k(t), j]·u(t)^j + ln Z[k(t)]) plus the penalties on switches and coefficients.

    References
    ----------
    Horenko, Marchenko and Gagliardini, "On a computationally-scalable sparse formulation of the
    multidimensional and non-stationary maximum entropy principle".

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500").loc["2007":"2009"]
    >>> fit = tv.fit(x, n_regimes=2, order=4)
    >>> fit.volatility.round().tolist()
    [1.0, 3.0]
    >>> int(fit.regimes.loc["2008-10-15"])
    1
    """
    settings = Settings.checked(
        n_regimes, order, l1_rate, l1_bound, max_switches, switch_cost, sigma
    )
    n_starts = whole_number("n_starts", n_starts, 1 if init is None else 0)
    max_iter = whole_number("max_iter", max_iter, 1)
    orders = order_choices(order)
    min_size = len(settings.order) * min_regime_size(min(orders, default=max(settings.order)))
    series = as_sample(data, min_size)
    check_path_size(len(series), len(settings.order))
    if one_of("gamma_solver", gamma_solver, SOLVERS) == "highs":
        check_size(len(series), len(series) - 1, len(settings.order))
    adjustment = Adjustment.of(series, min_size)
    sample, modelled = modelled_sample(series, adjustment, support)
    count = len(settings.order)
    counts = [1, 2] if count == 2 and n_breaks == 0 else [count]  # two may be only the default
    rule = segment_rule(min_length, n_breaks, len(sample.u), counts, settings.max_switches)
    check_solver(gamma_solver, rule)
    problem = settings.with_rule(rule).problem(sample, orders)
    known = [] if init is None else [from_path(problem, _guess(init, series)[modelled])]
    rng = generator(random_seed)
    solution = search(problem, rng, n_starts, known=known, n_jobs=n_jobs, progressbar=progressbar)
    automatic = automatic_settings(problem)
    if not problem.settings_in_order(solution):
        warn(
            "The per-regime settings could not stay in order of volatility: a tight one widens its "
            "regime. They moved with their regimes; see fit.settings, or loosen them.",
            DataWarning,
        )
    result = as_fit(
        series, finish(problem, solution, max_iter, gamma_solver), adjustment, automatic
    )
    warn_about_regimes(regime_sizes(result), result.settings, problem.n_regimes)
    warn_if_lowered(result, settings.order)
    warn_if_unconverged(result.converged)
    warn_if_dominated(result)
    return result


def refit(model: Fit, history: pd.Series, start: int) -> Fit:
    """A short search from the model's own path, where `history` extends its data."""
    series = as_sample(history.iloc[start:], model.min_size, "The window")
    adjustment, guess = Adjustment.screened(series, model.min_size), None
    if len(history) >= len(model.data):  # on less data, that path would bring hindsight
        filtered = model.predictions(history.iloc[len(model.data) :]).filtered
        assert filtered is not None
        guess = np.r_[model.regimes, filtered.argmax(axis=1)][start:]
    if model.autoregression:
        values = adjustment.usable(series)
        seen = ~np.isnan(values)
        path = np.zeros(len(values)) if guess is None else guess
        lags = fit_lags(values[seen], path[seen], len(model.autoregression))
        adjustment = replace(adjustment, lags=tuple(lags.tolist()))
    if model.adjustment.seasonality is not None:
        pattern = estimate_seasonality(adjustment.without_ticks(series))
        adjustment = replace(adjustment, seasonality=pattern)
    sample, modelled = modelled_sample(series, adjustment, _kept_support(model, series, adjustment))
    settings, orders = model.settings, ORDERS if "order" in model.automatic else ()
    if "switch_cost" in model.automatic:
        settings = replace(settings, switch_cost=None)
    if orders:
        settings = replace(settings, order=(orders[-1],) * model.n_regimes)
    problem = settings.problem(sample, orders)
    known = [] if guess is None else [from_path(problem, guess[modelled])]
    n_starts = _REFIT_STARTS if known else DEFAULT_STARTS
    solution = search(problem, generator(0), n_starts, known=known)
    result = as_fit(series, finish(problem, solution), adjustment, model.automatic)
    return replace(result, constants=model.constants, switch_odds=model.switch_odds)


def _kept_support(model: Fit, series: pd.Series, adjustment: Adjustment) -> Any:
    """A support that the user gave, widened if the values have left it; else None."""
    first, (lower, upper) = model.estimated, model.support
    by_default = modelled_sample(first.data, first.adjustment, None)[0].support
    if np.allclose(by_default, model.support, rtol=0, atol=1e-9 * (upper - lower)):
        return None
    values = adjustment.innovations(series)
    return min(lower, float(np.nanmin(values))), max(upper, float(np.nanmax(values)))


def modelled_sample(
    series: pd.Series, adjustment: Adjustment, support: Any
) -> tuple[UnitSample, np.ndarray]:
    """The innovations as the optimiser sees them, and which rows have one."""
    found = adjustment.innovations(series)
    sample = unit_sample(pd.Series(found, series.index), support)
    if adjustment.lags:
        sample = sample.with_ties_spread(unit_sample(pd.Series(adjustment.usable(series))).tick)
    return sample, ~np.isnan(found)


def automatic_settings(problem: DensityProblem) -> tuple[str, ...]:
    return ("order",) * (len(problem.emission.orders) > 1) + ("switch_cost",) * problem.mdl_penalty


def as_fit(
    series: pd.Series, candidate: Candidate, adjustment: Adjustment, automatic: tuple[str, ...] = ()
) -> Fit:
    """The result of a finished search: empty regimes dropped, the calmest first, in data units."""
    emission, solution = candidate.problem.emission, candidate.solution
    sample, trace = emission.sample, np.array(solution.trace) + emission.sample.log_jacobian
    for k in np.flatnonzero(np.bincount(solution.path, minlength=len(solution.params)) == 0):
        trace[-1] -= emission.priors[k].l1_rate * solution.params[k].l1_norm
    problem, solution = candidate.in_order()
    densities = tuple(
        MaxEntDensity(sample.support, float(shape.centre), float(shape.scale), shape.energy)
        for shape in solution.params
    )
    path = fill_gaps(solution.path, ~np.isnan(adjustment.innovations(series)))
    return Fit(
        series,
        adjustment.loglik(series, path, densities),
        path,
        densities,
        Settings.of(problem),
        trace,
        bool(solution.converged),
        bool(solution.optimal),
        float(solution.gap),
        sample.tick,
        constants=filter_constants("switch_cost" in automatic),
        adjustment=adjustment,
        automatic=automatic,
    )


def warn_if_unconverged(converged: bool) -> None:
    if not converged:
        warn(
            "The fit did not converge: the path was still changing, or a density's optimiser "
            "stalled. Raise max_iter, or lower the order.",
            ConvergenceWarning,
        )


def warn_if_lowered(fit: Fit, asked: tuple[int, ...], where: str = "") -> None:
    lowered = Counter(fit.settings.order) - Counter(asked)
    is_small = min(regime_sizes(fit)) < min_regime_size(max(asked))
    if lowered and is_small and "order" not in fit.automatic:
        warn(
            f"{counted(lowered.total(), 'regime')}{where} held too few values for the order asked "
            "for, and got a lower one; see fit.orders. Use fewer regimes or make switching harder.",
            DataWarning,
        )


def warn_if_dominated(fit: Fit, what: str = "The data") -> None:
    """Of a value that is too plausible to be left out, yet sets a regime's width by itself."""
    found, path = fit.innovations.to_numpy(), fit.regimes.to_numpy()
    for regime in np.flatnonzero(regime_sizes(fit) >= _MANY_VALUES):
        rows = np.flatnonzero((path == regime) & ~np.isnan(found))
        squares = (found[rows] - found[rows].mean()) ** 2 + fit.resolution**2
        # A narrow regime may hold a value that is ordinary for the series as a whole.
        if squares.max() > max(squares.sum() / 2, _FAR**2 * np.nanvar(found)):
            row = rows[squares.argmax()]
            warn(
                f"{what} has {fit.data.iloc[row]:g} at {label_text(fit.data.index[row])}, which "
                f"makes up {squares.max() / squares.sum():.0%} of the variance of regime {regime} "
                "and so widens its VaR. It may be real, and is kept; if not, set it to NaN.",
                DataWarning,
            )


def warn_about_regimes(sizes: np.ndarray, settings: Settings, n_asked: int) -> None:
    if len(sizes) < n_asked and settings.n_breaks != 0:
        warn(
            f"The best path uses {len(sizes)} of the {n_asked} regimes; the rest are dropped. "
            "Ask for fewer, or make switching easier.",
            DataWarning,
        )
    for regime, (size, order) in enumerate(zip(sizes, settings.order, strict=True)):
        if size < min_regime_size(order):
            warn(
                f"Regime {regime} holds only {size} values, too few to estimate its density, "
                "which is a stand-in. Use fewer regimes or make switching harder.",
                DataWarning,
            )


def _guess(init: Any, series: pd.Series) -> np.ndarray:
    """A regime label for each row. A Series is aligned by index where it must be."""
    labels = init.regimes if isinstance(init, Fit) else init
    if isinstance(labels, pd.Series) and not labels.index.equals(series.index):
        unique = labels[~labels.index.duplicated()]
        labels = unique.reindex(series.index).ffill().bfill()
    labels = np.asarray(labels)
    if labels.shape != series.shape or labels.dtype.kind not in "fiu" or np.isnan(labels).any():
        raise InputError(
            "init must be a fit that shares dates with the data, or a regime number for each value."
        )
    return labels
