"""A series over time, with its regimes or its volatility."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ..core.summary import amount, counted
from ..paths.viterbi import count_switches, run_starts
from .canvas import GREY, WIDE, ink, panel
from .downsampling import min_max_positions
from .inputs import as_fit
from .labels import in_units, legend_below, of, title
from .palette import MODEL_COLORS, regime_colors
from .time_axis import COLUMNS, cell_edges, time_axis

if TYPE_CHECKING:
    from ..models.baselines.hmm import HiddenMarkov
    from ..models.model import Model
    from ..models.path import PathResult
    from ..models.regimes.fit import Fit
    from ..models.regimes.selection import Selection

_BAND = 2  # standard deviations
_TAIL = 0.005  # of the values at either end, which do not set the scale


def regimes(
    fit: Fit | Selection | HiddenMarkov, ax: Axes | None = None, *, units: str = ""
) -> Axes:
    """The series in its regimes' colours, over a band of two standard deviations about the mean.

    A series that stays near its last value is drawn as a line, and has no such band.

    Parameters
    ----------
    fit : Fit, Selection or HiddenMarkov
        A fit, a selection for its best fit, one series of a joint fit, or an HMM.
    ax : matplotlib Axes, optional
        Where to draw; by default in a new figure.
    units : str
        The name of the data's units, such as "%", for the axis labels.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500").loc["2007":"2009"]
    >>> fit = tv.fit(x, n_regimes=2, order=4)
    >>> ax = tv.plots.regimes(fit, units="%")
    """
    model: Any = fit if getattr(fit, "kind", None) == "hmm" else as_fit(fit, "regimes")
    ax, data, path = panel(ax, WIDE), model.data, model.regimes.to_numpy()
    spreads, colors = model.volatility, regime_colors(model.n_regimes)
    means = getattr(model, "means", np.zeros(len(spreads)))
    wanders = hasattr(model, "adjustment") and model.adjustment.wanders
    places = time_axis(ax, data.index)
    entries: list[tuple[Artist, str]] = []
    for regime, color in enumerate(colors):
        inside = path == regime
        if wanders:  # a line also reaches back to the value before its segment
            joined = np.where(inside | np.r_[inside[1:], False], data, np.nan)
            thinned_line(ax, places, joined, color=color, lw=1.3)
        else:
            stems(ax, places, np.where(inside, data, np.nan), means[regime], color)
        state = f"volatility {amount(spreads[regime], units)}"
        if np.ptp(means) > np.ptp(spreads) and not wanders:  # the means tell the regimes apart
            state = f"mean {amount(means[regime], units)}, {state}"
        state = state if inside.any() else "never visited"
        entries.append((Patch(color=color), f"Regime {regime}: {state}"))

    edges = cell_edges(places)
    if not wanders:
        held, left, right = _segments(path, edges)
        low, high = (means[held] + side * spreads[held] for side in (-_BAND, _BAND))
        boxes = np.stack([np.c_[left, right, right, left], np.c_[low, low, high, high]], axis=-1)
        fill, outline = (to_rgba_array(colors, alpha)[held] for alpha in (0.2, 0.6))
        ax.add_collection(PolyCollection(list(boxes), fc=fill, ec=outline, lw=0.5))
        starts, ends = np.tile(left, 2), np.tile(right, 2)
        band = ax.hlines(np.r_[low, high], starts, ends, ink(), lw=0.8, zorder=3)
        entries.append((band, f"Mean ±{_BAND} volatilities"))
    ax.set(xlim=edges[[0, -1]], ylabel=in_units("Value", units))
    clip_outliers(ax, places, data.to_numpy(), units)
    counts = counted(len(colors), "regime"), counted(count_switches(path), "switch", "switches")
    title(ax, f"{model.label} fit{of(data.name)}: {', '.join(counts)}")
    legend_below(ax, entries)
    return ax


def price(fit: Fit, ax: Axes) -> None:
    """What percent log returns make of 100, on a log axis and shaded by regime."""
    places = time_axis(ax, fit.data.index)
    prices = 100 * np.exp(np.clip(fit.data.cumsum().to_numpy() / 100, -200, 200))
    thinned_line(ax, places, prices, color=ink(), lw=0.9)
    held, left, right = _segments(fit.regimes.to_numpy(), edges := cell_edges(places))
    shades = to_rgba_array(regime_colors(fit.n_regimes), 0.3)[held]
    spans = list(zip(left, right - left, strict=True))
    ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), fc=shades, lw=0)
    low, high = np.nanmin(prices) / 1.01, np.nanmax(prices) * 1.01
    margin = (high / low) ** 0.05
    ax.set(yscale="log", ylim=(low / margin, high * margin), xlim=edges[[0, -1]])
    steps = (1, 2, 5) if high / low < 100 else (1,)
    ax.yaxis.set_major_locator(MaxNLocator(5) if high / low < 5 else LogLocator(subs=steps))
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_ylabel("Price from 100, log scale")


def clip_outliers(ax: Axes, places: np.ndarray, values: np.ndarray, units: str = "") -> None:
    """End the axis where a few values would flatten the rest, mark them, and name the farthest."""
    low = np.nanquantile(values, _TAIL, method="higher")
    high = np.nanquantile(values, 1 - _TAIL, method="lower")
    if low == high:
        return
    for side, edge, end in ((-1, 2 * low - high, "bottom"), (1, 2 * high - low, "top")):
        if not len(beyond := np.flatnonzero(side * values > side * edge)):
            continue
        ax.set_ylim(**{end: edge})
        look: dict[str, Any] = {"marker": "v" if side < 0 else "^", "clip_on": False, "zorder": 4}
        ax.scatter(places[beyond], np.full(len(beyond), edge), s=25, color=ink(), **look)
        farthest = beyond[np.argmax(side * values[beyond])]
        is_late = places[farthest] > places[[0, -1]].mean()
        ax.annotate(
            f"{amount(values[farthest], units)}, off the scale",
            (places[farthest], edge),
            (-6 if is_late else 6, -3 * side),
            textcoords="offset points",
            ha="right" if is_late else "left",
            va=end,
            size="small",
        )


def conditional_volatility(model: Model, ax: Axes | None = None, *, units: str = "") -> Axes:
    """The series between lines at twice the volatility that the model expected for each value."""
    ax, data = panel(ax, WIDE), model.data
    places, spread = time_axis(ax, data.index), model.conditional_volatility.to_numpy()
    values = stems(ax, places, data.to_numpy(), 0.0, GREY)
    for side in (-_BAND, _BAND):
        band = thinned_line(ax, places, side * spread, color=MODEL_COLORS[0], lw=0.9)
    ax.set(xlim=cell_edges(places)[[0, -1]], ylabel=in_units("Value", units))
    clip_outliers(ax, places, data.to_numpy(), units)
    title(ax, f"{model.label} fit{of(data.name)}")
    legend_below(ax, [(values, "Data"), (band, f"±{_BAND} volatilities, given earlier values")])
    return ax


def solved_path(result: PathResult, ax: Axes | None = None) -> Axes:
    """The regime at each step."""
    ax, path = panel(ax, (WIDE[0], 2.6)), result.path
    edges = cell_edges(time_axis(ax, pd.RangeIndex(len(path))))
    held, left, right = _segments(path, edges)
    colors = np.array(regime_colors(int(path.max()) + 1))
    ax.step(np.r_[left, edges[-1]], np.r_[held, held[-1]], where="post", color=GREY, lw=0.7)
    ax.hlines(held, left, right, colors=colors[held].tolist(), lw=5, zorder=3)
    ax.set(xlim=edges[[0, -1]], ylim=(-0.5, len(colors) - 0.5), ylabel="Regime")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    switches = counted(result.n_switches, "switch", "switches")
    title(ax, f"A path with {switches} and cost {result.cost:.6g}")
    return ax


def stems(ax: Axes, places: np.ndarray, values: np.ndarray, base: float, color: str) -> Line2D:
    """A stroke from `base` to each value. Unlike a line, it shows a value between two gaps."""
    kept = min_max_positions(values, COLUMNS)
    kept = kept[~np.isnan(values[kept])]
    ends = np.c_[np.full(len(kept), base), values[kept], np.full(len(kept), np.nan)]
    width = float(np.clip(400 / len(values), 0.7, 3))
    style: dict[str, Any] = {"color": color, "lw": width, "solid_capstyle": "butt"}
    return ax.plot(np.repeat(places[kept], 3), ends.ravel(), **style)[0]


def thinned_line(ax: Axes, places: np.ndarray, values: np.ndarray, **style: Any) -> Line2D:
    kept = min_max_positions(values, COLUMNS)
    return ax.plot(places[kept], values[kept], **style)[0]


def _segments(path: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each segment's regime and ends. Of very many, the calmest and wildest of each stretch."""
    starts = run_starts(path)
    starts = starts[min_max_positions(path[starts], COLUMNS)]
    return path[starts], edges[starts], edges[np.r_[starts[1:], -1]]
