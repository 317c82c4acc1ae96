"""How the ladder moves: the MaxEnt law of a step, tilted by what has just happened."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ...core.kernels import kernel
from ...risk.laws import Law
from ...risk.predictions import Simulate
from ...risk.sampling import Sampler
from .constants import LadderConstants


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

    def bases(self, constants: LadderConstants) -> np.ndarray:
        return np.exp(-self.stiffness * step_sizes(constants) ** 2)

    @property
    def leap(self) -> float:
        return float(special.expit(self.leap_log_odds))

    def tilts(
        self,
        rungs: np.ndarray,
        news: np.ndarray,
        sizes: np.ndarray,
        levels: np.ndarray,
        constants: LadderConstants,
    ) -> np.ndarray:
        """exp(θ). The arguments broadcast."""
        theta = (self.sign + self.sign_by_rung * rungs) * news
        theta += self.size * sizes
        theta += self.level_pull * np.log(levels)
        theta -= (self.level_pull + self.centre_pull) * rungs
        steepest = constants.steepest_tilt
        return np.exp(theta.clip(-steepest, steepest, out=theta), out=theta)


def step_sizes(constants: LadderConstants) -> np.ndarray:
    return np.arange(-constants.longest_step, constants.longest_step + 1.0)


def news_and_sizes(z: np.ndarray, constants: LadderConstants) -> tuple[np.ndarray, np.ndarray]:
    """n and |n| - 0.8; both are 0 for a missing value."""
    news = constants.news_cap * np.tanh(z / constants.news_cap)
    sizes, missing = np.abs(news) - constants.mean_size, np.isnan(z)
    news[missing] = sizes[missing] = 0.0
    return news, sizes


def landing(rungs: np.ndarray, constants: LadderConstants) -> np.ndarray:
    """The probabilities of each rung at the first value, and after a leap."""
    probabilities = np.exp(-0.5 * (rungs / constants.landing_spread) ** 2)
    return probabilities / probabilities.sum()


def slow_levels(shocks: np.ndarray, rungs: np.ndarray, constants: LadderConstants) -> np.ndarray:
    """A moving average of absolute values: before the first, and after each."""
    return _moving_average(_level_inputs(shocks, rungs, constants), constants.level_decay)


def ladder_simulator(
    moves: Moves,
    rungs: np.ndarray,
    law: Law,
    centre: float,
    constants: LadderConstants,
    uniforms: np.ndarray,
) -> Simulate:
    draws = Sampler([law])(0, uniforms[:, 0])
    (news, sizes), scales = news_and_sizes(draws, constants), np.exp(rungs)
    bases = moves.bases(constants)
    # The lowest uniforms leap, and are reused to say where.
    leaps = np.searchsorted(landing(rungs, constants).cumsum() * moves.leap, uniforms[:, 1])
    for_steps = (uniforms[:, 1] - moves.leap) / (1 - moves.leap)

    def simulate(places: np.ndarray, memory: np.ndarray) -> np.ndarray:
        shocks, levels = np.empty(draws.shape), np.full(len(places), memory[0])
        for t, draw in enumerate(draws):
            shocks[t] = draw * scales[places]
            levels += (1 - constants.level_decay) * (
                _level_inputs(shocks[t], rungs, constants) - levels
            )
            tilts = moves.tilts(rungs[places], news[t], sizes[t], levels, constants)
            stepped = (places + _steps(tilts, bases, for_steps[t])).clip(0, len(rungs) - 1)
            places = np.where(leaps[t] < len(rungs), leaps[t], stepped)
        return centre * shocks

    return simulate


def _level_inputs(shocks: np.ndarray, rungs: np.ndarray, constants: LadderConstants) -> np.ndarray:
    return (
        np.minimum(np.abs(shocks), math.exp(rungs[-1])) / constants.mean_size
        + constants.lowest_level
    )


@kernel(nogil=True)
def _moving_average(inputs: np.ndarray, decay: float) -> np.ndarray:
    levels = np.ones(len(inputs) + 1)
    for t in range(len(inputs)):
        change = 0.0 if np.isnan(inputs[t]) else inputs[t] - levels[t]
        levels[t + 1] = levels[t] + (1 - decay) * change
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
