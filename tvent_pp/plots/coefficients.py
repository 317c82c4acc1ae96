"""A regression's lines and coefficients through time."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..core.summary import counted
from ..paths.viterbi import count_switches, run_starts
from .canvas import GREY, WIDE, new_figure, panel
from .labels import in_units, legend_below, of, plain, short, title
from .palette import regime_colors
from .time_axis import cell_edges, time_axis
from .timeline import clip_outliers, thinned_line

if TYPE_CHECKING:
    from ..models.regression.model import Regression

_MOST_TERMS = 6
_NINETY = 1.645  # standard errors


def coefficient_paths(model: "Regression", ax: Axes | None, units: str) -> Figure | Axes:
    if ax is not None:
        edges = cell_edges(time_axis(panel(ax), model.data.index))
        _term(ax, model, edges, _panels(model)[0][0])
        return ax
    figure = new_figure(figure_size(model))
    draw_coefficients(figure, model, units)
    return figure


def figure_size(model: "Regression") -> tuple[float, float]:
    return WIDE[0], 1.9 + 1.25 * _panels(model)[1]


def _panels(model: "Regression") -> tuple[list[str], int]:
    """The terms to draw, those that change first, and the number of panels."""
    changes, seasonal = model.changes, model._terms.seasonal  # noqa: SLF001
    names = [name for name in model.coefficients if name not in seasonal]
    names = sorted(names, key=lambda name: not changes[name])[:_MOST_TERMS]
    return names, 1 + len(names) + bool(model.noise == "ladder" or changes["noise"])


def draw_coefficients(figure: Figure, model: "Regression", units: str) -> None:
    """The series and its fitted values, a panel for each term, and one for noise that varies.

    The seasonal terms show in the fitted values alone.
    """
    changes, (names, n_panels) = model.changes, _panels(model)
    grid = figure.subplots(n_panels, sharex=True, height_ratios=[1.7] + [1] * (n_panels - 1))
    axes, data, path = [panel(ax) for ax in grid], model.data, model.regimes.to_numpy()
    places, colors = time_axis(axes[-1], data.index), regime_colors(model.n_regimes)
    edges, fitted = cell_edges(places), (data - model.residuals).to_numpy()
    line = thinned_line(axes[0], places, data.to_numpy(), color=GREY, lw=0.6, alpha=0.8)
    entries: list[tuple[Artist, str]] = [(line, "Data")]
    for regime, color in enumerate(colors):
        own = np.where(path == regime, fitted, np.nan)
        thinned_line(axes[0], places, own, color=color, lw=float(np.clip(400 / len(own), 0.6, 1.8)))
        entries.append((Patch(color=color), f"Regime {regime}"))
    axes[0].set(xlim=edges[[0, -1]], ylabel=in_units("Value", units))
    clip_outliers(axes[0], places, data.to_numpy(), units)
    switches = counted(count_switches(path), "switch", "switches")
    title(axes[0], f"Regression{of(data.name)}: {counted(len(colors), 'regime')}, {switches}")

    for ax, name in zip(axes[1:], names, strict=False):
        _term(ax, model, edges, name)
    if model.noise == "ladder":
        thinned_line(axes[-1], places, model._history.scales[:, 0], color=GREY, lw=0.8)  # noqa: SLF001
    elif changes["noise"]:
        steps(axes[-1], path, edges, model.volatility, 0 * model.volatility)
    if n_panels > 1 + len(names):
        axes[-1].set(ylabel="Noise's\nvolatility", ylim=(0, None))
    legend_below(axes[-1], [*entries, (Patch(color=GREY, alpha=0.3, lw=0), "90% interval")], 6)
    figure.align_ylabels()


def _term(ax: Axes, model: "Regression", edges: np.ndarray, name: str) -> None:
    margins = _NINETY * model.standard_errors[name].to_numpy()
    steps(ax, model.regimes.to_numpy(), edges, model.coefficients[name].to_numpy(), margins)
    ax.set_ylabel(plain(short(name, 16)))


def steps(
    ax: Axes, path: np.ndarray, edges: np.ndarray, values: np.ndarray, margins: np.ndarray
) -> None:
    starts = run_starts(path)
    held, left, right = path[starts], edges[starts], edges[np.r_[starts[1:], -1]]
    tints = np.array(regime_colors(len(values)))[held].tolist()
    low, heights = (values - margins)[held], 2 * margins[held]
    ax.bar(left, heights, right - left, low, align="edge", color=tints, alpha=0.22, lw=0)
    ax.hlines(values[held], left, right, colors=tints, lw=2)
    ax.use_sticky_edges = False
    ax.margins(x=0, y=0.2)
