"""The wording that every kind of result shares, in the terminal and in the report."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..calendars.frequency import Frequency
from ..core.series import label_text
from ..core.summary import amount, counted
from ..models.regimes.current import likelihood_text
from .holdout import FEWEST_TESTED, Holdout
from .rivals import GARCH, HEAVY

WHICH_REGIME, IS_IT_REAL = "Which regime are we in?", "Is it real?"
BEATS_GARCH, NOT_TESTED = "Does it beat GARCH?", "Not tested"
ONLY_PLAIN, TOO_CLOSE = "Yes, but only plain GARCH", "Too close to call"
NOT_ALL = "Yes, but not every stronger rival"
GARCH_VERDICTS = ["Yes", NOT_ALL, ONLY_PLAIN, TOO_CLOSE, "No", NOT_TESTED]
REALITY = {
    "constant": "No evidence of regimes",
    "steps": "Yes: it moves in steps",
    "gradual": "Only as levels of volatility, not as breaks",
}
_CLOSE_SECOND = 0.25
_LONGEST_LIST = 40
_VERDICTS = {"better": "Yes", "worse": "No", "too close to call": TOO_CLOSE}
_OUTCOMES = {
    "better": "beat",
    "too close to call": "were too close to call against",
    "worse": "lost to",
}


class Answer(NamedTuple):
    question: str
    answer: str
    detail: str
    regime: tuple[int, int] | None = None  # which, and of how many, for its colour


def listed(words: Sequence[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def listed_name(names: Sequence[Hashable]) -> str:
    """Several series by their names, or by their number where that would be too long a title."""
    text = listed(list(map(label_text, names)))
    return text if len(text) <= _LONGEST_LIST else f"{len(names):,} series"


def next_steps(step: str, horizon: int) -> str:
    return f"the next {step if horizon == 1 else counted(horizon, step)}"


def risk_question(step: str, horizon: int = 1) -> str:
    return f"What is the risk for {next_steps(step, horizon)}?"


def yearly_text(volatility: float, frequency: Frequency, units: str) -> str:
    """Empty unless the values are percent returns, and the dates give a year's steps."""
    if units != "%" or not frequency.per_year:
        return ""
    return f"{amount(volatility * math.sqrt(frequency.per_year), units)} a year"


def per_step_text(volatility: float, frequency: Frequency, units: str) -> str:
    each = "an hour" if frequency.step == "hour" else f"a {frequency.step}"
    return f"{amount(volatility, units)} {each}"


def volatility_text(volatility: float, frequency: Frequency, units: str) -> str:
    """Per year where that is known, and else per step."""
    return yearly_text(volatility, frequency, units) or per_step_text(volatility, frequency, units)


def risk_terms(risk: pd.DataFrame, step: str, horizon: int = 1) -> str:
    step = step if horizon == 1 else "period"
    upper = " Above 50%, it is the mean return above the VaR."
    return (
        f"The value at risk (VaR) is the return that only that share of {step}s should fall below. "
        f"The expected shortfall (ES) is the mean return on those {step}s."
    ) + (upper if float(level_suffixes(risk)[-1]) > 50 else "")


def level_suffixes(risk: pd.DataFrame) -> list[str]:
    """The levels in percent, as in the column names, from the most extreme up."""
    found = [name.removeprefix("var_") for name in risk.columns if name.startswith("var_")]
    return sorted(found, key=float)


def chance_text(suffix: str, var: float, units: str, noun: str) -> str:
    if float(suffix) > 50:
        return f"{100 - float(suffix):.6g}% chance of a {noun} above {amount(var, units)}"
    return f"{suffix}% chance of a {noun} below {amount(var, units)}"


def risk_columns(risk: pd.DataFrame, units: str) -> dict[str, list[str]]:
    names = {"volatility": "Volatility"}
    for suffix in reversed(level_suffixes(risk)):
        names |= {f"var_{suffix}": f"{suffix}% VaR", f"es_{suffix}": f"{suffix}% ES"}
    return {name: [amount(value, units) for value in risk[key]] for key, name in names.items()}


