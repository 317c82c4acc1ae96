"""The panel: many series' regimes, whose jumps follow whose, and any one series up close."""

from collections.abc import Hashable, Sequence
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd

from tvent_pp.core.panel import on_one_calendar
from tvent_pp.core.summary import counted
from tvent_pp.evaluation.relations import PAPER_P, relations
from tvent_pp.models.joint.batch import Batch
from tvent_pp.models.joint.fit import JointFit
from tvent_pp.models.regimes.fit import Fit
from tvent_pp.report.series import regime_tables

from .component import Graph
from .inspector import Inspector
from .labels import labels_button
from .sheet import Block, Sheet, cell_text, p_text, row, table, text
from .timeline import HeatMap
from .view import View, button, columns, set_visible, toolbar

_MAX_LAG = 5
_SIGNIFICANCE = (0.00001, 0.0001, 0.001, 0.005, PAPER_P, 0.05, 0.1)
_MOST_UNASKED = 40  # series; the number of tests grows with its square
_MOST_BESIDE_TABLE = 8  # series; a larger graph needs the whole width
_REFITTED = (
    " Coupling aligns jumps by itself, so these come from a refit without coupling, not from the "
    "regimes above."
)

type Fits = JointFit | Batch | dict[Hashable, Any]
_MOST_NODES = 20
_MOST_LINKS = 40
_MOST_ROWS = 100
_ARROWS = {"up": "↑", "down": "↓"}


class Panel(View):
    """Controls: `lags`, `max_p`, `adjusted` and `series`. `links` has the links on show."""

    def __init__(self, subject: Fits, kind: str | None = None) -> None:
        """`kind` is as for `Inspector`."""
        fits: dict[Hashable, Fit] = subject if isinstance(subject, dict) else subject.fits
        paths = _paths(fits)
        super().__init__()
        self._subject, self._fits, self._names = subject, fits, list(fits)
        self._tested: pd.DataFrame | None = None
        self.links = pd.DataFrame()
        self.lags = ipywidgets.IntRangeSlider(
            value=(0, _MAX_LAG), max=_MAX_LAG, description="Lags", tooltip="In shared trading days"
        )
        self.max_p = ipywidgets.SelectionSlider(
            options=[(np.format_float_positional(p), p) for p in _SIGNIFICANCE],
            value=PAPER_P,
            description="Significance",
        )
        self.adjusted = ipywidgets.Checkbox(description="Adjust for many tests", indent=False)
        self.series = ipywidgets.Dropdown(
            options=[(cell_text(name), name) for name in fits], description="Series"
        )
        heading, self._finding, self._list, self._graph = Sheet(), Sheet(), Sheet(), Graph()
        heading.show(*_heading(subject, fits))
        self.heat_map, self.inspector = HeatMap(), Inspector(fits[self._names[0]], kind)
        self.heat_map.show(paths, [fit.n_regimes for fit in fits.values()])
        self._ask = button(f"Test all {len(fits) * (len(fits) - 1) // 2:,} pairs", self._test)
        self.download = labels_button(lambda: regime_tables(fits)["regimes"], "Download all labels")
        pair = [self._graph, self._list]
        arranged = pair if len(fits) > _MOST_BESIDE_TABLE else [columns(*pair)]
        self._relations = ipywidgets.VBox([self._finding, *arranged])
        set_visible(self._relations, False)
        self.children = [
            heading,
            self.heat_map,
            toolbar(self.download),
            toolbar(self.lags, self.max_p, self.adjusted, self._ask).add_class("tvent-section"),
            self._notices,
            self._relations,
            toolbar(self.series).add_class("tvent-section"),
            self.inspector,
        ]
        self._pictured = [heading, self.heat_map, self._notices, self._finding, self._list]
        for control in (self.lags, self.max_p, self.adjusted):
            control.observe(lambda _: self._filter(), "value")
        self.series.observe(lambda _: self._show_series(), "index")
        for part in (self.heat_map, self._graph):
            part.on_pick(lambda item: setattr(self.series, "index", item))
        self._show_series()
        if len(fits) <= _MOST_UNASKED:
            self._test()

    @property
    def fit(self) -> Fits:
        """The joint fit, batch or dict of fits. One series' own is `inspector.fit`."""
        return self._subject

    def _show_series(self) -> None:
        fit = self._fits[self._names[self.series.index]]
        self.heat_map.highlight = {"row": self.series.index}
        if fit is not self.inspector.fit:
            self.inspector.show(fit)

    def _test(self) -> None:
        self._notices.show(text("Testing every pair…", "hint"))
        set_visible(self._ask, False)
        with self._reporting():
            self._tested = relations(self._subject, range(_MAX_LAG + 1), max_p=_SIGNIFICANCE[-1])
            set_visible(self._relations, True)
            self._filter()

    def _filter(self) -> None:
        tested, max_p = self._tested, self.max_p.value
        if tested is None:
            return
        passed = tested["q_value" if self.adjusted.value else "p_value"] <= max_p
        self.links = tested[passed & tested["lag"].between(*self.lags.value)]
        finding = (
            f"{counted(len(self.links), 'link')} at {'adjusted ' * self.adjusted.value}p ≤ "
            f"{self.max_p.label}, from {tested.attrs['n_tests']:,} Fisher tests of jumps at lags 0 "
            f"to {_MAX_LAG}."
        )
        is_coupled = isinstance(self._subject, JointFit) and self._subject.coupling > 0
        self._finding.show(text(finding + _REFITTED * is_coupled))
        self._graph.figure = graph_figure(self.links, self._names)
        empty = text("No link passes. Widen the lags or loosen the significance.", "hint")
        self._list.show(link_table(self.links) if len(self.links) else empty)


