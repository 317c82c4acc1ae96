"""Checks of what a forecast is asked for."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.arguments import probability
from ..core.containers import has_labels
from ..core.dates import DATED, as_dates
from ..core.errors import DataWarning, InputError, TVEntropyWarning, warn
from ..core.levels import level_suffix
from ..core.series import as_series, label_text, looks_like_levels
from .calendar import following_labels

_EXTREME_LEVEL = 1e-9
_LONG_GAP = pd.Timedelta(days=31)
_SUSPECT_FACTOR = 30  # percent against fractions is 100


def as_levels(levels: Any) -> tuple[float, ...]:
    given = list(levels) if np.iterable(levels) and not isinstance(levels, str) else [levels]
    checked = tuple(probability("Each of levels", level) for level in given)
    if not checked or len(set(map(level_suffix, checked))) < len(checked):
        raise InputError(f"levels must be one or more different probabilities, not {levels!r}.")
    if min(min(checked), 1 - max(checked)) < _EXTREME_LEVEL:
        raise InputError(f"levels must stay {_EXTREME_LEVEL:g} or more away from 0 and 1.")
    if (top := max(checked)) > 0.5:
        warn(
            f"Level {top:g} is a quantile of gains. For a {100 * top:g}% VaR of losses, "
            f"use level {1 - top:.4g}.",
            TVEntropyWarning,
        )
    return checked


def as_future(fitted: pd.Series, new_data: Any, horizon: int = 1) -> pd.Series:
    """The values that follow the fitted ones; without `new_data`, `horizon` unknown ones."""
    if new_data is None:
        return pd.Series(np.nan, following_labels(fitted.index, horizon))
    future = as_series(new_data, "new_data")
    if future.empty:
        raise InputError("new_data is empty. Leave it out to forecast the next step.")
    if has_labels(new_data):
        _check_follows(fitted, future)
    elif fitted.index.dtype.kind in "iu":
        future.index = following_labels(fitted.index, len(future))
    else:
        future.index = pd.RangeIndex(len(fitted), len(fitted) + len(future))
    observed, known = future.dropna().to_numpy(), fitted.dropna().to_numpy()
    if known.min() <= 0 and len(observed) >= 20 and looks_like_levels(observed.clip(max=1e100)):
        warn(
            "new_data looks like price levels, and the model was fitted to returns. "
            "Pass returns, in the units of the fitted data.",
            DataWarning,
        )
    elif _in_other_units(observed, known):
        warn(
            f"new_data's typical size differs from the fitted data's over {_SUSPECT_FACTOR}-fold. "
            "Check that both are in percent, or both fractions.",
            DataWarning,
        )
    return future


def _in_other_units(observed: np.ndarray, known: np.ndarray) -> bool:
    new, old = (np.abs(values[values != 0]) for values in (observed, known))
    if len(new) < 20:
        return False
    return bool(abs(np.median(np.log(new)) - np.median(np.log(old))) > np.log(_SUSPECT_FACTOR))


def _check_follows(fitted: pd.Series, future: pd.Series) -> None:
    before, after = as_dates(fitted.index), as_dates(future.index)
    last, first = before[-1], after[0]
    if isinstance(before, DATED) and isinstance(after, DATED):
        try:
            overlaps = first <= last
        except (TypeError, ValueError):
            raise InputError(
                f"new_data is dated like {first!r} and the fitted data like {last!r}, which cannot "
                "be compared. Give both the same kind of date and time zone."
            ) from None
        if isinstance(before, pd.DatetimeIndex):
            usual = (before[1:] - before[:-1]).median()
            if first - last > max(_LONG_GAP, 10 * usual):
                warn(
                    f"new_data starts at {label_text(first)}, long after the fitted data ends at "
                    f"{label_text(last)}, and is taken to follow it directly. Include the values "
                    "between, or disregard the first rows.",
                    DataWarning,
                )
    else:
        # Positions often restart at 0, so only the same values under the same labels overlap.
        shared = fitted[~fitted.index.duplicated()].reindex(future.index).dropna()
        again = future[future.index.isin(shared.index)]
        overlaps = len(shared) > 2 and np.array_equal(shared, again)
    if overlaps:
        raise InputError(
            f"new_data starts at {label_text(first)}, and the fitted data runs to "
            f"{label_text(last)}, so the model has seen what it would forecast. "
            "Pass only the values after that, or fit on earlier data."
        )
