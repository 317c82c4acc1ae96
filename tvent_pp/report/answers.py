"""The wording that every kind of result shares, in the terminal and in the report."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..calendars.frequency import Frequency
from ..core.series import label_text
from ..core.summary import amount, counted
from ..models.regimes.current import likelihood_text, switch_note
from .holdout import FEWEST_TESTED, Holdout
from .rivals import GARCH

WHICH_REGIME, IS_IT_REAL = "Which regime are we in?", "Is it real?"
BEATS_GARCH, NOT_TESTED = "Does it beat GARCH?", "Not tested"
ONLY_PLAIN, TOO_CLOSE = "Yes, but only plain GARCH", "Too close to call"
GARCH_VERDICTS = ["Yes", ONLY_PLAIN, TOO_CLOSE, "No", NOT_TESTED]
REALITY = {
    "constant": "No evidence of regimes",
    "steps": "Yes: it moves in steps",
    "gradual": "Only as levels of volatility, not as breaks",
}
_CLOSE_SECOND = 0.25
_LONGEST_LIST = 40
_VERDICTS = {"better": "Yes", "worse": "No", "too close to call": TOO_CLOSE}


class Answer(NamedTuple):
    question: str
    answer: str
    detail: str
    regime: tuple[int, int] | None = None  # which, and of how many, for its colour


def listed_name(names: Sequence[Hashable]) -> str:
    """Several series by their names, or by their number where that would be too long a title."""
    *first, last = map(label_text, names)
    listed = f"{', '.join(first)} and {last}" if first else last
    return listed if len(listed) <= _LONGEST_LIST else f"{len(names):,} series"


def next_steps(step: str, horizon: int) -> str:
    return f"the next {step if horizon == 1 else counted(horizon, step)}"


def risk_question(step: str, horizon: int = 1) -> str:
    return f"What is the risk for {next_steps(step, horizon)}?"


def yearly_text(volatility: float, frequency: Frequency, units: str) -> str:
    """Empty unless the values are percent returns, and the dates give a year's steps."""
    if units != "%" or not frequency.per_year:
        return ""
    return f"{amount(volatility * math.sqrt(frequency.per_year), units)} a year"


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
        return ONLY_PLAIN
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
    plain = holdout.gains.loc[GARCH]
    detail = (
        f"On the last {counted(len(holdout.observed), step)}, which neither was fitted to, "
        f"{owner} log score (how likely each outcome was forecast to be) was "
        f"{abs(plain['gain']):.3f} {'above' if plain['gain'] > 0 else 'below'} GARCH's, give or "
        f"take {2 * plain['standard_error']:.3f}."
    )
    for name, outcome in holdout.gains["outcome"].drop(GARCH).items():
        detail += f" Against {name}, a stronger GARCH model, it is {outcome}."
    detail += " It sees the highs and lows too, and they do not." * has_range
    return Answer(BEATS_GARCH, garch_verdict(holdout), detail)


def regime_answer(
    now: dict[str, Any], names: list[str], current: pd.Series, step: str, figures: str
) -> Answer:
    """`now` is the current segment, and `figures` a sentence about the likeliest regime."""
    if len(names) == 1:
        return Answer(WHICH_REGIME, "One regime throughout", figures)
    return Answer(
        WHICH_REGIME,
        f"{capitalized(names[now['regime']])}, {likelihood_text(now['probability'])}",
        f"{figures} {since_when_text(now, names, current, step)}",
        (now["regime"], len(names)),
    )


def since_when_text(now: dict[str, Any], names: list[str], current: pd.Series, step: str) -> str:
    """Which regime the likeliest is, since when, and whether the fitted path has yet to follow."""
    which = f"It is regime {now['regime']}, of {len(names)} counted from 0"
    since = f"since {label_text(now['start'])} ({counted(now['length'], step)})"
    if switch := switch_note(now, names):
        return f"{which}, and the likeliest {since}.{switch}"
    second = int(current.drop(now["regime"]).idxmax())
    close = f" Regime {second} ({names[second]}) is {current[second]:.0%} likely."
    return f"{which}, and has held {since}.{close * bool(current[second] > _CLOSE_SECOND)}"


def capitalized(words: str) -> str:
    """Unlike `str.capitalize`, it leaves "Gaussian" alone."""
    return words[:1].upper() + words[1:]
