"""The regime inspector: a timeline, and the details of one regime and one segment."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets
import numpy as np

from tvent_pp.calendars.frequency import frequency_of
from tvent_pp.core.summary import amount, counted
from tvent_pp.models.recursive import is_off_centre
from tvent_pp.models.regimes.current import current_regime
from tvent_pp.models.regimes.description import caveats
from tvent_pp.models.regimes.differences import regime_names
from tvent_pp.models.regimes.fit import Fit
from tvent_pp.paths.viterbi import run_starts
from tvent_pp.report.series import regime_tables

from .component import Chart
from .labels import labels_button
from .regime_details import (
    Switch,
    coefficient_blocks,
    cycle_figure,
    density_figure,
    describe_switch,
    durations_figure,
    moment_cards,
    switches_by_position,
    unit_of,
    upturn_note,
    volatility_figures,
)
from .replay import Replay
from .sheet import Sheet, cell_text, text
from .timeline import Timeline, Trace, regime_label
from .view import View, button, columns, set_visible, toolbar

_LONGEST_UNASKED = 20_000  # values; past it, sampling paths is too slow to follow a mere click
# What the timeline can show. Only a file of prices tells what units its returns are in.
_OF_PRICES = {"Price": "percent", "Returns": "values"}
_OF_UNKNOWN = {
    "Values": "values",
    "Price, if percent": "percent",
    "Price, if fractions": "fraction",
}
_HINT = "Click a segment to inspect it. The price compounds log returns, on a log axis."


class Inspector(View):
    """Controls: `shown`, `regime`, `segment` (a row of `fit.segments()`), `log_scale` and
    `show_replay`.
    """

    def __init__(self, fit: Fit, kind: str | None = None) -> None:
        """`kind` is what `tv.read_returns` took the file's values for, if they come from one."""
        super().__init__()
        self._kind, self._units = kind, "%" * (kind == "prices")
        self.shown = ipywidgets.ToggleButtons(options=_OF_PRICES if self._units else _OF_UNKNOWN)
        self.download = labels_button(
            lambda: regime_tables({self._fit.data.name: self._fit})["regimes"]
        )
        self.regime = ipywidgets.ToggleButtons(description="Regime")
        self.segment = ipywidgets.IntSlider(description="Segment", continuous_update=False)
        self.log_scale = ipywidgets.Checkbox(description="Log scale for the tails", indent=False)
        self.timeline, self._density, self._durations = Timeline(), Chart(), Chart()
        self._cycles, self._upturn = Chart(), Sheet()
        self._heading, self._segment_facts, self._moments, self._coefficients = (
            Sheet() for _ in range(4)
        )
        self._ask = button("How sure are its dates?", self._estimate_switches)
        self.show_replay = ipywidgets.Checkbox(
            description="Replay: what did the model believe at the time?", indent=False
        )
        self.replay = Replay(fit, self.timeline)
        self._is_adjusting = False
        self.children = [
            self._heading,
            self.timeline,
            toolbar(self.shown, self.show_replay, self.download),
            self.replay,
            toolbar(self.segment, button("Zoom to segment", self._zoom_to_segment), self._ask),
            self._segment_facts,
            self._notices,
            toolbar(self.regime, self.log_scale).add_class("tvent-section"),
            self._moments,
            self._cycles,
            columns(self._density, self._durations),
            self._upturn,
            self._coefficients,
        ]
        self._pictured = [
            self._heading,
            self.timeline,
            self.replay,
            self._segment_facts,
            self._notices,
            self._moments,
        ]
        self._fit, self._anchor = fit, len(fit.data) - 1
        self.show(fit)
        self.shown.observe(lambda _: self._draw_timeline(), "value")
        self.regime.observe(self._regime_chosen, "value")
        self.segment.observe(self._segment_moved, "value")
        self.log_scale.observe(lambda _: self._draw_regime(), "value")
        self.show_replay.observe(lambda change: self.replay.set_open(change["new"]), "value")
        self.timeline.on_pick(lambda at: self._choose_segment(self._segment_at(at)), "position")
        self._durations.on_pick(self._choose_segment)

    @property
    def fit(self) -> Fit:
        return self._fit

    def show(self, fit: Fit) -> None:
        """Inspect another fit, at the same time and zoom if it has the same dates."""
        if not fit.data.index.equals(self._fit.data.index):
            self._anchor = len(fit.data) - 1
        self._fit, self._path = fit, fit.regimes.to_numpy()
        self._names = regime_names(fit)
        self._edges = np.r_[run_starts(self._path), len(fit.data)]
        self._switches: dict[int, Switch] | None = None
        self._notices.show()
        of_name = "" if fit.data.name is None else f"{cell_text(fit.data.name)}: "
        sizes = counted(fit.n_regimes, "regime"), counted(fit.n_switches, "switch", "switches")
        self._heading.show(
            text(of_name + ", ".join(sizes), "title"),
            text(" ".join([current_regime(fit), *caveats(fit)])),
        )
        self._unit = "return, %" if self._units else unit_of(fit.data)
        # Only what adds up over time has a yearly volatility, and only returns make a price.
        adds_up = self._kind in ("prices", "differences") or not (
            fit.period or fit.adjustment.wanders or is_off_centre(fit.data)
        )
        self._per_year = frequency_of(fit.data.index).per_year if adds_up else None
        self._has_price = adds_up and self._kind != "differences"
        set_visible(self.shown, self._has_price)
        self._draw_timeline()
        with self._adjusting():
            self.regime.options = _short_names(self._names)
            # A slider whose ends meet cannot be drawn.
            self.segment.max, self.segment.disabled = max(fit.n_switches, 1), not fit.n_switches
        self._select(self._segment_at(self._anchor))
        self.replay.show(fit)

    @contextmanager
    def _adjusting(self) -> Iterator[None]:
        """Move one control to agree with another, which is not a choice by the user."""
        self._is_adjusting = True
        try:
            yield
        finally:
            self._is_adjusting = False

    def _segment_at(self, position: int) -> int:
        return int(self._edges[1:-1].searchsorted(position, side="right"))

    def _span(self) -> tuple[int, int]:
        return int(self._edges[self.segment.value]), int(self._edges[self.segment.value + 1])

    def _regime_chosen(self, _change: Any) -> None:
        if self._is_adjusting or self.regime.value is None:
            return
        visits = np.flatnonzero(self._path[self._edges[:-1]] == self.regime.value)
        if len(visits):
            self._select(int(visits[-1]))
            self._follow_segment()
        else:
            self._draw_regime()

    def _segment_moved(self, _change: Any) -> None:
        if not self._is_adjusting:
            self._choose_segment(self.segment.value)

    def _choose_segment(self, segment: int) -> None:
        self._select(min(max(segment, 0), len(self._edges) - 2))
        self._follow_segment()
        if self._switches is None and len(self._fit.data) <= _LONGEST_UNASKED:
            self._estimate_switches()

    def _select(self, segment: int) -> None:
        with self._adjusting():
            self.segment.value = segment
            self.regime.value = int(self._path[self._edges[segment]])
        self._draw_segment()
        self._draw_regime()

    def _follow_segment(self) -> None:
        """Keep the chosen segment in sight now, and stay at its time when the fit changes."""
        (start, end), (first, last) = self._span(), self.timeline.window
        self._anchor = (start + end) // 2
        if end <= first or start >= last:
            left = self._anchor - (last - first) // 2
            self.timeline.window = left, left + last - first

    def _estimate_switches(self) -> None:
        fit = self._fit
        self._segment_facts.show(self._segment_facts.blocks[0], text("Sampling paths…", "hint"))
        with self._reporting():
            switches = switches_by_position(fit)
            if fit is self._fit:
                self._switches = switches
        self._draw_segment()

    def _zoom_to_segment(self) -> None:
        start, end = self._span()
        margin = max((end - start) // 2, 15)
        self.timeline.window = max(start - margin, 0), min(end + margin, len(self._fit.data))

    def _draw_timeline(self) -> None:
        fit, index, unit = self._fit, self._fit.data.index, self._unit
        if self.shown.value == "values" or not self._has_price:
            return self.timeline.show(index, [Trace(unit, fit.data.to_numpy())], unit, fit)
        to_percent = 1 if self.shown.value == "percent" else 100
        logs = np.clip(fit.data.cumsum().to_numpy() * to_percent / 100, -300, 300)
        sizes = fit.volatility * to_percent * np.sqrt(self._per_year or 1)
        span = " a year" * bool(self._per_year)
        names = [f"Regime {k}: volatility {amount(v, '%')}{span}" for k, v in enumerate(sizes)]
        traces = [Trace("Price", 100 * np.exp(logs))]
        self.timeline.show_path(
            index, traces, "price, from 100", self._path, names, _HINT, log=True
        )

    def _draw_segment(self) -> None:
        fit, (start, end), known = self._fit, self._span(), self._switches or {}
        index, regime = (
            fit.data.index,
            regime_label(int(self._path[start]), self._names),
        )
        facts = (
            f"Segment {self.segment.value}: {regime.lower()} from {cell_text(index[start])} to "
            f"{cell_text(index[end - 1])}, {counted(end - start, 'step')}."
        )
        ends = {"It began": start, "The next began": end}
        found = {verb: known[at] for verb, at in ends.items() if at in known}
        doubts = [text(describe_switch(verb, switch, index)) for verb, switch in found.items()]
        if found:
            doubts.append(text("Whiskers at the top of the timeline mark these intervals.", "hint"))
        self._segment_facts.show(text(facts, "caption"), *doubts)
        set_visible(self._ask, self._switches is None and fit.n_switches > 0)
        intervals = [[s.lower, s.upper] for s in found.values() if s.probability]
        marks = {"span": [start, end], "intervals": intervals}
        self.timeline.highlight = self.timeline.highlight | marks

    def _draw_regime(self) -> None:
        fit, edges, regime = self._fit, self._edges, self.regime.value
        volatility = volatility_figures(fit.volatility[regime], self._per_year, self._units)
        self._moments.show(moment_cards(fit, edges, regime, volatility))
        set_visible(self._cycles, bool(fit.period))
        self._cycles.figure = cycle_figure(fit, regime) if fit.period else {}
        self._density.figure = density_figure(fit, regime, self.log_scale.value, self._unit)
        self._upturn.show(*upturn_note(fit, regime, self._density.figure))
        self._durations.figure = durations_figure(fit, edges, regime, self.segment.value)
        self._coefficients.show(*coefficient_blocks(fit, regime))


def _short_names(names: list[str]) -> list[tuple[str, int]]:
    # ToggleButtons fails to redraw in the browser when every label is its own bare index.
    named = (0, len(names) - 1)
    return [(f"{k} {name}" if k in named else str(k), k) for k, name in enumerate(names)]
