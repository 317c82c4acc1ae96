"""How the ladder moves: the MaxEnt law of a step, tilted by what has just happened."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from tvent_pp.core.kernels import kernel

from ...risk.laws import Law
from ...risk.predictions import Simulate
from ...risk.sampling import Sampler

STEPS = np.arange(-3.0, 4.0)
MEAN_SIZE = 0.8  # of |z| for a Gaussian
_NEWS_CAP = 3.0
_LEVEL_DECAY = 0.5 ** (1 / 20)  # a half-life of 20 steps
_LOWEST_LEVEL = 1e-3
_LANDING_SPREAD = 0.8
_STEEPEST_TILT = 30.0


class Moves(NamedTuple):
    """From the rung at log scale h, a step of d rungs has the log-odds d·θ - stiffness·d², with

    θ = (sign + sign_by_rung·h)·n + size·(|n| - 0.8) + level_pull·(log level - h) - centre_pull·h,

    where the news n is the value over the rung's scale, capped softly. Scales are relative to the
    ladder's centre.
    """

    sign: float
    sign_by_rung: float
    size: float
    level_pull: float
    centre_pull: float
    stiffness: float
    leap_log_odds: float

    @property
    def bases(self) -> np.ndarray:
        return np.exp(-self.stiffness * STEPS**2)

    @property
    def leap(self) -> float:
        return float(special.expit(self.leap_log_odds))

    def tilts(
        self, rungs: np.ndarray, news: np.ndarray, sizes: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        """exp(θ). The arguments broadcast."""
        theta = (self.sign + self.sign_by_rung * rungs) * news
        theta += self.size * sizes
        theta += self.level_pull * np.log(levels)
        theta -= (self.level_pull + self.centre_pull) * rungs
        return np.exp(theta.clip(-_STEEPEST_TILT, _STEEPEST_TILT, out=theta), out=theta)


def news_and_sizes(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """n and |n| - 0.8; both are 0 for a missing value."""
    news = _NEWS_CAP * np.tanh(z / _NEWS_CAP)
    sizes, missing = np.abs(news) - MEAN_SIZE, np.isnan(z)
    news[missing] = sizes[missing] = 0.0
    return news, sizes


def landing(rungs: np.ndarray) -> np.ndarray:
    """The probabilities of each rung at the first value, and after a leap."""
    probabilities = np.exp(-0.5 * (rungs / _LANDING_SPREAD) ** 2)
    return probabilities / probabilities.sum()


def slow_levels(shocks: np.ndarray, rungs: np.ndarray) -> np.ndarray:
    """A moving average of absolute values: before the first, and after each."""
    return _moving_average(_level_inputs(shocks, rungs))


def ladder_simulator(
    moves: Moves, rungs: np.ndarray, law: Law, centre: float, uniforms: np.ndarray
) -> Simulate:
    draws = Sampler([law])(0, uniforms[:, 0])
    (news, sizes), scales = news_and_sizes(draws), np.exp(rungs)
    # The lowest uniforms leap, and are reused to say where.
    leaps = np.searchsorted(landing(rungs).cumsum() * moves.leap, uniforms[:, 1])
    for_steps = (uniforms[:, 1] - moves.leap) / (1 - moves.leap)

    def simulate(places: np.ndarray, memory: np.ndarray) -> np.ndarray:
        shocks, levels = np.empty(draws.shape), np.full(len(places), memory[0])
        for t, draw in enumerate(draws):
            shocks[t] = draw * scales[places]
            levels += (1 - _LEVEL_DECAY) * (_level_inputs(shocks[t], rungs) - levels)
            tilts = moves.tilts(rungs[places], news[t], sizes[t], levels)
            stepped = (places + _steps(tilts, moves.bases, for_steps[t])).clip(0, len(rungs) - 1)
            places = np.where(leaps[t] < len(rungs), leaps[t], stepped)
        return centre * shocks

    return simulate


def _level_inputs(shocks: np.ndarray, rungs: np.ndarray) -> np.ndarray:
    return np.minimum(np.abs(shocks), math.exp(rungs[-1])) / MEAN_SIZE + _LOWEST_LEVEL


@kernel(nogil=True)
def _moving_average(inputs: np.ndarray) -> np.ndarray:
    levels = np.ones(len(inputs) + 1)
    for t in range(len(inputs)):
        change = 0.0 if np.isnan(inputs[t]) else inputs[t] - levels[t]
        levels[t + 1] = levels[t] + (1 - _LEVEL_DECAY) * change
    return levels


@kernel(nogil=True)
def _steps(tilts: np.ndarray, bases: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    steps, odds = np.empty(len(tilts), np.int64), np.empty(len(bases))
    for i in range(len(tilts)):
        total, power = 0.0, 1.0
        for d in range(len(bases)):
            total += bases[d] * power
            odds[d], power = total, power * tilts[i]
        step = -(len(bases) // 2)
        for d in range(len(bases) - 1):
            step += odds[d] <= uniforms[i] * total
        steps[i] = step
    return steps
