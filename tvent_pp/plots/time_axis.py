"""Any pandas index as a horizontal axis."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .canvas import is_narrow
from .labels import name_on, plain, short

COLUMNS = 1500  # about a figure's width in pixels; longer series are thinned to it


def time_axis(ax: Axes, index: pd.Index) -> np.ndarray:
    """Label the x-axis for `index`, and return each row's place on it."""
    name = "" if index.name is None else plain(short(index.name))
    if (stamps := _as_dates(index)) is not None:
        fewest, most = (2, 6) if is_narrow(ax) else (3, 11)
        locator = dates.AutoDateLocator(stamps.tz, minticks=fewest, maxticks=most)
        ax.xaxis_date(stamps.tz)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, stamps.tz))
        return dates.date2num((stamps.tz_convert(None) if stamps.tz else stamps).to_numpy())
    ax.set_xlabel(name or "Step")
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique:
        is_whole = index.dtype.kind != "f"
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=is_whole))
        return index.to_numpy(dtype=float)

    def label_at(place: float, _: int) -> str:
        return name_on(ax, index[int(place)]) if 0 <= place < len(index) else ""

    ax.xaxis.set_major_locator(MaxNLocator(2 if is_narrow(ax) else 5, integer=True))
    ax.xaxis.set_major_formatter(FuncFormatter(label_at))
    return np.arange(len(index), dtype=float)


def cell_edges(places: np.ndarray) -> np.ndarray:
    """The n + 1 edges of cells that are centred on n places."""
    steps = np.diff(places)
    half = np.median(steps[steps > 0]) / 2 if (steps > 0).any() else 0.5
    return np.r_[places[0] - half, places[:-1] + steps / 2, places[-1] + half]


def _as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type == "date":
        index = pd.DatetimeIndex(index)
    return index if isinstance(index, pd.DatetimeIndex) and index.is_monotonic_increasing else None