def _paths(fits: dict[Hashable, Fit]) -> pd.DataFrame:
    """A closed day keeps the regime before it; outside a series' own span there is none."""
    seen = {name: fit.regimes.where(fit.data.notna().to_numpy()) for name, fit in fits.items()}
    return on_one_calendar(seen).ffill(limit_area="inside")


def _heading(subject: Fits, fits: dict[Hashable, Fit]) -> list[dict[str, Any]]:
    kind = "Separate fits"
    if isinstance(subject, JointFit):
        kind = f"A joint fit with coupling {subject.coupling:g}"
    turbulent = sum(0 < fit.regimes.to_numpy()[-1] == fit.n_regimes - 1 for fit in fits.values())
    failures = subject.failures if isinstance(subject, Batch) else {}
    return [
        text(f"Regimes of {len(fits):,} series", "title"),
        text(f"{kind}. Ending in their most turbulent regime: {turbulent:,} of {len(fits):,}."),
        *(text(f"{cell_text(name)} failed: {why}", "warning") for name, why in failures.items()),
    ]


def graph_figure(links: pd.DataFrame, names: Sequence[Hashable]) -> dict[str, Any]:
    """One edge per direction and pair, or per pair at lag 0. `links` come strongest first."""
    n_links, links = len(links), links.head(_MOST_LINKS)
    linked = [name for pair in zip(links["source"], links["target"], strict=True) for name in pair]
    drawn = set(list(dict.fromkeys([*linked, *names]))[:_MOST_NODES])
    items = [item for item, name in enumerate(names) if name in drawn]
    places = {names[item]: place for place, item in enumerate(items)}
    edges: dict[tuple[int, int, bool], dict[str, Any]] = {}
    for link in links.to_dict("records"):
        if link["source"] in drawn and link["target"] in drawn:
            key = places[link["source"]], places[link["target"]], link["lag"] > 0
            edge = edges.setdefault(key, {"p": link["p_value"], "tips": []})
            edge["tips"].append(f"{_story(link)}, lag {link['lag']}, p = {p_text(link['p_value'])}")
    n_drawn = sum(len(edge["tips"]) for edge in edges.values())
    cut = f": {n_drawn} of the strongest links" if n_drawn < n_links else ""
    return {
        "title": f"Whose jumps follow whose{cut}",
        "nodes": [{"name": cell_text(names[item]), "item": item} for item in items],
        "edges": [
            {"source": source, "target": target, "directed": directed, **edge}
            for (source, target, directed), edge in edges.items()
        ],
    }


def link_table(links: pd.DataFrame) -> Block:
    rows = [
        row(
            _story(link),
            link["lag"],
            link["both"],
            p_text(link["p_value"]),
            p_text(link["q_value"]),
        )
        for link in links.head(_MOST_ROWS).to_dict("records")
    ]
    title = f"The {_MOST_ROWS} strongest" if len(links) > _MOST_ROWS else "Volatility jumps"
    return table([title, "Lag", "Times", "p", "Adjusted p"], rows)


def _story(link: dict[str, Any]) -> str:
    source, target = (
        f"{cell_text(link[end])} {_ARROWS[link[f'{end}_jump']]}" for end in ("source", "target")
    )
    return f"{source} {'then' if link['lag'] else 'with'} {target}"
