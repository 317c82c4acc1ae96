"""Prices that stand for no trade: zeros, flat weekends and quotes marked with a minus."""

import numpy as np
import pandas as pd

from ..core.summary import counted
from .grid import Label
from .tables import Table
from .vocabulary import fold, names_price, names_volume

_FRIDAY, _SATURDAY = 4, 5


def without_signs(prices: pd.Series, label: Label, notes: list[str]) -> pd.Series:
    """CRSP marks the midpoint of bid and ask with a minus, and no quote at all with a zero."""
    values = prices.to_numpy()
    if not names_price(label.field) or not (values <= 0).any():
        return prices
    if not fold(label.field).endswith("prc"):  # under another header, the size must carry on
        sizes, flips = np.abs(values), values[1:] * values[:-1] < 0
        jumps = np.abs(np.diff(sizes)) > 0.1 * sizes[1:]
        if flips.sum() < 2 or max(jumps[flips].mean(), jumps.mean()) > 0.25:
            return prices
    if negative := int((values < 0).sum()):
        notes.append(f"{counted(negative, 'negative price')} read as bid-ask midpoints")
    return prices[values != 0].abs()


def without_filler(prices: pd.Series, table: Table, label: Label, notes: list[str]) -> pd.Series:
    """Levels without the rows on which the market was shut or the stock suspended."""
    values = prices.to_numpy()
    still = prices.index[1:][values[1:] == values[:-1]]
    on_weekends = isinstance(still, pd.DatetimeIndex) and (still.day_of_week >= _SATURDAY).any()
    if values.all() and not on_weekends:
        return prices
    untraded = _untraded(table, label, prices.index)
    if untraded is not None and (zero := untraded & (values == 0)).any():
        notes.append(f"{counted(int(zero.sum()), 'zero price')} without volume read as missing")
        prices, values, untraded = prices[~zero], values[~zero], untraded[~zero]
    if not on_weekends or len(values) < 2:
        return prices
    flat, day = np.append(False, np.diff(values) == 0), prices.index.day_of_week.to_numpy()
    if untraded is not None:
        # A weekend's filler starts on Friday evening, and runs on through a holiday.
        idle = flat & untraded
        run = np.cumsum(~idle)
        filler = idle & np.isin(run, run[idle & (day >= _SATURDAY)])
    else:
        rows, moves = np.bincount(day, minlength=7), np.bincount(day[~flat], minlength=7)
        shut = (rows >= 4) & (moves <= 0.05 * rows + (np.arange(7) == day[0]))
        moving = moves[:_FRIDAY].sum() > 0.5 * rows[:_FRIDAY].sum()
        filler = flat & shut[day] & (day >= _FRIDAY) & moving
    if filler.any():
        notes.append(f"{counted(int(filler.sum()), 'flat weekend row')} read as missing")
    return prices[~filler]


def _untraded(table: Table, label: Label, dates: pd.Index) -> np.ndarray | None:
    """Where the volume is zero or missing; None if the file reports no volume."""
    others = [k for k in table.fields_of(label) if k != label and not names_price(k.field)]
    named = [k for k in others if names_volume(k.field)]
    for other in named or others[:16]:
        volume = table.frame[other.name].reindex(dates).fillna(0).to_numpy()
        traded = volume[volume != 0]
        # Under any other header, a volume is a large count that leaps about as no price does.
        if len(traded) > 2 and (
            named
            or (
                (traded == np.floor(np.abs(traded))).all()
                and np.median(np.abs(np.diff(np.log(traded)))) > 0.1
                and np.median(traded) > 50
            )
        ):
            return volume == 0
    return None
