"""The small charts: bars, lines and points that can be clicked, and the graphs."""

from typing import Any

import traitlets

from .component import Component, bundle, json_numbers


class Chart(Component):
    """`figure` has a `title`, `x` and `y` axes (`label`, `range`, `log`, `ticks`) and `layers`."""

    _esm = bundle("chart.js")
    figure: Any = traitlets.Dict().tag(sync=True)


class Graph(Component):
    """`figure` has `nodes` and the `edges` between them."""

    _esm = bundle("graph.js")
    figure: Any = traitlets.Dict().tag(sync=True)


class Network(Component):
    """`figure` has `names`, and their correlations as a `matrix` or a network's `edges`."""

    _esm = bundle("network.js")
    figure: Any = traitlets.Dict().tag(sync=True)


def layer(kind: str, x: Any, y: Any, color: str | None, **options: Any) -> dict[str, Any]:
    """`kind` is "line", "dashes", "points", or "bars", whose `x` are the bars' edges.

    `options`: a `name` for the legend; per bar or point, `tips` and the `items` that clicks report;
    and the `current` item. Without a colour, the theme's own is used.
    """
    return {"kind": kind, "x": json_numbers(x), "y": json_numbers(y), "color": color, **options}
