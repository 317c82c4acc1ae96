"""The two shapes that cells pass through: all of a file's, then only its table's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.errors import InputError
from .cells import Column
from .limits import check_shape
from .options import listing, option, quoted
from .vocabulary import fold


@dataclass(frozen=True)
class Grid:
    """Every cell of a text file or a sheet, trimmed, with short rows padded."""

    columns: list[Column]
    widths: np.ndarray  # how many fields each row had before padding

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], width: int) -> Self:
        check_shape(len(rows), width)
        columns = [
            pc.utf8_trim_whitespace(pa.array([r[j] if j < len(r) else "" for r in rows], "string"))
            for j in range(width)
        ]
        return cls(columns, np.full(len(rows), width))

    def rows(self, positions: np.ndarray, width: int | None = None) -> list[list[str]]:
        chosen = pa.array(positions, pa.int64())
        columns = [column.take(chosen).to_pylist() for column in self.columns[:width]]
        return [list(row) for row in zip(*columns, strict=True)]


class Label(NamedTuple):
    """A column's name, and its parts in a table of several symbols."""

    name: str
    field: str
    symbol: str | None = None
    aliases: tuple[str, ...] = ()  # what other header rows call it


@dataclass(frozen=True)
class Body:
    """A table's data cells, not yet read as dates or numbers."""

    labels: list[Label]  # the field is empty where the file gives no name
    columns: list[Column]
    row_numbers: np.ndarray  # counted from 1 at the top of the file, for messages
    title: str = ""  # the text above the header
    descriptive: tuple[Label, ...] = ()  # the columns that are known to name series

    def without(self, positions: Sequence[int]) -> "Body":
        kept = [j for j in range(len(self.labels)) if j not in positions]
        labels, columns = [self.labels[j] for j in kept], [self.columns[j] for j in kept]
        return replace(self, labels=labels, columns=columns)

    def only_rows(self, kept: np.ndarray) -> "Body":
        columns = [column.filter(kept) for column in self.columns]
        return replace(self, columns=columns, row_numbers=self.row_numbers[kept])

    def position(self, wanted: str, by: str) -> int:
        """Where the column is that the option `by` names."""
        names = [label.name for label in self.labels]
        alike = [j for j, name in enumerate(names) if fold(name) == fold(wanted)]
        if not alike:
            raise InputError(
                f"The file has no column {quoted(wanted)}. "
                f"Set {option(by)} to one of {listing(names)}."
            )
        return names.index(wanted) if wanted in names else alike[0]


def make_labels(fields: Sequence[str], symbols: Sequence[str] | None = None) -> list[Label]:
    """Unique names: the field, the symbol, or both, whichever tell the columns apart."""
    parts = list(zip(fields, symbols or [""] * len(fields), strict=True))
    several_symbols = len({symbol for _, symbol in parts if symbol}) > 1
    several_fields = len({field for field, symbol in parts if symbol}) > 1
    labels, uses = [], dict[str, int]()
    for position, (field, symbol) in enumerate(parts, 1):
        if several_symbols and symbol:
            stem = f"{symbol} {field}".strip() if several_fields else symbol
        else:
            stem = field or f"column {position}"
        name = stem
        while name in uses:
            uses[stem] += 1
            name = f"{stem} ({uses[stem]})"
        uses[name] = 1
        labels.append(Label(name, field, symbol or None))
    return labels
