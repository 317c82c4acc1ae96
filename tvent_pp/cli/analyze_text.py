"""What `tvent-pp analyze` prints of one series or of several."""

from collections.abc import Hashable

import pandas as pd

from ..core.series import label_text
from ..core.summary import Summary, abridged, extent
from ..evaluation.calibration import Health
from ..evaluation.relations import PAPER_P
from ..models.regimes.description import fit_summary, selection_evidence
from ..report.answers import answers, series_name
from ..report.holdout import Holdout
from ..report.overview import Overview
from ..report.panel_answers import (
    key_to,
    last_label,
    links_verdict,
    panel_answers,
    panel_name,
    standing,
)
from ..report.panel_overview import PanelOverview
from .screen import aligned, headline, in_full, screen, wrapped

RISK_TITLE = "The next step's risk (VaR and expected shortfall are returns)"
_SEGMENTS_SHOWN, _LINKS_SHOWN, _SERIES_SHOWN, _FAILURES_SHOWN = 20, 15, 8, 3
_LINK_COLUMNS = [
    "source",
    "source_jump",
    "target",
    "target_jump",
    "lag",
    "both",
    "p_value",
    "q_value",
]


def series_text(result: Overview, units: str, verbose: bool) -> str:
    title = f"{series_name(result)}: {extent(result.selection.best.data)}".removeprefix(": ")
    evidence = _series_evidence(result) if verbose else None
    return screen(title, list(map(in_full, answers(result, units))), evidence)


def panel_text(panel: PanelOverview, units: str, verbose: bool) -> str:
    """A line for each answer, and then a row for each series."""
    title, found, columns = panel_name(panel), panel_answers(panel, units), standing(panel, units)
    title += f", up to {last_label(panel)}"
    if panel.failures:
        title += f"; not fitted: {abridged(list(map(label_text, panel.failures)), _FAILURES_SHOWN)}"
    if verbose:
        blocks = [*map(in_full, found), aligned(columns), wrapped(key_to(columns))]
        return screen(title, blocks, _panel_evidence(panel))
    shown = {heading: cells[:_SERIES_SHOWN] for heading, cells in columns.items()}
    rest = len(panel.each) - _SERIES_SHOWN
    key = (f"And {rest:,} more, with less risk. " if rest > 0 else "") + key_to(shown)
    table = f"{aligned(shown)}\n\n{wrapped(key)}".rstrip()
    return screen(title, ["\n".join(map(headline, found)), table], None)


def holdout_text(holdout: Holdout, model: str) -> str:
    return Summary.of(f"The backtest of {model}", holdout.gains, holdout.coverage)


def health_text(healths: dict[Hashable, Health], verbose: bool) -> list[str]:
    """Of several series, one line unless `verbose`: a stale one has had its warning."""
    question = "Does the saved model still hold?"
    if len(healths) < 2:
        return [wrapped(f"{question}  {each.verdict}") for each in healths.values()]
    if verbose:
        return [Summary.of(question, *(f"{name}: {h.verdict}" for name, h in healths.items()))]
    stale = [label_text(name) for name, each in healths.items() if each.stale]
    answer = f"Not for {abridged(stale, _FAILURES_SHOWN)}." if stale else "No series is stale."
    return [wrapped(f"{question}  {answer}")]


def _series_evidence(result: Overview) -> str:
    selection = result.selection
    comparison = result.comparison.assign(weight=result.comparison["weight"].map("{:.3f}".format))
    parts: list[str] = [
        fit_summary(selection.best, _SEGMENTS_SHOWN),
        Summary.of("The choice of regimes", *selection_evidence(selection)),
        Summary.of("The fit to the whole series", result.verdict, comparison),
        Summary.of(RISK_TITLE, result.risk),
    ]
    if result.holdout is not None:
        parts.append(holdout_text(result.holdout, result.recommended))
    return "\n\n\n".join(parts)


def _panel_evidence(panel: PanelOverview) -> str:
    parts: list[str] = [panel.batch.summary(), Summary.of(RISK_TITLE, panel.risk)]
    if gains := {label_text(n): one.holdout.gains for n, one in panel.each.items() if one.holdout}:
        parts.append(Summary.of("The backtests", pd.concat(gains, names=["series"])))
    if (links := panel.links) is not None:
        strongest = links.loc[links["p_value"] <= PAPER_P, _LINK_COLUMNS].head(_LINKS_SHOWN)
        tables = [strongest] if len(strongest) else []
        parts.append(Summary.of("Whose switches follow whose?", links_verdict(links), *tables))
    return "\n\n\n".join(parts)
