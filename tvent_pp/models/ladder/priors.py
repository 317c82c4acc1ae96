"""The priors of the ladder's parameters, which follow the data's frequency.

They were chosen by validation inside the fitted periods of shares, funds, indexes, currencies,
commodities and crypto. They favour neither sign, so a currency pair and its inverse get mirrored
models.
"""

from typing import NamedTuple

import numpy as np

from .shape import Basis

ORDER = 4
MEAN_PRIOR = 0.02  # the standard deviation of a rung's mean, over its scale
_LEAST_SLOPE = 0.2


class Prior(NamedTuple):
    """A Gaussian within bounds, and roughly the Fisher information that one value adds."""

    mean: float
    spread: float
    low: float
    high: float
    information: float


def priors_for(days: float = 1.0, measured: bool = False) -> dict[str, Prior]:
    """By name, in the order of a point, for values that span `days` trading days.

    Over a longer step volatility moves farther and reverts more, and tails are lighter.
    """
    span = min(max(days, 1.0), 63.0)
    root, log = span**0.5, float(np.log(span))
    priors = {
        "lambda_1": Prior(0.0, 0.4, -5.0, 5.0, 0.3),
        "lambda_2": Prior(2.15, 0.3, -5.0, 30.0, 0.05),
        "lambda_3": Prior(0.0, 0.5, -5.0, 5.0, 0.1),
        "lambda_4": Prior(0.2 + 0.1 * log, 0.15 + 0.02 * log, -5.0, 30.0, 0.05),
        "sign": Prior(0.0, 0.8, -4.0, 4.0, 0.02),
        "sign_by_rung": Prior(0.0, 0.2, -1.0, 1.0, 0.005),
        "size": Prior(0.15, 0.2, -2.0, 2.0, 0.01),
        "level_pull": Prior(0.6, 0.25, 0.0, 4.0, 0.005),
        "centre_pull": Prior(0.08 * root, 0.05 * root, 0.0, 3.0, 0.03),
        "stiffness": Prior(0.7 - 0.07 * log, 0.25 - 0.03 * log, 0.0, 5.0, 0.007),
        "leap_log_odds": Prior(-7.0, 0.8, -15.0, -1.0, 0.0005),
        "long_pull": Prior(0.25, 0.12, 0.0, 3.0, 0.015),
        "floor_push": Prior(0.1, 0.1, 0.0, 2.0, 0.01),
        "drift": Prior(-0.03, 0.1, -2.0, 2.0, 0.1),
    }
    if measured:  # a measure repeats most of what the value's size says
        priors |= {
            "size": Prior(-0.45, 0.25, -2.0, 2.0, 0.01),
            "level_pull": Prior(0.3, 0.15, 0.0, 4.0, 0.005),
            "measure_size": Prior(0.6, 0.5, 0.0, 5.0, 0.005),
            "measure_pull": Prior(0.3, 0.2, 0.0, 4.0, 0.005),
            "ratio_pull": Prior(0.7, 0.3, 0.0, 4.0, 0.001),
            "measure_weight": Prior(0.5, 0.3, 0.0, 3.0, 0.01),
            "overlap": Prior(0.55, 0.2, 0.0, 1.0, 0.005),
        }
    return priors


def log_prior(
    point: np.ndarray, basis: Basis, priors: dict[str, Prior]
) -> tuple[float, np.ndarray]:
    """With its gradient, and up to a constant. It also holds the shape's mean near zero."""
    means, spreads = np.array(list(priors.values())).T[:2]
    distances = (point - means) / spreads
    masses, z = basis.node_masses(point[:ORDER])[0], basis.stretch(basis.nodes)
    mean, gradient = masses @ z, -distances / spreads
    gradient[:ORDER] += mean / MEAN_PRIOR**2 * (basis.node_powers @ (masses * (z - mean)))
    return -float(distances @ distances + (mean / MEAN_PRIOR) ** 2) / 2, gradient


def one_mode(basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """The shape has one mode where `matrix @ lambdas + offsets` has no negative entry.

    The log density of z is concave in u near the middle, and falls away from there on each side.
    """
    powers = np.arange(1, ORDER + 1)
    inner, side = np.linspace(-0.6, 0.6, 6), np.linspace(0.6, basis.reach, 13)
    outer = np.r_[-side, side]
    bends = powers * (powers - 1) * inner[:, None] ** (powers - 2.0)
    slopes = np.sign(outer)[:, None] * powers * outer[:, None] ** (powers - 1)
    offsets = np.r_[np.cosh(inner) ** -2, np.abs(np.tanh(outer))] - _LEAST_SLOPE
    return np.vstack([bends, slopes]), offsets
