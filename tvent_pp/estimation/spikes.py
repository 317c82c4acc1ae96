"""Densities that owe their likelihood to a spike on a few values, and what takes their place."""

import numpy as np
from numpy.polynomial.polynomial import polyder, polyroots, polyval

from ..maxent.lambda_step import Prior, lambda_step, min_regime_size, normalised
from ..maxent.shape import Moments, Shape

_FEW = 4  # values under a peak
# How high such a peak may be, over the main one. The more of the model a user has fixed, the less
# is overruled: fat tails alone can lift an edge of an order-6 density to twice its centre.
AT_CHOSEN_ORDER, AT_GIVEN_ORDER, AT_GIVEN_PERSISTENCE = 0.1, 1.0, 2.5


def is_spike(shape: Shape, moments: Moments, u: np.ndarray, height: float) -> bool:
    """Whether a peak that rests on a few of the values `u` is above `height` times the main one.

    Such a peak stands on an outlier, most often at the support's edge.
    """
    energy = np.trim_zeros(shape.energy, "b")
    if len(energy) <= 3:
        return False
    ends = np.array([-1.0, 1.0]) if moments.spans is None else moments.spans[:, 1:]
    lower, upper = (np.array([ends.min(), ends.max()]) - shape.centre) / shape.scale
    roots = polyroots(polyder(energy))
    turns = np.sort(roots[np.isreal(roots)].real)
    places = np.r_[lower, turns[(turns > lower) & (turns < upper)], upper]
    levels = polyval(places, energy)
    valleys = np.flatnonzero((levels[1:-1] > levels[:-2]) & (levels[1:-1] > levels[2:])) + 1
    peaks = np.minimum.reduceat(levels, np.r_[0, valleys])
    basins = np.searchsorted(places[valleys], (u - shape.centre) / shape.scale)
    counts = np.bincount(basins, minlength=len(peaks))
    return bool(((counts < _FEW) & (peaks < peaks[counts.argmax()] - np.log(height))).any())


def replacement(
    shape: Shape, prior: Prior, moments: Moments, u: np.ndarray, spread: float, height: float
) -> Shape | None:
    """A density of lower order for a regime with the values `u`; None if its own is sound.

    Too few values get a Gaussian at least as wide as `spread`, the whole series' deviation.
    """
    if prior.order <= 2 or len(u) == 0:
        return None
    if len(u) < min_regime_size(prior.order):
        return stand_in(moments, spread, prior.l1_bound)
    order, lower = prior.order, None
    while is_spike(lower or shape, moments, u, height):
        order = max(order - 2, 2)
        lower = lambda_step(moments, prior._replace(order=order)).shape
    return lower


def stand_in(moments: Moments, spread: float, l1_bound: float) -> Shape:
    lambdas = Shape(moments.centre, max(moments.scale, spread), np.array([0.0, 0.0, 0.5])).lambdas
    return normalised(0.0, 1.0, min(1.0, l1_bound / np.abs(lambdas).sum()) * lambdas)
