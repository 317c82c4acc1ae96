"""Regimes of several features: one feature at a time, through time."""

from typing import Any

import ipywidgets

from tvent_pp.core.series import label_text
from tvent_pp.core.summary import counted
from tvent_pp.models.multivariate.description import feature_table, importance_text, regime_words
from tvent_pp.models.multivariate.model import Multivariate
from tvent_pp.models.regimes.current import current_regime
from tvent_pp.plots.palette import MODEL_COLORS, regime_colors

from .labels import path_button
from .sheet import Sheet, cell, row, table, text
from .timeline import Timeline, Trace
from .view import View, toolbar


class FeatureView(View):
    """Control: `shown`, which is a feature's name. The most important is listed first."""

    def __init__(self, fit: Multivariate) -> None:
        super().__init__()
        self._fit, self.timeline, heading, facts = fit, Timeline(), Sheet(), Sheet()
        ranked = fit.importance.sort_values(ascending=False, kind="stable").index
        options = [(label_text(name), name) for name in ranked]
        self.shown = ipywidgets.Dropdown(description="Show", options=options)
        title = f"{counted(len(ranked), 'feature')}: {counted(fit.n_regimes, 'regime')}"
        heading.show(text(title, "title"), text(current_regime(fit)), text(importance_text(fit)))
        figures, colors = feature_table(fit), regime_colors(fit.n_regimes)
        self._names = [f"Regime {k}: {words.name}" for k, words in enumerate(regime_words(fit))]
        rows = [
            row(cell(name, color=colors[k]), *figures.loc[k]) for k, name in enumerate(self._names)
        ]
        facts.show(
            table(["Regime", *map(label_text, figures)], rows),
            text("Each figure is a mean ± a standard deviation, in the feature's own units."),
        )
        self.download = path_button(fit)
        controls = toolbar(self.shown, self.download)
        self.children = [heading, controls, self.timeline, self._notices, facts]
        self._pictured = [heading, self.timeline, facts]
        self.shown.observe(self._draw, "value")
        self._draw()

    @property
    def fit(self) -> Multivariate:
        return self._fit

    def _draw(self, _change: Any = None) -> None:
        fit, shown = self._fit, self.shown.value
        path, name = fit.regimes.to_numpy(), label_text(shown)
        traces = [
            Trace(name, fit.data[shown].to_numpy()),
            Trace("Regime's mean", fit.means[shown].to_numpy()[path], "line", MODEL_COLORS[2]),
        ]
        hint = "The green line is the regime's mean."
        self.timeline.show_path(fit.data.index, traces, name, path, self._names, hint)
