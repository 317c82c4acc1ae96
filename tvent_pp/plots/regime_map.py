"""The regimes of many series at once."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from ..core.panel import on_one_calendar
from .canvas import WIDE, panel
from .inputs import expect
from .labels import legend_below, name_on, title
from .palette import regime_colors
from .time_axis import cell_edges, time_axis

if TYPE_CHECKING:
    from ..models.joint.batch import Batch
    from ..models.joint.fit import JointFit
    from ..models.regimes.fit import Fit

_MOST_NAMES = 40
_MOST_COLUMNS = 750  # so that each has a pixel at the default size
_HOLIDAY = 10  # a series' own steps; a gap up to this long is drawn in the regime before it
_NO_REGIMES = "#b4b4b4"


def heat_map(joint_or_batch: JointFit | Batch, ax: Axes | None = None) -> Axes:
    """A row per series, coloured by its regime over time, and blank where it has no data.

    Where several steps share a column, it shows the most turbulent of them. A row's last
    column shows the regime in which it ends.

    Parameters
    ----------
    joint_or_batch : JointFit or Batch
        The result of `tv.fit_joint` or `tv.fit_many`.
    ax : matplotlib Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> import pandas as pd
    >>> frame = pd.DataFrame({name: tv.datasets.load(name) for name in ("sp500", "nasdaq")})
    >>> frame = frame.loc["2007":"2009"]
    >>> ax = tv.plots.heat_map(tv.fit_many(frame, 2, order=4))
    """
    wanted = "the result of tv.fit_joint or tv.fit_many"
    expect(joint_or_batch, "fits", "heat_map", wanted)
    fits, is_joint = joint_or_batch.fits, hasattr(joint_or_batch, "coupling")
    paths = on_one_calendar(dict(enumerate(map(_observed_path, fits.values()))))
    ax = panel(ax, heat_map_size(len(fits)))
    edges = cell_edges(time_axis(ax, paths.index))
    starts = np.arange(0, len(paths), -(-len(paths) // _MOST_COLUMNS))
    pixels = np.empty((len(fits), len(starts), 4))
    for row, fit in enumerate(fits.values()):
        colors = [_NO_REGIMES] if fit.n_regimes == 1 else regime_colors(fit.n_regimes)
        reach = _HOLIDAY * max(1, _span(paths[row]) // fit.n_obs)
        path = paths[row].ffill(limit=reach, limit_area="inside").fillna(-1).to_numpy(int)
        shown = np.maximum.reduceat(path, starts)
        shown[np.flatnonzero(shown >= 0)[-1]] = path[path >= 0][-1]
        pixels[row] = to_rgba_array([*colors, "none"])[shown]
    rows = np.arange(len(fits) + 1) - 0.5
    ax.pcolorfast(edges[np.r_[starts, -1]], rows, pixels)
    if len(fits) <= _MOST_NAMES:
        ax.hlines(rows[1:-1], edges[0], edges[-1], color=ax.get_facecolor(), lw=1.5)
    every = -(-len(fits) // _MOST_NAMES)
    names = [name_on(ax, name) for name in list(fits)[::every]]
    ax.set_yticks(range(0, len(fits), every), names, fontsize="small" if every > 1 else None)
    ax.set(xlim=edges[[0, -1]], ylim=rows[[-1, 0]])
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0 if every == 1 else 3)
    named = f" (one in {every} is named)" if every > 1 else ""
    how = "jointly" if is_joint else "separately"
    title(ax, f"Regimes of {len(fits):,} series, fitted {how}{named}")
    legend_below(ax, _key({fit.n_regimes for fit in fits.values()}), 6)
    return ax


def heat_map_size(n_series: int) -> tuple[float, float]:
    return WIDE[0], min(1.3 + 0.3 * n_series, 9.0)


def _observed_path(fit: Fit) -> pd.Series:
    return fit.regimes.where(fit.data.notna().to_numpy()).astype(float)


def _span(path: pd.Series) -> int:
    """The rows from a series' first value to its last."""
    return int(np.ptp(np.flatnonzero(path.notna()))) + 1


def _key(counts: set[int]) -> list[tuple[Any, str]]:
    """Regime numbers when they mean the same colour in every row, and otherwise words."""
    entries = [(_NO_REGIMES, "One regime only")] if 1 in counts else []
    several = counts - {1}
    if len(several) == 1:
        names = [f"Regime {regime}" for regime in range(max(several))]
        names[0], names[-1] = f"{names[0]} (calmest)", f"{names[-1]} (most turbulent)"
    elif several:
        between = {3: ["Middle"], 4: ["Calmer", "More turbulent"]}
        middle = between.get(max(several), ["Calmer", "Middle", "More turbulent"])
        names = ["Its calmest", *middle, "Its most turbulent"]
    else:
        names = []
    entries += zip(regime_colors(len(names)), names, strict=True)
    return [(Patch(color=color), name) for color, name in entries]
