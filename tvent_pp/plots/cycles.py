"""Each regime's typical cycle."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .canvas import WIDE, new_figure, panel
from .labels import in_units, plain, title
from .palette import regime_colors
from .timeline import regimes

if TYPE_CHECKING:
    from ..models.cycles.description import Drawing
    from ..models.regimes.fit import Fit


def regimes_and_cycles(fit: Fit, drawn: Drawing, units: str = "") -> Figure:
    figure = new_figure((WIDE[0], 1.8 * WIDE[1]))
    above, below = figure.subplots(2)
    regimes(fit, above, units=units)
    typical_cycles(drawn, below, units)
    return figure


def typical_cycles(drawn: Drawing, ax: Axes, units: str = "") -> None:
    """Lines in the regimes' colours, each within one standard deviation of its values."""
    ax = panel(ax)
    for mean, spread, color in zip(
        drawn.means, drawn.spreads, regime_colors(len(drawn.means)), strict=True
    ):
        ax.fill_between(drawn.places, mean - spread, mean + spread, color=color, alpha=0.15, lw=0)
        ax.plot(drawn.places, mean, color=color, lw=1.8)
    if drawn.ticks:
        ax.set_xticks(list(drawn.ticks), list(drawn.ticks.values()))
    ax.set(xlim=drawn.places[[0, -1]], xlabel=plain(drawn.label), ylabel=in_units("Value", units))
    title(ax, "Each regime's typical cycle, ±1 standard deviation")
