"""The selection explorer: every candidate's score, and any one of them in the inspector."""

from typing import Any

import ipywidgets
import numpy as np
import pandas as pd

from tvent_pp.core.scores import schwarz_weights
from tvent_pp.core.summary import counted
from tvent_pp.models.regimes.description import selection_evidence
from tvent_pp.models.regimes.fit import Fit
from tvent_pp.models.regimes.selection import Selection
from tvent_pp.plots.palette import MODEL_COLORS

from .component import Chart, layer
from .inspector import Inspector
from .sheet import Sheet, row, table, text, weight_cell
from .view import View, columns, toolbar

_COUNTS = {"Every switch": "full", "The paper's": "paper"}
_STAGES = {
    "search": "best of each size",
    "order": "one order changed",
    "l1": "sparse",
    "refit": "sparse, refitted",
}
_MEANINGS = {
    "evidence": "The path is summed out; the score is -2 × log evidence, on the scale of BIC.",
    "full": "Each switch counts as a parameter.",
    "paper": "The whole path counts as one parameter, which favours many switches even in noise.",
}


class SelectionExplorer(View):
    """Controls: `candidate` (a row of the selection's table) and `count`."""

    def __init__(self, selection: Selection) -> None:
        super().__init__()
        self._selection, self._candidates = selection, selection.table.reset_index(drop=True)
        self._names = [_name(candidate) for candidate in self._candidates.to_dict("records")]
        self._chosen = int(self._candidates["selected"].argmax())
        self.candidate = ipywidgets.Dropdown(
            options=[(f"{i}: {name}", i) for i, name in enumerate(self._names)],
            value=self._chosen,
            description="Candidate",
        )
        by_evidence = selection.criterion == "evidence"
        self.count = ipywidgets.ToggleButtons(
            options={"Evidence": "evidence", **_COUNTS} if by_evidence else _COUNTS,
            value="evidence" if by_evidence else selection.count,
            description="Score" if by_evidence else "BIC count",
        )
        heading, self._verdict, self._list, self._chart = Sheet(), Sheet(), Sheet(), Chart()
        heading.show(
            text("Model selection", "title"),
            text(" ".join(map(str, selection_evidence(selection)[:-1]))),
        )
        self.inspector = Inspector(selection.best).add_class("tvent-section")
        self.children = [
            heading,
            toolbar(self.candidate, self.count),
            self._verdict,
            columns(self._chart, self._list),
            self.inspector,
        ]
        self._pictured = [heading, self._verdict, self._list, self.inspector]
        self._draw()
        for control in (self.candidate, self.count):
            control.observe(lambda _: self._draw(), "value")
        for part in (self._chart, self._list):
            part.on_pick(lambda item: setattr(self.candidate, "value", item))

    @property
    def fit(self) -> Fit:
        return self._selection.candidates[self.candidate.value]

    def _draw(self) -> None:
        fits, count = self._selection.candidates, self.count.value
        score = "Score" if count == "evidence" else "BIC"
        if count == "evidence":
            bics = -2 * self._candidates["log_evidence"].to_numpy()
        else:
            bics = np.array([fit.bic(count) for fit in fits])
        gaps, weights = bics - bics.min(), schwarz_weights(bics)
        measure = "score" if count == "evidence" else "BIC by this count"
        lowest = f"The lowest {measure}: {self._names[bics.argmin()]}."
        self._verdict.show(text(f"{_MEANINGS[count]} {lowest}"))
        rows = [
            row(
                self._names[i] + " ★" * (i == self._chosen),
                fit.n_switches,
                f"{bics[i]:.1f}",
                f"{gaps[i]:.1f}",
                weight_cell(weights[i]),
                item=i,
                state="current" if i == self.candidate.value else "",
            )
            for i, fit in enumerate(fits)
        ]
        self._list.show(
            table(["Candidate", "Switches", score, f"Δ{score}", "Weight"], rows),
            text("★ is the selection's choice. Click a point or a row to inspect it.", "hint"),
        )
        self._chart.figure = self._figure(gaps, score)
        if self.fit is not self.inspector.fit:
            self.inspector.show(self.fit)

    def _figure(self, gaps: np.ndarray, score: str) -> dict[str, Any]:
        candidates = self._candidates
        shown = np.isfinite(gaps)  # regimes that do not persist have no evidence
        by_budget = candidates["max_switches"].nunique() > 1
        x = candidates["max_switches" if by_budget else "n_regimes"].fillna(0).to_numpy(float)
        # Close contenders stay apart although one regime is hundreds behind.
        heights = np.log1p(gaps)
        is_search, groups = candidates["stage"] == "search", candidates["stage"].map(_STAGES)
        if "n_lags" in candidates and candidates["n_lags"].any():
            lags = candidates["n_lags"].map(lambda n: counted(n, "lag"))
            groups = lags.where(is_search, groups)
        if by_budget:
            sizes = candidates["n_regimes"].map(lambda n: counted(n, "regime"))
            groups = sizes.where(is_search, groups)
        layers = []
        for number, (name, group) in enumerate(
            candidates[shown].groupby(groups[shown], sort=False)
        ):
            at, color = group.index.to_numpy(), MODEL_COLORS[number % len(MODEL_COLORS)]
            if is_search[at].all():
                layers.append(layer("line", x[at], heights[at], color))
            options = {
                "name": name if groups.nunique() > 1 else None,
                "tips": [f"{self._names[i]}: Δ{score} {gaps[i]:.1f}" for i in at],
                "items": at.tolist(),
                "current": self.candidate.value,
            }
            layers.append(layer("points", x[at], heights[at], color, **options))
        top, margin = max(float(heights[shown].max()), 1.5), max(float(np.ptp(x)), 1) / 12
        ticks = [
            [float(np.log1p(gap)), f"{gap:,}"] for gap in (0, 2, *(10**p for p in range(1, 8)))
        ]
        return {
            "title": f"{score} above the lowest",
            "x": {
                "label": "switch budget" if by_budget else "regimes",
                "range": [float(x.min() - margin), float(x.max() + margin)],
                "whole": True,
            },
            "y": {"label": f"Δ{score}", "range": [-0.07 * top, 1.08 * top], "ticks": ticks},
            "layers": layers,
        }


def _name(candidate: dict[str, Any]) -> str:
    parts = [counted(candidate["n_regimes"], "regime")]
    if candidate["regimes_used"] != candidate["n_regimes"]:
        parts[0] += f" ({candidate['regimes_used']} used)"
    if candidate["n_regimes"] > 1 and not pd.isna(candidate["max_switches"]):
        parts.append(f"budget {candidate['max_switches']}")
    if candidate.get("n_lags"):
        parts.append(counted(candidate["n_lags"], "lag"))
    if candidate["stage"] != "search":
        parts.append(f"orders {candidate['orders']}")
    return ", ".join(parts)
