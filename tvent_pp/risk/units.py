"""Noticing later values that are prices, or on another scale than those before them."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..core.errors import DataWarning, warn
from ..core.series import label_text, looks_like_levels

_RECENT = 1000
_SUSPECT_FACTOR = 30  # percent against fractions is 100
_FARTHEST_RISE, _FARTHEST_FALL = 20, 30  # in typical sizes; the crash of 1987 was about 25
_TINY, _TINY_RUN = 20, 3  # so many in a row, each so much below the median, are no quiet spell
_UNITS = "check that old and new values both are in percent, or both fractions"


def recent_values(known: pd.Series) -> np.ndarray:
    """The latest values that are not missing."""
    values = known.to_numpy()
    recent = values[-_RECENT:][~np.isnan(values[-_RECENT:])]
    return recent if 10 * len(recent) >= _RECENT else values[~np.isnan(values)][-_RECENT:]


def typical_size(values: np.ndarray) -> float:
    """A standard deviation that neither ties nor a few wrong values can move."""
    sizes = np.abs(values - np.median(values))
    return float(np.quantile(sizes[sizes > 0], 0.9) / 1.645) if sizes.any() else np.inf


def break_text(label: Hashable) -> str:
    return (
        f"By {label_text(label)} the size of the moves had changed over tenfold, which the model "
        "cannot follow, so a plain moving average stands in for it. If that is a crisis or a "
        "broken peg, refit; if the new size lasts, on the values since. If it is no real change, "
        f"{_UNITS}."
    )


def warn_of_units(
    known: pd.Series, later: pd.Series, what: str, of_break: str = "", may_jump: bool = False
) -> None:
    """One warning at most. `of_break` is the text of a break in scale that holds along `later`."""
    new, old = later.to_numpy(), recent_values(known)
    observed = new[~np.isnan(new)]
    if not len(observed):
        return
    middle, size = np.median(old), typical_size(old)
    far = (new > middle + _FARTHEST_RISE * size) | (new < middle - _FARTHEST_FALL * size)
    if far.any():  # unless the series is known for such jumps
        far &= np.abs(new - middle) > 2 * np.quantile(np.abs(old - middle), 0.995)
    were_returns = old.min() <= 0 and np.abs(np.diff(old)).sum() > np.abs(old - middle).sum()
    if were_returns and len(observed) >= 20 and looks_like_levels(observed.clip(max=1e100)):
        message = (
            f"{what} looks like price levels, and the model was fitted to returns. "
            "Pass returns, in the units of the fitted data."
        )
    elif of_break:
        message = f"{what} has left the fitted scale.{of_break}"
    elif _in_other_units(observed[observed != 0], old[old != 0]):
        message = (
            f"{what}'s typical size differs from the fitted data's over {_TINY}-fold. First "
            f"{_UNITS}. If the change is real and lasts, refit."
        )
    elif far.any() and not may_jump:
        message = (
            f"{what} has {new[far][0]:.6g} at {label_text(later.index[far.argmax()])}, where a "
            f"typical move is {size:.2g}. It is kept as a real move, but a lone one may change "
            "the results little; if such moves go on, refit. If it is a mistake, pass the value "
            "in the fitted units, such as percent or fractions."
        )
    else:
        return
    warn(message, DataWarning)


def _in_other_units(new: np.ndarray, old: np.ndarray) -> bool:
    if not len(new) or len(old) < 20:
        return False
    new, old = np.abs(new), np.abs(old)
    if len(new) >= 20:
        return bool(abs(np.log(np.median(new)) - np.log(np.median(old))) > np.log(_SUSPECT_FACTOR))
    # One small value is only a quiet day, so the values just before count too.
    run = np.r_[old, new][-max(len(new), _TINY_RUN) :]
    return bool(run.max() < np.median(old[-60:]) / _TINY)
