"""Which of a table's columns to analyse."""

from collections import defaultdict
from collections.abc import Sequence

from ..core.errors import InputError
from .grid import Label
from .options import listing, option, quoted
from .vocabulary import close_rank, fold


def default_columns(labels: Sequence[Label]) -> list[Label]:
    """For each symbol its adjusted close, else its close, else all of its columns."""
    by_symbol = defaultdict(list)
    for label in labels:
        by_symbol[label.symbol].append(label)
    chosen = []
    for group in by_symbol.values():
        ranks = {label: rank for label in group if (rank := close_rank(label.field)) is not None}
        best = min(ranks.values(), default=None)
        chosen += [label for label, rank in ranks.items() if rank == best] or group
    return chosen


def named_columns(labels: Sequence[Label], usable: Sequence[Label], wanted: str) -> list[Label]:
    """The column of that name, or a symbol's close, or one field of every symbol."""
    if not isinstance(wanted, str):
        raise InputError(f"column must be a name such as {quoted(labels[0].name)}, not {wanted!r}.")
    for spelling in (str.strip, lambda name: name.strip().casefold(), fold):
        if not (key := spelling(wanted)):
            continue
        if found := [label for label in labels if spelling(label.name) == key]:
            return found
        if found := [label for label in labels if spelling(label.symbol or "") == key]:
            return default_columns([label for label in found if label in usable] or found)
        if found := [label for label in labels if spelling(label.field) == key]:
            return found
    raise InputError(
        f"The file has no numeric column {quoted(wanted)}. "
        f"Set {option('column')} to one of {listing((label.name for label in usable), 60)}."
    )


def only_column(labels: Sequence[Label]) -> Label:
    if len(labels) == 1:
        return labels[0]
    symbols = [label.symbol for label in labels]
    one_each = all(symbols) and len(set(symbols)) == len(labels)
    choices = listing(symbols if one_each else (label.name for label in labels), 60)
    raise InputError(
        f"The file has {len(labels)} series to choose from. "
        f"Set {option('column')} to one of {choices}."
    )
