"""Summaries that read well as text in a terminal and as HTML in Jupyter."""

import textwrap
from collections.abc import Sequence
from html import escape
from typing import Any, Self

import pandas as pd

from .series import label_text


class Summary(str):
    """Plain text that also shows itself as HTML. Built from a title, paragraphs and tables."""

    html: str

    @classmethod
    def of(cls, title: str, *blocks: "str | pd.DataFrame | Summary") -> Self:
        texts, pages = [printable(title)], [f"<p><strong>{_as_html_text(title)}</strong></p>"]
        for block in blocks:
            if isinstance(block, Summary):
                texts.append(str(block))
                pages.append(block.html)
            elif isinstance(block, str):
                texts.append(textwrap.fill(printable(block), 100))
                pages.append(f"<p>{_as_html_text(block)}</p>")
            else:
                table = _as_text_cells(block)
                texts.append(table.to_string(index=False))
                pages.append(table.to_html(index=False, border=0, escape=True))
        summary = cls("\n\n".join(texts))
        # The classes stop MathJax from typesetting a name that holds dollar signs.
        summary.html = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(pages)}</div>'
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


def printable(text: str) -> str:
    """Text without control characters, which a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def abridged(texts: Sequence[str], limit: int) -> str:
    """The first few, and how many more there are."""
    rest = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest


def extent(values: pd.Series) -> str:
    """How many values there are, how many are missing, and their first and last label."""
    missing = len(values) - values.count()
    gaps = f" ({missing:,} more missing)" if missing else ""
    span = f"{label_text(values.index[0])} to {label_text(values.index[-1])}"
    return f"{counted(values.count(), 'value')}{gaps}, {span}"


def number_text(value: float) -> str:
    """Four significant digits, but never an exponent for a likelihood-sized number."""
    return f"{value:.1f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def _as_html_text(text: str) -> str:
    return escape(printable(text))


def _cell_text(value: Any) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and value != value):
        return "-"
    return number_text(value) if isinstance(value, float) else printable(label_text(value))


def _as_text_cells(table: pd.DataFrame) -> pd.DataFrame:
    """Every cell as text; the index becomes a column when it has a name."""
    if any(name is not None for name in table.index.names):
        table = table.reset_index(allow_duplicates=True)
    return table.astype(object).map(_cell_text).rename(columns=_cell_text)


def amount(value: float, units: str) -> str:
    """Three digits. Units longer than a percent sign are left to the axis label."""
    digits = f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:#.3g}".rstrip(".")
    return digits.replace("-", "−") + ("%" if units == "%" else "")
