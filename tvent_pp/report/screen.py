"""The terminal's text: the four answers on one screen, and then the evidence if it is wanted."""

import shutil
import textwrap
from collections.abc import Hashable, Mapping, Sequence

from ..core.series import label_text
from ..core.summary import Summary, abridged, printable
from ..evaluation.calibration import Health
from .answers import Answer
from .holdout import Holdout

RISK_TITLE = "The next step's risk (VaR and expected shortfall are returns)"
NAMES_SHOWN = 3
_MORE = "--verbose prints the evidence, and --report FILE.html draws it."
_NARROWEST, _WIDEST = 60, 100


def screen(title: str, blocks: Sequence[str], evidence: Sequence[str]) -> str:
    """`evidence` is empty unless it was asked for."""
    lead = "\n\n".join([wrapped(title), *blocks])
    return "\n\n\n".join([lead, *evidence]) if evidence else f"{lead}\n\n{_MORE}"


def risk_title(horizon: int) -> str:
    return RISK_TITLE.replace("step's", f"{horizon} steps' summed") if horizon > 1 else RISK_TITLE


def headline(answer: Answer) -> str:
    return wrapped(f"{answer.question}  {answer.answer}")


def in_full(answer: Answer) -> str:
    return f"{headline(answer)}\n{wrapped(answer.detail)}"


def holdout_text(tested: Holdout | None, model: str) -> list[str]:
    return [Summary.of(f"The backtest of {model}", tested.gains, tested.coverage)] if tested else []


def health_text(healths: dict[Hashable, Health], verbose: bool) -> list[str]:
    """Of several series, one line unless `verbose`: a stale one has had its warning."""
    question = "Does the saved model still hold?"
    if len(healths) < 2:
        return [wrapped(f"{question}  {each.verdict}") for each in healths.values()]
    if verbose:
        return [Summary.of(question, *(f"{name}: {h.verdict}" for name, h in healths.items()))]
    stale = [label_text(name) for name, each in healths.items() if each.stale]
    answer = f"Not for {abridged(stale, NAMES_SHOWN)}." if stale else "No series is stale."
    return [wrapped(f"{question}  {answer}")]


def aligned(columns: Mapping[str, Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in (name, *column)] for name, column in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    rows = (map(str.ljust, row, widths) for row in zip(*cells, strict=True))
    return "\n".join("  ".join(row).rstrip() for row in rows)


def wrapped(text: str) -> str:
    width = min(max(shutil.get_terminal_size((_WIDEST, 24)).columns, _NARROWEST), _WIDEST)
    return textwrap.fill(printable(text), width, break_on_hyphens=False)
