"""What sets a fit's regimes apart, and names for them that say so."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from ..cycles.description import COURSE, SIZE, cycle_differences, cycle_sizes

if TYPE_CHECKING:
    from .fit import Fit

_WORTH_NAMING = 0.5  # of the largest difference
_GRID = np.linspace(-6, 6, 241)  # standard deviations
_CLEAR_SKEW, _CLEAR_KURTOSIS = 0.4, 0.5
_BY_VOLATILITY = (
    "calmest",
    "fairly calm",
    "moderate volatility",
    "fairly turbulent",
    "most turbulent",
)
_BY_MEAN = ("lowest mean", "lower mean", "middle mean", "higher mean", "highest mean")
_BY_SIZE = ("smallest cycle", "smaller cycle", "middling cycle", "larger cycle", "largest cycle")


def differences(fit: "Fit") -> list[str]:
    """Some of "volatility", "mean" and "shape", the largest first; none for one regime.

    A cycle's size and shape count too. Each is measured by the nats per value that would be lost
    if the regimes had to share it.
    """
    if fit.n_regimes == 1:
        return []
    shares = (np.bincount(fit.regimes, minlength=fit.n_regimes) + 1e-9) / len(fit.data)
    means, stds = np.array([(density.mean(), density.std()) for density in fit.densities]).T
    variances = (stds / stds.max()) ** 2
    of_volatility = (np.log(shares @ variances) - shares @ np.log(variances)) / 2
    if fit.period:
        return _largest({"volatility": of_volatility} | cycle_differences(fit, shares))
    precisions = shares / variances
    gaps = (means - precisions @ means / precisions.sum()) / stds
    shapes = np.array(
        [d.pdf(mean + std * _GRID) for d, mean, std in zip(fit.densities, means, stds, strict=True)]
    )
    shapes /= shapes.sum(axis=1, keepdims=True)
    nats = {
        "volatility": of_volatility,
        "mean": shares @ np.log1p(gaps**2) / 2,
        "shape": shares @ special.rel_entr(shapes, shares @ shapes).sum(axis=1),
    }
    return _largest(nats)


def _largest(nats: dict[str, float]) -> list[str]:
    ranked = sorted(nats, key=nats.__getitem__, reverse=True)
    return [name for name in ranked if nats[name] >= _WORTH_NAMING * nats[ranked[0]]]


def regime_names(fit: "Fit") -> list[str]:
    """A few words for each regime, such as "calmest" or "left-skewed". No two are the same."""
    words = {
        "volatility": volatility_names,
        "mean": lambda count: [
            ranked_name(rank, count, _BY_MEAN) for rank in fit.means.argsort().argsort()
        ],
        "shape": lambda _: _shape_names(fit),
        SIZE: lambda count: [
            ranked_name(rank, count, _BY_SIZE) for rank in cycle_sizes(fit).argsort().argsort()
        ],
        COURSE: lambda count: [f"shape {chr(ord('A') + k % 26)}" for k in range(count)],
    }
    parts = [words[name](fit.n_regimes) for name in differences(fit)]
    if parts and len(set(zip(*parts, strict=True))) < fit.n_regimes:  # only shapes can repeat
        parts.append(volatility_names(fit.n_regimes))
    return [", ".join(own) for own in zip(*parts, strict=True)] or ["only regime"]


def volatility_names(n_regimes: int) -> list[str]:
    return [ranked_name(regime, n_regimes, _BY_VOLATILITY) for regime in range(n_regimes)]


def ranked_name(rank: int, count: int, words: tuple[str, str, str, str, str]) -> str:
    """`words` run from the lowest to the highest. Beyond five ranks, they count from either end."""
    side, place = int(np.sign(2 * rank - (count - 1))), min(rank, count - 1 - rank) + 1
    if side == 0 or (place > 1 and count <= len(words)):
        return words[2 + side]
    ordinal = {1: "", 2: "2nd ", 3: "3rd "}.get(place, f"{place}th ")
    return ordinal + words[2 + 2 * side]


def _shape_names(fit: "Fit") -> list[str]:
    names = []
    for density in fit.densities:
        skewness, excess = density.skewness(), density.kurtosis() - 3
        # Fat tails make a sample's skewness large by chance.
        if abs(skewness) > _CLEAR_SKEW * np.sqrt(1 + max(excess, 0) / 2):
            names.append("right-skewed" if skewness > 0 else "left-skewed")
        elif abs(excess) > _CLEAR_KURTOSIS:
            names.append("fat-tailed" if excess > 0 else "thin-tailed")
        else:
            names.append("near Gaussian")
    return names
