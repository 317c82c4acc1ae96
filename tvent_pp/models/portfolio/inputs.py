"""Checks of a portfolio's tables: the one to fit, and those that follow it."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...calendars.frequency import frequency_of, timestamps, trading_weekdays
from ...core.containers import as_pandas
from ...core.errors import (
    DataWarning,
    InputError,
    calling_the_input,
    holding_warnings,
    input_name,
    warn,
)
from ...core.limits import MAX_PORTFOLIO_CELLS, MAX_PORTFOLIO_SERIES
from ...core.panel import as_panel, named_columns
from ...core.series import as_sample, as_series, label_text
from ...core.summary import abridged
from ...risk.later import as_future
from ...risk.later_tables import aligned_columns, for_each, later_columns, table_of
from ..ladder.model import Ladder
from ..recursive import MIN_SIZE

_FEW_SHARED = 20
_ROUNDING = 1e-8
_MOST_AT_ONCE, _MOST_IN_ALL = 5_000_000, 5_000_000_000
STALE_STEPS = 5
_JOIN = "Join the prices on the dates that all have, and then take returns (--common-dates)."
_LONGEST_HOLIDAY = 20  # in a series' own steps; for a gap that is known to have ended


def as_returns(data: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The whole table, in which each constant column has no gap; and its risky columns."""
    data = as_pandas(data)
    columns = named_columns(data)
    if len(columns) == 1:
        raise InputError("A portfolio needs two or more series. Use tv.fit_ladder for one.")
    lengths = [len(column) for column in columns.values() if hasattr(column, "__len__")]
    check_size(max(lengths, default=0), len(columns))
    rates = {name: _rate(as_series(c, f"Series {name!r}")) for name, c in columns.items()}
    is_risky = np.isnan(list(rates.values()))
    if not is_risky.any():
        raise InputError("Every series is constant, so there is no risk to fit. Add what moves.")
    names = data.columns if isinstance(data, pd.DataFrame) else pd.Index(list(columns))
    with holding_warnings():  # each series' own fit repeats them
        if is_risky.sum() == 1:
            name = names[is_risky][0]
            risky = table_of(
                [as_sample(columns[name], MIN_SIZE, f"Series {name!r}")], names[is_risky]
            )
        else:
            moving = {name: columns[name] for name in names[is_risky]}
            risky = as_panel(data if is_risky.all() else moving, MIN_SIZE)
    check_size(*risky.shape)
    if risky.shape[1] > 1:
        _check_pairs(risky)
    _warn_of_weekdays(risky)
    return with_rates(risky, pd.Series(list(rates.values()), names)), risky


def _rate(series: pd.Series) -> float:
    """Its one value, but for rounding; NaN if it has more, or too few to tell."""
    is_flat = (
        series.count() >= MIN_SIZE and series.max() - series.min() <= _ROUNDING * series.abs().max()
    )
    return float(series.median()) if is_flat else np.nan


def with_rates(risky: pd.DataFrame, rates: pd.Series) -> pd.DataFrame:
    """A column for each of `rates`: that constant, or where it is NaN the next of `risky`."""
    if rates.isna().all():
        return risky
    values = np.tile(rates.to_numpy(), (len(risky), 1))
    values[:, rates.isna()] = risky
    return pd.DataFrame(values, risky.index, rates.index)


def without_cash(new_data: Any, rates: pd.Series) -> Any:
    """Later rows of the risky series alone. Cash needs no column, and keeps its fitted rate."""
    if new_data is None or rates.isna().all():
        return new_data
    columns = later_columns(rates.index, new_data)
    for name, rate in rates.dropna().items():
        given = as_series(columns.pop(name, [rate]), f"{input_name.get()}[{name!r}]").dropna()
        if not np.allclose(given, rate, 1e-6, 0):
            warn(
                f"{name!r} was constant in the fit, and still counts as cash that earns {rate:.3g} "
                "a step, though it now has other values. Refit to take those in.",
                DataWarning,
            )
    return columns


def by_series(table: Any, names: pd.Index, what: str) -> dict[Hashable, Any]:
    """The columns of an argument that has one for some of the series, such as `measure`."""
    with calling_the_input(what):
        return {} if table is None else later_columns(names, table)


def check_simulation(n_draws: int, n_paths: int, n_steps: int, n_series: int) -> None:
    """`n_draws` paths are drawn at once, and `n_paths` in all."""
    if n_draws * n_series > _MOST_AT_ONCE or n_paths * n_steps * int(n_series) > _MOST_IN_ALL:
        raise InputError(
            f"{n_paths:,} paths of {n_steps} steps for {n_series} series is past the limit of "
            f"{_MOST_AT_ONCE:,} draws × series, or {_MOST_IN_ALL:,} values in all. Lower n_draws "
            "or horizon, or forecast along fewer rows."
        )


