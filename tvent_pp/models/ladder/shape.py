"""The one MaxEnt shape that every rung of the ladder scales."""

import math

import numpy as np

from ...maxent.density import MaxEntDensity
from ...risk.laws import StudentTMixture
from .constants import LadderConstants

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)


class Basis:
    """The variable u in which the shape is a MaxEnt density, and nodes to integrate over it."""

    def __init__(self, constants: LadderConstants, order: int) -> None:
        self.reach, self.bend = constants.reach, constants.bend
        self.nodes, self.weights = self.reach * _NODES, self.reach * _WEIGHTS
        self.node_powers = self.nodes ** np.arange(1, order + 1)[:, None]

    def squeeze(self, z: np.ndarray) -> np.ndarray:
        """u. Its moments give tails that bend outwards, as moments of z cannot."""
        return np.arcsinh(z / self.bend)

    def stretch(self, u: np.ndarray) -> np.ndarray:
        return self.bend * np.sinh(u)

    def stretch_rate(self, z: np.ndarray) -> np.ndarray:
        """dz / du."""
        return np.hypot(self.bend, z)

    def node_masses(self, lambdas: np.ndarray) -> tuple[np.ndarray, float]:
        """The share of exp(-Σ_j λ_j u^j) at each node, and the log of its integral."""
        energy = lambdas @ self.node_powers
        masses = self.weights * np.exp(energy.min() - energy)
        return masses / masses.sum(), math.log(masses.sum()) - energy.min()

    def density(self, lambdas: np.ndarray) -> MaxEntDensity:
        """The density of u."""
        energy = np.r_[self.node_masses(lambdas)[1] - math.log(self.reach), lambdas]
        return MaxEntDensity((-self.reach, self.reach), 0.0, 1 / self.reach, energy)


def rung_law(lambdas: np.ndarray, constants: LadderConstants) -> StudentTMixture:
    """The law of a value over its rung's scale."""
    core = _Stretched(lambdas, Basis(constants, len(lambdas)))
    return StudentTMixture(core, constants.tail_weight, (0.0, 1.0))


class _Stretched:
    """The law of z. Its integrals are splines, as a forecast needs them at every rung and row."""

    def __init__(self, lambdas: np.ndarray, basis: Basis) -> None:
        from scipy.interpolate import CubicSpline

        self.basis, self.shape = basis, basis.density(lambdas)
        self.masses = basis.node_masses(lambdas)[0]
        u = np.linspace(*self.shape.support, 1001)
        heights = self.shape.pdf(u)
        self.below = CubicSpline(u, heights).antiderivative()
        self.mean_below = CubicSpline(u, heights * basis.stretch(u)).antiderivative()

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        return self.shape.logpdf(self.basis.squeeze(x)) - np.log(self.basis.stretch_rate(x))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self.below(self.basis.squeeze(x).clip(*self.shape.support))

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        return self.mean_below(self.basis.squeeze(x).clip(*self.shape.support))

    def moments(self) -> tuple[float, float]:
        z = self.basis.stretch(self.basis.nodes)
        mean = float(self.masses @ z)
        return mean, float(self.masses @ (z - mean) ** 2)
