"""Paths of the ladder, from uniform numbers."""

import math
from functools import cached_property

import numpy as np

from ...core.kernels import kernel
from ...risk.laws import HeavyTail, StudentTMixture
from ...risk.predictions import Simulate
from ...risk.sampling import Sampler
from .constants import LadderConstants
from .moves import Moves, capped, landing
from .shape import tail_widths


class LadderSimulator:
    """Paths follow their own values alone, as later measures are unknown."""

    def __init__(
        self,
        moves: Moves,
        rungs: np.ndarray,
        law: StudentTMixture,
        centre: float,
        constants: LadderConstants,
    ) -> None:
        self.moves, self.rungs, self.law = moves, rungs, law
        self.centre, self.constants = centre, constants

    def __call__(self, uniforms: np.ndarray) -> Simulate:
        moves, rungs, c = self.moves, self.rungs, self.constants
        draws, heavy = self._draws(uniforms[:, 0])
        news, for_moves = capped(draws, c), np.ascontiguousarray(uniforms[:, 1])
        by_rung = np.array(
            [
                np.exp(rungs),
                tail_widths(rungs, c),
                moves.sign + moves.sign_by_rung * rungs,
                moves.by_rung(rungs) - moves.size * c.mean_size,
                landing(rungs, c).cumsum() * moves.leap,
            ]
        )
        pulls = moves.size, moves.level_pull, moves.long_pull, moves.leap
        fixed = c.news_cap, c.mean_size, c.lowest_level, c.level_decay, c.long_decay
        numbers = np.array([*pulls, *fixed, c.stride, c.steepest_tilt])

        def simulate(places: np.ndarray, memory: np.ndarray) -> np.ndarray:
            shocks, levels = np.empty(draws.shape), np.ones((2, len(places)))
            levels[: len(memory)] = memory[:, None]
            state = places.astype(np.int64), levels
            _walk(draws, news, heavy, for_moves, by_rung, moves.bases(c), numbers, *state, shocks)
            return self.centre * shocks

        return simulate

    def _draws(self, uniforms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values over the rung's scale, and which of them the heavy tail's width must multiply."""
        weight = self.constants.tail_weight if self._tail_varies else 0.0
        heavy = uniforms < weight
        within = np.where(heavy, uniforms / (weight or 1), (uniforms - weight) / (1 - weight))
        return self._sampler(heavy.astype(np.intp), within), heavy

    @property
    def _tail_varies(self) -> bool:
        return (self.constants.tail_width, self.constants.tail_lag) != (1, 0)

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler([self.law.core, HeavyTail()] if self._tail_varies else [self.law])


@kernel(nogil=True, error_model="numpy")
def _walk(
    draws: np.ndarray,
    news: np.ndarray,
    heavy: np.ndarray,
    uniforms: np.ndarray,
    by_rung: np.ndarray,
    bases: np.ndarray,
    numbers: np.ndarray,
    places: np.ndarray,
    levels: np.ndarray,
    shocks: np.ndarray,
) -> None:
    size, level_pull, long_pull, leap, cap, mean_size, lowest = numbers[:7]
    level_decay, long_decay, stride, steepest = numbers[7:]
    scales, widths, signs, offsets, leaps = (
        by_rung[0],
        by_rung[1],
        by_rung[2],
        by_rung[3],
        by_rung[4],
    )
    top, odds = len(scales) - 1, np.empty(len(bases))
    for t in range(len(draws)):
        for i in range(len(places)):
            k, z, n = places[i], draws[t, i], news[t, i]
            if heavy[t, i]:
                z *= widths[k]
                n = cap * math.tanh(z / cap)
            shocks[t, i] = z * scales[k]
            if t == len(draws) - 1:
                continue
            recent = min(abs(shocks[t, i]), scales[top]) / mean_size + lowest
            levels[0, i] += (1 - level_decay) * (recent - levels[0, i])
            levels[1, i] += (1 - long_decay) * (recent - levels[1, i])
            if uniforms[t, i] <= leaps[top]:  # the lowest uniforms leap, and also say where
                k = 0
                while leaps[k] < uniforms[t, i]:
                    k += 1
                places[i] = k
                continue
            theta = signs[k] * n + size * abs(n) + offsets[k]
            theta += level_pull * math.log(levels[0, i]) + long_pull * math.log(levels[1, i])
            tilt, total, power = math.exp(min(max(stride * theta, -steepest), steepest)), 0.0, 1.0
            for d in range(len(bases)):
                total += bases[d] * power
                odds[d], power = total, power * tilt
            k, total = k - len(bases) // 2, total * (uniforms[t, i] - leap) / (1 - leap)
            for d in range(len(bases) - 1):
                k += odds[d] <= total
            places[i] = min(max(k, 0), top)
