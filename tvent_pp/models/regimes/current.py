"""The current regime: one answer, for every summary."""

from typing import TYPE_CHECKING, Any

from ...core.series import label_text
from ...core.summary import counted
from ...paths.viterbi import run_starts
from .differences import differences, regime_names

if TYPE_CHECKING:
    from .fit import Fit


def current_segment(fit: "Fit") -> dict[str, Any]:
    """A row like those of `segments()`, for the likeliest regime now, with its `probability`.

    `path_regime` is the last segment's. If that is another, `start` is when this one took the lead.
    """
    current, index, path = fit.current.to_numpy(), fit.data.index, fit.regimes.to_numpy()
    regime, path_regime = int(current.argmax()), int(path[-1])
    if regime != path_regime:
        path = fit.regime_probabilities().to_numpy().argmax(axis=1)
    start = int(run_starts(path)[-1])
    return {
        "regime": regime,
        "start": index[start],
        "end": index[-1],
        "length": len(index) - start,
        "volatility": float(fit.volatility[regime]),
        "mean": float(fit.means[regime]),
        "probability": float(current[regime]),
        "probabilities": current.tolist(),
        "path_regime": path_regime,
        "switch_under_way": regime != path_regime,
    }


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
