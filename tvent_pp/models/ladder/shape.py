"""The one MaxEnt shape that every rung of the ladder scales."""

import math
from collections.abc import Callable
from copy import copy

import numpy as np

from ...maxent.density import MaxEntDensity
from ...risk.laws import Law, StudentTMixture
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
        return np.sqrt(self.bend**2 + z.clip(-1e150, 1e150) ** 2)

    def node_masses(self, lambdas: np.ndarray) -> tuple[np.ndarray, float]:
        """The share of exp(-Σ_j λ_j u^j) at each node, and the log of its integral."""
        energy = lambdas @ self.node_powers
        masses = self.weights * np.exp(energy.min() - energy)
        return masses / masses.sum(), math.log(masses.sum()) - energy.min()

    def density(self, lambdas: np.ndarray) -> MaxEntDensity:
        """The density of u."""
        energy = np.r_[self.node_masses(lambdas)[1] - math.log(self.reach), lambdas]
        return MaxEntDensity((-self.reach, self.reach), 0.0, 1 / self.reach, energy)


def tail_widths(rungs: np.ndarray, constants: LadderConstants) -> np.ndarray:
    """The heavy tail's standard deviation over each rung's scale.

    It is largest on the calm rungs, because jumps shrink less than ordinary values do.
    """
    return constants.tail_width * np.exp(-constants.tail_lag * rungs)


def rung_laws(core: Law, rungs: np.ndarray, constants: LadderConstants) -> list[StudentTMixture]:
    """The law of a value over its rung's scale, for each rung."""
    widths = tail_widths(rungs, constants)
    return [StudentTMixture(core, constants.tail_weight, (0.0, width**2)) for width in widths]


class Core:
    """The law of z without the heavy tail, or a part of it.

    Its integrals are splines, as a forecast needs them at every rung and row.
    """

    def __init__(self, lambdas: np.ndarray, constants: LadderConstants) -> None:
        self.basis = Basis(constants, len(lambdas))
        self.shape, self.lambdas = self.basis.density(lambdas), lambdas
        self.masses, self.log_total = self.basis.node_masses(lambdas)
        self.grid = np.linspace(*self.shape.support, 1001)
        self.share: Callable[[np.ndarray], np.ndarray] | None = None  # of the whole shape, at u
        self._integrate(self.shape.pdf(self.grid))

    def parts(self, end_share: float) -> tuple["Core", "Core", "Core"]:
        """A low end, a body and a high end, which overlap smoothly and mix back to the whole."""

        def ends(u: np.ndarray) -> np.ndarray:
            below = self.below(u.clip(*self.shape.support))
            return np.exp(-np.array([below, 1 - below]) / end_share)

        return (
            self._part(lambda u: ends(u)[0] / end_share),
            self._part(lambda u: (1 - ends(u).sum(axis=0)) / (1 - 2 * end_share)),
            self._part(lambda u: ends(u)[1] / end_share),
        )

    def _part(self, share: Callable[[np.ndarray], np.ndarray]) -> "Core":
        part = copy(self)
        part.share, part.masses = share, self.masses * share(self.basis.nodes)
        part._integrate(self.shape.pdf(self.grid) * share(self.grid))  # noqa: SLF001
        return part

    def _integrate(self, heights: np.ndarray) -> None:
        from scipy.interpolate import CubicSpline

        self.below = CubicSpline(self.grid, heights).antiderivative()
        weighted = heights * self.basis.stretch(self.grid)
        self.mean_below = CubicSpline(self.grid, weighted).antiderivative()

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        u = self.basis.squeeze(x)
        energy = np.polyval(np.r_[self.lambdas[::-1], self.log_total], u)
        heights = np.where(np.abs(u) > self.basis.reach, -np.inf, -energy)
        if self.share is not None:
            heights += np.log(self.share(u).clip(min=1e-300))
        return heights - np.log(self.basis.stretch_rate(x))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self.below(self.basis.squeeze(x).clip(*self.shape.support))

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        return self.mean_below(self.basis.squeeze(x).clip(*self.shape.support))

    def moments(self) -> tuple[float, float]:
        z = self.basis.stretch(self.basis.nodes)
        mean = float(self.masses @ z)
        return mean, float(self.masses @ (z - mean) ** 2)
