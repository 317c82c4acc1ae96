"""A picture of a view's text, tables and charts over time, for a notebook without a kernel.

It is drawn from what the browser was sent, which is thinned, so long series cost no more.
"""

import io
import struct
import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter
from PIL import Image

from tvent_pp.core.errors import ignoring_warnings

from .sheet import Block, Sheet
from .timeline import HeatMap, Timeline

# Lengths are in CSS pixels.
_WIDTH, _MARGIN, _LINE, _LETTER = 880, 8, 19, 6.9
_DPI, _SHARPNESS = 96, 1.25
_MOST_ROWS, _MOST_NAMED = 10, 24
_INK, _SOFT, _ALERT = "#212121", "#666666", "#c62f45"
_STYLE = {
    "font.size": 9,
    "text.color": _INK,
    "text.parse_math": False,
    "path.simplify_threshold": 0.5,
}
_TEXT_STYLES: dict[str, dict[str, Any]] = {
    "title": {"weight": "bold", "size": 11.5},
    "caption": {"weight": "bold"},
    "code": {"family": "monospace", "size": 8.5},
    "warning": {"color": "#a85400"},
    "error": {"color": _ALERT},
}


def css_size(png: bytes) -> dict[str, int]:
    """The size to show a still at, which is less than its pixels so that it is sharp."""
    width, height = struct.unpack(">II", png[16:24])
    return {"width": round(width / _SHARPNESS), "height": round(height / _SHARPNESS)}


def draw_still(parts: Iterable[Sheet | Timeline | HeatMap]) -> bytes:
    """A PNG of the parts, one below another."""
    parts = list(parts)  # a view may first finish a fit, whose warnings must not be silenced
    # The warning is of letters that the font lacks.
    with matplotlib.style.context(["default", _STYLE]), ignoring_warnings(UserWarning):
        page = _Page()
        for part in parts:
            if isinstance(part, Sheet):
                for block in part.blocks:
                    _draw_block(page, block)
            elif part.frame:
                (_draw_heat_map if isinstance(part, HeatMap) else _draw_timeline)(page, part)
        return page.finish()


class _Page:
    """Filled from the top. Its height is known only at the end, when everything is placed."""

    def __init__(self) -> None:
        self.top: float = _MARGIN
        self._figure = Figure(dpi=_DPI * _SHARPNESS)
        self._texts: list[tuple[Text, float, float]] = []
        self._charts: list[tuple[Axes, float, float, float]] = []

    def write(self, words: str, left: float = _MARGIN, **style: Any) -> None:
        text = self._figure.text(0, 0, words, **style)
        self._texts.append((text, left, self.top + 14))

    def chart(self, part: Timeline | HeatMap, keys: list[Artist], left: int, height: int) -> Axes:
        ax, (start, end) = self._figure.add_axes((0, 0, 1, 1)), part.window
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_xticks(*zip(*part.frame["ticks"], strict=True) if part.frame["ticks"] else [[]])
        ax.set_xlim(start - 0.5, end - 0.5)
        ax.tick_params(labelsize=8, colors=_SOFT)
        ax.legend(
            handles=keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False,
            borderaxespad=0, fontsize=8,
        )  # fmt: skip
        self.top += 10 + 16 * -(-len(keys) // 3)
        self._charts.append((ax, left, self.top, height))
        self.top += height + 28
        return ax

    def finish(self) -> bytes:
        total = 4 * round((self.top + _MARGIN) / 4)  # whole pixels at this sharpness
        self._figure.set_size_inches(_WIDTH / _DPI, total / _DPI)
        for text, left, top in self._texts:
            text.set_position((left / _WIDTH, 1 - top / total))
        for ax, left, top, height in self._charts:
            bottom, width = 1 - (top + height) / total, _WIDTH - left - 3 * _MARGIN
            ax.set_position((left / _WIDTH, bottom, width / _WIDTH, height / total))
        canvas, file = FigureCanvasAgg(self._figure), io.BytesIO()
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])
        # A palette makes the file a third of the size. Its lightest colour is the page's white.
        image = image.quantize(method=Image.Quantize.FASTOCTREE)
        palette = np.array(image.getpalette(), np.uint8).reshape(-1, 3)
        palette[palette.min(axis=1) >= 250] = 255
        image.putpalette(palette.tobytes())
        image.save(file, "png")
        return file.getvalue()


def _draw_block(page: _Page, block: Block) -> None:
    if block["kind"] == "answers":
        for card in block["cards"]:
            page.top += 8
            for line in card["blocks"]:
                _draw_block(page, line)
        page.top += 8
    elif block["kind"] == "cards":
        names, figures = zip(*block["cards"], strict=True)
        _draw_table(page, list(names), [{"cells": [{"text": f} for f in figures], "state": ""}])
    elif block["kind"] == "table":
        _draw_table(page, block["header"], block["rows"])
    elif block["kind"] != "hint":  # hints are mostly about clicking
        style = _TEXT_STYLES.get(block["kind"], {})
        letter = _LETTER * style.get("size", 9) / 9 * (1.1 if "weight" in style else 1)
        for line in textwrap.wrap(block["text"], int(_WIDTH / letter), max_lines=8):
            page.write(line, **style)
            page.top += _LINE + 4 * (block["kind"] == "title")


