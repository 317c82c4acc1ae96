"""The options that settle an ambiguous file, and the wording of messages that name them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..core.arguments import one_of, whole_number
from ..core.errors import InputError
from ..core.summary import abridged, printable

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMALS = (".", ",")
DUPLICATES = ("error", "first", "last")
KINDS = ("auto", "prices", "returns", "differences")


class LayoutError(InputError):
    """The table was not understood. Users get its first rows too, and the options that help."""


@dataclass(frozen=True)
class Options:
    sheet: str | None = None
    date_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    duplicates: str = "error"
    symbol_column: str | Sequence[str] | None = None
    header_row: int | None = None
    skip_rows: int | None = None
    date_format: str | None = None

    def leaves_out(self, row: int) -> bool:
        """Whether a row, counted from 1, is skipped or stands above the stated header."""
        return row != self.header_row and row <= self.rows_before_data

    @property
    def rows_before_data(self) -> int:
        return max(self.header_row or 0, self.skip_rows or 0)

    @property
    def symbol_columns(self) -> Sequence[str]:
        given = self.symbol_column
        return given if isinstance(given, list | tuple) else [] if given is None else [str(given)]

    def __post_init__(self) -> None:
        for name in ("sheet", "date_column", "encoding"):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} must be a name, not {value!r}.")
        if not all(isinstance(name, str) for name in self.symbol_columns):
            raise InputError(f"symbol_column must hold names, not {self.symbol_column!r}.")
        for name, low in (("header_row", 1), ("skip_rows", 0)):
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole_number(name, count, low))
        form = self.date_format
        if form is not None and not (isinstance(form, str) and re.search("%[YyG]", form)):
            raise InputError(f"date_format must hold a year, as '%d.%m.%Y' does, not {form!r}.")
        if self.date_order is not None:
            one_of("date_order", self.date_order, DATE_ORDERS)
        if self.decimal is not None:
            one_of("decimal", self.decimal, DECIMALS)
        one_of("duplicates", self.duplicates, DUPLICATES)


def option(name: str, *values: str) -> str:
    """An option as both Python and the command line spell it."""
    flag = "--" + name.replace("_", "-")
    if not values:
        return f"{name}= ({flag})"
    return f"{name}={' or '.join(map(repr, values))} ({flag})"


def quoted(text: object, longest: int = 60) -> str:
    """A cell or a name, short and safe enough for a one-line message."""
    shown = printable(str(text))
    return f"'{shown}'" if len(shown) <= longest else f"'{shown[: longest - 3]}...'"


def listing(names: Iterable[object], limit: int = 12) -> str:
    """Names to choose from. Long ones often differ only at the end, so they are seldom cut."""
    return abridged([quoted(name, 500) for name in names], limit)
