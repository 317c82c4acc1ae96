"""Paths of the ladder, from uniform numbers."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import count

import numpy as np

from ...core.kernels import kernel
from ...risk.laws import HeavyTail, StudentTMixture
from ...risk.predictions import Predictions, Simulate
from ...risk.sampling import Sampler
from .constants import LadderConstants
from .moves import Moves, capped, landing
from .shape import tail_widths

type State = tuple[np.ndarray, np.ndarray]  # each path's rung, and its two levels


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
        draws, heavy = self._draws(uniforms[:, 0])
        inputs = draws, capped(draws, self.constants), heavy, np.ascontiguousarray(uniforms[:-1, 1])

        def simulate(places: np.ndarray, memory: np.ndarray) -> np.ndarray:
            shocks = np.empty(draws.shape)
            _walk(*inputs, *self._tables, *_state(places, memory), shocks)
            return self.centre * shocks

        return simulate

    def step(self, state: State, ranks: np.ndarray, for_moves: np.ndarray) -> np.ndarray:
        """One value of each path, whose `state` then moves on. A higher rank is a higher value."""
        weight = self.constants.tail_weight if self._tail_varies else 0.0
        shifted = for_moves * 2**20  # whose fraction says nothing of the move
        heavy = (shifted - np.floor(shifted) < weight)[None]
        draws = self._sampler(heavy.astype(np.intp), ranks[None])
        news, shocks = capped(draws, self.constants), np.empty(draws.shape)
        _walk(draws, news, heavy, for_moves[None], *self._tables, *state, shocks)
        return self.centre * shocks[0]

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        moves, rungs, c = self.moves, self.rungs, self.constants
        by_rung = [
            np.exp(rungs),
            tail_widths(rungs, c),
            moves.sign + moves.sign_by_rung * rungs,
            moves.by_rung(rungs) - moves.size * c.mean_size,
            landing(rungs, c).cumsum() * moves.leap,
        ]
        pulls = moves.size, moves.level_pull, moves.long_pull, moves.leap
        fixed = c.news_cap, c.mean_size, c.lowest_level, c.level_decay, c.long_decay
        numbers = np.array([*pulls, *fixed, c.stride, c.steepest_tilt])
        return np.array(by_rung), moves.bases(c), numbers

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


class LadderWalker:
    """A ladder's paths from any row of its predictions, a step at a time, so that none is kept."""

    def __init__(self, predictions: Predictions) -> None:
        assert isinstance(predictions.simulator, LadderSimulator)
        self.simulator, self.memory = predictions.simulator, predictions.memory
        self.below = predictions.by_regime(predictions.density.weights).cumsum(axis=1)[:, :-1]
        ones, mean = np.ones(len(self.memory)), predictions.conditional_mean
        self.seasons = ones if predictions.seasonal_scale is None else predictions.seasonal_scale
        self.location, self.stand_in = 0.0 if mean is None else mean.constant, predictions.stand_in

    def start(
        self, origin: int, uniforms: np.ndarray
    ) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """From uniforms for the first rungs, a function from those of each step to its values."""
        rows = count(origin)
        if self.stand_in and self.stand_in[0][origin]:  # whose values are independent
            law = self.stand_in[1].density
            sampler, scale = Sampler(law.laws), self.stand_in[1].memory[origin, 0]
            return lambda u, _: (
                law.shifts[origin] + self.seasons[next(rows)] * scale * sampler(0, u)
            )
        state = _state(self.below[origin].searchsorted(uniforms), self.memory[origin])
        return lambda *u: self.location + self.seasons[next(rows)] * self.simulator.step(state, *u)


def _state(places: np.ndarray, memory: np.ndarray) -> State:
    levels = np.ones((2, len(places)))
    levels[: len(memory)] = memory[:, None]
    return places.astype(np.int64), levels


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
            if t == len(uniforms):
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
