"""The live refit, which starts from the fit that `tv.select` chooses.

A move is answered at once by a preview, warm-started from the fit on show. A warm start depends on
the moves before it, so when the controls rest, the search that `code` spells out replaces it.
"""

import threading
from typing import Any

from IPython import get_ipython

from tvent_pp.core.errors import Held, InputError, holding_warnings, warn
from tvent_pp.core.series import as_series
from tvent_pp.estimation.search import DEFAULT_STARTS
from tvent_pp.models.regimes.fit import Fit
from tvent_pp.models.regimes.fitting import fit
from tvent_pp.models.regimes.selecting import select

from .inspector import Inspector
from .live_controls import LiveControls, starts_for
from .live_history import Trial, call_text, ranking, with_trial
from .sheet import Block, Sheet, cards, text
from .view import Debouncer, View

PREVIEW_DELAY = 0.05
SETTLE_DELAY = 0.45
_FITS_KEPT = 12


class LiveRefit(View):
    """Controls: `selected`, `n_regimes`, `order`, `auto_order`, `l1_rate`, `min_length`,
    `persistence`, and for its forms, `switch_cost`, `max_switches`, `n_breaks` and `sigma`.
    """

    def __init__(self, data: Any, source: str = "", selected: Fit | None = None) -> None:
        """`source` is an expression that gives the data. `selected` saves running `tv.select`."""
        series = as_series(data)
        n_obs = max(series.count(), 1)
        self._n_starts = starts_for(n_obs) if selected is None else DEFAULT_STARTS
        with holding_warnings() as held:
            if selected is None:
                selected = select(series, n_starts=self._n_starts).best
        super().__init__()
        self._series, self._selected = series, (selected, held)
        self._name, self._is_named = (source, True) if source else _name_in_notebook(data)
        self._controls = LiveControls(n_obs, self._controls_moved, selected.n_regimes)
        for name, control in self._controls.by_name().items():
            setattr(self, name, control)
        self._lock, self._debouncer = threading.RLock(), Debouncer()
        self._kept: dict[str, tuple[Fit, list[Held]]] = {}
        self._scores, self._ranking = Sheet(), Sheet()
        self._arguments, self._is_settled = self._controls.arguments(), False
        self._fit, one_regime = selected, {"n_regimes": 1, "order": "auto"}
        self._trials = [Trial.of(one_regime, self._searched(one_regime)[0])]
        self.inspector = Inspector(selected, getattr(data, "attrs", {}).get("kind"))
        self.children = [
            *self._controls.rows,
            self._scores,
            self._notices,
            self.inspector,
            self._ranking,
        ]
        self._pictured = [self._scores, self._notices, self.inspector]
        self._ranking.add_class("tvent-section")
        self._ranking.on_pick(self._return_to)
        self._settle()

    @property
    def fit(self) -> Fit:
        """The fit for the controls as they stand, or the last good one. Never a preview."""
        self._settle()
        return self._fit

    @property
    def code(self) -> str:
        """The call that gives exactly `fit`."""
        self._settle()
        return self._call(self._arguments)

    def close(self) -> None:
        if hasattr(self, "_debouncer"):
            self._debouncer.cancel()
        super().close()

    def _call(self, arguments: dict[str, Any]) -> str:
        if arguments:
            return f"tv.fit({self._name}, {call_text(arguments)})"
        starts = f", n_starts={self._n_starts}" * (self._n_starts != DEFAULT_STARTS)
        return f"tv.select({self._name}{starts}).best"

    def _return_to(self, trial: int) -> None:
        if 0 <= trial < len(self._trials):
            self._controls.restore(self._trials[trial].arguments)

    def _controls_moved(self) -> None:
        with self._lock:
            self._is_settled = False
            if not self._debouncer.later(PREVIEW_DELAY, self._preview):
                self._settle()

    def _preview(self) -> None:
        with self._lock:
            arguments = self._controls.arguments()
            if self._is_settled or not arguments or call_text(arguments) in self._kept:
                return self._settle()
            warm = {**arguments, "init": self.inspector.fit, "n_starts": 0}
            try:
                with holding_warnings():
                    preview = fit(self._series, **warm, progressbar=False)
            except InputError:
                return self._settle()
            self._draw(arguments, preview, is_preview=True)
            self._debouncer.later(SETTLE_DELAY, self._settle)

    def _settle(self) -> None:
        with self._lock:
            if self._is_settled:
                return
            self._debouncer.cancel()
            arguments = self._controls.arguments()
            with self._reporting():
                try:
                    self._fit, held = self._searched(arguments)
                except InputError as error:
                    raise InputError(f"{error} The last good fit is shown.") from None
                self._arguments = arguments
                self._trials = with_trial(self._trials, Trial.of(arguments, self._fit))
                for message, category in held:
                    warn(message, category)
            self._draw(self._arguments, self._fit, is_preview=False)
            self._is_settled = True

    def _searched(self, arguments: dict[str, Any]) -> tuple[Fit, list[Held]]:
        if not (key := call_text(arguments)):
            return self._selected
        if key not in self._kept:
            with holding_warnings() as held:
                self._kept[key] = fit(self._series, **arguments, progressbar=False), held
            if len(self._kept) > _FITS_KEPT:
                del self._kept[next(iter(self._kept))]
        return self._kept[key]

    def _draw(self, arguments: dict[str, Any], shown: Fit, *, is_preview: bool) -> None:
        if shown is not self.inspector.fit:
            self.inspector.show(shown)
        weight, table = ranking(self._trials, Trial.of(arguments, shown))
        figures = {
            "BIC": f"{shown.bic():.1f}",
            "BIC, paper's count": f"{shown.bic('paper'):.1f}",
            "Log-likelihood": f"{shown.loglik:.1f}",
            "Weight among models tried": f"{weight:.3f}",
        }
        remark = "" if self._is_named else f"  # {self._name}: the series you passed"
        line = text(self._call(arguments) + remark, "code")
        line["status"] = "Preview, refining…" * is_preview
        self._scores.show(_standing(self._selected[0], shown), cards(figures), line)
        hint = "Weights compare only the models tried here. Click a row to return to it."
        self._ranking.show(table, text(hint, "hint"))


def _standing(selected: Fit, shown: Fit) -> Block:
    """Which fit is on show, and what `tv.select` found that `tv.fit` does not look for."""
    patterns = {
        "repeats": selected.period,
        "drifts": selected.drifts,
        "is serially correlated": selected.autoregression,
        "has a daily pattern": selected.adjustment.seasonality,
    }
    pattern = next((f"The series {words}" for words, found in patterns.items() if found), "")
    if shown is selected:
        caution = f" {pattern}: this fit allows for that, and they do not." * bool(pattern)
        return text(f"This is the selected fit, and the controls try others.{caution}")
    back = 'Tick "Selected fit" to go back.'
    if not pattern:
        return text(f"This fit has your settings. {back}")
    kind = "warning" if selected.period or selected.drifts else "text"
    return text(f"{pattern}, and this fit may take that for regimes. {back}", kind)


def _name_in_notebook(data: Any) -> tuple[str, bool]:
    """The data's variable and True, or else a name that means nothing else there and False."""
    variables = dict(getattr(get_ipython(), "user_ns", {}))
    for name, value in variables.items():
        if value is data and not name.startswith("_"):
            return name, True
    return next((name for name in ("x", "data") if name not in variables), "your_data"), False
