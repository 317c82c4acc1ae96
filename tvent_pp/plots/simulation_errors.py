"""How well each method recovers simulated regimes."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from .canvas import new_figure, panel
from .inputs import expect
from .labels import title
from .palette import MODEL_COLORS

if TYPE_CHECKING:
    from ..study.simulation import SimulationStudy

_PANELS = {
    "classification_error": ("Classification error", "Values put in the wrong regime"),
    "variance_error": ("Variance error", "Mean relative error of the variance"),
}
_VARIANTS = (("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"))


def simulation_study(study: SimulationStudy) -> Figure:
    """Each method's two mean errors against the variance ratio, with one standard error.

    Parameters
    ----------
    study : SimulationStudy
        The result of `tv.simulation_study`.

    Returns
    -------
    matplotlib.figure.Figure
        The new figure.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> study = tv.simulation_study(ratios=8, n_samples=2)
    >>> figure = tv.plots.simulation_study(study)
    """
    expect(study, "samples", "simulation_study", "the result of tv.simulation_study")
    figure, table = new_figure((9.0, 4.8)), study.table
    ratios, styles = table.index.unique("ratio"), _styles(table.index.unique("method"))
    for ax, (error, (heading, meaning)) in zip(figure.subplots(1, 2), _PANELS.items(), strict=True):
        panel(ax)
        for method, style in styles.items():
            rows = table.xs(method, level="method")
            ax.errorbar(ratios, rows[error], rows[f"{error}_se"], label=method, ms=4, **style)
        ax.set(xscale="log", xlabel="Ratio of the two variances", ylabel=meaning, ylim=(0, None))
        ax.set_xticks(ratios, [f"{ratio:g}" for ratio in ratios])
        ax.xaxis.set_minor_locator(NullLocator())
        ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
        title(ax, heading)
    entries = ax.get_legend_handles_labels()
    look: dict[str, Any] = {"frameon": False, "fontsize": "small", "handlelength": 3.5}
    figure.legend(*entries, loc="outside lower center", ncols=3, **look)
    return figure


def _styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour for the methods that share a first word, and a line and marker for each of them."""
    families: dict[str, list[str]] = {}
    for method in methods:
        families.setdefault(method.split()[0].rstrip(","), []).append(method)
    return {
        method: {"color": color, "ls": dashes, "marker": marker}
        for family, color in zip(families.values(), cycle(MODEL_COLORS))
        for method, (dashes, marker) in zip(family, cycle(_VARIANTS))
    }
