"""Titles, legends and axis labels, in which a user's names are text and never mathematics."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..core.series import label_text
from ..core.summary import printable
from .canvas import figure_width, is_narrow

_LONGEST_NAME, LONGEST_NARROW_NAME = 32, 12
_TITLE_LETTER, _LEGEND_LETTER, _LEGEND_HANDLE, _MARGIN = 0.082, 0.062, 0.45, 1.0  # inches


def plain(text: str) -> str:
    """Text that matplotlib draws as it stands."""
    return printable(text).replace("$", r"\$")


def short(name: Any, longest: int = _LONGEST_NAME) -> str:
    """A name that leaves room for the figure. Both ends stay, as either may tell two apart."""
    text, half = label_text(name), longest // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[1 - half :]}"


def name_on(ax: Axes, name: Any) -> str:
    """A series' name beside a row or a node."""
    return plain(short(name, LONGEST_NARROW_NAME if is_narrow(ax) else _LONGEST_NAME))


def of(name: Any) -> str:
    return "" if name is None else f" of {short(name)}"


def in_units(quantity: str, units: str) -> str:
    return plain(f"{quantity} ({units or 'data units'})")


def title(ax: Axes, text: str) -> None:
    lines = _wrapped(ax, printable(text), _TITLE_LETTER)
    ax.set_title(lines, loc="left", fontsize="medium", fontweight="bold")


def _wrapped(ax: Axes, text: str, letter: float) -> str:
    """Plain text; in a narrow figure, in lines that fit its width."""
    if not is_narrow(ax):
        return plain(text)
    room = max(int((figure_width(ax) - _MARGIN) / letter), LONGEST_NARROW_NAME)
    return "\n".join(map(plain, textwrap.wrap(text, room)))


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **placement: Any) -> None:
    options = {"frameon": False, "fontsize": "small", "handlelength": 1.6, **placement}
    # Labels are filled in afterwards, as matplotlib drops those that begin with an underscore.
    box = ax.legend([artist for artist, _ in entries], ["-"] * len(entries), **options)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set_text(_wrapped(ax, label, _LEGEND_LETTER))


def legend_below(ax: Axes, entries: Sequence[tuple[Artist, str]], columns: int = 4) -> None:
    """Under the axis and its label, where it hides no data."""
    widest = _LEGEND_HANDLE + _LEGEND_LETTER * max((len(label) for _, label in entries), default=0)
    columns = min(columns, max(int((figure_width(ax) - _MARGIN / 2) / widest), 1))
    rows = -(-len(entries) // columns)
    legend(
        ax,
        entries,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.4 if ax.get_xlabel() else 2.6 if ax.axison else 0,
        ncols=-(-len(entries) // rows),
        columnspacing=1.4,
    )


def note(ax: Axes, text: str) -> None:
    """Say in the middle of a panel why it is empty."""
    ax.text(0.5, 0.5, plain(text), transform=ax.transAxes, ha="center", va="center")
