"""`tv.fit_many`: many series, each on its own. One that fails does not stop the rest."""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...core.annotations import OneOrMore, PanelLike
from ...core.arguments import RandomSeed, repeatable_seed
from ...core.errors import DataWarning, Held, InputError, holding_warnings, warn
from ...core.interrupts import interruptible
from ...core.panel import named_columns
from ...core.parallel import parallel_map
from ...core.summary import Summary, abridged
from ...risk.later_tables import for_each, later_columns
from ...storage.layout import Key, Layout
from ..regimes.description import dynamics_text
from ..regimes.fit import Fit
from ..regimes.fitting import fit
from ..regimes.selecting import select
from ..regimes.selection import Selection
from .fit import ManyFits, current_regimes, switches_under_way

_OWN_ARGUMENTS = ("data", "n_regimes", "random_seed", "n_jobs", "progressbar")  # of `fit_many`


@dataclass(frozen=True, eq=False, repr=False)
class Batch(ManyFits):
    """Separate fits of many series. `batch[name]` is one series' result.

    Attributes
    ----------
    results : dict
        Each series' `Fit` or `Selection`, by name.
    failures : dict
        Why each of the other series has none.
    """

    results: dict[Hashable, Fit | Selection]
    failures: dict[Hashable, str]

    _layout = Layout("Batch", Key("results", ("series",)), Key("failures", ("failed_series",)))

    def __getitem__(self, name: Hashable) -> Fit | Selection:
        if name in self.failures:
            raise KeyError(f"{name!r} could not be fitted: {self.failures[name]}")
        return self.results[name]

    @property
    def fits(self) -> dict[Hashable, Fit]:
        """Each series' fit, or its selection's best."""
        return {n: r.best if isinstance(r, Selection) else r for n, r in self.results.items()}

    @property
    def table(self) -> pd.DataFrame:
        """A row per fitted series, with its current regime."""
        fits = self.fits
        table = current_regimes(fits)
        table.insert(1, "n_regimes", [fit.n_regimes for fit in fits.values()])
        selections = [r for r in self.results.values() if isinstance(r, Selection)]
        if selections:
            table["p_value"] = [selection.p_value for selection in selections]
            table["dynamics"] = [selection.dynamics for selection in selections]
        return table

    def update(self, new_data: PanelLike) -> "Batch":
        """These fits with later values added and their parameters frozen: see `Fit.update`.

        Parameters
        ----------
        new_data : DataFrame, dict of Series or (T, n) array
            Later values, or whole histories that end with them. Other series stay as they are.

        Returns
        -------
        Batch
            A copy that ends with the new values.
        """
        results, failures = self.results, self.failures
        names = [*results, *failures]
        if failures and isinstance(new_data, np.ndarray | list):
            if set(names) != set(range(len(names))):
                raise InputError(
                    "Some series failed, so an array's columns cannot be told apart. Pass a "
                    "DataFrame or a dict, with the series' names."
                )
            names = list(range(len(names)))
        columns = later_columns(names, new_data)
        updated = for_each(lambda result, column: result.update(column), results, columns)
        return Batch(results | updated, failures)

    def summary(self) -> Summary:
        failed = [f"Failed: {name}. {reason}" for name, reason in self.failures.items()]
        title = f"Separate TV-Entropy fits of {len(self.results)} series"
        table = self.table
        named: dict[str, list[str]] = {}
        for name, own in self.fits.items():
            if own.dynamics == "gradual":
                named.setdefault(dynamics_text("gradual", own), []).append(str(name))
        notes = [f"For {abridged(names, 6)}: {text}" for text, names in named.items()]
        return Summary.of(title, table, *switches_under_way(self.fits), *notes, *failed)


