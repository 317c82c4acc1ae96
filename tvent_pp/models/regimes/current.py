"""The current regime of any result with regimes: one answer, for every summary."""

from typing import Any

from ...core.series import label_text
from ...core.summary import counted
from ...paths.viterbi import run_starts
from ..with_regimes import WithRegimes


def current_segment(result: WithRegimes) -> dict[str, Any]:
    """A row like those of `segments()`, for the likeliest regime now, with its `probability`.

    If the path ends in another regime, the row starts where this one took the lead.
    """
    current, labels, index = result.current.to_numpy(), result.regimes.to_numpy(), result.data.index
    regime, path_regime = int(current.argmax()), int(labels[-1])
    if regime != path_regime:
        labels = result.regime_probabilities().to_numpy().argmax(axis=1)
    start = int(run_starts(labels)[-1])
    return {
        "regime": regime,
        "start": index[start],
        "end": index[-1],
        "length": len(index) - start,
        **{name: float(values[regime]) for name, values in result._figures().items()},  # noqa: SLF001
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


def current_regime(result: WithRegimes) -> str:
    """The likeliest regime now, since when, and whether the path has yet to follow, in words."""
    now, words = current_segment(result), result._words()  # noqa: SLF001
    name, figures = words[now["regime"]]
    if result.n_regimes == 1:
        return f"One regime throughout, with {figures}."
    text = (
        f"Current regime at {label_text(now['end'])}: {now['regime']} ({name}), with {figures}, "
        f"since {label_text(now['start'])} ({counted(now['length'], 'step')}); "
        f"{likelihood_text(now['probability'])}."
    )
    return text + switch_note(now, [each.name for each in words])


def switch_note(now: dict[str, Any], names: list[str]) -> str:
    """A sentence, after a space, if the path has yet to follow `current_segment`; or nothing."""
    if not now["switch_under_way"]:
        return ""
    last = now["path_regime"]
    return (
        f" A switch may be under way: the last segment is still in regime {last} "
        f"({names[last]}), which is now {now['probabilities'][last]:.0%} likely."
    )