def risk_answer(
    row: pd.DataFrame,
    holdout: Holdout | None,
    step: str,
    units: str,
    noun: str,
    source: str,
    horizon: int = 1,
) -> Answer:
    """`row` is one model's forecast, and `source` says which."""
    risk, (suffix, *rest) = row.iloc[0], level_suffixes(row)
    shortfall, volatility = (amount(risk[key], units) for key in (f"es_{suffix}", "volatility"))
    sentences = [
        f"Such a {noun} would average {shortfall}, and the forecast volatility is {volatility}.",
        *(f"There is a {chance_text(s, risk[f'var_{s}'], units, noun)}." for s in rest),
        source,
    ]
    if noun in ("value", "change"):
        sentences.insert(1, f"The expected {noun} is {amount(risk['mean'], units)}.")
    if horizon > 1:
        sentences.append(f"It is for the sum of the {horizon} {noun}s.")
    elif (
        holdout is not None
        and (rate := holdout.coverage["rate"].get(float(suffix) / 100)) is not None
    ):
        sentences.insert(1, f"In the backtest, such {noun}s came {rate:.1%} of the time.")
    answer = chance_text(suffix, risk[f"var_{suffix}"], units, noun)
    return Answer(risk_question(step, horizon), answer, " ".join(sentences))


def garch_verdict(holdout: Holdout | None) -> str:
    if holdout is None:
        return NOT_TESTED
    outcomes = holdout.gains["outcome"]
    if outcomes[GARCH] == "better" and (outcomes != "better").any():
        return ONLY_PLAIN if (outcomes == "better").sum() == 1 else NOT_ALL
    return _VERDICTS[outcomes[GARCH]]


def untested_answer(is_fresh: bool) -> Answer:
    """For want of values."""
    short = f"A backtest needs enough values to fit, and then {FEWEST_TESTED} more."
    saved = (
        f"A saved model needs {FEWEST_TESTED} new values for its backtest. Run without --model to "
        "test a new fit."
    )
    return Answer(BEATS_GARCH, NOT_TESTED, short if is_fresh else saved)


def garch_answer(holdout: Holdout, owner: str, step: str, has_range: bool = False) -> Answer:
    outcomes = holdout.gains["outcome"]
    outcomes = outcomes.rename(lambda name: "the stronger " * (name not in (GARCH, HEAVY)) + name)
    results = [
        f"{verb} {listed(list(rivals))}"
        for outcome, verb in _OUTCOMES.items()
        if len(rivals := outcomes.index[outcomes == outcome])
    ]
    detail = (
        f"On the last {counted(len(holdout.observed), step)}, which no model was fitted to, "
        f"{owner} forecasts {', and '.join(results)}."
    )
    if has_range:
        detail += f" {range_text(HEAVY in outcomes)}"
    return Answer(BEATS_GARCH, garch_verdict(holdout), detail)


def range_text(has_heavy: bool) -> str:
    if has_heavy:
        return "Of the rivals, only HEAVY saw the highs and lows as the ladder did."
    return "Only the ladder saw the highs and lows, so the contest is not even."


def regime_answer(
    now: dict[str, Any], names: list[str], step: str, figures: str, headline: str = ""
) -> Answer:
    """`now` is the current segment, and `figures` a sentence about the likeliest regime.

    Where the fitted path ends in another regime, the answer says so, as the figures show that one.
    """
    if len(names) == 1:
        return Answer(WHICH_REGIME, "One regime throughout", figures)
    own, start, chances = now["regime"], label_text(now["start"]), now["probabilities"]
    stay, chance = counted(now["length"], step), likelihood_text(now["probability"])
    second = max(set(range(len(names))) - {own}, key=chances.__getitem__)
    if now["switch_under_way"]:
        answer = f"Probably switching to {headline or f'its {names[own]} regime'}"
        detail = (
            f"This regime is {chance}, and has led since {start} ({stay}). The timeline still "
            f"ends in the one before ({names[now['path_regime']]})."
        )
    else:
        answer = f"{headline}," if headline else f"In its {names[own]} regime"
        answer, detail = (
            f"{answer} since {start}",
            f"This regime has held for {stay}, and is {chance} now.",
        )
        if chances[second] > _CLOSE_SECOND:
            detail += f" Another regime ({names[second]}) is {likelihood_text(chances[second])}."
    return Answer(
        WHICH_REGIME, capitalized(answer), f"{figures} {detail}".strip(), (own, len(names))
    )


def capitalized(words: str) -> str:
    """Unlike `str.capitalize`, it leaves "Gaussian" alone."""
    return words[:1].upper() + words[1:]
