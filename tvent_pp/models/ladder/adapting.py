"""What a fitted ladder goes on learning from later values, with its parameters frozen."""

import math

import numpy as np

from ...markov.filtering import forward_filter
from ...risk.carry import Carry
from .constants import LadderConstants
from .likelihood import Filtered


def blend(
    measured: Filtered, plain: Filtered, trust: float, forgetting: float, carry: Carry
) -> Filtered:
    """Bayesian averaging of the rungs found with and without the measure, from the weight `trust`.

    So a measure that goes bad costs about -log(1 - trust) once, and `forgetting` a value.
    """
    first, densities = np.array([trust, 1 - trust]), np.c_[measured.evidence, plain.evidence]
    transition = (1 - forgetting) * np.eye(2) + forgetting * first
    before, after, _ = forward_filter(
        np.log(densities), transition, carry.start.get("trust", first)
    )
    carry.end["trust"] = after[-1] @ transition
    return Filtered(
        before[:, :1] * measured.predicted + before[:, 1:] * plain.predicted,
        after[:, :1] * measured.filtered + after[:, 1:] * plain.filtered,
        (before * densities).sum(axis=1),
    )


def end_shares(below: np.ndarray, constants: LadderConstants, carry: Carry) -> np.ndarray:
    """(rows, 3) weights of the shape's low end, body and high end, from the rows before each.

    `below` has each part's probability of a lower value than the row's, or NaN. An end's weight
    rises with each value near or beyond its VaR at `end_level`, and falls a little with every
    other, so that it rests only where that VaR is broken as often as it should be.
    """
    share, level, gain = constants.end_share, constants.end_level, constants.end_gain
    least, most = share / constants.end_limit, share * constants.end_limit

    def moved(weight: float, beyond: float) -> float:
        return min(max(weight * math.exp(gain * (math.exp(-beyond / level) - level)), least), most)

    shares, (low, high) = [], carry.start.get("end shares", (share, share))
    for in_low, in_body, in_high in below.tolist():
        shares.append((low, body := 1 - low - high, high))
        if not math.isnan(rank := low * in_low + body * in_body + high * in_high):
            low, high = moved(low, rank), moved(high, 1 - rank)
    carry.end["end shares"] = low, high
    return np.array(shares)
