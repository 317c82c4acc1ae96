"""The one MaxEnt shape that every rung of the ladder scales."""

import math

import numpy as np

from ...maxent.density import MaxEntDensity
from ...risk.laws import StudentTMixture

ORDER = 4
TAIL_WEIGHT = 0.02
REACH = 3.0  # of u, which is 20 times the rung's scale; the heavy tail alone lies beyond
_BEND = 2.0

_nodes, _weights = np.polynomial.legendre.leggauss(200)
NODES, _WEIGHTS = REACH * _nodes, REACH * _weights
NODE_POWERS = NODES ** np.arange(1, ORDER + 1)[:, None]


def squeeze(z: np.ndarray) -> np.ndarray:
    """u = asinh(z / 2). Moments of u give tails that bend outwards, as moments of z cannot."""
    return np.arcsinh(z / _BEND)


def stretch(u: np.ndarray) -> np.ndarray:
    return _BEND * np.sinh(u)


def stretch_rate(z: np.ndarray) -> np.ndarray:
    """dz / du."""
    return np.hypot(_BEND, z)


def node_masses(lambdas: np.ndarray) -> tuple[np.ndarray, float]:
    """The share of exp(-Σ_j λ_j u^j) at each of `NODES`, and the log of its integral."""
    energy = lambdas @ NODE_POWERS
    masses = _WEIGHTS * np.exp(energy.min() - energy)
    return masses / masses.sum(), math.log(masses.sum()) - energy.min()


def shape_of(lambdas: np.ndarray) -> MaxEntDensity:
    """The density of u."""
    energy = np.r_[node_masses(lambdas)[1] - math.log(REACH), lambdas]
    return MaxEntDensity((-REACH, REACH), 0.0, 1 / REACH, energy)


def rung_law(lambdas: np.ndarray) -> StudentTMixture:
    """The law of a value over its rung's scale."""
    return StudentTMixture(_Stretched(lambdas), TAIL_WEIGHT, (0.0, 1.0))


class _Stretched:
    """The law of z. Its integrals are splines, as a forecast needs them at every rung and row."""

    def __init__(self, lambdas: np.ndarray) -> None:
        from scipy.interpolate import CubicSpline

        self.shape, self.masses = shape_of(lambdas), node_masses(lambdas)[0]
        u = np.linspace(-REACH, REACH, 1001)
        heights = self.shape.pdf(u)
        self.below = CubicSpline(u, heights).antiderivative()
        self.mean_below = CubicSpline(u, heights * stretch(u)).antiderivative()

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        return self.shape.logpdf(squeeze(x)) - np.log(stretch_rate(x))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self.below(squeeze(x).clip(-REACH, REACH))

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        return self.mean_below(squeeze(x).clip(-REACH, REACH))

    def moments(self) -> tuple[float, float]:
        z = stretch(NODES)
        mean = float(self.masses @ z)
        return mean, float(self.masses @ (z - mean) ** 2)
