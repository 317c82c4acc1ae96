"""The distributions that predictive densities are built from."""

import math
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from ..maxent.density import MaxEntDensity

# A tail this light changes no score above -690, and keeps the rest from overflowing.
VANISHING_WEIGHT = 1e-300
_FAR = 1e150


class Law(Protocol):
    """A distribution with a finite variance. Functions take and give arrays."""

    def logpdf(self, x: np.ndarray) -> np.ndarray: ...

    def cdf(self, x: np.ndarray) -> np.ndarray: ...

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        """E[X; X ≤ x]."""

    def moments(self) -> tuple[float, float]:
        """The mean and the variance."""


def standardised(x: np.ndarray, scale: np.ndarray | float) -> np.ndarray:
    """x / scale, held within the floats."""
    with np.errstate(over="ignore"):
        return np.clip(x / scale, -1e307, 1e307)


class Normal(NamedTuple):
    std: float = 1.0

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        z = np.clip(standardised(x, self.std), -_FAR, _FAR)
        return -0.5 * z**2 - math.log(self.std * math.sqrt(2 * math.pi))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return special.ndtr(x / self.std)

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        return -(self.std**2) * np.exp(self.logpdf(x))

    def moments(self) -> tuple[float, float]:
        return 0.0, self.std**2


class Uniform:
    """Even between 0 and 1: one bin of a histogram."""

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        return np.where((x >= 0) & (x <= 1), 0.0, -np.inf)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.clip(x, 0, 1)

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        return np.clip(x, 0, 1) ** 2 / 2

    def moments(self) -> tuple[float, float]:
        return 0.5, 1 / 12


class HeavyTail(NamedTuple):
    """Student's t with three degrees of freedom, the fewest that leave a variance."""

    mean: float = 0.0
    std: float = 1.0

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        z = standardised(x - self.mean, self.std)
        return math.log(2 / (math.pi * self.std)) - 4 * np.log(np.hypot(1.0, z))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        depth = np.clip((self.mean - x) / self.std, -_FAR, _FAR)
        angle = 2 * np.arctan2(1.0, depth)
        # The series spares the far left tail the cancellation in angle - sin(angle).
        series = angle * angle**2 / 6 * (1 - angle**2 / 20)
        return np.where(angle < 3e-3, series, angle - 2 * depth / (1 + depth**2)) / (2 * math.pi)

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        z = np.clip((x - self.mean) / self.std, -_FAR, _FAR)
        return self.mean * self.cdf(x) - self.std / (math.pi * (1 + z**2))

    def moments(self) -> tuple[float, float]:
        return self.mean, self.std**2


class SkewedT(NamedTuple):
    """Hansen's skewed t, of mean 0 and variance 1: two halves of a t, of different widths."""

    dof: float
    skew: float

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        y = self._within_half(x)[0]
        height = math.log(self._shift_and_stretch()[1] * self._peak())
        return height - (self.dof + 1) * np.log(np.hypot(1.0, y / math.sqrt(self.dof - 2)))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        y, width = self._within_half(x)
        beyond = width * special.stdtr(self.dof, -np.abs(y) * math.sqrt(self.dof / (self.dof - 2)))
        return np.where(y < 0, beyond, 1 - beyond)

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        (y, width), (shift, stretch) = self._within_half(x), self._shift_and_stretch()
        decay = np.hypot(1.0, y / math.sqrt(self.dof - 2)) ** (1 - self.dof)
        beyond = width**2 * self._peak() * (self.dof - 2) / (self.dof - 1) * decay
        return (np.where(y < 0, 0.0, shift) - beyond - shift * self.cdf(x)) / stretch

    def moments(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _peak(self) -> float:
        ratio = math.exp(math.lgamma((self.dof + 1) / 2) - math.lgamma(self.dof / 2))
        return ratio / math.sqrt(math.pi * (self.dof - 2))

    def _shift_and_stretch(self) -> tuple[float, float]:
        shift = 4 * self.skew * self._peak() * (self.dof - 2) / (self.dof - 1)
        return shift, math.sqrt(1 + 3 * self.skew**2 - shift**2)

    def _within_half(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shift, stretch = self._shift_and_stretch()
        centred = shift + stretch * np.clip(x, -1e300, 1e300)
        width = np.where(centred < 0, 1 - self.skew, 1 + self.skew)
        return standardised(centred, width).clip(-1e300, 1e300), width


class Bounded(NamedTuple):
    """A MaxEnt density, which is zero outside its support."""

    density: MaxEntDensity

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        return self.density.logpdf(x)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self.density.cdf(x)

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        return self.density.partial_mean(x)

    def moments(self) -> tuple[float, float]:
        return self.density.mean(), self.density.var()


class StudentTMixture:
    """A law that gives `weight` to a heavy tail, by default of its own mean and variance.

    So no finite value is impossible, and a wider law is always the likelier source of a far one.
    """

    def __init__(
        self,
        core: Law,
        weight: float = VANISHING_WEIGHT,
        tail_moments: tuple[float, float] | None = None,
    ) -> None:
        mean, variance = tail_moments or core.moments()
        self.core, self.weight, self.tail = core, weight, HeavyTail(mean, math.sqrt(variance))

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):  # a missing value stays missing
            return np.logaddexp(
                math.log1p(-self.weight) + self.core.logpdf(x),
                math.log(self.weight) + self.tail.logpdf(x),
            )

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return (1 - self.weight) * self.core.cdf(x) + self.weight * self.tail.cdf(x)

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        core, tail = self.core.partial_mean(x), self.tail.partial_mean(x)
        return (1 - self.weight) * core + self.weight * tail

    def moments(self) -> tuple[float, float]:
        return self._moments

    @cached_property
    def _moments(self) -> tuple[float, float]:
        means, variances = np.array([self.core.moments(), self.tail.moments()]).T
        shares = np.array([1 - self.weight, self.weight])
        mean = float(shares @ means)
        return mean, float(shares @ (variances + (means - mean) ** 2))
