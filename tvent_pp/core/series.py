"""Turning what users pass into one checked float Series."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .containers import as_pandas
from .dates import DATED, as_dates
from .errors import DataWarning, InputError, warn

_LEVELS_AUTOCORRELATION = 0.9
_EPOCH_SECONDS_IN_1990 = 6.3e8


def label_text(label: Any) -> str:
    """An index label as a person would write it: dates without a midnight time."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return label.strftime("%Y-%m-%d")
    return str(label)


def as_series(data: Any, what: str = "The data") -> pd.Series:
    """A float copy of one series, in time order. NaN marks a missing value; inf is refused.

    No row is ever dropped or moved, so that the result lines up with what was passed.
    """
    series = _one_column(as_pandas(data), what)
    values = _floats(series, what)
    if np.isinf(values).any():
        where = label_text(series.index[np.isinf(values).argmax()])
        raise InputError(
            f"{what} has an infinite value at {where}. A zero price gives one; "
            "correct it, or set it to NaN to treat it as missing."
        )
    _check_dates(series.index, values, what)
    return pd.Series(values, index=series.index, name=series.name)


def as_sample(
    data: Any, min_size: int, what: str = "The data", *, may_be_levels: bool = False
) -> pd.Series:
    """`as_series` for fitting: also long enough, not constant, and warned about if it is prices."""
    series = as_series(data, what)
    observed = series.dropna().to_numpy()
    if len(observed) < min_size:
        raise InputError(
            f"{what} is too short: it has {len(observed)} non-missing values and this model "
            f"needs at least {min_size}. Use more data or a smaller model."
        )
    spread = float(observed.max()) - float(observed.min())
    if spread <= 1e-13 * np.abs(observed).max():
        raise InputError(
            f"{what} is constant (every value is {observed[0]:g}), so it has no density to fit. "
            "Check that this is the right column."
        )
    if not 1e-100 < spread < 1e100:
        raise InputError(f"{what} spans {spread:g}, too extreme to compute with. Rescale it.")
    if not may_be_levels:
        warn_if_levels(series, what)
    return series


def warn_if_levels(series: pd.Series, what: str = "The data") -> None:
    if looks_like_levels(series.dropna().to_numpy()):
        warn(
            f"{what} looks like price levels, not returns: each value is close to the one before. "
            "For prices, fit 100 * np.log(prices).diff() or use tv.read_returns; for a rate or a "
            "spread, fit its changes. If you mean the levels, the fit stands.",
            DataWarning,
        )


def looks_like_levels(observed: np.ndarray) -> bool:
    """Whether values without gaps are positive and wander, as prices do and returns do not."""
    if len(observed) < 3 or observed.min() <= 0 or observed.min() == observed.max():
        return False
    # One minus half the von Neumann ratio, with an allowance for its bias in a short random walk.
    persistence = 1 - np.mean(np.diff(observed) ** 2) / (2 * observed.var())
    return bool(persistence > max(0.6, _LEVELS_AUTOCORRELATION - 10 / len(observed)))


def _check_dates(index: pd.Index, values: np.ndarray, what: str) -> None:
    dates = as_dates(index)
    is_epoch = dates.dtype.kind in "iu" and len(dates) > 1 and dates.min() > _EPOCH_SECONDS_IN_1990
    if not isinstance(dates, DATED) and not (is_epoch and dates.is_monotonic_decreasing):
        return
    if dates.hasnans:
        raise InputError(f"{what} has a missing date in its index. Drop or date that row.")
    stacked = isinstance(index, pd.MultiIndex) and index.is_unique and not dates.is_unique
    unstack = "If it holds several series, give each a column with .unstack() and pick one."
    if not dates.is_monotonic_increasing:
        if stacked:
            remedy = unstack
        elif dates.is_monotonic_decreasing:
            remedy = "It runs newest first: reverse it with [::-1]."
        elif index.inferred_type == "string":  # text sorts by its letters
            remedy = "Convert its index with pd.to_datetime, then use .sort_index()."
        else:
            remedy = "Sort it first with .sort_index()."
        raise InputError(f"{what} is not in time order. {remedy}")
    if dates.is_unique:
        return
    again = np.flatnonzero(dates.duplicated())
    first = label_text(dates[again[0]])
    drop = "If two downloads overlap, keep one row of each with data[~data.index.duplicated()]."
    # Trades can share a time, but then their values differ, or are zero.
    copies = np.isclose(values[again], values[again - 1], 1e-3, 0) & (values[again] != 0)
    if 2 * copies.sum() > len(again) and not stacked:
        raise InputError(f"{what} repeats dates with the same values, first {first}. {drop}")
    warn(
        f"{what} has several values for one date, first {first}, and each counts as a step. "
        f"{unstack if stacked else drop}",
        DataWarning,
    )


def _one_column(data: Any, what: str) -> pd.Series:
    if isinstance(data, pd.Series):
        return data
    if isinstance(data, pd.DataFrame):
        if data.shape[1] != 1:
            names = ", ".join(map(str, data.columns[:8]))
            raise InputError(
                f"{what} has {data.shape[1]} columns ({names}), and one series is needed. "
                "Pick a column, or use tv.fit_joint for several."
            )
        return data.iloc[:, 0]
    if isinstance(data, np.ma.MaskedArray):
        data = data.tolist()  # None where masked
    try:
        values = np.asarray(data)
    except ValueError:
        raise InputError(f"{what} is ragged. Pass one flat sequence of numbers.") from None
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        found = f"has shape {values.shape}" if values.ndim else f"is a {type(data).__name__}"
        raise InputError(
            f"{what} {found}, and one series of numbers is needed. Pass a list, an array or a "
            "Series; tv.read_returns reads one from a file."
        )
    return pd.Series(values)


def _floats(series: pd.Series, what: str) -> np.ndarray:
    if series.dtype.kind not in "fiu":
        for label, value in series.dropna().items():
            is_number = isinstance(value, Real) or type(value).__name__ == "Decimal"
            if not is_number or isinstance(value, bool):
                raise InputError(
                    f"{what} is not numeric: it has {value!r} at {label_text(label)}. "
                    "Convert it to numbers, with NaN for missing values."
                )
    return series.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
