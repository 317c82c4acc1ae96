"""The four answers on one series, worded once for the terminal and the report."""

import math
from typing import NamedTuple

from ..core.series import label_text
from ..core.summary import amount, counted
from ..models.regimes.current import current_segment, likelihood_text, switch_note
from ..models.regimes.description import DYNAMICS, persistence_verdict
from ..models.regimes.differences import differences, regime_names
from ..models.regimes.fit import Fit
from ..models.regimes.selection import Selection
from .holdout import FEWEST_TESTED
from .overview import Overview
from .pace import Pace, pace_of
from .risk import chance_text, level_suffixes

_GLOSSES = {
    "Ladder": "the ladder model, in which volatility moves between many closely spaced levels",
    "TV-Entropy": "the TV-Entropy regimes, allowing for a switch",
}
_OWNERS = {"Ladder": "the ladder's", "TV-Entropy": "the regimes'"}
_VERDICTS = {"better": "Yes", "worse": "No", "too close to call": "Too close to call"}


class Answer(NamedTuple):
    question: str
    answer: str
    detail: str
    regime: tuple[int, int] | None = None  # which, and of how many, for its colour


def answers(overview: Overview, units: str) -> list[Answer]:
    fit = overview.selection.best
    pace = pace_of(fit.data.index)
    return [
        _current_regime(fit, pace, units),
        _evidence(overview.selection),
        _next_step(overview, pace, units),
        _against_garch(overview, pace),
    ]


def _current_regime(fit: Fit, pace: Pace, units: str) -> Answer:
    question, now = "Which regime are we in?", current_segment(fit)
    figures = f"Its volatility is {amount(now['volatility'], units)} a {pace.step}"
    if units == "%" and pace.per_year:
        figures += f", or {amount(now['volatility'] * math.sqrt(pace.per_year), units)} a year"
    if "mean" in differences(fit):
        figures += f", and its mean is {amount(now['mean'], units)}"
    if fit.n_regimes == 1:
        return Answer(question, "One regime throughout", f"{figures}.")
    regime = now["regime"]
    return Answer(
        question,
        f"{regime_names(fit)[regime].capitalize()}, {likelihood_text(now['probability'])}",
        f"{figures}. It is regime {regime} of 0 to {fit.n_regimes - 1}, and has held since "
        f"{label_text(now['start'])} ({counted(now['length'], pace.step)}). "
        f"{switch_note(fit, now)}".strip(),
        (regime, fit.n_regimes),
    )


def _evidence(selection: Selection) -> Answer:
    answer = {
        "constant": "No evidence of regimes",
        "steps": "Yes: it moves in steps",
        "gradual": "Levels of volatility, not breaks",
    }[selection.dynamics]
    detail = DYNAMICS[selection.dynamics].split(": ", 1)[1]
    if selection.p_value is None:
        detail += f" {persistence_verdict(selection)}"
    return Answer("Is it real?", answer, detail[0].upper() + detail[1:])


def _next_step(overview: Overview, pace: Pace, units: str) -> Answer:
    own, (suffix, *rest) = overview.risk.loc[overview.recommended], level_suffixes(overview.risk)
    others = "".join(f" There is a {chance_text(s, own[f'var_{s}'], units)}." for s in rest)
    return Answer(
        f"What is the risk for the next {pace.step}?",
        chance_text(suffix, own[f"var_{suffix}"], units),
        f"Such a return would average {amount(own[f'es_{suffix}'], units)}, and the forecast "
        f"volatility is {amount(own['volatility'], units)}.{others} This comes from "
        f"{_GLOSSES[overview.recommended]}.",
    )


def _against_garch(overview: Overview, pace: Pace) -> Answer:
    question = "Does it beat GARCH?"
    if "GARCH" not in overview.models:
        return Answer(question, "Not tested", "GARCH could not be fitted.")
    if overview.has_many_ties:
        return Answer(question, "Not tested", "Too many values are the same to rank the models.")
    if overview.holdout is None:
        return Answer(
            question,
            "Not tested",
            f"A backtest needs a model fitted to earlier values, and {FEWEST_TESTED} later ones.",
        )
    observed, gains = overview.holdout
    plain, others = gains.loc["GARCH"], gains["outcome"].drop("GARCH")
    answer = _VERDICTS[plain["outcome"]]
    if plain["outcome"] == "better" and (others != "better").any():
        answer = "Yes, but only plain GARCH"
    detail = (
        f"On the last {counted(len(observed), pace.step)}, which neither was fitted to, "
        f"{_OWNERS[overview.recommended]} log score (how likely each outcome was forecast to be) "
        f"was {abs(plain['gain']):.3f} a "
        f"{pace.step} {'above' if plain['gain'] > 0 else 'below'} GARCH's, give or take "
        f"{2 * plain['standard_error']:.3f}."
    )
    for name, outcome in others.items():
        detail += f" Against {name}, a stronger GARCH model, it is {outcome}."
    return Answer(question, answer, detail)


def series_name(overview: Overview) -> str:
    """With its file's name, since a column is often just "Close"."""
    name = overview.selection.best.data.name
    parts = ["" if name is None else label_text(name), overview.source]
    return " in ".join(part for part in parts if part)
