"""The replay: what the model believed at the end of a chosen day, from the values up to it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import ipywidgets
import numpy as np
import pandas as pd

from tvent_pp.core.errors import InputError
from tvent_pp.markov.labels import sticky_labels
from tvent_pp.models.regimes.current import likelihood_text
from tvent_pp.models.regimes.differences import regime_names
from tvent_pp.models.regimes.fit import Fit
from tvent_pp.plots.palette import regime_colors

from .sheet import Block, Sheet, cell, cell_text, row, table, text
from .timeline import Timeline, Trace, regime_label
from .view import Debouncer, View, button, set_visible, toolbar

_REST_SECONDS = 0.25
_HINT = "Lines are the regimes' probabilities, and bands the real-time label. Click to pick a day."


class Beliefs(NamedTuple):
    """A model's filtered probabilities and real-time label after each of its values."""

    model: Fit
    probabilities: np.ndarray
    labels: np.ndarray

    @classmethod
    def of(cls, model: Fit) -> "Beliefs":
        frozen, values = model.estimated, model.innovations.to_numpy()
        filtered = model._predict_data().filtered  # noqa: SLF001
        assert filtered is not None
        first = int(filtered[0].argmax())
        labels = sticky_labels(filtered, ~np.isnan(values), first, model.switch_odds)[1:]
        # From its last fitted value on, the model has labels of its own, as in `forecast.regime`.
        own = frozen.labels_along(np.empty((0, model.n_regimes)), np.empty(0))
        labels[len(frozen.data) - 1 :] = np.r_[own, model.regimes.iloc[len(frozen.data) :]]
        return cls(model, filtered, labels)