def check_size(n_rows: int, n_series: int) -> None:
    if n_series > MAX_PORTFOLIO_SERIES or n_rows * n_series > MAX_PORTFOLIO_CELLS:
        raise InputError(
            f"{n_series:,} series of {n_rows:,} rows is past a portfolio's limit of "
            f"{MAX_PORTFOLIO_SERIES} series and {MAX_PORTFOLIO_CELLS:,} values. Group the series "
            "into sectors, or use the latest rows. Each row is a date, and each column a series."
        )


def _check_pairs(frame: pd.DataFrame) -> None:
    seen, names = frame.notna().to_numpy(), frame.columns
    if (together := int((seen.sum(axis=1) > 1).sum())) < MIN_SIZE:
        raise InputError(
            f"Only {together} rows have values of two or more series, and correlations need "
            f"{MIN_SIZE}. Give the series the same dates, without their closing times."
        )
    scaled = frame / frame.abs().max()
    # Ranks too: one wrong value in both would otherwise make two series look the same.
    for i, j in np.argwhere(np.triu(scaled.corr(min_periods=_FEW_SHARED).abs() > 1 - 1e-10, 1)):
        if abs(frame.iloc[:, [i, j]].corr("spearman").iloc[0, 1]) > 1 - 1e-6:
            raise InputError(
                f"{names[i]!r} and {names[j]!r} are the same series, up to scale, so they have no "
                "joint density. Drop one, and add its weight to the other's."
            )
    shared = seen.T.astype(float) @ seen
    if shared.min() < _FEW_SHARED:
        i, j = np.unravel_index(shared.argmin(), shared.shape)
        warn(
            f"{names[i]!r} and {names[j]!r} share only {int(shared[i, j])} rows, so their "
            "correlation is little more than a guess. Check their dates, or drop one.",
            DataWarning,
        )


def _warn_of_weekdays(frame: pd.DataFrame) -> None:
    if not frequency_of(frame.index).is_daily:
        return
    weekdays = timestamps(frame.index).day_of_week
    days = {name: sum(trading_weekdays(weekdays[own.notna()])) for name, own in frame.items()}
    most, fewest = (extreme(days, key=days.__getitem__) for extreme in (max, min))
    if days[most] > days[fewest]:
        warn(
            f"{most!r} trades on {days[most]} days of the week and {fewest!r} on {days[fewest]}. "
            "A row then covers different spans of time, so the risk of holding both is "
            f"understated. {_JOIN}",
            DataWarning,
        )


def later_rows(
    margins: Mapping[Hashable, Ladder], names: pd.Index, new_data: Any, horizon: int = 1
) -> tuple[pd.DataFrame, dict[Hashable, Any]]:
    """The rows to forecast, and their columns as given; without `new_data`, unknown rows."""
    if new_data is None:
        return table_of([as_future(margins[names[0]], None, horizon)] * len(names), names), {}
    columns = aligned_columns(margins, new_data)
    check_size(len(columns[names[0]]), len(names))
    return table_of(for_each(as_future, margins, columns).values(), names), columns


def warn_of_stale(known: pd.DataFrame, later: pd.DataFrame, held: np.ndarray | bool = True) -> None:
    """Of series that were long without a value when they were forecast: delisted, or suspended.

    `later` are the rows to forecast, and `held` says which of their series the answer needs.
    """
    seen, labels = np.vstack([known.notna(), later.notna()]), [*known.index, *later.index]
    stale = []
    for name, has, needed in zip(known, seen.T, np.broadcast_to(held, later.shape).T, strict=True):
        times, rows = np.flatnonzero(has), len(known) + np.flatnonzero(needed)
        latest = times[times.searchsorted(rows) - 1]
        steps = np.where(latest == times[-1], STALE_STEPS, _LONGEST_HOLIDAY)
        if len(ends := latest[rows - 1 - latest > steps * np.median(np.diff(times))]):
            stale.append(f"{name!r} at {label_text(labels[ends[-1]])}")
    if stale:
        warn(
            f"The table goes on, but some holdings end earlier: {abridged(stale, 3)}. Until they "
            "have values again, their risk is out of date. Bring them up to date, leave them out, "
            "or cut the table at their last date (--common-dates).",
            DataWarning,
        )
