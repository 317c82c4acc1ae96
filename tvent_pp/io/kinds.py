"""Telling prices from returns."""

import numpy as np

from ..core.errors import InputError
from ..core.series import looks_like_levels
from .grid import Label
from .options import option, quoted
from .vocabulary import names_price, names_return

# The typical step over the typical size is about 1.4 for returns, and under 0.2 for prices.
_LARGEST_PRICE_STEP = 0.35
_SMALLEST_RETURN_INDEX = 20


def infer_kind(values: np.ndarray, label: Label, percent: bool) -> str:
    """Whether values without gaps are "prices" or "returns".

    The measures are medians and counts, so that one bad price cannot turn prices into returns, and
    they need no trend, which a pegged rate or a short file lacks.
    """
    nonzero = values[values != 0]
    sign_changes = int((np.diff(np.sign(nonzero)) != 0).sum())
    if percent or sign_changes >= max(5, 0.15 * len(nonzero)):
        return "returns"
    steady = _is_steady(nonzero)
    if names_return(label.field) or "%" in label.field:
        is_index = steady and np.median(nonzero) >= _SMALLEST_RETURN_INDEX
        return "prices" if is_index else "returns"
    if steady:
        return "prices"
    negatives = int((values < 0).sum())
    if names_price(label.field):  # returns computed from a price column often keep its header
        return "returns" if negatives >= max(2, 0.2 * len(nonzero)) else "prices"
    if looks_like_levels(values[values > 0]) and negatives < 0.1 * len(values):
        return "prices"
    if negatives:
        return "returns"
    raise InputError(
        f"Column {quoted(label.name)} is never negative, as returns are, yet does not move like a "
        f"price. Check that it is the right column, and set "
        f"{option('kind', 'prices', 'returns', 'differences')}."
    )


def kind_warning(values: np.ndarray, label: Label, kind: str, guessed: bool) -> str | None:
    """Why the values may not be of this kind, worded to follow a column's name."""
    if guessed and _may_be_gross_returns(values, label):
        return (
            f"was read as {kind}, but scatters about 1 as gross returns do. "
            f"If it holds those, subtract 1; otherwise set {option('kind', kind)}."
        )
    if kind != "returns" or len(values) < 20:
        return None
    # A deposit's returns wander as a level does, and only their header tells them apart.
    # Values that mostly stand still are a rate that is set now and then, whatever the header.
    stepwise = np.mean(np.diff(values) == 0) > 0.5
    if names_return(label.field) and np.median(values) < _SMALLEST_RETURN_INDEX and not stepwise:
        return None
    if not looks_like_levels(values - values.min() + np.ptp(values)):
        return None
    return (
        "was read as returns, but looks like levels: each value is close to the one before. Set "
        f"{option('kind', 'differences')} for a rate or a spread, or kind='prices' for a price. "
        "If you mean the levels, as of a load curve, the result stands."
    )


def _may_be_gross_returns(values: np.ndarray, label: Label) -> bool:
    """Whether values scatter about 1 without memory, and more widely than a peg allows."""
    if names_price(label.field) or len(values) < 20:
        return False
    if not 0.95 < np.median(values) < 1.05 or np.abs(values).max() > 10:
        return False
    return bool(values.std() > 0.003 and np.mean(np.diff(values) ** 2) > 1.4 * values.var())


def _is_steady(values: np.ndarray) -> bool:
    if len(values) < 2:
        return False
    sizes = np.abs(values)
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(values)) / np.maximum(sizes[1:], sizes[:-1])
        # One bad value spoils two steps, which is most of them in a very short file.
        typical = np.median(steps) if len(steps) > 4 else steps.min()
    return bool(typical < _LARGEST_PRICE_STEP)
