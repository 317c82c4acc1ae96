"""`tv.fit_many`: many series, each on its own. One that fails does not stop the rest."""

import inspect
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core.arguments import RandomSeed, repeatable_seed
from ...core.errors import DataWarning, Held, InputError, holding_warnings, warn
from ...core.interrupts import interruptible
from ...core.panel import named_columns
from ...core.parallel import parallel_map
from ...core.summary import Summary
from ...storage.layout import Key, Layout
from ..regimes.fit import Fit
from ..regimes.fitting import fit
from ..regimes.selecting import select
from ..regimes.selection import Selection
from ..result import Result
from .fit import current_regimes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Result):
    """`results` has each series' `Fit` or `Selection`; `failures` says why the others have none."""

    results: dict[Hashable, Fit | Selection]
    failures: dict[Hashable, str]

    _layout = Layout("Batch", Key("results", ("series",)), Key("failures", ("failed_series",)))

    def __getitem__(self, name: Hashable) -> Fit | Selection:
        if name in self.failures:
            raise KeyError(f"{name!r} could not be fitted: {self.failures[name]}")
        return self.results[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.results)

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
        p_values = [r.p_value for r in self.results.values() if isinstance(r, Selection)]
        return table.assign(p_value=p_values) if p_values else table

    def summary(self) -> Summary:
        failed = [f"Failed: {name}. {reason}" for name, reason in self.failures.items()]
        title = f"Separate TV-Entropy fits of {len(self.results)} series"
        return Summary.of(title, self.table, *failed)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Every series' regimes over time: see `tv.plots.heat_map`."""
        from ...plots.regime_map import heat_map

        return heat_map(self, ax)


def fit_many(
    data: Any,
    n_regimes: Any = None,
    *,
    random_seed: RandomSeed = 0,
    n_jobs: int | None = None,
    progressbar: bool = True,
    **options: Any,
) -> Batch:
    """`select` on each series of a DataFrame or dict, or `fit` if `n_regimes` is one number.

    `options` go to that function. Each series gets the result that it would get alone.
    """
    choosing = n_regimes is None or np.iterable(n_regimes)
    method = partial(select if choosing else fit, n_regimes=n_regimes)
    inspect.signature(method).bind(None, **options)  # a misspelt option is not a failed series
    columns = named_columns(data)
    run = partial(
        method, random_seed=repeatable_seed(random_seed), n_jobs=1, progressbar=False, **options
    )
    outcomes = parallel_map(
        partial(_attempt, run),
        list(columns.values()),
        n_jobs=n_jobs,
        progressbar=progressbar,
        description="Fitting each series",
    )
    results, failures = {}, {}
    for name, (outcome, held) in zip(columns, outcomes, strict=True):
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
    return Batch(results, failures)


def _attempt(run: Callable[[Any], Any], series: Any) -> tuple[Fit | Selection | str, list[Held]]:
    with holding_warnings() as held:
        try:
            with interruptible():
                return run(series), held
        except InputError as error:
            return str(error), held
        except Exception as error:  # whatever one series does, the others must finish
            return f"{type(error).__name__}: {error}", held
