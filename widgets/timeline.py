"""Zoomable charts over time. The browser gets only what the window can show."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import traitlets

from tvent_pp.core.series import label_text
from tvent_pp.models.regimes.differences import regime_names, volatility_names
from tvent_pp.models.regimes.fit import Fit
from tvent_pp.plots.downsampling import min_max_positions
from tvent_pp.plots.palette import regime_colors

from .component import Component, bundle, json_numbers
from .sheet import cell_text
from .ticks import time_ticks

_BUCKETS = 900  # about one per pixel
_FEWEST_BUCKETS = 100
_HEAT_MAP_RUNS = 50_000
_NARROWEST = 5


class Trace(NamedTuple):
    """`kind` is "series", "line" or "dots"."""

    name: str
    values: np.ndarray
    kind: str = "series"
    color: str | None = None


class Zoomable(Component):
    """`window` is the first position on show and the one after the last."""

    window: Any = traitlets.Tuple(traitlets.Int(), traitlets.Int(), default_value=(0, 1)).tag(
        sync=True
    )
    frame: Any = traitlets.Dict().tag(sync=True)
    highlight: Any = traitlets.Dict().tag(sync=True)
    _index: pd.Index = pd.RangeIndex(1)

    @traitlets.validate("window")
    def _inside_the_data(self, proposal: Any) -> tuple[int, int]:
        start, end = proposal["value"]
        width = min(max(end - start, _NARROWEST), len(self._index))
        start = min(max(start, 0), len(self._index) - width)
        return start, start + width

    @traitlets.observe("window")
    def _redraw(self, _change: Any = None) -> None:
        start, end = self.window
        ticks = time_ticks(self._index, start, end)
        self.frame = {"size": len(self._index), "ticks": ticks, **self._contents(start, end)}

    def _show_over(self, index: pd.Index) -> None:
        """Redraw, keeping the zoom if the time axis is the same."""
        window = self.window if index.equals(self._index) else (0, len(index))
        self._index = index
        with self.hold_sync():
            if window == self.window:
                self._redraw()
            self.window = window

    def _contents(self, start: int, end: int) -> dict[str, Any]:
        raise NotImplementedError

    def _samples(self, positions: np.ndarray) -> dict[str, Any]:
        labels = self._index[positions]
        if isinstance(labels, pd.DatetimeIndex):  # label_text, thirty times faster
            is_daily = (labels == labels.normalize()).all()
            texts = list(labels.strftime("%Y-%m-%d") if is_daily else labels.astype(str))
        else:
            texts = list(map(label_text, labels))
        return {"x": positions.tolist(), "labels": texts}


class Timeline(Zoomable):
    """Series, lines and dots, over a fit's regimes if there is one."""

    _esm = bundle("timeline.js")

    def show(
        self, index: pd.Index, traces: Sequence[Trace], unit: str, fit: Fit | None = None
    ) -> None:
        self._traces, self._unit, self._hint, self._is_log = traces, unit, "", False
        self._path = None if fit is None else fit.regimes.to_numpy()
        self._regimes = [] if fit is None else _describe_regimes(fit)
        self._show_over(index)

    def show_path(
        self,
        index: pd.Index,
        traces: Sequence[Trace],
        unit: str,
        path: np.ndarray,
        names: Sequence[str],
        hint: str,
        log: bool = False,
    ) -> None:
        """Over regimes that have a name each, and no volatility. In `path`, -1 is no regime."""
        colors = regime_colors(len(names))
        self._traces, self._unit, self._hint, self._path = traces, unit, hint, path
        self._is_log = log
        self._regimes = [{"name": n, "color": c} for n, c in zip(names, colors, strict=True)]
        self._show_over(index)

    def _contents(self, start: int, end: int) -> dict[str, Any]:
        buckets = max(min(_BUCKETS, 3 * _BUCKETS // len(self._traces)), _FEWEST_BUCKETS)
        if end - start <= 2 * _BUCKETS:
            buckets = _BUCKETS  # few enough to keep whole
        kept = [min_max_positions(trace.values[start:end], buckets) for trace in self._traces]
        positions = start + np.unique(np.concatenate(kept))
        traces = [
            {"name": name, "y": json_numbers(values[positions]), "kind": kind, "color": color}
            for name, values, kind, color in self._traces
        ]
        runs = [] if self._path is None else regime_runs(self._path, start, end, _BUCKETS)
        return {
            **self._samples(positions),
            "traces": traces,
            "unit": self._unit,
            "log": self._is_log,
            "hint": self._hint,
            "thinned": len(positions) < end - start,
            "regimes": self._regimes,
            "runs": [run for run in runs if run[2] >= 0],
            "regime_at": [] if self._path is None else self._path[positions].tolist(),
        }


class HeatMap(Zoomable):
    """A row of regimes for each series."""

    _esm = bundle("heatmap.js")

    def show(self, paths: pd.DataFrame, n_regimes: Sequence[int]) -> None:
        """`paths` has a column per series, with NaN where it has no regime."""
        self._paths = np.ascontiguousarray(paths.fillna(-1).to_numpy(np.int8).T)
        self._names, self._counts = list(map(cell_text, paths.columns)), list(n_regimes)
        self._show_over(paths.index)

    def _contents(self, start: int, end: int) -> dict[str, Any]:
        buckets = max(min(_BUCKETS, _HEAT_MAP_RUNS // len(self._names)), _FEWEST_BUCKETS)
        rows = [
            {"name": name, "scale": count, "runs": regime_runs(path, start, end, buckets)}
            for name, count, path in zip(self._names, self._counts, self._paths, strict=True)
        ]
        positions = np.unique(np.linspace(start, end - 1, _BUCKETS).round().astype(int))
        scales = {
            str(count): _names_and_colors(volatility_names(count)) for count in set(self._counts)
        }
        return {**self._samples(positions), "rows": rows, "scales": scales}


def regime_runs(path: np.ndarray, start: int, end: int, n_buckets: int) -> list[list[int]]:
    """[first, after the last, regime] of each segment. If too many, each bucket's highest."""
    labels, step = path[start:end], 1
    if np.count_nonzero(np.diff(labels)) >= n_buckets:
        step = -(-len(labels) // n_buckets)
        labels = np.maximum.reduceat(labels, np.arange(0, len(labels), step))
    firsts = np.r_[0, np.flatnonzero(np.diff(labels)) + 1]
    edges = np.r_[start + step * firsts, end]
    return np.c_[edges[:-1], edges[1:], labels[firsts]].tolist()


def regime_label(regime: int, names: list[str]) -> str:
    return f"Regime {regime} ({names[regime]})"


def _names_and_colors(names: list[str]) -> list[dict[str, Any]]:
    colors = regime_colors(len(names))
    return [{"name": regime_label(k, names), "color": color} for k, color in enumerate(colors)]


def _describe_regimes(fit: Fit) -> list[dict[str, Any]]:
    named = _names_and_colors(regime_names(fit))
    if fit.adjustment.wanders:  # a box about the regime's mean would hold few of its values
        return named
    return [
        {**regime, "mean": float(mean), "volatility": float(volatility)}
        for regime, mean, volatility in zip(named, fit.means, fit.volatility, strict=True)
    ]