def _draw_table(page: _Page, header: list[str], rows: list[Block]) -> None:
    rows = [row for row in rows if row["state"] != "dimmed"]
    shown = [row for i, row in enumerate(rows) if i < _MOST_ROWS or row["state"] == "current"]
    lines = [{"cells": [{"text": name} for name in header], "state": "header"}, *shown]
    widths = np.zeros(len(header))
    for line in lines:
        for j, cell in enumerate(line["cells"]):
            widths[j] = max(widths[j], len(_shortened(cell["text"], 36)) + 3)
    edges = _MARGIN + np.cumsum(widths) / widths.sum() * (_WIDTH - 4 * _MARGIN)
    page.top += 4
    for line in lines:
        color = _SOFT if line["state"] == "header" else _INK
        weight = "bold" if line["state"] == "current" else "normal"
        for j, cell in enumerate(line["cells"]):
            left, side = (edges[j], "right") if j else (_MARGIN, "left")
            ink = _ALERT if cell.get("alert") else color
            page.write(_shortened(cell["text"], 36), left, ha=side, color=ink, weight=weight)
        page.top += _LINE
    if len(shown) < len(rows):
        page.write(f"and {len(rows) - len(shown):,} more", color=_SOFT)
        page.top += _LINE
    page.top += 4


def _draw_timeline(page: _Page, timeline: Timeline) -> None:
    frame = timeline.frame
    keys = _regime_keys(frame["regimes"]) or [
        Line2D([], [], color=trace["color"] or _SOFT, label=_shortened(trace["name"], 36))
        for trace in frame["traces"]
        if trace["kind"] != "dots"
    ]
    ax = page.chart(timeline, keys, 66, 190)
    ax.set_ylabel(_shortened(frame["unit"], 30), color=_SOFT, size=8)
    colors = [regime["color"] for regime in frame["regimes"]]
    for top, alpha in ((1, 0.2), (0.04, 1)):
        bands = _bands(frame["runs"], colors, 0, top, alpha=alpha)
        bands.set_transform(ax.get_xaxis_transform())
        ax.add_collection(bands, autolim=False)
    styles: dict[str, dict[str, Any]] = {
        "series": {"linewidth": 0.5},
        "line": {"linewidth": 1},
        "dots": {"linestyle": "", "marker": "o", "markersize": 4, "markerfacecolor": "none"},
    }
    for trace in frame["traces"]:
        values = np.array(trace["y"], dtype=float)
        ax.plot(frame["x"], values, color=trace["color"] or "#444444", **styles[trace["kind"]])
    if frame["log"]:
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
        ax.tick_params(which="minor", labelsize=8, colors=_SOFT)
    ax.margins(y=0.09)
    if span := timeline.highlight.get("span"):
        ax.axvspan(span[0] - 0.5, span[1] - 0.5, fill=False, edgecolor=_INK, linewidth=1)
    if (day := timeline.highlight.get("day")) is not None:
        ax.axvline(day, color=_INK, linestyle="--", linewidth=1.2)


def _draw_heat_map(page: _Page, heat_map: HeatMap) -> None:
    rows, scales = heat_map.frame["rows"], heat_map.frame["scales"]
    keys = _regime_keys(scales[max(scales, key=int)])
    ax = page.chart(heat_map, keys, 120, min(22 * len(rows), 360))
    for y, row in enumerate(rows):
        colors = [regime["color"] for regime in scales[str(row["scale"])]]
        ax.add_collection(_bands(row["runs"], colors, y - 0.45, y + 0.45), autolim=False)
    named = range(0, len(rows), -(-len(rows) // _MOST_NAMED))
    ax.set_yticks(named, [_shortened(rows[y]["name"], 15) for y in named])
    ax.set_ylim(len(rows) - 0.5, -0.5)


def _bands(
    runs: list[list[int]], colors: list[str], low: float, high: float, alpha: float = 1
) -> PolyCollection:
    known = [(first - 0.5, after - 0.5, colors[k]) for first, after, k in runs if k >= 0]
    corners = [[(a, low), (a, high), (b, high), (b, low)] for a, b, _ in known]
    return PolyCollection(corners, facecolors=[c for *_, c in known], linewidths=0, alpha=alpha)


def _regime_keys(regimes: list[dict[str, Any]]) -> list[Artist]:
    return [Patch(color=regime["color"], label=regime["name"]) for regime in regimes]


def _shortened(words: str, length: int) -> str:
    """Cut in the middle, as the browser does."""
    tail = length // 3
    return words if len(words) <= length else f"{words[: length - tail - 1]}…{words[-tail:]}"
