"""The options that settle an ambiguous file, and the wording of messages that name them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..core.arguments import one_of
from ..core.errors import InputError
from ..core.summary import abridged, printable

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMALS = (".", ",")
DUPLICATES = ("error", "first", "last")
KINDS = ("auto", "prices", "returns", "differences")


@dataclass(frozen=True)
class Options:
    sheet: str | None = None
    date_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    duplicates: str = "error"
    symbol_column: str | Sequence[str] | None = None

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


def quoted(text: object) -> str:
    """A cell or a name, short and safe enough for a one-line message."""
    shown = printable(str(text))
    return f"'{shown}'" if len(shown) <= 60 else f"'{shown[:57]}...'"


def listing(names: Iterable[object], limit: int = 12) -> str:
    return abridged([quoted(name) for name in names], limit)
