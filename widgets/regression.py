"""A regression's regimes: the series, its residuals or one coefficient through time."""

from typing import Any

import ipywidgets

from tvent_pp.core.summary import counted, number_text
from tvent_pp.models.regimes.current import current_regime
from tvent_pp.models.regression.description import cautions, changes_text, noise_text
from tvent_pp.models.regression.model import Regression
from tvent_pp.plots.palette import MODEL_COLORS

from .labels import path_button
from .sheet import Sheet, row, table, text
from .timeline import Timeline, Trace
from .view import View, toolbar

_FIT, _RESIDUALS = "Data and fit", "Residuals"
_HINTS = {_FIT: "The green line is the fit.", _RESIDUALS: "Residuals are the data less the fit."}
_NINETY = 1.645  # standard errors


class RegressionView(View):
    """Control: `shown`, which is "Data and fit", "Residuals" or the name of a term."""

    def __init__(self, fit: Regression) -> None:
        super().__init__()
        self._fit, self.timeline, heading, facts = fit, Timeline(), Sheet(), Sheet()
        changes, terms = fit.changes, list(fit.coefficients)
        first = next((name for name in [*terms[1:], "const"] if changes[name]), _FIT)
        options = [_FIT, _RESIDUALS, *terms]
        self.shown = ipywidgets.Dropdown(description="Show", options=options, value=first)
        title = f"Regression: {counted(fit.n_regimes, 'regime')}"
        heading.show(text(title, "title"), text(changes_text(fit)), text(current_regime(fit)))
        rows = [
            row(name, *map(_estimate, fit.coefficients[name], fit.standard_errors[name]))
            for name in terms
        ]
        facts.show(
            table(["Term", *self._names], rows),
            text(f"Standard errors are in brackets. {noise_text(fit)}"),
            *(text(words, "warning") for words in cautions(fit)),
        )
        self.download = path_button(fit)
        controls = toolbar(self.shown, self.download)
        self.children = [heading, controls, self.timeline, self._notices, facts]
        self._pictured = [heading, self.timeline, facts]
        self.shown.observe(self._draw, "value")
        self._draw()

    @property
    def fit(self) -> Regression:
        return self._fit

    @property
    def _names(self) -> list[str]:
        return [f"Regime {k}" for k in range(self._fit.n_regimes)]

    def _draw(self, _change: Any = None) -> None:
        fit, shown = self._fit, self.shown.value
        path, residuals = fit.regimes.to_numpy(), fit.residuals.to_numpy()
        if shown == _FIT:
            values = fit.data.to_numpy()
            traces = [
                Trace("Data", values),
                Trace("Fit", values - residuals, "line", MODEL_COLORS[2]),
            ]
        elif shown == _RESIDUALS:
            traces = [Trace(_RESIDUALS, residuals)]
        else:
            values = fit.coefficients[shown].to_numpy()[path]
            margins = _NINETY * fit.standard_errors[shown].to_numpy()[path]
            traces = [
                Trace(shown, values, "line", MODEL_COLORS[2]),
                Trace("90% interval, from", values - margins, "line", MODEL_COLORS[-1]),
                Trace("to", values + margins, "line", MODEL_COLORS[-1]),
            ]
        hint = _HINTS.get(shown, "The grey lines bound the term's 90% interval.")
        self.timeline.show_path(fit.data.index, traces, shown, path, self._names, hint)


def _estimate(value: float, error: float) -> str:
    return f"{number_text(value)} ({error:.2g})"
