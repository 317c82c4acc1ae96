"""Returns too large to believe, and what may have caused them.

A move is judged by its size and by its multiple of the typical move around it. A crash is told from
a fault in the data by what follows: a market stays wild after a crash, and calm after a fault.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..core.series import label_text, looks_like_levels
from .grid import Label
from .vocabulary import names_price

_CODES = (-44, -55, -66, -77, -88, -99, -99.9, -999.9, -999.99, -9999, -99999, -999999)
_HIGH_CODES = (99.99, 999, 999.99, 9999, 9999.99, 99999, 999999)
_SPLITS = np.array(
    [1.5, *range(2, 11), 12, 15, 16, 20, 25, 30, 35, 40, 50, 60, 75, 80, 100, 150, 200, 250, 500]
    + [10**power for power in range(3, 10)]
)
_WINDOW = 41
_WILD = 0.15  # a typical log move beyond any traded price's, as for a variance or a volume
_LONGEST_BAD_TICK = 3  # rows


class Outlier(NamedTuple):
    at: int  # a position among the returns
    cause: str | None = None  # None if the move may well be real
    ratio: float = 1.0  # old price over new, for a split
    rows: int = 0  # how many prices are wrong, for a bad tick


def missing_codes(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where a value such as -99 is far from its neighbours, and where too far to be real."""
    coded = np.isin(values, _CODES + _HIGH_CODES)
    far, certain = np.zeros_like(coded), np.zeros_like(coded)
    if not coded.any() or coded.all():
        return far, certain
    at, others = np.flatnonzero(coded), np.flatnonzero(~coded)
    level = np.interp(at, others, values[others])
    distance = np.abs(values[at] - level)
    at, distance = (part[distance > 0.5 * np.abs(level)] for part in (at, distance))
    step = _typical(np.abs(np.diff(values[others])), np.searchsorted(others, at))
    far[at] = distance > 25 * step
    certain[at] = (distance > 500 * step) | ((values[at] < 0) & (values[others].min() > 0))
    return far | certain, certain


def is_rate_near_zero(prices: np.ndarray, label: Label) -> bool:
    """Whether log returns are huge only because the level is small, as for a yield."""
    if prices.min() >= 2:
        return False
    moves, level = np.abs(np.diff(np.log(prices))), np.minimum(prices[1:], prices[:-1])
    huge = (moves > 0.2) & (level < 2)
    if len(moves) < 10 or np.quantile(prices, 0.99) > 30 or not huge.any():
        return False
    few_ticks = 2 * len(np.unique(prices)) < len(prices)
    if few_ticks and np.mean(moves == 0) > 0.5 and not names_price(label.field):
        return True  # a policy rate
    if not (huge & (level < 1)).any() or not (few_ticks or looks_like_levels(prices)):
        return False
    # A stock moves in proportion to its price. A rate moves by as many points at any level.
    low, high = np.quantile(level, [0.25, 0.75])
    wild, calm = (np.quantile(moves[part], 0.9) for part in (level <= low, level >= high))
    if few_ticks and huge.mean() > 0.1:
        return True
    return bool(
        wild > 4 * calm and huge.sum() >= 3 if names_price(label.field) else wild > 2.5 * calm
    )


def price_outliers(
    moves: np.ndarray, witness: Callable[[int, float], bool | None]
) -> list[Outlier]:
    """Splits, bad ticks and other leaps among log returns.

    `witness` says whether the rest of the file shows a split of some ratio at a position, rules
    it out, or does neither.
    """
    large = np.flatnonzero(np.abs(moves) >= 0.1)
    found, done = [], 0
    for at, typical in zip(large.tolist(), _typical(np.abs(moves), large), strict=True):
        size = abs(moves[at])
        if at < done or size < 8 * typical:
            continue
        sharp = size >= 15 * typical
        halved = size > np.log(1.8) and (typical < _WILD or size > 20 * typical)
        if sharp and (rows := _rows_until_undone(moves, at, typical)):
            found.append(Outlier(at, "a bad tick that reverses", rows=rows))
            done = at + rows + 1
        elif sharp and typical < _WILD and (ratio := _split_ratio(moves, at, typical)):
            shown = witness(at, ratio)
            if not (_carries_on(moves, at) if shown is None else shown):
                found.append(Outlier(at))
                continue
            terms = f"{ratio:.10g}-for-1" if ratio > 1 else f"1-for-{1 / ratio:.10g} reverse"
            cause = f"an unadjusted {terms.replace('1.5-for-1', '3-for-2')} split"
            found.append(Outlier(at, cause + (" or change of unit" if size > 4 else ""), ratio))
        elif halved or size > max(0.35, 25 * typical):
            found.append(Outlier(at))
    return found


