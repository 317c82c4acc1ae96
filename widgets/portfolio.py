"""The portfolio view: correlation regimes, each one's network, and the risk of weights to edit."""

from typing import Any

import ipywidgets
import numpy as np
import pandas as pd

from tvent_pp.calendars.frequency import frequency_of
from tvent_pp.core.errors import InputError
from tvent_pp.core.levels import level_suffix
from tvent_pp.core.summary import counted
from tvent_pp.models.portfolio.description import mean_correlations
from tvent_pp.models.portfolio.model import Portfolio
from tvent_pp.models.regimes.current import current_regime
from tvent_pp.plots.downsampling import moving_window, strongest_edges
from tvent_pp.plots.palette import MODEL_COLORS, NEGATIVE, POSITIVE, regime_colors

from .component import Network
from .labels import path_button
from .regime_details import volatility_figures
from .risk import Risk
from .sheet import Block, Sheet, cards, cell, cell_text, row, table, text
from .timeline import Timeline, Trace
from .view import View, button, columns, set_visible, toolbar

_LEVELS = (0.05, 0.025, 0.01)
_MOST_IN_MATRIX = 80
_HOW_TO_READ = (
    "An edge is a partial correlation: that of two series with all the others held fixed. "
    "A series' part is its mean weighted return when the portfolio is beyond its value at risk; a "
    "hedge has a negative share. Each regime's row puts its correlations on today's volatilities. "
    "Figures are simulated, to within a percent or two. The model's own error is far larger."
)


