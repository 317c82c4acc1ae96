"""Which of a table's columns to analyse."""

import difflib
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..core.errors import InputError
from ..core.summary import printable
from .across import DATES_ACROSS
from .grid import Label
from .options import listing, option, quoted
from .tables import Table
from .vocabulary import close_rank, fold

_CHOICES_SHOWN = 8
_WIDEST_BAR = 16  # columns; a wider table is one of many series


def default_columns(table: Table, labels: Sequence[Label]) -> list[Label]:
    """For each symbol its close or the vendor's return, else all of its columns."""
    by_symbol = defaultdict(list)
    for label in labels:
        by_symbol[label.symbol].append(label)
    chosen = []
    for group in by_symbol.values():
        ranks = {label: rank for label in group if (rank := close_rank(label.field)) is not None}
        best = min(ranks.values(), default=None)
        chosen += [k for k, rank in ranks.items() if rank == best] or _by_values(table, group)
    return chosen


def named_columns(table: Table, usable: Sequence[Label], wanted: str) -> list[Label]:
    """The column of that name, or a symbol's close, or one field of every symbol."""
    labels = list(table.readings)
    if not isinstance(wanted, str):
        raise InputError(f"column must be a name such as {quoted(labels[0].name)}, not {wanted!r}.")

    def closes(found: list[Label]) -> list[Label]:
        return default_columns(table, [label for label in found if label in usable] or found)

    spellings = (str.strip, lambda name: name.strip().casefold(), fold)
    for spelling in spellings:
        if not (key := spelling(wanted)):
            continue
        if found := [label for label in labels if spelling(label.name) == key]:
            return found
        if found := [label for label in labels if spelling(label.symbol or "") == key]:
            return closes(found)
        if found := [label for label in labels if spelling(label.field) == key]:
            return found
    cut = wanted.removesuffix("...")  # as messages cut a long name
    if cut != wanted and (found := [k for k in labels if printable(k.name).startswith(cut)]):
        return found

    aliases, doubts = _aliases(table)
    # A spreadsheet may have cost a code its zeros.
    for spelling in (*spellings, lambda name: fold(name).lstrip("0")):
        key, found = spelling(wanted), []
        for alias, group in aliases.items():
            if not (stem := spelling(alias)) or not key.startswith(stem):
                continue
            own = [k for k in group if key == f"{stem} {spelling(k.field)}"]
            if (own or key == stem) and alias in doubts:
                raise InputError(
                    f"The rows of {quoted(alias)} were read as one series with those of other "
                    f"names. Part them with {option('symbol_column', doubts[alias].name)}."
                )
            found += closes(group) if key == stem else own
        if found:
            return list(dict.fromkeys(found))
    if found := _with_both_names(fold(wanted).split(), aliases, doubts):
        return closes(found)
    choices = {label.name: label for label in [*default_columns(table, usable), *usable]}
    spelt = {
        fold(name): name for name in [*aliases, *choices] if name in choices or name not in doubts
    }
    near = [spelt[name] for name in difflib.get_close_matches(fold(wanted), spelt, cutoff=0.7)]
    nearest = {name: choices.get(name) or closes(aliases[name])[0] for name in near}
    raise InputError(
        f"The file has no numeric column {quoted(wanted)}. " + _choices(table, nearest | choices)
    )


def only_column(table: Table, labels: Sequence[Label], asked: bool) -> Label:
    """The one label. If a column was `asked` for, the choices keep its field."""
    if len(labels) == 1:
        return labels[0]
    short = not asked and len({label.symbol for label in labels} - {None}) == len(labels)
    choices = {(label.symbol if short else None) or label.name: label for label in labels}
    how = f", in rows with {DATES_ACROSS}" if table.record.date_column == DATES_ACROSS else ""
    raise InputError(
        f"The file has {len(labels)} series to choose from{how}. {_choices(table, choices)}"
    )


def _aliases(table: Table) -> tuple[dict[str, list[Label]], dict[str, Label]]:
    """The columns of each ticker or name, and the names that only part of a series has.

    A ticker that was reused has the columns of several symbols.
    """
    by_symbol, found, doubts = defaultdict(list), defaultdict[str, list[Label]](list), {}
    for label in table.readings:
        by_symbol[label.symbol if table.symbols.columns else ""].append(label)
        for alias in label.aliases:
            found[alias].append(label)
    for alias, symbol, doubt in dict.fromkeys(table.symbols.known_as()):
        found[alias] += by_symbol[symbol]
        if doubt:
            doubts[alias] = doubt
    return {alias: list(dict.fromkeys(group)) for alias, group in found.items() if group}, doubts


def _with_both_names(
    words: list[str], aliases: dict[str, list[Label]], doubts: dict[str, Label]
) -> list[Label]:
    """The columns that two names share, as a country's and an indicator's do, in either order."""
    groups = defaultdict[str, list[Label]](list)
    for alias, group in aliases.items():
        groups[fold(alias)] += group
    for name in ("", *doubts):
        groups.pop(fold(name), None)
    for cut in range(1, len(words)):
        others = set(groups[" ".join(words[cut:])])
        if found := [label for label in groups[" ".join(words[:cut])] if label in others]:
            return list(dict.fromkeys(found))
    return []


def _choices(table: Table, choices: dict[str, Label]) -> str:
    shown = (table.frame[k.name].dropna() for k in list(choices.values())[:_CHOICES_SHOWN])
    latest = ", ".join(f"{values.iloc[-1]:.7g}" if len(values) else "none" for values in shown)
    rest = " tv.read_table shows them all." if len(choices) > _CHOICES_SHOWN else ""
    return (
        f"Set {option('column')} to one of {listing(choices, _CHOICES_SHOWN)} "
        f"(latest values: {latest}).{rest}"
    )


def _by_values(table: Table, group: list[Label]) -> list[Label]:
    """Where no header names a close: the close of a bar, else every column that is not a code."""
    if not 1 < len(group) <= _WIDEST_BAR:
        return group
    values = table.frame[[label.name for label in group]].dropna(how="all").to_numpy()[-2000:]
    for j in range(len(group) - 3):
        if (close := _close_of_bar(values[:, j : j + 4])) is not None:
            note = f"{quoted(group[j + close].field or group[j + close].name)} moves as a close"
            if note not in table.record.notes:
                table.record.notes.append(note)
            return [group[j + close]]
    # A column of zeros is a dead series and not a code: it must be reported, not passed over.
    is_code = (values == np.floor(values[:1])).all(axis=0) & values.any(axis=0) & (len(values) > 2)
    is_code &= ["cash" not in fold(label.field) for label in group]  # which stays at 1 or 100
    return [label for label, code in zip(group, is_code, strict=True) if not code] or group


def _close_of_bar(bars: np.ndarray) -> int | None:
    """Two of the four columns enclose the others, and an open is near the close before it."""
    bars = bars[~np.isnan(bars).any(axis=1)]
    if len(bars) < 5:
        return None
    on_top = (bars == bars.max(axis=1, keepdims=True)).mean(axis=0)
    below = (bars == bars.min(axis=1, keepdims=True)).mean(axis=0)
    high, low = int(on_top.argmax()), int(below.argmax())
    if high == low or min(on_top[high], below[low]) < 0.97:
        return None
    a, b = (j for j in range(4) if j not in (high, low))
    if not 0.1 < np.mean(bars[:, a] > bars[:, b]) < 0.9:  # as in a yield curve
        return None
    after_a, after_b = (np.abs(bars[1:, k] - bars[:-1, j]).mean() for j, k in ((a, b), (b, a)))
    return a if after_a < 0.7 * after_b else b if after_b < 0.7 * after_a else None
