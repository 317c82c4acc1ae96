"""Several features through time, over their regimes."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..core.summary import counted
from ..paths.viterbi import count_switches, run_starts
from .canvas import GREY, WIDE, is_narrow, new_figure, panel
from .coefficients import steps
from .labels import legend_below, plain, short, title
from .palette import regime_colors
from .time_axis import cell_edges, time_axis
from .timeline import clip_outliers, thinned_line

if TYPE_CHECKING:
    from ..models.multivariate.model import Multivariate


def figure_size(n_panels: int) -> tuple[float, float]:
    return WIDE[0], 1.5 + 1.3 * n_panels


def feature_regimes(
    model: "Multivariate", names: Sequence[Hashable], figure: Figure | None = None
) -> Figure:
    """A strip of regimes, and for each feature its values, with each regime's mean and spread."""
    figure = new_figure(figure_size(len(names))) if figure is None else figure
    grid = figure.subplots(1 + len(names), sharex=True, height_ratios=[0.2] + [1] * len(names))
    (strip, *axes), data, path = map(panel, grid), model.data, model.regimes.to_numpy()
    places, colors = time_axis(axes[-1], data.index), regime_colors(model.n_regimes)
    edges, means, spreads = cell_edges(places), model.means, model.volatility
    starts = run_starts(path)
    widths = np.diff(edges[np.r_[starts, -1]])
    strip.bar(edges[starts], 1, widths, align="edge", color=np.array(colors)[path[starts]], lw=0)
    strip.set_axis_off()
    switches = counted(count_switches(path), "switch", "switches")
    title(
        strip, f"{counted(data.shape[1], 'feature')}: {counted(len(colors), 'regime')}, {switches}"
    )
    for ax, name in zip(axes, names, strict=True):
        seen = np.flatnonzero(data[name].notna())
        thinned_line(ax, places[seen], data[name].to_numpy()[seen], color=GREY, lw=0.5, zorder=0)
        held, spans = path[seen[0] : seen[-1] + 1], edges[seen[0] : seen[-1] + 2]
        steps(ax, held, spans, means[name].to_numpy(), spreads[name].to_numpy())
        share = f"\n{model.importance[name]:.0%}" if model.n_regimes > 1 else ""
        ax.set(xlim=edges[[0, -1]], ylabel=plain(short(name, 16)) + share)
        ax.margins(y=0.05)
        clip_outliers(ax, places, data[name].to_numpy())
    entries = [(Patch(color=color), f"Regime {k}") for k, color in enumerate(colors)]
    band = Patch(color=GREY, alpha=0.3, lw=0), "Mean ± sd"
    legend_below(axes[-1], [*entries, band], 3 if is_narrow(figure) else 7)
    figure.align_ylabels()
    return figure