def fit_many(
    data: PanelLike,
    n_regimes: OneOrMore[int] | None = None,
    *,
    max_switches: OneOrMore[int] | None = None,
    min_length: int | None = None,
    n_breaks: int | None = None,
    order: OneOrMore[int] | Literal["auto"] | None = None,
    support: tuple[float, float] | None = None,
    n_starts: int | None = None,
    switch_cost: float | None = None,
    sigma: float | None = None,
    l1_rate: OneOrMore[float | None] = None,
    l1_bound: OneOrMore[float | None] = None,
    init: Fit | pd.Series | np.ndarray | Sequence[int] | None = None,
    max_iter: int | None = None,
    gamma_solver: str | None = None,
    criterion: str | None = None,
    count: str | None = None,
    sparsify: bool | None = None,
    n_permutations: int | None = None,
    alpha: float | None = None,
    n_resamples: int | None = None,
    random_seed: RandomSeed = 0,
    n_jobs: int | None = None,
    progressbar: bool = True,
) -> Batch:
    """`select` on each of many series, or `fit` if `n_regimes` is one number.

    Each series gets the result that it would get alone, and one that fails does not stop the rest.

    Parameters
    ----------
    data : DataFrame, dict of Series, or (T, n) array
        Returns, a series per column. Calendars may differ; NaN is a missing value.
    n_regimes : int or ints, optional
        One number to fit, or several to choose among; by default as many as the evidence
        supports.
    max_switches, min_length, n_breaks, order, support, n_starts : optional
        As for `fit` or `select`. Here and below, None leaves that function's default.
    switch_cost, sigma, l1_rate, l1_bound, init, max_iter, gamma_solver : optional
        As for `fit`, so only with one number of regimes.
    criterion, count, sparsify, n_permutations, alpha, n_resamples : optional
        As for `select`, so only with a choice of regimes.
    random_seed, n_jobs, progressbar
        As for `tv.fit`.

    Returns
    -------
    Batch
        Each series' result, and why any has none.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> import pandas as pd
    >>> frame = pd.DataFrame({name: tv.datasets.load(name) for name in ("sp500", "nasdaq")})
    >>> frame = frame.loc["2007":"2009"]
    >>> batch = tv.fit_many(frame, n_regimes=2, order=4)
    >>> batch.table["n_regimes"].to_dict(), batch.failures
    ({'sp500': 2, 'nasdaq': 2}, {})
    """
    given = {name: value for name, value in locals().items() if value is not None}
    options: dict[str, Any] = {name: given[name] for name in given if name not in _OWN_ARGUMENTS}
    choosing = n_regimes is None or np.iterable(n_regimes)
    function: Callable[..., Fit | Selection] = select if choosing else fit
    method = partial(function, n_regimes=n_regimes)
    inspect.signature(method).bind(None, **options)  # the other's option is not a failed series
    columns = named_columns(data)
    run = partial(
        method, random_seed=repeatable_seed(random_seed), n_jobs=1, progressbar=False, **options
    )
    return Batch(*for_each_series(run, columns, n_jobs, progressbar))


def for_each_series[T, R](
    run: Callable[[T], R], inputs: Mapping[Hashable, T], n_jobs: int | None, progressbar: bool
) -> tuple[dict[Hashable, R], dict[Hashable, str]]:
    """Each series' result, and why the others have none. Warnings name their series."""
    outcomes = parallel_map(
        partial(_attempt, run),
        list(inputs.values()),
        n_jobs=n_jobs,
        progressbar=progressbar,
        description="Fitting each series",
    )
    results, failures = {}, {}
    for name, (outcome, held) in zip(inputs, outcomes, strict=True):
        if isinstance(outcome, str):
            failures[name] = outcome
        else:
            results[name] = outcome
        for message, category in held:
            warn(f"{name!r}: {message}", category)
    if failures:
        name, reason = next(iter(failures.items()))
        if not results:
            raise InputError(f"No series could be fitted. {name!r}: {reason}")
        warn(f"{len(failures)} series could not be fitted. {name!r}: {reason}", DataWarning)
    return results, failures


def _attempt[T, R](run: Callable[[T], R], series: T) -> tuple[R | str, list[Held]]:
    with holding_warnings() as held:
        try:
            with interruptible():
                return run(series), held
        except InputError as error:
            return str(error), held
        except Exception as error:  # whatever one series does, the others must finish
            return f"{type(error).__name__}: {error}", held
