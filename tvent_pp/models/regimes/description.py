"""Fits and selections in words and tables, for summaries, the command, the report and widgets."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core.series import label_text
from ...core.summary import Summary, counted, extent

if TYPE_CHECKING:
    from .fit import Fit
    from .selection import Selection

CRITERIA = {
    "bic": "BIC",
    "aic": "AIC",
    "cv": "blocked cross-validation",
    "bootstrap": "block-bootstrap frequency",
}


_ROWS_SHOWN = 8


def regime_name(regime: int, n_regimes: int) -> str:
    """A word for a regime's place in the order of volatility."""
    if n_regimes == 1:
        return "only regime"
    if regime in (0, n_regimes - 1):
        return "most turbulent" if regime else "calmest"
    side = 2 * regime - (n_regimes - 1)
    return "middle" if side == 0 else "calmer half" if side < 0 else "more turbulent half"


def regime_sizes(fit: "Fit") -> np.ndarray:
    """Each regime's number of non-missing values."""
    return np.bincount(fit.regimes.to_numpy()[fit.data.notna().to_numpy()], minlength=fit.n_regimes)


def regime_table(fit: "Fit") -> pd.DataFrame:
    lengths = fit.segments().groupby("regime")["length"]
    columns = {
        "volatility": fit.volatility,
        "mean": [density.mean() for density in fit.densities],
        "skewness": [density.skewness() for density in fit.densities],
        "kurtosis": [density.kurtosis() for density in fit.densities],
        "order": fit.orders,
        "share": regime_sizes(fit) / fit.n_obs,
        "segments": lengths.size().reindex(range(fit.n_regimes), fill_value=0),
        "mean_length": lengths.mean(),
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(fit.n_regimes, name="regime"))


def current_segment(fit: "Fit") -> dict[str, Any]:
    return fit.segments().tail(1).to_dict("records")[0]


def current_regime(fit: "Fit") -> str:
    """One sentence on the last segment."""
    last = current_segment(fit)
    if fit.n_regimes == 1:
        return f"One regime throughout, with volatility {last['volatility']:.3g}."
    return (
        f"Current regime at {label_text(last['end'])}: {last['regime']} "
        f"({regime_name(last['regime'], fit.n_regimes)}), with volatility "
        f"{last['volatility']:.3g}, since {label_text(last['start'])} "
        f"({counted(last['length'], 'step')})."
    )


def fit_summary(fit: "Fit", n_segments: int = 10) -> Summary:
    name, segments = fit.data.name, fit.segments()
    facts = (
        f"{extent(fit.data)}; "
        f"{fit.settings.describe_persistence()}. Log-likelihood {fit.loglik:.2f}; "
        f"BIC {fit.bic():.2f} counting every switch, "
        f"{fit.bic('paper'):.2f} by the paper's count."
    )
    blocks: list[str | pd.DataFrame] = [current_regime(fit), regime_table(fit)]
    if len(segments) > n_segments:
        blocks.append(f"The last {n_segments} of {len(segments)} segments:")
    blocks += [segments.tail(n_segments), facts]
    if fit.resolution > fit.volatility[0] / 10:
        blocks.append(f"Because of ties, values were spread over {fit.resolution:.2g}.")
    if not fit.converged:
        blocks.append("This fit did not converge.")
    title = (
        f"TV-Entropy fit{'' if name is None else f' of {name}'}: "
        f"{counted(fit.n_regimes, 'regime')}, {counted(fit.n_switches, 'switch', 'switches')}"
    )
    return Summary.of(title, *blocks)


def persistence_verdict(selection: "Selection") -> str:
    """What the permutation test found, in a sentence."""
    if selection.p_value is None:
        return "Persistence was not tested, so fat tails may be passing for regimes."
    if selection.p_value <= selection.alpha:
        return (
            f"Persistence is significant (permutation test, p = {selection.p_value:.2g}): "
            "the same values in shuffled order do not give regimes this good."
        )
    return (
        f"Persistence is not significant (permutation test, p = {selection.p_value:.2g}, above "
        f"{selection.alpha:g}): shuffled data gives regimes as good, so one regime is chosen."
    )


def selection_evidence(selection: "Selection") -> list[str | pd.DataFrame]:
    table, best = selection.table, selection.best
    counting = "every switch counted" if selection.count == "full" else "the paper's count"
    choice = (
        f"Chose {counted(best.n_regimes, 'regime')} from {counted(len(table), 'candidate')} by "
        f"{CRITERIA[selection.criterion]} ({counting}), with Schwarz weight "
        f"{table['weight'][table['selected']].iloc[0]:.2f}."
    )
    if selection.p_value is not None and selection.p_value > selection.alpha:
        choice = f"Chose one regime from {counted(len(table), 'candidate')}."
    shown = table.sort_values(["selected", "bic"], ascending=[False, True]).head(_ROWS_SHOWN)
    idle = {
        "stage": table["stage"].nunique() == 1,
        "max_switches": table["max_switches"].isna().all(),
        "regimes_used": table["regimes_used"].equals(table["n_regimes"]),
        "orders": table["stage"].nunique() == 1,
        "aic": selection.criterion != "aic",
        "converged": table["converged"].all(),
    }
    shown = shown.sort_index().drop(columns=[name for name, hide in idle.items() if hide])
    shown = shown.assign(
        weight=shown["weight"].map("{:.3f}".format),
        selected=np.where(shown["selected"], "*", ""),
    )
    return [f"{choice} {persistence_verdict(selection)}", shown]