def return_outliers(returns: pd.Series, percent: bool) -> list[Outlier]:
    """Leaps among returns that came as such, in percent or as fractions."""
    values = returns.to_numpy()
    sizes, index = np.abs(values), returns.index
    if sizes.max() < 0.35:
        return []
    intraday = isinstance(index, pd.DatetimeIndex) and 2 * index.normalize().nunique() < len(index)
    percent |= np.quantile(sizes, 0.95) > (0.05 if intraday else 0.5) or (values < -1).sum() > 2
    whole = 100 if percent else 1
    large = np.flatnonzero(sizes > 0.35 * whole)
    halved = (values[large] < -0.45 * whole) | (values[large] > whole)
    absurd = sizes[large] > np.where(halved, 15, 25) * _typical(sizes, large)
    return [Outlier(at) for at in large[absurd].tolist()]


def difference_outliers(differences: np.ndarray) -> list[Outlier]:
    """Leaps among differences, which have no natural unit."""
    sizes = np.abs(differences)
    if np.count_nonzero(sizes) < 5:
        return []
    large = np.flatnonzero(sizes > 100 * np.median(sizes[sizes > 0]))
    return [Outlier(at) for at in large[sizes[large] > 100 * _typical(sizes, large)].tolist()]


def place(label: object) -> str:
    return f"on {label_text(label)}" if isinstance(label, pd.Timestamp) else f"at index {label}"


def _typical(sizes: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The median of the moves around each of these positions, leaving out those of zero."""
    moved = np.flatnonzero(sizes) if len(at) else at
    if len(moved) < 5:  # nothing to go by, unless the series is long and still
        return np.full(len(at), 0.01 if len(sizes) >= 10 else np.inf)
    windows = sliding_window_view(sizes[moved], min(_WINDOW, len(moved)))
    starts = (np.searchsorted(moved, at) - _WINDOW // 2).clip(0, len(windows) - 1)
    batches = np.array_split(starts, len(starts) // 50_000 + 1)
    return np.concatenate([np.median(windows[batch], axis=1) for batch in batches])


def _is_calm(moves: np.ndarray, first: int, last: int, typical: float) -> bool:
    """Whether the moves just before `first` and just after `last` are ordinary."""
    limit = min(max(3 * typical, 0.03), max(2 * typical, 0.1))
    sides = (np.abs(moves[max(first - 3, 0) : first][::-1]), np.abs(moves[last + 1 : last + 4]))
    return all(np.median(side) <= limit and side[0] <= 3 * limit for side in sides if len(side))


def _carries_on(moves: np.ndarray, at: int) -> bool:
    """Whether the price moves freely, and by as much, on both sides, as it does across a split.

    A price that was fixed or pegged leaps when it is reset, often by a round ratio.
    """
    sides = (moves[max(at - 20, 0) : at], moves[at + 1 : at + 21])
    sizes = [np.median(np.abs(side)) for side in sides if len(side) >= 3]
    return bool(sizes and max(sizes) < 4 * min(sizes))


def _rows_until_undone(moves: np.ndarray, at: int, typical: float) -> int:
    for last in range(at + 1, min(at + _LONGEST_BAD_TICK + 1, len(moves))):
        at_once = abs(moves[last]) > 0.75 * abs(moves[at])
        back = abs(moves[at : last + 1].sum()) <= max(4 * typical, 0.05 * abs(moves[at]))
        if at_once and back and _is_calm(moves, at, last, typical):
            return last - at
    return 0


def _split_ratio(moves: np.ndarray, at: int, typical: float) -> float | None:
    size = abs(moves[at])
    ratio = float(_SPLITS[np.abs(np.log(_SPLITS) - size).argmin()])
    # Markets do halve in a day, so a small ratio must fit closely; takeovers often add a half.
    slack = min(max(0.05 * size, 4 * typical * (ratio >= 4)), 0.15)
    fits = abs(size - np.log(ratio)) <= slack and (moves[at] < 0 or ratio > 1.5)
    if fits and _is_calm(moves, at, at, typical):
        return ratio if moves[at] < 0 else 1 / ratio
    return None
