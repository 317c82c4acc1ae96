"""Titles, legends and axis labels, in which a user's names are text and never mathematics."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..core.series import label_text
from ..core.summary import printable

_LONGEST_NAME = 32


def plain(text: str) -> str:
    """Text that matplotlib draws as it stands."""
    return printable(text).replace("$", r"\$")


def short(name: Any) -> str:
    """A name that leaves room for the figure. Both ends stay, as either may tell two apart."""
    text, half = label_text(name), _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}…{text[1 - half :]}"


def of(name: Any) -> str:
    return "" if name is None else f" of {short(name)}"


def in_units(quantity: str, units: str) -> str:
    return plain(f"{quantity} ({units or 'data units'})")


def title(ax: Axes, text: str) -> None:
    ax.set_title(plain(text), loc="left", fontsize="medium", fontweight="bold")


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **placement: Any) -> None:
    options = {"frameon": False, "fontsize": "small", "handlelength": 1.6, **placement}
    # Labels are filled in afterwards, as matplotlib drops those that begin with an underscore.
    box = ax.legend([artist for artist, _ in entries], ["-"] * len(entries), **options)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set_text(plain(label))


def legend_below(ax: Axes, entries: Sequence[tuple[Artist, str]], columns: int = 4) -> None:
    """Under the axis and its label, where it hides no data."""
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
