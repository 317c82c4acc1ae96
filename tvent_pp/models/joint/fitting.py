"""`tv.fit_joint`: the multidimensional model."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.annotations import OneOrMore, PanelLike
from ...core.arguments import (
    RandomSeed,
    non_negative,
    one_of,
    repeatable_seed,
    whole_number,
    whole_numbers,
)
from ...core.errors import DataWarning, InputError, holding_warnings, warn
from ...core.interrupts import interruptible
from ...core.limits import MAX_REGIMES
from ...core.panel import as_panel, as_weights
from ...core.parallel import parallel_map
from ...estimation.alternation import MAX_ITER
from ...estimation.joint.problem import PanelProblem
from ...estimation.joint.sample import PanelSample
from ...estimation.joint.search import SEARCH_ORDER, finish, from_labels, search
from ...estimation.joint.validation import COUPLINGS, validate
from ...estimation.settings import Settings, order_choices
from ...paths.direct import check_size
from ...paths.solve import SOLVERS, check_path_size
from ..regimes.adjustment import Adjustment
from ..regimes.description import regime_sizes
from ..regimes.fit import Fit
from ..regimes.fitting import (
    fit,
    warn_about_regimes,
    warn_if_dominated,
    warn_if_lowered,
    warn_if_unconverged,
)
from .fit import JointFit
from .views import series_views

_AUTO_REGIMES = (1, 2, 3, 4, 5)
_DEFAULT_STARTS = 6


@interruptible()
def fit_joint(
    data: PanelLike,
    n_regimes: OneOrMore[int] | Literal["auto"] = 2,
    *,
    coupling: OneOrMore[float] | Literal["auto"] = "auto",
    weights: ArrayLike | pd.DataFrame | None = None,
    shared: bool = True,
    standardize: bool = True,
    max_switches: OneOrMore[int] | None = None,
    switch_cost: float | None = None,
    sigma: float | None = None,
    order: OneOrMore[int] | Literal["auto"] = 6,
    l1_rate: OneOrMore[float | None] = None,
    l1_bound: OneOrMore[float | None] = None,
    n_starts: int | None = None,
    max_iter: int = MAX_ITER,
    gamma_solver: str = "auto",
    random_seed: RandomSeed = 0,
    n_jobs: int | None = None,
    progressbar: bool = True,
) -> JointFit:
    """A regime path per series, tied over time and between series at the same time.

    Parameters
    ----------
    data : DataFrame, dict of Series, or (T, n) array
        Returns, a series per column. Calendars may differ; NaN is a missing value.
    n_regimes : int, several ints, or "auto" for 1 to 5
        Several are compared by held-out likelihood.
    coupling : float, several floats, or "auto"
        The nats per step that a series pays for differing from all the others.
    weights : (n, n) array or DataFrame, optional
        Symmetric pair weights that multiply the coupling; by default all 1.
    shared : bool
        Whether a regime has one density for all series, each on its own support.
    standardize : bool
        Whether shared densities apply after removing each series' mean and scale.
    max_switches : int, or one per regime, optional
        A budget per regime for each series.
    switch_cost : float, optional
        A price per switch in nats, instead of a budget. With no budget, price or `sigma`, it is
        set from the paths' code length: see the notes.
    n_starts : int, optional
        The number of fresh starts.
    sigma, order, l1_rate, l1_bound, max_iter, gamma_solver, random_seed, n_jobs, progressbar
        As for `fit`.

    Returns
    -------
    JointFit
        The paths. `joint[name]` is one series' own `Fit`.

    Notes
    -----
    It minimises the sum of the series' own objectives (see `fit`), plus coupling·weights[i, j] /
    (n - 1) for each pair of series and each time at which their regimes differ.

    A shared regime is one polynomial, normalised on each series' own range; its l1 norm is on the
    range of them all. With `order="auto"` the search uses order 4, and BIC then gives each regime
    2, 4 or 6. `sigma`·|λ_k|₁ prices all of regime k's variation, between series too.

    The default price is what one more switch adds to a path's code length, divided by 1 + coupling
    / 0.3, or by the effective number of independent series if that is smaller. The search and the
    held-out scores start from the lower ½ ln T, so that faint regimes can form. Shared densities
    keep that price if it gains three nats with the paths summed out.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> import pandas as pd
    >>> frame = pd.DataFrame({name: tv.datasets.load(name) for name in ("sp500", "nasdaq")})
    >>> frame = frame.loc["2007":"2009"]
    >>> joint = tv.fit_joint(frame, n_regimes=2, coupling=0.1, order=4)
    >>> joint.regimes.loc["2008-10-15"].to_dict()
    {'sp500': 1, 'nasdaq': 1}
    """
    forms = {"max_switches": max_switches, "switch_cost": switch_cost, "sigma": sigma}
    model = {"order": order, "l1_rate": l1_rate, "l1_bound": l1_bound, **forms}
    counts = _AUTO_REGIMES if _is_auto("n_regimes", n_regimes) else n_regimes
    orders = order_choices(order)
    searched = model | {"order": SEARCH_ORDER} if orders else model
    candidates = [
        Settings.checked(count, **searched)
        for count in whole_numbers("n_regimes", counts, 1, MAX_REGIMES)
    ]
    couplings = _checked_couplings(coupling)
    starts = _DEFAULT_STARTS if n_starts is None else whole_number("n_starts", n_starts, 1)
    max_iter, seed = whole_number("max_iter", max_iter, 1), repeatable_seed(random_seed)
    frame = as_panel(data, candidates[-1].min_size)
    matrix = as_weights(weights, frame.columns)
    _check_sizes(frame, len(candidates[-1].order), matrix, gamma_solver)

    adjustments = [
        Adjustment.of(series, candidates[-1].min_size, f"Series {name!r}")
        for name, series in frame.items()
    ]
    usable = [own.usable(x) for own, (_, x) in zip(adjustments, frame.items(), strict=True)]
    sample = PanelSample.of(pd.DataFrame(np.transpose(usable)), bool(standardize) or not shared)
    rows = sample.canonical_order()
    links = None if matrix is None else matrix[np.ix_(rows, rows)]
    sample = sample.reordered(rows)
    problems = [PanelProblem(sample, s, bool(shared), couplings[0], links) for s in candidates]
    if couplings[-1] > 0 and sample.present.sum(axis=0).max() < 2:
        warn(
            "No two series have a value at the same time, so coupling has no effect. If they are "
            "stamped at different hours, keep only the dates: index.tz_localize(None).normalize().",
            DataWarning,
        )
    problem, table = problems[0], None
    if len(problems) * len(couplings) > 1:
        table = validate(problems, couplings, seed, n_jobs, progressbar)
        position, row = divmod(int(table["selected"].argmax()), len(couplings))
        problem = replace(problems[position], coupling=couplings[row])

    separate: dict[Hashable, Fit] = {}
    if not shared:
        options: dict[str, Any] = {"max_iter": max_iter, "random_seed": seed, **model}
        options |= {} if n_starts is None else {"n_starts": starts}
        options |= {"gamma_solver": gamma_solver} if problem.links.absent else {}
        separate = _separate_fits(frame, problem.n_regimes, options, n_jobs, progressbar)
    if separate and problem.links.absent:
        views, trace = separate, _summed_traces(separate)
        first = next(iter(views.values()))
        settings = replace(problem.settings, switch_cost=first.settings.switch_cost)
        if orders:
            settings = replace(settings, order=orders[-1:] * problem.n_regimes)
    else:
        paths = np.array([view.regimes.to_numpy(np.int8) for view in separate.values()])
        known = [from_labels(problem, paths[rows])] if separate else []
        found = search(problem, seed, starts, known, n_jobs, progressbar)
        problem, state = finish(problem, found, orders, max_iter, gamma_solver)
        views, settings = series_views(frame, adjustments, rows, problem, state, bool(orders))
        trace = next(iter(views.values())).trace
    result = JointFit(
        frame,
        sum(view.loglik for view in views.values()),
        views,
        settings,
        problem.coupling,
        matrix,
        bool(shared),
        bool(standardize),
        table,
        trace,
        all(view.converged for view in views.values()),
    )
    _warn_about(result, problem.settings.order)
    return result


def _is_auto(name: str, value: Any) -> bool:
    return isinstance(value, str) and bool(one_of(name, value, ("auto",)))


def _checked_couplings(coupling: Any) -> tuple[float, ...]:
    if _is_auto("coupling", coupling):
        return COUPLINGS
    listed = coupling if np.iterable(coupling) else [coupling]
    values = tuple(sorted({non_negative("coupling", value) for value in listed}))
    if not values:
        raise InputError('coupling is empty. Give a number, several, or "auto".')
    return values


def _check_sizes(
    frame: pd.DataFrame, n_regimes: int, weights: np.ndarray | None, solver: str
) -> None:
    check_path_size(frame.size, n_regimes)
    if one_of("gamma_solver", solver, SOLVERS) == "highs":
        n_times, n_series = frame.shape
        n_links = n_series * (n_series - 1) if weights is None else np.count_nonzero(weights)
        check_size(frame.size, (n_links // 2 + n_series) * n_times, n_regimes)


def _separate_fits(
    frame: pd.DataFrame,
    n_regimes: int,
    options: dict[str, Any],
    n_jobs: int | None,
    progressbar: bool,
) -> dict[Hashable, Fit]:
    fits = parallel_map(
        partial(_quiet_fit, n_regimes, options),
        [series for _, series in frame.items()],
        n_jobs=n_jobs,
        progressbar=progressbar,
        description="Fitting each series",
    )
    return dict(zip(frame.columns, fits, strict=True))


def _quiet_fit(n_regimes: int, options: dict[str, Any], series: pd.Series) -> Fit:
    with holding_warnings():  # the joint fit warns once, for all series
        return fit(series, n_regimes, n_jobs=1, progressbar=False, **options)


def _summed_traces(fits: dict[Hashable, Fit]) -> np.ndarray:
    traces = [fit.trace for fit in fits.values()]
    length = max(map(len, traces))
    return np.sum([np.pad(trace, (0, length - len(trace)), "edge") for trace in traces], axis=0)


def _warn_about(joint: JointFit, orders: tuple[int, ...]) -> None:
    n_asked = len(orders)
    warn_if_unconverged(joint.converged)
    for name, view in joint.fits.items():
        warn_if_dominated(view, f"Series {name!r}")
        warn_if_lowered(view, orders, f" of series {name!r}")
    sizes = {name: regime_sizes(view) for name, view in joint.fits.items()}
    if joint.shared:
        warn_about_regimes(np.sum(list(sizes.values()), axis=0), joint.settings, n_asked)
    elif sparse := [name for name, row in sizes.items() if len(row) < n_asked or row.min() < 10]:
        warn(
            f"{len(sparse)} of the series, such as {sparse[0]!r}, leave a regime empty or nearly "
            "so, and its density there is not estimated. Use fewer regimes, or shared=True.",
            DataWarning,
        )