class PortfolioView(View):
    """Controls: `regime`, `level`, and `holdings`, a box per series. `weights` are those shown."""

    def __init__(self, book: Portfolio, new_data: Any = None) -> None:
        super().__init__()
        self._book, self._new_data, self._is_setting = book, new_data, False
        self._names, equal = list(map(cell_text, book.margins)), round(1 / book.data.shape[1], 4)
        self._colors = regime_colors(book.n_regimes)
        self.regime = ipywidgets.ToggleButtons(
            options=range(book.n_regimes), value=int(book.regimes.iloc[-1]), description="Regime"
        )
        self.level = ipywidgets.ToggleButtons(
            options=[(f"{level_suffix(level)}%", level) for level in _LEVELS],
            value=0.01,
            description="Level",
        )
        self.holdings = {
            name: ipywidgets.FloatText(
                equal, step=0.05, description=cell_text(name), tooltip=cell_text(name)
            )
            for name in book.data
        }
        heading, self.timeline = Sheet(), Timeline()
        self._matrix, self._network = Network(), Network()
        self._figures, self._parts, self._stress, hint = Sheet(), Sheet(), Sheet(), Sheet()
        heading.show(
            text(f"Correlation regimes of {len(self._names)} series", "title"),
            text(current_regime(book)),
        )
        hint.show(text(_HOW_TO_READ, "hint"))
        self._backtest, self.download = ipywidgets.VBox(), path_button(book)
        self.test = button("Backtest these weights", self._test, "Along new_data")
        set_visible(self.test, new_data is not None)
        set_visible(self._matrix, len(self._names) <= _MOST_IN_MATRIX)
        resets = (
            button("Equal weights", lambda: self._set_all(equal)),
            button("Clear", lambda: self._set_all(0.0)),
        )
        self.children = [
            heading,
            self.timeline,
            toolbar(self.regime, self.download),
            columns(self._matrix, self._network),
            toolbar(self.level, *resets, self.test).add_class("tvent-section"),
            toolbar(*self.holdings.values()).add_class("tvent-weights"),
            self._notices,
            self._figures,
            columns(self._parts, self._stress),
            hint,
            self._backtest,
        ]
        self._pictured = [heading, self.timeline, self._figures, self._parts, self._stress]
        self._show_timeline()
        self._show_regime()
        self._show_risk()
        self.regime.observe(lambda _: self._show_regime(), "value")
        for control in (self.level, *self.holdings.values()):
            control.observe(lambda _: self._show_risk(), "value")
        self.level.observe(lambda _: self._level_backtest(), "value")
        path = book.regimes.to_numpy()
        self.timeline.on_pick(lambda at: setattr(self.regime, "value", int(path[at])), "position")
        self._stress.on_pick(lambda item: setattr(self.regime, "value", item))

    @property
    def fit(self) -> Portfolio:
        return self._book

    def _show_timeline(self) -> None:
        book, levels = self._book, mean_correlations(self._book)
        path, window = book.regimes.to_numpy(), moving_window(len(book.data))
        traces = [
            Trace(f"Last {window} rows", book.rolling_correlation(window).to_numpy()),
            Trace("The regime's", levels[path], "line", MODEL_COLORS[2]),
        ]
        unit = "correlation" if len(self._names) == 2 else "mean correlation"
        names = [f"Regime {k}: {unit} {level:.2f}" for k, level in enumerate(levels)]
        hint = "Click a segment to see its regime's correlations."
        self.timeline.show_path(book.data.index, traces, unit, path, names, hint)

    def _show_regime(self) -> None:
        k, shared = self.regime.value, {"names": self._names, "colors": [NEGATIVE, POSITIVE]}
        if len(self._names) <= _MOST_IN_MATRIX:
            matrix = self._book.correlations[k].to_numpy().round(3).tolist()
            self._matrix.figure = shared | {
                "title": f"Correlations in regime {k}",
                "matrix": matrix,
            }
        pairs, strengths, n_edges = strongest_edges(self._book.partial_correlations[k].to_numpy())
        drawn = f", the strongest {len(pairs)} drawn" if len(pairs) < n_edges else ""
        self._network.figure = shared | {
            "title": f"Partial correlations: {counted(n_edges, 'edge')}{drawn}",
            "edges": [
                [*pair, s] for pair, s in zip(pairs.tolist(), strengths.tolist(), strict=True)
            ],
        }

    def _set_all(self, weight: float) -> None:
        self._is_setting = True
        for box in self.holdings.values():
            box.value = weight
        self._is_setting = False
        self._show_risk()

    def _show_risk(self) -> None:
        if self._is_setting:
            return
        with self._reporting():
            weights = pd.Series(
                [box.value for box in self.holdings.values()], self._book.data.columns
            )
            if not weights.any():
                raise InputError("Enter a weight. The last weights' figures are still shown.")
            book, level, suffix = self._book, self.level.value, level_suffix(self.level.value)
            forecast = book.forecast(levels=level, weights=weights)
            parts, stress = book.contributions(weights, level), book.stress(weights, level)
            if not weights.equals(getattr(self, "weights", None)):
                self._show_backtest()
            self.weights, risk = weights, forecast.table.iloc[0]
            var, es = (f"{risk[f'{key}_{suffix}']:.3g}" for key in ("var", "es"))
            figures = {
                "For": forecast.table.index[0],
                "Net weight": f"{weights.sum():.3g}",
                **volatility_figures(risk["volatility"], frequency_of(book.data.index).per_year),
                f"{suffix}% value at risk": var,
                "Expected shortfall": es,
            }
            self._figures.show(cards(figures))
            self._parts.show(_parts_table(parts))
            self._stress.show(self._stress_table(stress, suffix))

    def _stress_table(self, stress: pd.DataFrame, suffix: str) -> Block:
        rows = (
            row(
                cell(f"Regime {k}", color=self._colors[k]),
                f"{figures['probability']:.0%}",
                *(f"{figures[key]:.3g}" for key in ("volatility", f"var_{suffix}", f"es_{suffix}")),
                item=k,
            )
            for k, figures in enumerate(stress.to_dict("records"))
        )
        return table(["Stress test", "Chance", "Volatility", "Value at risk", "Shortfall"], rows)

    def _test(self) -> None:
        self._notices.show(text("Forecasting every row of new_data…", "hint"))
        with self._reporting():
            forecast = self._book.forecast(self._new_data, _LEVELS, weights=self.weights)
            self._show_backtest(Risk({"Portfolio": forecast}, None).add_class("tvent-section"))
            self._level_backtest()

    def _level_backtest(self) -> None:
        """One control sets the level of the figures and of the backtest."""
        for view in self._backtest.children:
            set_visible(view.level, False)
            view.level.value = self.level.value

    def _show_backtest(self, *views: Risk) -> None:
        earlier, self._backtest.children = self._backtest.children, views
        for view in earlier:
            view.close()


def _parts_table(parts: pd.DataFrame) -> Block:
    held = parts[parts["weight"] != 0].sort_values("share", ascending=False)
    rows = (
        row(
            name,
            f"{part['weight']:.3g}",
            f"{part['es']:.3g}",
            cell(f"{part['share']:.0%}", bar=float(np.clip(part["share"], 0, 1))),
        )
        for name, part in held.iterrows()
    )
    return table(["Series", "Weight", "Part of the shortfall", "Share"], rows)
