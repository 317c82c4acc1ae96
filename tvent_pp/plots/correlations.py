"""A portfolio's correlation regimes: when each held, its correlations, and its network."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch

from ..core.summary import counted
from ..paths.viterbi import count_switches, run_starts
from .canvas import GREY, PHONE_WIDTH, WIDE, ink, is_narrow, new_figure, panel
from .downsampling import moving_window, strongest_edges
from .inputs import expect
from .labels import LONGEST_NARROW_NAME, legend_below, plain, short, title
from .palette import NEGATIVE, POSITIVE, regime_colors
from .time_axis import cell_edges, time_axis
from .timeline import thinned_line

if TYPE_CHECKING:
    from ..models.portfolio.model import Portfolio

_MOST_NAMES, _MOST_NUMBERS = 24, 6
_COLORS = LinearSegmentedColormap.from_list("correlation", [NEGATIVE, "#f4f4f4", POSITIVE])


def correlation_regimes(book: Portfolio) -> Figure:
    """A portfolio's regimes over time, above each regime's correlations and network.

    Parameters
    ----------
    book : Portfolio
        The result of `tv.fit_portfolio`.

    Returns
    -------
    matplotlib.figure.Figure
        An edge joins two series that are correlated with all others held fixed. Two series get
        the timeline alone, which then says everything.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> names = "sp500", "nasdaq", "wti"
    >>> book = tv.fit_portfolio({name: tv.datasets.load(name).loc["2007":"2009"] for name in names})
    >>> figure = tv.plots.correlation_regimes(book)
    """
    expect(book, "partial_correlations", "correlation_regimes", "the result of tv.fit_portfolio")
    figure = new_figure(figure_size(book))
    draw_regimes(figure, book)
    return figure


def figure_size(book: Portfolio, narrow: bool = False) -> tuple[float, float]:
    if narrow:
        return PHONE_WIDTH, WIDE[1] + (len(book.margins) > 2) * (0.8 + 6.2 * book.n_regimes)
    if len(book.margins) <= 2:
        return WIDE
    return max(WIDE[0], 2.9 * book.n_regimes + 0.8), 9.0 if book.n_regimes > 1 else 7.2


def draw_regimes(figure: Figure, book: Portfolio) -> None:
    if len(book.margins) <= 2:
        _timeline(panel(figure.add_subplot()), book)
        return
    count, narrow = book.n_regimes, is_narrow(figure)
    above = WIDE[1] if narrow else 3.2
    grid = figure.add_gridspec(2, height_ratios=[above, figure_size(book, narrow)[1] - above])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _timeline(panel(top.add_subplot()), book)
    if narrow:
        axes = bottom.subplots(2 * count).reshape(count, 2).T
    else:
        axes = bottom.subplots(*((2, count) if count > 1 else (1, 2))).reshape(2, count)
    for k, (matrix, partial) in enumerate(
        zip(book.correlations, book.partial_correlations, strict=True)
    ):
        image = _matrix(axes[0, k], matrix, narrow or k == 0)
        title(axes[0, k], f"Regime {k}")
        _network(axes[1, k], partial)
    label = "Correlation; for an edge, partial correlation"
    if narrow:
        ticks, label = [-1, 0, 1], label.replace("; ", ";\n")
        bottom.colorbar(image, ax=axes[0, 0], location="top", shrink=0.8, ticks=ticks, label=label)
    else:
        bottom.colorbar(image, ax=axes, shrink=0.7, aspect=30, pad=0.02, label=label)


def _timeline(ax: Axes, book: Portfolio) -> None:
    path, colors = book.regimes.to_numpy(), regime_colors(book.n_regimes)
    places, segments = time_axis(ax, book.data.index), book.segments()
    ends = cell_edges(places)[np.r_[run_starts(path), len(path)]]
    entries: list[tuple[Artist, str]] = []
    for k, color in enumerate(colors):
        mine = (segments["regime"] == k).to_numpy()
        left, right, level = ends[:-1][mine], ends[1:][mine], segments["correlation"][mine]
        spans = list(zip(left, right - left, strict=True))
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), fc=color, alpha=0.18)
        ax.hlines(level, left, right, color, lw=2.5, zorder=3)
        entries.append((Patch(color=color), f"Regime {k}: {level.iloc[0]:.2f}".replace("-", "−")))
    window = moving_window(len(path))
    moving = book.rolling_correlation(window).to_numpy()
    entries.append((thinned_line(ax, places, moving, color=ink(), lw=0.7), f"Last {window} rows"))
    if ax.get_ylim()[0] < 0:
        ax.axhline(0, color=GREY, lw=0.6)
    names = list(book.margins)
    is_pair = len(names) <= 2
    ax.set(xlim=ends[[0, -1]], ylabel="Correlation" if is_pair else "Mean correlation")
    subject = " and ".join(map(short, names)) if is_pair else f"{len(names)} series"
    counts = counted(len(colors), "regime"), counted(count_switches(path), "switch", "switches")
    title(ax, f"Correlation of {subject}: {', '.join(counts)}")
    legend_below(ax, entries, 5)


def _matrix(ax: Axes, table: pd.DataFrame, is_first: bool) -> AxesImage:
    image = ax.imshow(table, cmap=_COLORS, vmin=-1, vmax=1, interpolation="nearest")
    names = (
        [plain(short(name, LONGEST_NARROW_NAME)) for name in table]
        if len(table) <= _MOST_NAMES
        else []
    )
    size = "small" if len(table) <= 12 or is_narrow(ax) else "xx-small"
    ax.set_xticks(range(len(names)), names, rotation=90, size=size)
    ax.set_yticks(range(len(names) * is_first), names * is_first, size=size)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    if len(table) <= _MOST_NUMBERS:
        for (i, j), value in np.ndenumerate(table.to_numpy()):
            words = "" if i == j else f"{value:z.2f}".replace("-", "−")
            color = "white" if abs(value) > 0.7 else "black"
            ax.text(j, i, words, ha="center", va="center", size="small", color=color)
    return image


def _network(ax: Axes, partial: pd.DataFrame) -> None:
    size = len(partial)
    angles = np.pi / 2 - 2 * np.pi * np.arange(size) / size
    points = np.c_[np.cos(angles), np.sin(angles)]
    pairs, strengths, n_edges = strongest_edges(partial.to_numpy())
    colors = np.where(strengths > 0, POSITIVE, NEGATIVE).tolist()
    widths = 0.2 + 5 * np.abs(strengths)
    ax.add_collection(LineCollection(list(points[pairs]), colors=colors, lw=widths, alpha=0.75))
    ax.plot(*points.T, "o", color=ink(), ms=4 if size <= _MOST_NAMES else 1.5)
    for name, (x, y) in zip(partial if size <= _MOST_NAMES else (), points, strict=False):
        turn = np.degrees(np.arctan2(y, x)) + (0 if x > 0 else 180)
        ax.text(
            1.08 * x,
            1.08 * y,
            plain(short(name, LONGEST_NARROW_NAME)),
            ha="left" if x > 0 else "right",
            va="center",
            rotation=turn,
            rotation_mode="anchor",
            size="small" if size <= 12 or is_narrow(ax) else "x-small",
        )
    reach = 1.45 if size <= _MOST_NAMES else 1.1
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    drawn = f"; the strongest {len(pairs)} drawn" if len(pairs) < n_edges else ""
    ax.set_xlabel(counted(n_edges, "edge") + drawn, size="small")
