"""Figures and axes in the house style, which is set on each of them and never in rcParams."""

from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.errors import InputError

WIDE, SMALL = (9.0, 3.8), (6.0, 3.8)
PHONE_WIDTH = 3.5  # inches, at which text keeps its size on a phone
_NARROW = 4.5
GREY = "#8c8c8c"


class _ShownOnce(Figure):
    """A notebook shows a returned figure, and then every open one. This closes itself between."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        if "inline" in matplotlib.get_backend():
            from matplotlib import pyplot

            pyplot.close(self)
        return {}


def new_figure(size: tuple[float, float]) -> Figure:
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained", FigureClass=_ShownOnce)


def panel(ax: Axes | None, size: tuple[float, float] = SMALL) -> Axes:
    """The user's axes, or those of a new figure."""
    if ax is None:
        ax = new_figure(size).add_subplot()
    elif not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one matplotlib Axes, not a {type(ax).__name__}. "
            "Take one from plt.subplots(), or leave it out."
        )
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def ink() -> Any:
    """The colour of text in the user's style, so that lines show on a dark one too."""
    return matplotlib.rcParams["text.color"]


def figure_width(drawing: Axes | Figure) -> float:
    """In inches, of the whole figure."""
    figure: Any = drawing.figure
    return float(figure.figure.get_figwidth())


def is_narrow(drawing: Axes | Figure) -> bool:
    """Then panels are stacked, and names and ticks are thinned out."""
    return figure_width(drawing) < _NARROW
