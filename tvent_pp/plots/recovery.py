"""How well each method recovers simulated regimes."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from ..study.simulation import SimulationStudy
from .canvas import new_figure, panel
from .inputs import expect
from .labels import title
from .palette import MODEL_COLORS

_PANELS = {
    "classification_error": ("Classification error", "Values put in the wrong regime"),
    "variance_error": ("Variance error", "Mean relative error of the variance"),
}
_MARKERS = "osD^v<>"


def simulation_study(study: SimulationStudy) -> Figure:
    """Each method's two mean errors against the variance ratio, with one standard error."""
    expect(study, SimulationStudy, "simulation_study", "the result of tv.simulation_study")
    figure, table = new_figure((9.0, 4.2)), study.table
    ratios = table.index.unique("ratio")
    for ax, (error, (heading, meaning)) in zip(figure.subplots(1, 2), _PANELS.items(), strict=True):
        panel(ax)
        for number, (method, rows) in enumerate(table.groupby(level="method", sort=False)):
            style = {"color": MODEL_COLORS[number], "marker": _MARKERS[number], "ms": 4}
            dashes = "--" if method.startswith("Window") else "-"
            ax.errorbar(ratios, rows[error], rows[f"{error}_se"], label=method, ls=dashes, **style)
        ax.set(xscale="log", xlabel="Ratio of the two variances", ylabel=meaning, ylim=(0, None))
        ax.set_xticks(ratios, [f"{ratio:g}" for ratio in ratios])
        ax.xaxis.set_minor_locator(NullLocator())
        ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
        title(ax, heading)
    entries = ax.get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    return figure
