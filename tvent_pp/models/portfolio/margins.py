"""Each series' own model, and what it makes of that series' values."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.errors import Held, InputError, holding_warnings
from ...core.parallel import parallel_map
from ...estimation.dependence.copula import normal_scores
from ...risk.horizons import laws_ahead
from ...risk.later_tables import for_each, warn_by_series
from ...risk.measures import as_measure
from ...risk.mixture import Mixture
from ...risk.predictions import Predictions
from ..ladder.fitting import fit_ladder
from ..ladder.model import Ladder
from ..measured import with_measures
from ..recursive import with_loglik


class Margins(NamedTuple):
    """(rows, series) arrays, each from the rows before its own."""

    scores: np.ndarray
    log_densities: np.ndarray
    volatilities: np.ndarray  # with a horizon, of the sum from the row's origin


def fit_margins(
    frame: pd.DataFrame,
    measures: Mapping[Hashable, Any],
    kept: Mapping[Hashable, Ladder],
    n_jobs: int | None,
    progressbar: bool,
) -> tuple[dict[Hashable, Ladder], np.ndarray]:
    """A ladder for each column, and the normal scores of its one-step forecasts."""
    tasks = [(column, measures.get(name), kept.get(name)) for name, column in frame.items()]
    found = parallel_map(
        _fit_one, tasks, n_jobs=n_jobs, progressbar=progressbar, description="Fitting each series"
    )
    ladders, scores, held = zip(*found, strict=True)
    warn_by_series(dict(zip(frame.columns, held, strict=True)), len(held))
    return dict(zip(frame.columns, ladders, strict=True)), np.column_stack(scores)


def _fit_one(task: tuple[pd.Series, Any, Ladder | None]) -> tuple[Ladder, np.ndarray, list[Held]]:
    series, measure, kept = task
    with holding_warnings() as held:
        try:
            ladder = fit_ladder(series, measure=measure) if kept is None else _moved(*task)
        except InputError as error:
            raise InputError(f"Series {series.name!r}: {error}") from None
    return ladder, own_scores(ladder), held


def _moved(series: pd.Series, measure: Any, ladder: Any) -> Ladder:
    """The ladder's parameters on `series`, which may have other rows than it had."""
    if not isinstance(ladder, Ladder):
        raise InputError(f"margins has a {type(ladder).__name__}. Give a ladder, or leave it out.")
    known = ladder.data
    if known.equals(series) and measure is None and not ladder.n_updated:
        return ladder
    old, new = (each[~each.index.duplicated()].dropna() for each in (known, series))
    shared = old.index.intersection(new.index)
    if (
        shared.empty
        or not np.isclose(old[shared], new[shared], 0.01, 0.01 * old.std()).mean() > 0.5
    ):
        raise InputError(
            "its ladder in margins was fitted to other values. Give it the same series in the "
            "same units, or leave it out of margins."
        )
    if ladder.measure is None and measure is not None:
        raise InputError("its ladder in margins takes no measure. Leave it out of one of the two.")
    if ladder.measure is not None:
        had = pd.Series(ladder.measure[: len(known)], known.index)
        measure = as_measure(had if measure is None else measure, series)
    return with_loglik(replace(ladder, data=series, measure=measure, n_updated=0))


def own_scores(ladder: Ladder) -> np.ndarray:
    return scores_of(density_of(ladder, None), ladder.data.to_numpy())


def told_margins(
    ladders: Mapping[Hashable, Ladder],
    measures: Mapping[Hashable, Any],
    columns: Mapping[Hashable, Any],
    rows: Mapping[Hashable, tuple[int, pd.Series]],
) -> dict[Hashable, Ladder]:
    """Each cut to the rows that it keeps, and told the measures of those that its column adds."""

    def told(ladder: Ladder, name: Hashable) -> Ladder:
        kept, later = rows[name]
        again = len(ladder.data) - kept
        return with_measures({0: ladder}, measures.get(name), columns.get(name), later, again)[0]

    return for_each(told, ladders, {name: name for name in ladders})


def density_of(ladder: Ladder, later: pd.Series | None) -> Mixture:
    """The one-step densities of later values, or else of the ladder's own."""
    return (ladder._in_sample() if later is None else ladder.predictions(later)).density  # noqa: SLF001


def scores_of(density: Mixture, values: np.ndarray) -> np.ndarray:
    return normal_scores(_where_seen(Mixture.cdf, density, values))


def extended_margins(
    ladders: Mapping[Hashable, Ladder],
    scores: np.ndarray,
    rows: Mapping[Hashable, tuple[int, pd.Series]],
) -> tuple[dict[Hashable, Ladder], np.ndarray]:
    """Each ladder and its scores, continued by later rows after those that it keeps."""
    extended, columns = {}, []
    for (name, (kept, later)), old in zip(rows.items(), scores.T, strict=True):
        ladder = ladders[name]
        found = ladder.predictions(later) if len(later) else None
        new = np.empty(0) if found is None else scores_of(found.density, later.to_numpy())
        extended[name] = ladder.extended(later, found)
        columns.append(np.r_[old[:kept], new])
    return extended, np.column_stack(columns)


def run_margins(
    ladders: Mapping[Hashable, Ladder],
    later: pd.DataFrame | None,
    horizon: int = 1,
    visit: Callable[[int, Predictions], None] | None = None,
) -> Margins:
    """`visit` sees each column's predictions, which together would be too large to keep."""
    columns = []
    for place, ladder in enumerate(ladders.values()):
        series = None if later is None else later.iloc[:, place]
        predictions = ladder._in_sample() if series is None else ladder.predictions(series)  # noqa: SLF001
        density = predictions.density
        values = (ladder.data if series is None else series).to_numpy()
        heights = _where_seen(Mixture.logpdf, density, values)
        spreads, rows = np.empty(len(values)), np.arange(len(values))
        for which, part, law in laws_ahead(predictions, rows, horizon, ladder.horizon_constants):
            if 1 in which:
                spreads[part] = law.mean_and_std()[1]
        columns.append((scores_of(density, values), heights, spreads))
        if visit is not None:
            visit(place, predictions)
    return Margins(*np.transpose(columns, (1, 2, 0)))


def _where_seen(
    function: Callable[[Mixture, np.ndarray], np.ndarray], density: Mixture, values: np.ndarray
) -> np.ndarray:
    seen, found = np.flatnonzero(~np.isnan(values)), np.full(len(values), np.nan)
    if len(seen):
        with np.errstate(over="ignore"):
            found[seen] = function(density.take(seen), values[seen])
    return found
