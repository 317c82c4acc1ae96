"""Checks of what a forecast is asked for."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.arguments import probability
from ..core.errors import DataWarning, InputError, warn
from ..core.series import as_series, label_text, looks_like_levels
from .calendar import following_labels
from .result import level_suffix

_DATED = pd.DatetimeIndex | pd.PeriodIndex
_EXTREME_LEVEL = 1e-9


def as_levels(levels: Any) -> tuple[float, ...]:
    given = list(levels) if np.iterable(levels) and not isinstance(levels, str) else [levels]
    checked = tuple(probability("Each of levels", level) for level in given)
    if not checked or len(set(map(level_suffix, checked))) < len(checked):
        raise InputError(f"levels must be one or more different probabilities, not {levels!r}.")
    if min(min(checked), 1 - max(checked)) < _EXTREME_LEVEL:
        raise InputError(f"levels must stay {_EXTREME_LEVEL:g} or more away from 0 and 1.")
    return checked


def as_future(fitted: pd.Series, new_data: Any, horizon: int = 1) -> pd.Series:
    """The values that follow the fitted ones; without `new_data`, `horizon` unknown ones."""
    if new_data is None:
        return pd.Series(np.nan, following_labels(fitted.index, horizon))
    future = as_series(new_data, "new_data")
    if future.empty:
        raise InputError("new_data is empty. Leave it out to forecast the next step.")
    if isinstance(new_data, pd.Series | pd.DataFrame):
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
    return future


def _check_follows(fitted: pd.Series, future: pd.Series) -> None:
    last, first = fitted.index[-1], future.index[0]
    if isinstance(fitted.index, _DATED) and isinstance(future.index, _DATED):
        try:
            overlaps = first <= last
        except (TypeError, ValueError):
            raise InputError(
                f"new_data is dated like {first!r} and the fitted data like {last!r}, which cannot "
                "be compared. Give both the same kind of date and time zone."
            ) from None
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
