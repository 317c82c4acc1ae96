"""The columns of a long table that say which series each row belongs to."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..core.errors import InputError
from .cells import Column
from .grid import Label
from .vocabulary import fold, names_passing_name, names_permanent_code, names_place, names_symbol


class Codes(NamedTuple):
    """A column as a number for each row, and the name that each number stands for."""

    numbers: np.ndarray
    names: list[str]


@dataclass(frozen=True)
class Symbols:
    codes: Codes
    columns: list[Label]  # those that make up the symbol; none if the table is not long
    aliases: dict[Label, Column]  # tickers and names, by which a series may also be asked for
    dates: np.ndarray | None

    def known_as(self) -> Iterator[tuple[str, str, Label | None]]:
        """Each alias and symbol that share a row, and the alias's column if that is in doubt.

        It is if the symbol's rows have other names there too, unless those follow one another in
        a series that has a code of its own.
        """
        coded = any(names_permanent_code(label.field) for label in self.aliases) or any(
            names_symbol(label.field) and fold(label.field) != "currency" for label in self.columns
        )
        for label, column in self.aliases.items():
            numbers, names = _codes(column)
            rows = pd.DataFrame({"alias": numbers, "symbol": self.codes.numbers, "at": self.dates})
            rows = rows[np.array(list(map(bool, names)))[numbers]]
            pairs = rows.drop_duplicates(["alias", "symbol"])
            mixed = set(pairs.symbol[pairs.symbol.duplicated()])
            if mixed and (coded or names_passing_name(label.field)):
                rows = rows.dropna().drop_duplicates()
                mixed = set(rows.symbol[rows.duplicated(["symbol", "at"])])
            for alias, symbol in zip(pairs.alias, pairs.symbol, strict=True):
                yield names[alias], self.codes.names[symbol], label if symbol in mixed else None


def find_symbols(
    dates: np.ndarray | None,
    columns: dict[Label, Column],
    numeric: set[Label],
    given: dict[Label, Column],
    descriptive: Collection[Label],
    rows: np.ndarray,
) -> Symbols:
    """The symbols in the `given` columns, or else in those that tell one date's rows apart.

    `columns` are those of words or whole numbers, and `numeric` says which are the latter.
    """
    named = [label for label in columns if names_symbol(label.field) or label in descriptive]
    named += [k for k in columns if k not in (*named, *numeric) and names_place(k.field)]
    parts = {label: _codes(column) for label, column in given.items()}
    if not (given or dates is None or (dates[1:] > dates[:-1]).all() or pd.Index(dates).is_unique):
        parts = _telling_apart(pd.factorize(dates)[0], columns, named, numeric - set(named))
    if not parts:
        lasting = {k: _codes(columns[k]) for k in named if not names_passing_name(k.field)}
        parts = _in_turn(lasting, dates is not None)
    parts = {label: parts[label] for label in given or sorted(parts, key=list(columns).index)}

    codes = Codes(np.zeros(len(rows), np.int64), [""])
    for numbers, names in parts.values():
        if "" in names and len(parts) == 1:
            raise InputError(
                f"Row {rows[(numbers == names.index('')).argmax()]} has no symbol, in a table "
                "with a row per symbol. Fill it in or remove the row."
            )
        joined, pairs = pd.factorize(codes.numbers * len(names) + numbers)
        texts = [f"{codes.names[p // len(names)]} {names[p % len(names)]}".strip() for p in pairs]
        codes = Codes(joined, texts)
    aliases = {k: c for k, c in columns.items() if k in named or k in parts} | given
    return Symbols(codes, list(parts), aliases, dates)


def _codes(column: Column) -> Codes:
    encoded = column.cast(pa.string()).fill_null("").dictionary_encode()
    # Exports guard leading zeros as '000001 or ="000001", and write 10001 as a float.
    texts = pc.replace_substring_regex(encoded.dictionary, r"""^['=]"?|"$""", "")
    texts = pc.replace_substring_regex(texts, r"^([0-9]+)\.0$", r"\1")
    names = pc.replace_substring_regex(texts, r"[\s\pZ]+", " ").dictionary_encode()
    numbers = names.indices.take(encoded.indices).to_numpy().astype(np.int64)
    return Codes(numbers, names.dictionary.to_pylist())


def _in_turn(named: dict[Label, Codes], dated: bool) -> dict[Label, Codes]:
    """Series that share no date. One whose ticker changes keeps its permanent code."""
    permanent = {k: codes for k, codes in named.items() if names_permanent_code(k.field)}
    for label, codes in (permanent or named).items():
        if 1 < len(codes.names) <= len(codes.numbers) // 2 and (all(codes.names) or not dated):
            return {label: codes}
    return {}


def _telling_apart(
    moments: np.ndarray, columns: dict[Label, Column], named: list[Label], doubtful: set[Label]
) -> dict[Label, Codes]:
    """As few columns as explain why dates repeat. `doubtful` ones may be volumes."""
    size, busiest = len(moments), int(np.bincount(moments).max())
    most = min(3 * busiest, size // 3)
    candidates = {
        label: codes
        for label, column in columns.items()
        if label not in doubtful or len(column.unique()) <= most
        if len((codes := _codes(column)).names) > 1
    }
    repeats = left = size - int(moments.max()) - 1
    keys, chosen = moments, dict[Label, Codes]()
    while candidates and (not chosen or 10 * left >= size):
        lefts = {k: _repeats(keys * len(c.names) + c.numbers) for k, c in candidates.items()}
        enough = min(lefts.values()) + (left - min(lefts.values())) // 20
        best = max(
            (label for label in candidates if lefts[label] <= enough),
            key=lambda k: _merit(k, candidates[k], k in named, lefts[k]),
        )
        if lefts[best] == left or (chosen and 2 * lefts[best] > left and best not in named):
            break
        chosen[best] = codes = candidates.pop(best)
        keys, left = pd.factorize(keys * len(codes.names) + codes.numbers)[0], lefts[best]
    # Different tickers are different series, however often each repeats a date.
    certain = {label: codes for label, codes in chosen.items() if label in named}
    # A remark beside a corrected row also tells two rows apart, but only a few.
    many = 4 * repeats >= size or bool(certain)
    explained = 2 * left < repeats or 4 * (repeats - left) >= size
    if doubtful & set(chosen):
        explained = 20 * left <= repeats
    return chosen if many and explained else certain


def _repeats(keys: np.ndarray) -> int:
    return int(np.count_nonzero(np.diff(np.sort(keys)) == 0))


def _merit(label: Label, codes: Codes, named: bool, repeats: int) -> tuple[int, ...]:
    """No blanks, a fitting header, no two series under one name, and no series cut in two."""
    merged = repeats if named and not names_permanent_code(label.field) else 0
    return all(codes.names), named, -merged, names_symbol(label.field), -len(codes.names), -repeats
