"""The four answers on one series."""

from typing import TYPE_CHECKING, NamedTuple

from ..calendars.frequency import frequency_of
from ..core.summary import amount
from ..models.regimes.current import current_segment
from ..models.regimes.description import dynamics_text, persistence_verdict
from ..models.regimes.differences import differences, regime_names
from ..models.regimes.fit import Fit
from ..models.regimes.selection import Selection
from .answers import (
    BEATS_GARCH,
    IS_IT_REAL,
    NOT_TESTED,
    REALITY,
    Answer,
    capitalized,
    garch_answer,
    regime_answer,
    risk_answer,
    untested_answer,
    yearly_text,
)
from .rivals import LADDER, REGIMES

if TYPE_CHECKING:
    from .series import SeriesAnalysis


class ModelWords(NamedTuple):
    possessive: str
    gloss: str


MODEL_WORDS = {
    LADDER: ModelWords(
        "the ladder's",
        "the ladder model, in which volatility moves between many closely spaced levels",
    ),
    REGIMES: ModelWords("the regimes'", "the TV-Entropy regimes, allowing for a switch"),
}
_WITH_DRIFT = {"steps": "Yes: it has breaks, on top of a drift", "gradual": "No: its mean drifts"}
_OF_CYCLES = {
    "constant": "No: it repeats, and its cycle does not change",
    "steps": "Yes: its cycle changes",
    "gradual": "No: it repeats, and its cycle drifts",
}


def series_answers(series: "SeriesAnalysis") -> list[Answer]:
    fit, name, units = series.selection.best, series.recommended, series.inputs.units
    step, source = frequency_of(fit.data.index).step, f"This comes from {MODEL_WORDS[name].gloss}."
    return [
        _current_regime(fit, units),
        _evidence(series),
        risk_answer(
            series.risk.loc[[name]],
            series.holdout,
            step,
            units,
            series.noun,
            source,
            series.horizon,
        ),
        _against_garch(series, step),
    ]


def is_untested(selection: Selection) -> bool:
    """A selection's best fit keeps the verdict of its test, though not the p-value."""
    is_chosen = len(selection.candidates) == 1 and selection.best.dynamics is not None
    return selection.p_value is None and not is_chosen


def _current_regime(fit: Fit, units: str) -> Answer:
    now, frequency = current_segment(fit), frequency_of(fit.data.index)
    step = frequency.step
    each = "an hour" if step == "hour" else f"a {step}"
    figures = f"On average its volatility is {amount(now['volatility'], units)} {each}"
    if yearly := yearly_text(now["volatility"], frequency, units):
        figures += f", or {yearly}"
    if "mean" in differences(fit):
        figures += f", and its mean is {amount(now['mean'], units)}"
    return regime_answer(now, regime_names(fit), fit.current, step, f"{figures}.")


def _evidence(series: "SeriesAnalysis") -> Answer:
    selection, drifts = series.selection, series.selection.best.drifts
    detail = dynamics_text(selection.dynamics, selection.best).split(": ", 1)[1]
    if selection.dynamics == "steps" and series.wanders and not selection.period:
        detail += " But a level that wanders flatters regimes, so check its changes too."
    if is_untested(selection):
        detail += f" {persistence_verdict(selection)}"
    headline = (_WITH_DRIFT if drifts else REALITY)[selection.dynamics]
    if selection.period:
        headline = _OF_CYCLES[selection.dynamics]
    return Answer(IS_IT_REAL, headline, capitalized(detail))


def _against_garch(series: "SeriesAnalysis", step: str) -> Answer:
    if reason := series.why_untestable:
        return Answer(BEATS_GARCH, NOT_TESTED, reason)
    if series.holdout is None:
        return untested_answer(series.is_fresh)
    name = series.recommended
    has_range = series.models[name].takes_measure
    return garch_answer(series.holdout, MODEL_WORDS[name].possessive, step, has_range)
