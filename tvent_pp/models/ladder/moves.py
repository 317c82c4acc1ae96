"""How the ladder moves: the MaxEnt law of a step, tilted by what has just happened."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from .constants import LadderConstants


class Moves(NamedTuple):
    """From log scale h, a step of d tenths has the log-odds d·θ - stiffness·d², where θ is

    (sign + sign_by_rung·h)·n + size·(|n| - 0.8) + level_pull·(log level - h)
    + long_pull·(log long level - h) - centre_pull·h + floor_push·min(h, 0)² + drift.

    The news n is the value over the rung's scale, capped softly. Scales are relative to the
    ladder's centre.
    """

    sign: float
    sign_by_rung: float
    size: float
    level_pull: float
    centre_pull: float
    stiffness: float
    leap_log_odds: float
    long_pull: float = 0.0
    floor_push: float = 0.0
    drift: float = 0.0

    @classmethod
    def among(cls, params: Mapping[str, float]) -> Self:
        return cls(**{name: params[name] for name in cls._fields if name in params})

    def bases(self, constants: LadderConstants) -> np.ndarray:
        return np.exp(-self.stiffness * step_sizes(constants) ** 2)

    @property
    def leap(self) -> float:
        return float(special.expit(self.leap_log_odds))

    def by_rung(self, rungs: np.ndarray) -> np.ndarray:
        """The part of θ that depends on the rung alone."""
        pull = self.level_pull + self.long_pull + self.centre_pull
        return self.drift - pull * rungs + self.floor_push * np.minimum(rungs, 0) ** 2


class MeasureTerms(NamedTuple):
    """What a measure m adds. With e the log of m over the rung's scale, θ gains

    measure_size·(its news - 0.93) + measure_pull·(log level of m - h) + ratio_pull·log(ratio),

    where the ratio is of the long-run sizes of the values and of m. Each rung is then reweighted by
    (the value's density)^(1 - overlap) · (a t density of e)^measure_weight.
    """

    measure_size: float
    measure_pull: float
    ratio_pull: float
    measure_weight: float
    overlap: float


def step_sizes(constants: LadderConstants) -> np.ndarray:
    """In tenths of the log scale."""
    return constants.stride * np.arange(-constants.longest_step, constants.longest_step + 1.0)


def capped(z: np.ndarray, constants: LadderConstants) -> np.ndarray:
    return constants.news_cap * np.tanh(z / constants.news_cap)


def landing(rungs: np.ndarray, constants: LadderConstants) -> np.ndarray:
    """The probabilities of each rung at the first value, and after a leap."""
    probabilities = np.exp(-0.5 * (rungs / constants.landing_spread) ** 2)
    return probabilities / probabilities.sum()


def level_inputs(shocks: np.ndarray, top: float, constants: LadderConstants) -> np.ndarray:
    """What the levels average: absolute values, up to the scale of the rung at `top`."""
    return np.minimum(np.abs(shocks), math.exp(top)) / constants.mean_size + constants.lowest_level


def moving_average(inputs: np.ndarray, decay: float, first: float = 1.0) -> np.ndarray:
    """From `first` before the first input, and after each. A missing one changes nothing."""
    if decay == 1:
        return np.ones(len(inputs) + 1)
    window = pd.Series(np.r_[first, inputs]).ewm(alpha=1 - decay, adjust=False, ignore_na=True)
    return window.mean().to_numpy()
