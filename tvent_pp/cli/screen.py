"""The first screen of `tvent-pp analyze`: the four answers, and nothing else."""

import shutil
import textwrap
from collections.abc import Mapping, Sequence

from ..core.summary import printable
from ..report.answers import Answer

_MORE = "--verbose prints the evidence, and --report FILE.html draws it."
_NARROWEST, _WIDEST = 60, 100


def screen(title: str, blocks: Sequence[str], evidence: str | None) -> str:
    """`evidence` is None unless it was asked for."""
    lead = "\n\n".join([wrapped(title), *blocks])
    return f"{lead}\n\n{_MORE}" if evidence is None else f"{lead}\n\n\n{evidence}"


def headline(answer: Answer) -> str:
    return wrapped(f"{answer.question}  {answer.answer}")


def in_full(answer: Answer) -> str:
    return f"{headline(answer)}\n{wrapped(answer.detail)}"


def aligned(columns: Mapping[str, Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in (name, *column)] for name, column in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    rows = (map(str.ljust, row, widths) for row in zip(*cells, strict=True))
    return "\n".join("  ".join(row).rstrip() for row in rows)


def wrapped(text: str) -> str:
    width = min(max(shutil.get_terminal_size((_WIDEST, 24)).columns, _NARROWEST), _WIDEST)
    return textwrap.fill(printable(text), width, break_on_hyphens=False)
