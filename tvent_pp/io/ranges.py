"""`tv.true_range`: a measure of each bar's volatility, from its high, low and close."""

import numpy as np
import pandas as pd

from ..core.containers import as_pandas
from ..core.errors import InputError
from ..core.series import as_series
from .grid import Label
from .options import listing
from .tables import Table
from .vocabulary import close_rank, names_high, names_low, names_return

_LEAST_ENCLOSED = 0.8  # the share of closes that must lie between their high and low
_ROUNDING = 1e-3


def true_range(table: pd.DataFrame) -> pd.Series:
    """Each bar's range, stretched to the close before it, in percent log units.

    So a gap overnight counts. With an adjusted close beside the raw one, each bar is put on the
    adjusted scale first, and a split or a dividend is no gap.

    Parameters
    ----------
    table : DataFrame
        One instrument's bars in time order, as from `read_table`, with columns named as a high, a
        low and a close, such as "High", "PX_LOW" or "Adj Close".

    Returns
    -------
    pandas.Series
        A value for each row, to pass as `measure=`. It is NaN in the first row, and where a price
        is missing or not positive, or the high is below the low. Absurd prices stay, for the
        model to count.

    Examples
    --------
    >>> import pandas as pd
    >>> import tvent_pp as tv
    >>> bars = pd.DataFrame({"High": [101, 104], "Low": [99, 102], "Close": [100, 103]})
    >>> tv.true_range(bars).round(2).tolist()
    [nan, 3.92]
    """
    frame = as_pandas(table)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"true_range needs a table with high, low and close columns, not a "
            f"{type(table).__name__}. tv.read_table reads one from a file."
        )
    names = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in frame]
    ranks = {j: rank for j, name in enumerate(names) if (rank := _close_rank(name)) is not None}

    def prices(j: int) -> pd.Series:
        column = as_series(
            frame.iloc[:, j].replace([np.inf, -np.inf], np.nan), f"Column {names[j]!r}"
        )
        return column.where(column > 0)

    highs, lows = (
        [j for j, name in enumerate(names) if of(name)] for of in (names_high, names_low)
    )
    closes = sorted(ranks, key=ranks.__getitem__)
    if not (highs and lows and closes):
        lacking = "high" if not highs else "low" if not lows else "close"
        raise InputError(
            f"The table has no column named as a {lacking}, among {listing(names, 8)}. "
            "Rename its columns to High, Low and Close."
        )
    if len(closes) > 1 and ranks[closes[0]] == ranks[closes[1]]:
        raise InputError(
            f"The table has several closes, such as {names[closes[0]]!r} and "
            f"{names[closes[1]]!r}. Pass one instrument's columns."
        )
    high, low, adjusted = prices(highs[0]), prices(lows[0]), prices(closes[0])
    # The close that lies within the bars is on their scale, whatever it is called.
    shares = [_enclosed(prices(j), low, high) for j in closes]
    if max(shares) < _LEAST_ENCLOSED:
        raise InputError(
            f"Only {max(shares):.0%} of the closes lie between {names[lows[0]]!r} and "
            f"{names[highs[0]]!r}, so they are not on one scale. If the closes are adjusted, add "
            "the unadjusted ones, or adjust the highs and lows alike."
        )
    close = prices(closes[int(np.argmax(shares))])
    before = adjusted.ffill().shift() * close / adjusted
    ranges = 100 * np.log(np.maximum(high, before) / np.minimum(low, before))
    return ranges.where(high >= low).rename("true_range")


def ranges_beside(table: Table, label: Label, returns: pd.Series) -> pd.Series | None:
    """The true range at each return of a close, if the file has its highs and lows."""
    fields = [other for other in table.fields_of(label) if not table.readings[other].problem]
    names = [other.field for other in fields]
    has_bars = any(map(names_high, names)) and any(map(names_low, names))
    if not has_bars or returns.attrs["kind"] != "prices" or _close_rank(label.field) is None:
        return None
    try:
        ranges = true_range(table.frame[[other.name for other in fields]].set_axis(names, axis=1))
    except InputError as error:
        returns.attrs["notes"].append(f"highs and lows left out ({str(error).partition('. ')[0]})")
        return None
    ranges = ranges.reindex(returns.index)
    return ranges if (ranges > 0).any() else None


def _close_rank(name: str) -> int | None:
    if name.lower() == "c":
        return 1
    return None if names_high(name) or names_low(name) or names_return(name) else close_rank(name)


def _enclosed(close: pd.Series, low: pd.Series, high: pd.Series) -> float:
    """The share of closes within their bar, among the bars that have a range."""
    known = close.notna() & (high != low) & (high + low).notna()
    within = close.between(low * (1 - _ROUNDING), high * (1 + _ROUNDING))
    return float(within[known].mean()) if known.any() else 1.0
