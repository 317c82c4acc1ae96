"""The reader's options as controls, and the arguments of `tv.read_returns` that they stand for."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets

from .sheet import cell_text
from .view import toolbar

_MENUS: dict[str, tuple[str, dict[str, Any]]] = {
    "kind": (
        "Kind",
        {
            "Automatic": "auto",
            "Prices": "prices",
            "Returns": "returns",
            "Differences (rates, spreads)": "differences",
        },
    ),
    "date_order": (
        "Date order",
        {
            "Automatic": "",
            "Day first (dmy)": "dmy",
            "Month first (mdy)": "mdy",
            "Year first (ymd)": "ymd",
        },
    ),
    "decimal": ("Decimal", {"Automatic": "", "Point (1.5)": ".", "Comma (1,5)": ","}),
    "duplicates": (
        "Duplicates",
        {"Refuse repeated dates": "error", "Keep the first": "first", "Keep the last": "last"},
    ),
}
_FIELDS = {
    "drop": ("Drop", "2024-01-31, 2024-02-01"),
    "sheet": ("Sheet", "automatic"),
    "header_row": ("Header row", "automatic, or 1 for the first"),
    "skip_rows": ("Skip rows", "none"),
    "date_column": ("Date column", "automatic"),
    "date_format": ("Date format", "automatic, or %d.%m.%Y"),
    "symbol_column": ("Symbol column", "automatic"),
    "encoding": ("Encoding", "automatic"),
}
_LISTS = ("drop", "symbol_column")
_COUNTS = ("header_row", "skip_rows")


class ReaderControls:
    """`by_name` has a control for `column` and for each other option."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._is_adjusting = on_change, False
        self.column = ipywidgets.SelectMultiple(description="Column", rows=4)
        others: dict[str, Any] = {
            name: ipywidgets.Dropdown(options=options, description=words)
            for name, (words, options) in _MENUS.items()
        }
        others["repair"] = ipywidgets.Checkbox(
            description="Repair splits and bad ticks", indent=False
        )
        for name, (words, example) in _FIELDS.items():
            others[name] = ipywidgets.Text(
                description=words, placeholder=example, continuous_update=False
            )
        self._defaults = {name: control.value for name, control in others.items()}
        self.by_name = {"column": self.column, **others}
        usual = ("column", "kind", "repair")
        self.usual = toolbar(*(self.by_name[name] for name in usual))
        self.rare = toolbar(*(control for name, control in others.items() if name not in usual))
        for control in self.by_name.values():
            control.observe(self._moved, "value")

    def arguments(self) -> dict[str, Any]:
        """The options other than `column` that differ from the reader's defaults."""
        chosen = {}
        for name, default in self._defaults.items():
            value = self.by_name[name].value
            if name in _LISTS:
                value = [item.strip() for item in value.split(",") if item.strip()]
            if value and value != default:
                is_count = name in _COUNTS and value.strip().isdecimal()
                chosen[name] = int(value) if is_count else value
        return chosen

    def offer(self, columns: Sequence[str], chosen: Sequence[str] = ()) -> None:
        """Set the file's columns, which is not a choice by the user."""
        self._is_adjusting = True
        try:
            self.column.options = [(cell_text(name), name) for name in columns]
            self.column.rows = min(max(len(columns), 2), 6)
            self.column.value = [name for name in chosen if name in columns]
        finally:
            self._is_adjusting = False

    def reset(self) -> None:
        """One file's choices must not decide how the next is read."""
        self._is_adjusting = True
        for name, default in self._defaults.items():
            self.by_name[name].value = default
        self.offer([])

    def _moved(self, _change: Any) -> None:
        if not self._is_adjusting:
            self._on_change()
