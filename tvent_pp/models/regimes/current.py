"""The current regime: one answer, for every summary."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core.series import label_text
from ...core.summary import counted
from ...paths.viterbi import run_starts
from .differences import differences, regime_names

if TYPE_CHECKING:
    from .fit import Fit


def current_segment(fit: "Fit") -> dict[str, Any]:
    """A row like those of `segments()`, for the likeliest regime now, with its `probability`."""
    current, path_regime = fit.current.to_numpy(), int(fit.regimes.iloc[-1])
    regime = int(current.argmax())
    return current_run(regime, fit.regimes, lambda: fit.regime_probabilities().to_numpy()) | {
        "volatility": float(fit.volatility[regime]),
        "mean": float(fit.means[regime]),
        "probability": float(current[regime]),
        "probabilities": current.tolist(),
        "path_regime": path_regime,
        "switch_under_way": regime != path_regime,
    }


def current_run(
    regime: int, path: pd.Series, probabilities: Callable[[], np.ndarray]
) -> dict[str, Any]:
    """Since when `regime` has held. If `path` ends in another, since it took the lead."""
    labels = path.to_numpy() if regime == path.iloc[-1] else probabilities().argmax(axis=1)
    start, index = int(run_starts(labels)[-1]), path.index
    return {"regime": regime, "start": index[start], "end": index[-1], "length": len(index) - start}


def likelihood_text(probability: float) -> str:
    """Never "100% likely", nor "0% likely"."""
    if probability < 0.01:
        return "under 1% likely"
    return "over 99% likely" if probability > 0.99 else f"{probability:.0%} likely"


def switch_note(fit: "Fit", now: dict[str, Any]) -> str:
    """A sentence where the path's last segment is not the likeliest regime; else nothing."""
    if not now["switch_under_way"]:
        return ""
    last = now["path_regime"]
    return (
        f"A switch may be under way: the last segment is still in regime {last} "
        f"({regime_names(fit)[last]}), which is now {fit.current[last]:.0%} likely."
    )


def current_regime(fit: "Fit") -> str:
    """The likeliest regime now, in words."""
    now = current_segment(fit)
    figures = f"volatility {now['volatility']:.3g}"
    if "mean" in differences(fit):
        figures = f"mean {now['mean']:.4g} and {figures}"
    if fit.n_regimes == 1:
        return f"One regime throughout, with {figures}."
    return (
        f"Current regime at {label_text(now['end'])}: {now['regime']} "
        f"({regime_names(fit)[now['regime']]}), with {figures}, "
        f"since {label_text(now['start'])} ({counted(now['length'], 'step')}); "
        f"{likelihood_text(now['probability'])}. {switch_note(fit, now)}"
    ).strip()
