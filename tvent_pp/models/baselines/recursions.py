"""The variance recursions beyond GJR, in units of the data's scale. They know arrays only."""

import math
from typing import NamedTuple

import numpy as np

from ...core.kernels import kernel
from ...risk.carry import Carry


class Step(NamedTuple):
    """From one variance σ² to the next, given the shock x, z = x / σ, and the measure m.

    With a power p, σᵖ becomes omega + (rise, or fall if x < 0)·dᵖ + beta·σᵖ, where d is m if
    `measure` is 1 and otherwise |x|. With a power of 0, log σ² becomes omega + (rise or fall)·|z|
    + beta·log σ² + measure·log m².
    """

    power: float
    omega: float
    rise: float
    fall: float
    beta: float
    measure: float = 0.0

    def along(
        self, shocks: np.ndarray, measures: np.ndarray, first: float, ratio: float, most: float
    ) -> np.ndarray:
        """The variance of each value. A missing measure is taken as `ratio` times σ."""
        variances = np.empty(len(shocks))
        _along(np.array(self, float), shocks, measures, first, ratio, most, variances)
        return variances

    def paths(self, z: np.ndarray, ratios: np.ndarray, first: float, most: float) -> np.ndarray:
        """(steps, paths) shocks, from their z and their measures over σ."""
        shocks = np.empty(z.shape)
        _paths(np.array(self, float), z, ratios, first, most, shocks)
        return shocks


@kernel(nogil=True)
def _advance(step: np.ndarray, variance: float, shock: float, measure: float, most: float) -> float:
    power, omega, beta = step[0], step[1], step[4]
    weight = step[3] if shock < 0 else step[2]
    if power == 0:
        # With a negative weight, one wrong value would otherwise shrink the variance to nothing.
        log = (
            omega + weight * min(abs(shock) / math.sqrt(variance), 30.0) + beta * math.log(variance)
        )
        following = math.exp(min(log + 2 * step[5] * math.log(measure), 700.0))
    else:
        size = min(measure if step[5] else abs(shock), 1e70)
        following = (omega + weight * size**power + beta * variance ** (power / 2)) ** (2 / power)
    return min(max(following, 1e-12), most)


@kernel(nogil=True)
def _along(
    step: np.ndarray,
    shocks: np.ndarray,
    measures: np.ndarray,
    variance: float,
    ratio: float,
    most: float,
    variances: np.ndarray,
) -> None:
    for t in range(len(shocks)):
        variances[t], std = variance, math.sqrt(variance)
        measure = ratio * std if math.isnan(measures[t]) else measures[t]
        if math.isnan(shocks[t]):  # the mean of a typical rise and a typical fall
            size = std * (0.8 if step[0] < 1.5 else 1.0)
            up = _advance(step, variance, size, measure, most)
            variance = (up + _advance(step, variance, -size, measure, most)) / 2
        else:
            variance = _advance(step, variance, shocks[t], measure, most)


@kernel(nogil=True)
def _paths(
    step: np.ndarray, z: np.ndarray, ratios: np.ndarray, first: float, most: float, out: np.ndarray
) -> None:
    for i in range(z.shape[1]):
        variance = first
        for t in range(len(z)):
            std = math.sqrt(variance)
            out[t, i] = std * z[t, i]
            variance = _advance(step, variance, out[t, i], std * ratios[t, i], most)


def figarch_weights(phi: float, d: float, beta: float, n_lags: int) -> np.ndarray:
    """λ in σ² = constant + Σ_j λ_j·x²[t - j]: 1 - (1 - phi·L)(1 - L)^d / (1 - beta·L)."""
    lags = np.arange(1, n_lags + 1)
    differenced = np.convolve(np.r_[1.0, np.cumprod((lags - 1 - d) / lags)], [1.0, -phi])
    return (-np.convolve(differenced, beta ** np.arange(n_lags + 1))[1 : n_lags + 1]).clip(min=0)


class Figarch(NamedTuple):
    """σ² = constant + Σ_j weights[j - 1]·x²[t - j].

    A simulation cannot start from a thousand lags. Its memory is three averages of past squares,
    with the weights that they will have 0, 4 and 40 steps on, and other steps blend those.
    """

    constant: float
    weights: np.ndarray

    def along(
        self, shocks: np.ndarray, before: float, carry: Carry | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each value's variance and memory. A missing square is replaced by its variance."""
        n_lags, carry = len(self.weights), carry or Carry()
        squares = np.r_[carry.start.get("squares", np.full(n_lags, before)), shocks**2]
        for t in np.flatnonzero(np.isnan(shocks)):
            squares[t + n_lags] = self.constant + self.weights[::-1] @ squares[t : t + n_lags]
        carry.end["squares"] = squares[-n_lags:].copy()
        memory = np.column_stack([np.convolve(squares[:-1], w, "valid") for w in self._profiles()])
        return self.constant + self.weights.sum() * memory[:, 0], memory.clip(min=1e-12)

    def paths(self, z: np.ndarray, memory: np.ndarray, most: float) -> np.ndarray:
        """(steps, paths) shocks, from their z."""
        n_lags, squares = len(self.weights), np.empty(z.shape)
        ahead = np.array([self._weights_after(t) for t in range(min(len(z), n_lags))])
        known = (np.linalg.lstsq(self._profiles().T, ahead.T)[0].T @ memory).clip(min=0)
        for t in range(len(z)):
            variances = self.weights[:t][::-1] @ squares[max(t - n_lags, 0) : t]
            variances += self.constant + (known[t] if t < n_lags else 0.0)
            squares[t] = np.minimum(variances, most) * z[t] ** 2
        return np.copysign(np.sqrt(squares), z)

    def _weights_after(self, steps: int) -> np.ndarray:
        return np.r_[self.weights[steps:], np.zeros(steps)]

    def _profiles(self) -> np.ndarray:
        rows = np.array([self._weights_after(steps) for steps in (0, 4, 40)]) + 1e-300
        return rows / rows.sum(axis=1, keepdims=True)
