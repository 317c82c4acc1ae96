"""Text, figures in cards, and tables. The browser gets them as data, never as markup."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import traitlets

from tvent_pp.core.series import label_text
from tvent_pp.core.summary import number_text, printable
from tvent_pp.plots.palette import regime_colors
from tvent_pp.report.answers import Answer

from .component import Component, bundle

type Block = dict[str, Any]


class Sheet(Component):
    _esm = bundle("sheet.js")
    blocks: Any = traitlets.List().tag(sync=True)

    def show(self, *blocks: Block) -> None:
        self.blocks = list(blocks)


def text(words: str, kind: str = "text") -> Block:
    """`kind` is "text", "title", "caption", "hint", "warning", "error" or "code"."""
    return {"kind": kind, "text": printable(words)}


def cards(figures: Mapping[str, Any]) -> Block:
    return {"kind": "cards", "cards": [[name, cell_text(v)] for name, v in figures.items()]}


def answer_cards(answers: Iterable[Answer]) -> Block:
    """A card is blocks of text, and the colour of the regime that it names."""
    shown = [
        {
            "blocks": [text(a.question), text(a.answer, "title"), text(a.detail)],
            "color": a.regime and regime_colors(a.regime[1])[a.regime[0]],
        }
        for a in answers
    ]
    return {"kind": "answers", "cards": shown}


def table(header: Sequence[str], rows: Iterable[Block]) -> Block:
    return {"kind": "table", "header": list(header), "rows": list(rows)}


def row(*cells: Any, item: int | None = None, state: str = "") -> Block:
    """A click reports `item`. `state` is "current" or "dimmed"."""
    shown = [value if isinstance(value, dict) else cell(value) for value in cells]
    return {"cells": shown, "item": item, "state": state}


def cell(value: Any, **marks: Any) -> Block:
    """`marks`: a swatch's `color`, a `bar` from 0 to 1, or `alert` for a figure to notice."""
    return {"text": cell_text(value), **marks}


def weight_cell(weight: float) -> Block:
    return cell(f"{weight:.3f}", bar=float(weight))


def p_text(p_value: float) -> str:
    return f"{p_value:.3f}" if p_value >= 0.001 else f"{p_value:.0e}"


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        return "–" if math.isnan(value) else number_text(value)
    return printable(label_text(value))
