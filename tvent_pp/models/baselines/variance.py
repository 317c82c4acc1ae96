"""The GARCH variance recursion, along data and along simulated paths."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.kernels import kernel
from ...risk.carry import Carry
from ...risk.laws import Law, standardised
from ...risk.predictions import Simulate
from ...risk.sampling import Sampler, next_regimes
from .constants import BaselineConstants

MAX_PERSISTENCE = 0.9999


class Recursion(NamedTuple):
    """σ²ₜ₊₁ = omega + (alpha + gamma·[xₜ < 0])·xₜ² + beta·σ²ₜ, for x in units of its scale."""

    omega: float
    alpha: float
    gamma: float
    beta: float

    @classmethod
    def from_search(cls, log_omega: float, persistence: float, share: float) -> "Recursion":
        """From coordinates in which a stationary GARCH(1,1) fills a box."""
        return cls(math.exp(log_omega), persistence * share, 0.0, persistence * (1 - share))

    def to_search(self) -> list[float]:
        persistence = self.alpha + self.beta
        return [math.log(self.omega), persistence, self.alpha / max(persistence, 1e-12)]

    def along(self, shocks: np.ndarray, before: float) -> np.ndarray:
        """The variance of each value, given a variance of `before` ahead of the first."""
        return _variances(shocks, *map(float, self), self._first(before))[:-1]

    def carried(self, shocks: np.ndarray, before: float, carry: Carry, name: str) -> np.ndarray:
        """`along`, or on from where an earlier run ended."""
        variances = partial(_variances, shocks, *map(float, self))
        return carry.along(name, variances, self._first(before))[:-1]

    def _first(self, before: float) -> float:
        return float(self.omega + (self.alpha + self.gamma / 2 + self.beta) * before)


def scale_of(series: pd.Series) -> float:
    """The root mean square. Every baseline is fitted in this unit, so units cannot matter."""
    return math.sqrt(float((series**2).mean()))


def as_shocks(values: np.ndarray, scale: float, constants: BaselineConstants) -> np.ndarray:
    return np.clip(standardised(values, scale), -constants.largest_shock, constants.largest_shock)


def opening_variance(series: pd.Series, constants: BaselineConstants) -> float:
    """An exponentially weighted mean of the first squares, which is also `arch`'s choice."""
    squares = (series.dropna().to_numpy()[: constants.opening_length] / scale_of(series)) ** 2
    return float(np.average(squares, weights=constants.opening_decay ** np.arange(len(squares))))


def variance_simulator(
    recursions: Sequence[Recursion],
    transition: np.ndarray,
    law: Law,
    scale: float,
    constants: BaselineConstants,
    uniforms: np.ndarray,
) -> Simulate:
    """Paths on which every regime's variance follows the values, and a chain picks among them."""
    innovations = Sampler([law])(0, uniforms[:, 0])
    omega, alpha, gamma, beta = np.array(recursions).T[:, :, None]

    def simulate(regimes: np.ndarray, memory: np.ndarray) -> np.ndarray:
        paths, variances = np.arange(len(regimes)), np.repeat(memory[:, None], len(regimes), 1)
        shocks = np.empty(innovations.shape)
        for step, innovation in enumerate(innovations):
            shock = shocks[step] = innovation * np.sqrt(variances[regimes, paths])
            variances = omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * variances
            variances = np.minimum(variances, constants.largest_variance)
            if len(recursions) > 1:
                regimes = next_regimes(transition, regimes, uniforms[step, 1])
        return scale * shocks

    return simulate


@kernel(nogil=True)
def _variances(
    shocks: np.ndarray, omega: float, alpha: float, gamma: float, beta: float, variance: float
) -> np.ndarray:
    variances, persistence = np.empty(len(shocks) + 1), alpha + gamma / 2 + beta
    for t in range(len(shocks)):
        variances[t] = variance
        if np.isnan(shocks[t]):  # a missing square is replaced by its expectation
            variance = omega + persistence * variance
        else:
            weight = max(alpha + gamma, 0.0) if shocks[t] < 0 else alpha
            variance = omega + weight * shocks[t] ** 2 + beta * variance
    variances[-1] = variance
    return variances
