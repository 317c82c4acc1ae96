"""Checks of a portfolio's weights."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from ..core.dates import DATED, as_dates
from ..core.errors import InputError
from ..core.series import as_series, label_text

type Weights = Mapping[Any, float] | pd.Series | pd.DataFrame | Sequence[float] | np.ndarray | None

_NAMES_SHOWN = 8


def as_holdings(weights: Weights, names: pd.Index, rows: pd.Index) -> np.ndarray:
    """(rows, series) weights. A series that is not named is not held; None holds all equally."""
    if weights is None:
        return np.full((len(rows), len(names)), 1 / len(names))
    if isinstance(weights, pd.DataFrame):
        return _by_date(weights, names, rows)
    if isinstance(weights, Mapping | pd.Series):
        if not (given := [name for name, _ in weights.items()]):
            raise InputError("Every weight is zero, as none is given. Name what is held.")
        row = _placed(given, _numbers([[value for _, value in weights.items()]]), names)
    else:
        row = _numbers([weights])
        if row.shape != (1, len(names)):
            raise InputError(
                f"weights without names must be one number for each of the {len(names)} series. "
                f"Or name them, as in {{{names[0]!r}: 0.6, {names[1]!r}: 0.4}}."
            )
    _refuse_unknown(row, names)
    return np.repeat(row, len(rows), axis=0)


def with_cash(rates: pd.Series, weights: Weights) -> pd.Series:
    """Each series' riskless return or NaN; and 0 for a weight named cash, if no series is."""
    named = weights.keys() if isinstance(weights, Mapping | pd.Series | pd.DataFrame) else ()
    if any(map(is_cash, rates.index)) or not (cash := list(filter(is_cash, named))):
        return rates
    return pd.Series([*rates, 0.0], pd.Index([*rates.index, cash[0]], tupleize_cols=False))


def is_cash(name: Any) -> bool:
    return str(name).strip().casefold() == "cash"


def _by_date(table: pd.DataFrame, names: pd.Index, rows: pd.Index) -> np.ndarray:
    """Each row takes the latest weights that are dated no later than it."""
    if table.empty:
        raise InputError("The table of weights is empty. Give it a row for each rebalancing date.")
    values = _placed(list(table.columns), _numbers(table), names)
    latest = _latest(table, rows)
    _refuse_unknown(values[latest], names, table.index[latest])  # rows not needed may be empty
    return values[latest]


def _latest(table: pd.DataFrame, rows: pd.Index) -> np.ndarray:
    if table.index.equals(rows):
        return np.arange(len(rows))
    if not table.index.is_unique:
        again = label_text(table.index[table.index.duplicated()][0])
        raise InputError(f"weights has several rows for {again}. Keep one.")
    as_series(pd.Series(0.0, table.index), "weights")  # in time order
    dates, wanted = as_dates(table.index), as_dates(rows)
    try:
        if isinstance(dates, DATED) != isinstance(wanted, DATED):
            raise TypeError
        latest = dates.get_indexer(wanted, method="ffill")
    except (TypeError, ValueError):
        raise InputError(
            f"weights is labelled like {table.index[0]!r} and the rows to forecast like "
            f"{rows[0]!r}. Give both the same kind of date and time zone, in rising order."
        ) from None
    if latest[0] < 0:
        raise InputError(
            f"weights begins at {label_text(table.index[0])}, after the first row to forecast, "
            f"{label_text(rows[0])}. Add the weights that were held then."
        )
    return latest


def _numbers(table: Any) -> np.ndarray:
    try:
        if isinstance(table, pd.DataFrame):  # whose missing values may be pd.NA
            return table.to_numpy(np.float64, na_value=np.nan)
        return np.array(table, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("weights must be numbers, such as 0.6 for 60%.") from None


def _refuse_unknown(values: np.ndarray, names: pd.Index, dates: pd.Index | None = None) -> None:
    if len(unknown := np.argwhere(~(np.abs(values) < 1e100))):
        row, column = unknown[0]
        when = "" if dates is None else f" at {label_text(dates[row])}, which the forecast needs"
        raise InputError(
            f"weights has a missing or infinite number for {names[column]!r}{when}. Give the "
            "weight that was held, or 0 for what was not."
        )


def _placed(given: list[Any], values: np.ndarray, names: pd.Index) -> np.ndarray:
    if values.shape[1:] != (len(given),):
        raise InputError("weights must have one number for each name, or be a DataFrame by date.")
    places = {name: place for place, name in enumerate(names)}
    for name in given:
        if name not in places:
            raise InputError(
                f"weights names {name!r}, which was not fitted. {nearest_names(name, names)}"
            )
    if len(set(given)) < len(given):
        again = next(name for name in given if given.count(name) > 1)
        raise InputError(f"weights names {again!r} twice. Add the two together.")
    placed = np.zeros((len(values), len(names)))
    placed[:, [places[name] for name in given]] = values
    return placed


def nearest_names(name: Any, names: pd.Index) -> str:
    known = {str(each).casefold(): each for each in names}
    if close := get_close_matches(str(name).casefold(), known):
        return f"Did you mean {' or '.join(repr(known[each]) for each in close)}?"
    more = ", …" if len(names) > _NAMES_SHOWN else "."
    return f"The series are {', '.join(map(repr, names[:_NAMES_SHOWN]))}{more}"
