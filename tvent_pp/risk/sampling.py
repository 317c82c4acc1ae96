"""Turning uniform numbers into draws from any laws, for simulations and long horizons."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from .laws import Law

_REACH = 18.0  # log-odds; draws rarer than 1 in 65 million are held there
_KNOTS = 4097


class Sampler:
    """The laws' quantile functions, tabulated against log-odds."""

    def __init__(self, laws: Sequence[Law]) -> None:
        self.quantiles = np.array([_quantiles(law) for law in laws])

    def __call__(self, law: np.ndarray | int, uniforms: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            odds = np.clip(np.log(uniforms / (1 - uniforms)), -_REACH, _REACH - 1e-9)
        place = (odds + _REACH) * ((_KNOTS - 1) / (2 * _REACH))
        knot = place.astype(np.intp)
        flat, cell = self.quantiles.ravel(), law * _KNOTS + knot
        below = flat.take(cell)
        return below + (place - knot) * (flat.take(cell + 1) - below)


def next_regimes(transition: np.ndarray, regimes: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    thresholds = transition.cumsum(axis=1)[:, :-1]
    return (uniforms[:, None] >= thresholds[regimes]).sum(axis=1)


def _quantiles(law: Law) -> np.ndarray:
    mean, variance = law.moments()
    grid = mean + np.sqrt(variance) * np.sinh(np.linspace(-8, 8, 4 * _KNOTS)) / 2
    below = np.maximum.accumulate(law.cdf(grid))
    return np.interp(special.expit(np.linspace(-_REACH, _REACH, _KNOTS)), below, grid)
