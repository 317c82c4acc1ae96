"""The four answers on one series."""

from typing import TYPE_CHECKING, NamedTuple

from ..calendars.frequency import frequency_of
from ..core.summary import amount
from ..models.cycles.description import period_text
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
    WHICH_REGIME,
    Answer,
    capitalized,
    garch_answer,
    level_suffixes,
    per_step_text,
    regime_answer,
    risk_answer,
    untested_answer,
    volatility_text,
    yearly_text,
)
from .rivals import LADDER, REGIMES
from .standing import Standing, standing_of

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
LEVELS, _MEAN_LEVELS = ("Calm", "Normal", "Turbulent"), ("Low", "Middling", "High")
_WITH_DRIFT = {"steps": "Yes: it has breaks, on top of a drift", "gradual": "No: its mean drifts"}
_OF_CYCLES = {
    "constant": "No: it repeats, and its cycle does not change",
    "steps": "Yes: its cycle changes",
    "gradual": "No: it repeats, and its cycle drifts",
}


def series_answers(series: "SeriesAnalysis") -> list[Answer]:
    fit, name, units = series.selection.best, series.recommended, series.inputs.units
    step, source = frequency_of(fit.data.index).step, f"This comes from {MODEL_WORDS[name].gloss}."
    if quantity := what_drifts(series):
        first = (_todays_mean if quantity == "mean" else _todays_volatility)(series)
    else:
        first = _current_regime(fit, units)
        average, today = current_segment(fit)["volatility"], series.risk["volatility"][name]
        if series.horizon == 1 and amount(average, units) != amount(today, units):
            source += " Its volatility is today's, and the first answer's is a long-run average."
    if (other := series.preferred_today) != name:
        var = amount(series.risk[f"var_{level_suffixes(series.risk)[0]}"][other], units)
        source += f" The whole series would favour {MODEL_WORDS[other].possessive} figure, {var}."
    return [
        first,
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


def what_drifts(series: "SeriesAnalysis") -> str:
    """Of a gradual series without a cycle, "mean" or "volatility"; and else empty."""
    if series.selection.dynamics != "gradual" or series.selection.period:
        return ""
    fit = series.selection.best
    is_followed = fit.autoregression or fit.n_regimes > 1  # or else the forecast mean never moves
    return "mean" * bool(is_followed) if fit.drifts else "volatility"


def _todays_volatility(series: "SeriesAnalysis") -> Answer:
    today, units = series.standing, series.inputs.units
    figure = volatility_text(today.now, today.frequency, units)
    per_step, scale, note = per_step_text(today.now, today.frequency, units), 1.0, ""
    if figure != per_step:
        scale, note = (today.frequency.per_year or 1) ** 0.5, f"Today's figure equals {per_step}."
    change = today.change_text(lambda value: amount(scale * value, units))
    return _standing_answer(today, LEVELS, f"volatility is {figure}", change, note)


def _todays_mean(series: "SeriesAnalysis") -> Answer:
    today, units = standing_of(series.selection.best, "mean"), series.inputs.units
    figure = f"the expected {series.noun} is {amount(today.now, units)}"
    change = today.change_text(lambda value: amount(value, units))
    return _standing_answer(today, _MEAN_LEVELS, figure, change)


def _standing_answer(
    today: Standing, words: tuple[str, ...], figure: str, change: str, note: str = ""
) -> Answer:
    word = words[today.level]
    spell = "" if today.level == 1 else f"The {word.lower()} spell dates from {today.since()}."
    detail = " ".join(filter(None, [f"That is {today.rank_text()}.", change, spell, note]))
    colour = (today.level, len(words)) if spell else None
    return Answer(WHICH_REGIME, f"{word}: {figure}", detail, colour)


def _current_regime(fit: Fit, units: str) -> Answer:
    now, frequency = current_segment(fit), frequency_of(fit.data.index)
    figures = f"On average its volatility is {per_step_text(now['volatility'], frequency, units)}"
    if fit.period:
        miss = amount(now["volatility"], units)
        figures = f"It repeats every {period_text(fit)}. Forecasts typically miss by {miss}"
    elif yearly := yearly_text(now["volatility"], frequency, units):
        figures += f", or {yearly}"
    if "mean" in differences(fit):
        figures += f", and its mean is {amount(now['mean'], units)}"
    return regime_answer(now, regime_names(fit), frequency.step, f"{figures}.")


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
        if series.reading.get("kind") == "prices":
            detail += (
                " It was read as a price, so this is of its percent changes. For the values as "
                "they stand, set the kind to returns."
            )
    return Answer(IS_IT_REAL, headline, capitalized(detail))


def _against_garch(series: "SeriesAnalysis", step: str) -> Answer:
    if reason := series.why_untestable:
        return Answer(BEATS_GARCH, NOT_TESTED, reason)
    if series.holdout is None:
        return untested_answer(series.is_fresh)
    name = series.recommended
    has_range = series.models[name].takes_measure
    return garch_answer(series.holdout, MODEL_WORDS[name].possessive, step, has_range)
