"""The four answers on several series, from the answers that each would get alone."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from ..calendars.frequency import frequency_of
from ..calendars.labels import latest_label
from ..core.series import label_text
from ..core.summary import abridged, amount, counted
from ..evaluation.relations import PAPER_P
from ..models.regimes.current import current_segment
from ..models.regimes.differences import differences, regime_names
from .answers import (
    BEATS_GARCH,
    GARCH_VERDICTS,
    IS_IT_REAL,
    NOT_ALL,
    NOT_TESTED,
    ONLY_PLAIN,
    REALITY,
    TOO_CLOSE,
    WHICH_REGIME,
    Answer,
    capitalized,
    chance_text,
    garch_verdict,
    level_suffixes,
    listed_name,
    range_text,
    risk_question,
    volatility_text,
)
from .holdout import ALPHA
from .rivals import HEAVY, LADDER
from .series_answers import LEVELS, MODEL_WORDS, is_untested, what_drifts

if TYPE_CHECKING:
    from .panel import PanelAnalysis
    from .series import SeriesAnalysis

_NAMES_SHOWN = 6
_FALSE_DISCOVERIES = 0.05
_NO_LEVELS, _ENDED, _SWITCHING = "No regimes of volatility", "Ended earlier", "*"
_IS_REAL = {"constant": "No", "steps": "Yes", "gradual": "Levels"}
_SHORT_VERDICTS = {NOT_ALL: "Not all", ONLY_PLAIN: "Plain only", TOO_CLOSE: "Too close"}
_KEY = {
    "Levels": "it moves gradually, so its regimes are not breaks",
    LADDER: "a model with many closely spaced levels of volatility",
    "Not all": "it beats GARCH, but not every stronger rival",
    "Plain only": "it beats GARCH, but no stronger rival",
    _SWITCHING: "it is probably switching to another regime",
}


def panel_answers(panel: "PanelAnalysis") -> list[Answer]:
    return [_turbulent(panel), _evidence(panel), _riskiest(panel), _against_garch(panel)]


def panel_name(panel: "PanelAnalysis") -> str:
    return listed_name(list(panel.each))


def last_label(panel: "PanelAnalysis") -> str:
    """Of the series that ends last."""
    if panel.calendar is not None:
        return label_text(panel.calendar[-1])
    return label_text(latest_label(fit.data.index for fit in panel.batch.fits.values()))


def links_verdict(links: pd.DataFrame) -> str:
    firm = int((links["q_value"] <= _FALSE_DISCOVERIES).sum())
    return (
        f"Of {counted(len(links), 'test')}, {(links['p_value'] <= PAPER_P).sum():,} reached "
        f"p ≤ {PAPER_P:g}, and {firm:,} held at a false discovery rate of {_FALSE_DISCOVERIES:.0%}."
    )


def shared_step(panel: "PanelAnalysis") -> str:
    """Exchanges and markets that never close still have days in common."""
    steps = {frequency_of(one.selection.best.data.index).step for one in panel.each.values()}
    return steps.pop() if len(steps) == 1 else "day" if steps == {"day", "trading day"} else "step"


def answer_columns(panel: "PanelAnalysis") -> dict[str, list[str]]:
    """The columns of a table with a row of short answers per series, the riskiest first."""
    suffix, columns = level_suffixes(panel.risk)[0], defaultdict(list)
    for name, var in _by_risk(panel).items():
        one = panel.each[name]
        verdict, today = garch_verdict(one.holdout), one.standing
        row = {
            "Series": label_text(name),
            "Now": _now(one),
            "Volatility": volatility_text(today.now, today.frequency, panel.inputs.units),
            "Real?": _IS_REAL[one.selection.dynamics],
            f"{suffix}% VaR": amount(var, panel.inputs.units),
            "Model": one.recommended,
            "Beats GARCH?": _SHORT_VERDICTS.get(verdict, verdict),
        }
        for heading, cell in row.items():
            columns[heading].append(cell)
    return dict(columns)


def key_to(columns: Mapping[str, list[str]]) -> str:
    """What the short answers in a table from `answer_columns` mean."""
    cells = {cell for heading in list(columns)[1:] for cell in columns[heading]}
    cells |= {cell[-1] for cell in columns["Now"]}
    return " ".join(f"{word}: {meaning}." for word, meaning in _KEY.items() if word in cells)


def range_note(panel: "PanelAnalysis") -> str:
    """Who saw the highs and lows in the backtests, after a space; empty if nobody did."""
    even = [
        HEAVY in one.holdout.gains.index
        for one in panel.each.values()
        if one.holdout and one.models[one.recommended].takes_measure
    ]
    return f" {range_text(all(even))}" if even else ""


def _now(one: "SeriesAnalysis") -> str:
    """A gradual volatility's level, or the regime in which the series' timeline ends."""
    if quantity := what_drifts(one):
        return "Drifting" if quantity == "mean" else LEVELS[one.standing.level]
    now = current_segment(fit := one.selection.best)
    return capitalized(regime_names(fit)[now["path_regime"]]) + _SWITCHING * now["switch_under_way"]


def _by_risk(panel: "PanelAnalysis") -> dict[Hashable, float]:
    """The most extreme VaR, from the riskiest down. Series that have ended come last."""
    risk = panel.risk
    suffix = level_suffixes(risk)[0]
    var = risk[f"var_{suffix}"].sort_values(ascending=float(suffix) <= 50, kind="stable")
    return dict(sorted(var.items(), key=lambda pair: pair[0] in panel.ended))


def _grouped(labels: Mapping[Hashable, str], order: list[str]) -> str:
    """A sentence for each label, which lists the series that have it."""
    groups = {k: [label_text(n) for n, own in labels.items() if own == k] for k in order}
    return " ".join(
        f"{k}: {abridged(names, _NAMES_SHOWN)}." for k, names in groups.items() if names
    )


def _turbulent(panel: "PanelAnalysis") -> Answer:
    places = {n: _ENDED if n in panel.ended else _place(one) for n, one in panel.each.items()}
    count = list(places.values()).count(LEVELS[-1])
    answer = (
        f"{count or 'None'} of the {len(places):,} {'are' if count > 1 else 'is'} turbulent now"
    )
    if panel.ended:
        answer += f"; {len(panel.ended):,} ended earlier"
    groups = _grouped(places, [*LEVELS[::-1], _NO_LEVELS, _ENDED])
    detail = f"{groups} Each is set against its own history."
    return Answer(WHICH_REGIME, answer, detail, (1, 2) if count else None)


def _place(one: "SeriesAnalysis") -> str:
    fit, quantity = one.selection.best, what_drifts(one)
    if quantity == "volatility":
        return _now(one)
    if quantity or "volatility" not in differences(fit):
        return _NO_LEVELS
    return {0: LEVELS[0], fit.n_regimes - 1: LEVELS[-1]}.get(fit.regimes.iloc[-1], LEVELS[1])


def _evidence(panel: "PanelAnalysis") -> Answer:
    words = REALITY | {"steps": "Real breaks", "gradual": "Only as levels, not as breaks"}
    found = {name: words[one.selection.dynamics] for name, one in panel.each.items()}
    order, kinds = [words[k] for k in ("steps", "gradual", "constant")], list(found.values())
    detail = _grouped(found, order)
    if words["gradual"] in kinds:
        detail += " Where regimes are levels, GARCH or a drift explains the series equally well."
    if any(is_untested(one.selection) for one in panel.each.values()):
        detail += " Persistence was not tested, so fat tails may be passing for regimes."
    strongest = next(kind for kind in order if kind in kinds)
    return Answer(IS_IT_REAL, f"{strongest}: {kinds.count(strongest):,} of {len(kinds):,}", detail)


def _riskiest(panel: "PanelAnalysis") -> Answer:
    suffix, units = level_suffixes(panel.risk)[0], panel.inputs.units
    (first, largest), *rest = [
        pair for pair in _by_risk(panel).items() if pair[0] not in panel.ended
    ]
    others = [f"{label_text(name)} {amount(var, units)}" for name, var in rest]
    detail = f"That is the largest; then {abridged(others, _NAMES_SHOWN)}. " if others else ""
    users = {
        model: [label_text(n) for n, one in panel.each.items() if one.recommended == model]
        for model in MODEL_WORDS
    }
    main, other = sorted(users, key=lambda model: -len(users[model]))
    detail += f"This comes from {MODEL_WORDS[main].gloss}."
    if users[other]:
        detail += f" For {abridged(users[other], _NAMES_SHOWN)} it is {MODEL_WORDS[other].gloss}."
    answer = f"{label_text(first)}: {chance_text(suffix, largest, units, panel.each[first].noun)}"
    return Answer(risk_question(shared_step(panel), panel.horizon), answer, detail)


def _against_garch(panel: "PanelAnalysis") -> Answer:
    verdicts = {name: garch_verdict(one.holdout) for name, one in panel.each.items()}
    counts = Counter(verdicts.values())
    if counts[NOT_TESTED] == len(verdicts):
        return Answer(BEATS_GARCH, NOT_TESTED, "Analyse a series on its own to see why.")
    answer = f"It beats every rival on {counts['Yes']:,} of {len(verdicts):,}"
    if more := counts[NOT_ALL] + counts[ONLY_PLAIN]:
        answer += f", and plain GARCH on {counts['Yes'] + more:,}"
    if counts[NOT_TESTED]:
        answer += f"; {counts[NOT_TESTED]:,} not tested"
    detail = _grouped(verdicts, GARCH_VERDICTS)
    if losses := [
        label_text(name)
        for name, one in panel.each.items()
        if one.holdout and one.holdout.gains["outcome"].eq("worse").any()
    ]:
        answer += f"; it loses on {len(losses):,}"
        detail += f" It loses to at least one GARCH model on {abridged(losses, _NAMES_SHOWN)}."
    return Answer(
        BEATS_GARCH,
        answer,
        f"{detail}{range_note(panel)} Each test is on later values than the models were fitted to. "
        f"A model that was no better would still win about one test in {2 / ALPHA:.0f}.",
    )
