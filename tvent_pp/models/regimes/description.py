"""Fits and selections in words and tables, for summaries, the command, the report and widgets."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...calendars.labels import calendar_note
from ...core.series import label_text
from ...core.summary import Summary, counted, extent
from ..cycles.description import cycle_note, cycle_verdict
from ..with_regimes import RegimeWords
from .current import current_regime
from .differences import differences, regime_names

if TYPE_CHECKING:
    from .fit import Fit
    from .selection import Selection

CRITERIA = {
    "evidence": "evidence",
    "bic": "BIC",
    "aic": "AIC",
    "cv": "blocked cross-validation",
    "bootstrap": "block-bootstrap frequency",
}


DYNAMICS = {
    "constant": "The series is constant: nothing shows that its distribution changes over time.",
    "steps": "The series moves in steps: regimes explain it better than a GARCH model does.",
    "gradual": (
        "Volatility moves gradually: a GARCH model explains its clustering as well as regimes do. "
        "So regimes here describe levels of volatility, and are not breaks."
    ),
}
_FOR_DRIFT = "To model the drift, use tv.fit_regression(trend=True), or take differences."
_ROWS_SHOWN = 8


def dynamics_text(dynamics: str, fit: "Fit") -> str:
    """The verdict, a colon, and its grounds."""
    if fit.period:
        return cycle_verdict(dynamics, fit)
    if not fit.drifts:
        return DYNAMICS[dynamics]
    if dynamics == "steps":
        return (
            "The series has breaks on top of a drift: its switches are real, and its mean also "
            f"moves gradually between them. {_FOR_DRIFT}"
        )
    levels = " Regimes here describe levels, and are not breaks." * (fit.n_regimes > 1)
    return (
        "The mean moves gradually: a trend or a wandering level explains the series as well as "
        f"steps do, or better.{levels} {_FOR_DRIFT}"
    )


def regime_sizes(fit: "Fit") -> np.ndarray:
    """Each regime's number of non-missing values."""
    return np.bincount(
        fit.regimes.to_numpy()[fit.innovations.notna().to_numpy()], minlength=fit.n_regimes
    )


def regime_words(fit: "Fit") -> list[RegimeWords]:
    with_mean = "mean" in differences(fit)
    return [
        RegimeWords(name, f"mean {mean:.4g} and " * with_mean + f"volatility {volatility:.3g}")
        for name, mean, volatility in zip(regime_names(fit), fit.means, fit.volatility, strict=True)
    ]


def regime_table(fit: "Fit") -> pd.DataFrame:
    lengths = fit.segments().groupby("regime")["length"]
    columns = {
        "volatility": fit.volatility,
        "mean": fit.means,
        "skewness": [round(density.skewness(), 10) + 0.0 for density in fit.densities],  # not 6e-17
        "kurtosis": [density.kurtosis() for density in fit.densities],
        "order": fit.orders,
        "share": regime_sizes(fit) / fit.innovations.count(),
        "segments": lengths.size().reindex(range(fit.n_regimes), fill_value=0),
        "mean_length": lengths.mean(),
        "probability": fit.current,
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(fit.n_regimes, name="regime"))


def caveats(fit: "Fit") -> list[str]:
    """What a reader must know before taking the regimes at face value."""
    verdict = fit.dynamics or ""
    notes = [dynamics_text(verdict, fit)] if verdict == "gradual" or fit.drifts else []
    if fit.period:
        notes = [cycle_note(fit), *notes]
    notes += fit.settings.rule.notes()
    if lags := fit.autoregression:
        term = f"a lag-one term of {lags[0]:.2f}"
        if len(lags) > 1:
            term = f"an autoregression on {len(lags)} lags, with {term}"
        notes.append(
            f"The values are serially correlated, so all regimes share {term}. Volatilities and "
            "shapes are those of what that term leaves unexplained."
        )
    if pattern := fit.adjustment.seasonality:
        notes.append(f"A daily pattern is not a regime, so it is divided out. {pattern.describe()}")
    if fit.adjustment.bad_ticks:
        notes.append(f"The densities leave out {fit.adjustment.describe_ticks(fit.data)}.")
    return notes


def update_note(fit: "Fit") -> list[str]:
    if not fit.n_updated:
        return []
    return [
        f"The parameters are those fitted up to {label_text(fit.estimated.data.index[-1])}. The "
        f"{counted(fit.n_updated, 'row')} since then got labels in real time, without hindsight."
    ]