class Replay(View):
    """Controls: `day` (a position in the data), `date` (its text) and `refit`."""

    def __init__(self, fit: Fit, hindsight: Timeline) -> None:
        super().__init__()
        self.day = ipywidgets.IntSlider(description="Day", readout=False).add_class("tvent-long")
        self.date = ipywidgets.Text(description="Date", continuous_update=False)
        self.refit = ipywidgets.Checkbox(
            True,
            description="Refit up to that day",
            indent=False,
            tooltip="Without it the replay is faster, but estimates the regimes with hindsight",
        )
        self.timeline, self._hindsight = Timeline(), hindsight
        self._date, self._belief, self._debouncer = Sheet(), Sheet(), Debouncer()
        steps = (
            button("‹", lambda: self._go_to(self.day.value - 1), "The day before"),
            button("›", lambda: self._go_to(self.day.value + 1), "The day after"),
        )
        self._parts = [
            toolbar(self.day, *steps, self.date.add_class("tvent-short"), self.refit),
            self._date,
            self.timeline,
            self._belief,
            self._notices,
        ]
        self._pictured = [self._date, self.timeline, self._belief, self._notices]
        self._fit, self._is_open, self._is_settled = fit, False, False
        self._known: Beliefs | None = None
        self.day.max = self.day.value = len(fit.data) - 1
        set_visible(self, False)
        for control in (self.day, self.refit):
            control.observe(lambda _: self._moved(), "value")
        self.date.observe(lambda _: self._date_typed(), "value")
        self.timeline.on_pick(self._go_to, "position")
        hindsight.observe(lambda _: self._follow_zoom(), "window")
        self.timeline.observe(self._lead_zoom, "window")

    @property
    def fit(self) -> Fit:
        """The model that holds the belief: a refit up to the day, or else the inspector's fit."""
        return self._beliefs().model

    @property
    def probabilities(self) -> pd.Series:
        """Each regime's probability at the end of the day."""
        model, probabilities, _ = self._beliefs()
        at = self.day.value
        return pd.Series(probabilities[at], model.current.index, name=self._fit.data.index[at])

    @property
    def label(self) -> int:
        """The real-time label at the end of the day, which a forecast gives to the next."""
        return int(self._beliefs().labels[self.day.value])

    def show(self, fit: Fit) -> None:
        """Replay another fit, on the same day if it has the same dates."""
        is_same_time, self._fit = fit.data.index.equals(self._fit.data.index), fit
        self._known = None
        if not is_same_time:
            self.day.max = len(fit.data) - 1
            self.day.value = self.day.max
        self._moved()

    def set_open(self, is_open: bool) -> None:
        """Nothing is computed or drawn while the replay is closed."""
        self._is_open = is_open
        self.children = self._parts if is_open else []
        set_visible(self, is_open)
        self._mark_day()
        self._settle()

    def close(self) -> None:
        self._debouncer.cancel()
        if self.comm is not None:
            self.children = self._parts  # so that they are closed too
        super().close()

    def _go_to(self, position: int) -> None:
        self.day.value = position

    def _date_typed(self) -> None:
        if self.date.value == self._day_text():
            return
        at = None
        with self._reporting(keep=True):
            at = _position_of(self.date.value.strip(), self._fit.data.index)
        if at is not None:
            self._go_to(at)
            self.date.value = self._day_text()

    def _follow_zoom(self) -> None:
        if self._is_open and self.timeline.frame.get("size") == len(self._fit.data):
            self.timeline.window = self._hindsight.window

    def _lead_zoom(self, change: Any) -> None:
        if self._is_settled:  # and not while a first drawing sets the window
            self._hindsight.window = change["new"]

    def _moved(self) -> None:
        self._is_settled, self.date.value = False, self._day_text()
        if self._is_open:
            self._mark_day()
            if not self._debouncer.later(_REST_SECONDS, self._settle):
                self._settle()

    def _mark_day(self) -> None:
        day = self.day.value if self._is_open else None
        for chart in (self._hindsight, self.timeline):
            chart.highlight = chart.highlight | {"day": day}
        if not self._is_settled:
            self._date.show(text(f"On {self._day_text()}…", "caption"))

    def _day_text(self) -> str:
        return cell_text(self._fit.data.index[self.day.value])

    def _beliefs(self) -> Beliefs:
        fit, size = self._fit, self.day.value + 1
        is_refitted = self.refit.value and size < len(fit.estimated.data)
        needed = size if is_refitted else len(fit.data)
        if self._known is None or len(self._known.labels) != needed:
            history = fit.data.iloc[:size]
            if is_refitted and history.count() < fit.min_size:
                raise InputError(
                    f"A fit needs {fit.min_size:,} values, and there were {history.count():,} by "
                    f"{self._day_text()}. Choose a later day."
                )
            self._known = Beliefs.of(fit.estimated.refit(history) if is_refitted else fit)
        return self._known

    def _settle(self) -> None:
        if self._is_settled or not self._is_open:
            return
        self._debouncer.cancel()
        beliefs = None
        with self._reporting():
            beliefs = self._beliefs()
        set_visible(self.timeline, beliefs is not None)
        if beliefs is None:
            self._belief.show()
        else:
            self._draw_timeline(beliefs)
            self._date.show(self._headline(beliefs))
            self._belief.show(self._table(beliefs), *map(text, self._remarks(beliefs)))
        self._follow_zoom()
        self._is_settled = True

    def _draw_timeline(self, beliefs: Beliefs) -> None:
        index, size = self._fit.data.index, self.day.value + 1
        probabilities = np.full((len(index), beliefs.model.n_regimes), np.nan)
        labels = np.full(len(index), -1)
        probabilities[:size], labels[:size] = beliefs.probabilities[:size], beliefs.labels[:size]
        traces = [
            Trace(f"Probability of regime {k}", probabilities[:, k], "line", color)
            for k, color in enumerate(regime_colors(beliefs.model.n_regimes))
        ]
        names = [f"Real-time label {k}" for k in range(len(traces))]
        self.timeline.show_path(index, traces, "probability", labels, names, _HINT)

    def _headline(self, beliefs: Beliefs) -> Block:
        at, names = self.day.value, regime_names(beliefs.model)
        label, later = int(beliefs.labels[at]), int(self._fit.regimes.iloc[at])
        words = (
            f"On {self._day_text()} the real-time label was {regime_label(label, names).lower()}, "
            f"{likelihood_text(beliefs.probabilities[at, label])}."
        )
        if at < len(self._fit.estimated.data):  # `update` continues the path by these same labels
            words += f" With hindsight: {regime_label(later, regime_names(self._fit)).lower()}."
        return text(words, "caption")

    def _table(self, beliefs: Beliefs) -> Block:
        model, at = beliefs.model, self.day.value
        names, colors = regime_names(model), regime_colors(model.n_regimes)
        rows = (
            row(
                cell(regime_label(k, names), color=colors[k]),
                cell(f"{probability:.1%}", bar=float(probability)),
                f"{model.volatility[k]:.3g}",
                f"{self._fit.volatility[k]:.3g}" if k < self._fit.n_regimes else "–",
                state="current" if k == beliefs.labels[at] else "",
            )
            for k, probability in enumerate(beliefs.probabilities[at])
        )
        header = ["On that day", "Probability", "Volatility then", "Volatility with hindsight"]
        return table(header, rows)

    def _remarks(self, beliefs: Beliefs) -> Iterator[str]:
        at, fitted = self.day.value, beliefs.model.estimated.data
        if beliefs.labels[at] != beliefs.probabilities[at].argmax():
            odds = beliefs.model.switch_odds
            yield f"A label holds until another regime is {odds:g} times as likely."
        until = cell_text(fitted.index[-1])
        if len(fitted) <= at + 1:
            yield f"No later value is used: the regimes were estimated on the values to {until}."
        else:
            yield (
                f"The probabilities use no later value, but the regimes were estimated up to "
                f"{until}, which flatters them. Refit up to that day to remove this hindsight."
            )


def _position_of(words: str, index: pd.Index) -> int:
    """The last row up to the end of a date, or else the last row with that label."""
    count = 0
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        count = max((at for at, row in enumerate(index, 1) if cell_text(row) == words), default=0)
    elif re.match(r"\d{4}", words):  # with the year last, day and month could be swapped
        with suppress(KeyError, TypeError, ValueError):
            count = int(index.slice_locs(end=words)[1])
    if not count:
        first, last = cell_text(index[0]), cell_text(index[-1])
        raise InputError(f"No row is at {words!r}. Write one from {first} to {last}, in that form.")
    return count - 1
