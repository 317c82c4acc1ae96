"""What was decided while a file was read."""

from copy import copy
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Record:
    """Filled in by each step. Warnings wait here, so that a refused file raises none."""

    source: str = ""
    format: str = "text"
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    date_column: str | None = None
    date_order: str | None = None
    rows_skipped: int = 0
    columns_skipped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    seen: dict[int, list[str]] = field(default_factory=dict)  # a few rows, by number, for errors

    def skip_rows(self, count: int, note: str) -> None:
        if count:
            self.rows_skipped += int(count)
            self.notes.append(note)

    def as_attrs(self) -> dict[str, Any]:
        return {k: copy(v) for k, v in vars(self).items() if k != "seen"}
