"""The `chart` directive: a table of results as a dot chart, with a link to its CSV file."""

import base64
import io
import re
from pathlib import Path
from typing import ClassVar

import pandas as pd
from docutils import nodes
from docutils.parsers.rst import directives
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000", "#999999")
_MARKERS = "osD^vPX*"


def number(cell: str) -> float:
    """The figure that a cell starts with, without its unit. A cell of words has none."""
    found = re.match(r"[-+]?\d[\d,]*\.?\d*", cell.replace("\N{MINUS SIGN}", "-"))
    return float(found[0].replace(",", "")) if found else float("nan")


def draw(values: pd.DataFrame, axis: str, line: float | None, log: bool) -> Figure:
    """A row for each row, and a kind of dot for each column."""
    n_rows, n_columns = values.shape
    row_height = 0.15 + 0.035 * n_columns
    figure = Figure((6.2, 1 + 0.1 * n_columns + row_height * n_rows), layout="constrained")
    ax = figure.subplots()
    for at, name in enumerate(values):
        offset = 0.6 * ((at + 0.5) / n_columns - 0.5)  # so that equal figures both show
        rows = [row + offset for row in range(n_rows)]
        ax.plot(values[name], rows, _MARKERS[at], color=_COLOURS[at], markersize=5, label=name)
    for row in range(0, n_rows, 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#f2f2f2", linewidth=0, zorder=0)
    if line is not None:
        ax.axvline(line, color="#444444", linewidth=1, zorder=1.8)
    if log:
        ax.set_xscale("log")
        ax.xaxis.set(major_locator=LogLocator(subs=(1, 3)), minor_formatter=NullFormatter())
        ax.xaxis.set_major_formatter("{x:g}")
    ax.set_yticks(range(n_rows), values.index.str.replace("_", " "))
    ax.set_ylim(n_rows - 0.5, -0.5)
    ax.tick_params(which="both", length=0, labelsize=9, labeltop=n_rows > 20)
    ax.grid(axis="x", color="#dddddd")
    ax.spines[:].set_visible(False)
    figure.supxlabel(axis, fontsize=10, wrap=True)
    if n_columns > 1:
        style = {"fontsize": 9, "frameon": False, "handletextpad": 0, "columnspacing": 0.8}
        figure.legend(loc="outside upper center", ncols=min(n_columns, 4), **style)
    return figure


class Chart(SphinxDirective):
    """The argument is the file, and the content says what the axis measures.

    `rows` names the columns that label a row, by default the first, and `dots` those to draw, by
    default the rest. Both are separated by semicolons. `less` names a row to subtract from the
    others, `transpose` swaps rows and dots, and `sort` orders the rows by their first dot. `line`
    marks a value, and `log` is for the axis.
    """

    required_arguments = 1
    has_content = True
    option_spec: ClassVar = {
        **dict.fromkeys(("rows", "dots"), lambda text: text.split("; ")),
        **dict.fromkeys(("transpose", "sort", "log"), directives.flag),
        "less": str,
        "line": float,
    }

    def run(self) -> list[nodes.Node]:
        (file,), options, axis = self.arguments, self.options, " ".join(self.content)
        path = Path(self.env.relfn2path(file)[1])
        self.env.note_dependency(path)
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        rows = options.get("rows", [table.columns[0]])
        values = table[options.get("dots", table.columns.drop(rows))].map(number)
        values.index = table[rows].agg(", ".join, axis=1)
        if "less" in options:
            values = values.drop(options["less"]) - values.loc[options["less"]]
        if "transpose" in options:
            values = values.T
        if "sort" in options:
            values = values.sort_values(values.columns[0], ascending=False)

        image = io.BytesIO()
        with rc_context({"svg.hashsalt": file}):
            figure = draw(values, axis, options.get("line"), "log" in options)
            figure.savefig(image, format="svg", metadata={"Date": None})
        uri = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
        link = self.parse_text_to_nodes(f"[Download the whole table]({file}) (CSV).")
        return [nodes.image(uri=uri, alt=f"A dot chart. {axis}", align="center"), *link]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("chart", Chart)
    return {"parallel_read_safe": True}