def fit_summary(fit: "Fit", n_segments: int = 10) -> Summary:
    name, segments = fit.data.name, fit.segments()
    persistence = "regimes of whole cycles" if fit.period else fit.settings.describe_persistence()
    facts = (
        f"{extent(fit.data)}; "
        f"{persistence}. Log-likelihood {fit.loglik:.2f}; "
        f"BIC {fit.bic():.2f} counting every switch, "
        f"{fit.bic('paper'):.2f} by the paper's count.{calendar_note(fit.data.index)}"
        + fit._break_note()  # noqa: SLF001
    )
    blocks: list[str | pd.DataFrame] = [current_regime(fit), *caveats(fit), regime_table(fit)]
    if (found := differences(fit)) and found != ["volatility"]:
        names = "; ".join(f"{k}, {name}" for k, name in enumerate(regime_names(fit)))
        blocks.append(f"The regimes differ in {' and '.join(found)}: {names}.")
    if len(segments) > n_segments:
        blocks.append(
            f"The last {n_segments} of {len(segments)} segments, with their regimes' figures:"
        )
    blocks += [segments.tail(n_segments), facts]
    if fit.resolution > fit.volatility[0] / 10:
        blocks.append(
            "Many values are equal, so each is taken to lie anywhere in a range of width "
            f"{fit.resolution:.2g}."
        )
    blocks += update_note(fit)
    if not fit.converged:
        blocks.append("This fit did not converge.")
    title = (
        f"TV-Entropy fit{'' if name is None else f' of {name}'}: "
        f"{counted(fit.n_regimes, 'regime')}, {counted(fit.n_switches, 'switch', 'switches')}"
    )
    return Summary.of(title, *blocks)


def persistence_verdict(selection: "Selection") -> str:
    """What the permutation test found, in a sentence."""
    if selection.p_value is None and selection.period:
        return "The cycles were not shuffled: a change had to stand out from how they vary anyway."
    if selection.p_value is None:
        return "Persistence was not tested, so fat tails may be passing for regimes."
    if (
        selection.best.drifts
        and selection.best.autoregression
        and selection.p_value > selection.alpha
    ):
        return (
            f"Beyond the drift, nothing persists (permutation test, p = {selection.p_value:.2g}): "
            "what the autoregression leaves clusters no more than it does when shuffled."
        )
    if selection.p_value <= selection.alpha:
        return (
            f"Persistence is significant (permutation test, p = {selection.p_value:.2g}): "
            f"the same {'cycles' if selection.period else 'values'} in shuffled order "
            "do not cluster this much."
        )
    return (
        f"Persistence is not significant (permutation test, p = {selection.p_value:.2g}, above "
        f"{selection.alpha:g}): shuffled data clusters as much, so "
        + (
            "the switches that were asked for may be chance."
            if selection.best.settings.n_breaks
            else "one regime is chosen."
        )
    )


def selection_evidence(selection: "Selection") -> list[str | pd.DataFrame]:
    table, best = selection.table, selection.best
    by_evidence = selection.criterion == "evidence"
    counting = " (every switch counted)" if selection.count == "full" else " (the paper's count)"
    choice = (
        f"Chose {counted(best.n_regimes, 'regime')} from {counted(len(table), 'candidate')} by "
        f"{CRITERIA[selection.criterion]}{'' if by_evidence else counting}, with Schwarz weight "
        f"{table['weight'][table['selected']].iloc[0]:.2f}."
    )
    if (selection.p_value or 0.0) > selection.alpha and best.n_regimes == 1:
        choice = f"Chose one regime from {counted(len(table), 'candidate')}."
    elif best.drifts and by_evidence and not table["selected"].iloc[table["weight"].argmax()]:
        choice += " Candidates with more weight have switches that are not breaks."
    score = table["log_evidence"] if by_evidence else -table["bic"]
    shown = table.iloc[np.lexsort((-score, ~table["selected"]))[:_ROWS_SHOWN]]
    idle = {
        "stage": by_evidence or table["stage"].nunique() == 1,
        "max_switches": table["max_switches"].isna().all(),
        "regimes_used": table["regimes_used"].equals(table["n_regimes"]),
        "orders": table["stage"].nunique() == 1 and not by_evidence,
        "n_params": by_evidence,
        "aic": selection.criterion != "aic",
        "converged": table["converged"].all(),
    }
    if by_evidence:
        idle["n_lags"] = not table["n_lags"].any()
    shown = shown.sort_index().drop(columns=[name for name, hide in idle.items() if hide])
    shown = shown.assign(
        weight=shown["weight"].map("{:.3f}".format),
        selected=np.where(shown["selected"], "*", ""),
    )
    return [dynamics_text(selection.dynamics, best), persistence_verdict(selection), choice, shown]
