"""Joint paths of a portfolio's series, on which volatilities and correlations go on moving."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ..ladder.simulation import LadderWalker

_RECALLED = 10  # a path's older shocks count by their expectation, so its state does not grow
_KNOTS = 2**14


class Drift(NamedTuple):
    """How the correlations move: each memory decays towards the outer products of later shocks.

    That is a DCC recursion with several rates, started from today's memories.
    """

    gains: np.ndarray  # of a shock's outer product, by how many steps have passed since
    expected: np.ndarray  # (steps, memories): each one's share in a step's expected matrix

    @classmethod
    def of(cls, weights: np.ndarray, decays: np.ndarray, n_steps: int) -> "Drift":
        expected = weights * decays ** np.arange(n_steps)[:, None]
        gains = expected @ (1 - decays)
        for step in range(1, n_steps):
            expected[step] += gains[:step][::-1] @ expected[:step]
        return cls(gains, expected)


class JointPaths(NamedTuple):
    """A t copula joins each step's shocks, and a Gaussian one the ladders' hidden moves.

    The moves have the squared correlations, which are those of the sizes of Gaussian shocks.
    """

    dof: float
    n_draws: int

    def steps(
        self,
        walkers: Sequence[LadderWalker],
        origin: int,
        memories: np.ndarray,
        drift: Drift,
        rng: np.random.Generator,
    ) -> Iterator[np.ndarray]:
        """Each step's (series, draws) values, from the row `origin` on."""
        shape = len(walkers), self.n_draws
        sizes = np.linalg.cholesky(np.tensordot(drift.expected[0], memories, 1) ** 2)

        def moves() -> np.ndarray:
            return special.ndtr(sizes @ rng.standard_normal(shape, np.float32))

        walks = [each.start(origin, own) for each, own in zip(walkers, moves(), strict=True)]
        for shocks in self._shocks(memories, drift, rng):
            y = shocks * np.sqrt(self.dof / rng.chisquare(self.dof, self.n_draws))
            uniforms = _t_cdf(y, self.dof)
            yield np.array(
                [step(*own) for step, *own in zip(walks, uniforms, moves(), strict=True)]
            )

    def _shocks(
        self, memories: np.ndarray, drift: Drift, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Gaussian, each path's with correlations of its own, though none holds a matrix.

        Adding z times a standard normal to a draw adds z·zᵀ to its covariance.
        """
        recent: deque[np.ndarray] = deque(maxlen=_RECALLED)
        for step, shares in enumerate(drift.expected):
            gains = drift.gains[: len(recent)]
            shared = shares - gains @ drift.expected[step - len(recent) : step][::-1]
            root = np.linalg.cholesky(np.tensordot(shared, memories, 1)).astype(np.float32)
            shocks = root @ rng.standard_normal((len(root), self.n_draws), np.float32)
            variances = np.full_like(shocks, shared.sum())
            for gain, earlier in zip(gains.tolist(), recent, strict=True):
                shocks += earlier * (gain**0.5 * rng.standard_normal(self.n_draws, np.float32))
                variances += gain * earlier**2
            recent.appendleft(shocks / np.sqrt(variances))
            yield recent[0]


def _t_cdf(y: np.ndarray, dof: float) -> np.ndarray:
    """From a table, which is far faster than the function."""
    below, slopes = _t_table(dof)
    places = (1 + y / (1 + np.abs(y))) * (_KNOTS / 2)
    knots = places.astype(np.intp)
    return below[knots] + (places - knots) * slopes[knots]


@lru_cache(1)
def _t_table(dof: float) -> tuple[np.ndarray, np.ndarray]:
    knots = np.linspace(-1, 1, _KNOTS + 1).clip(-1 + 1e-9, 1 - 1e-9)
    below = special.stdtr(dof, knots / (1 - np.abs(knots))).clip(1e-12, 1 - 1e-12)
    return below, np.diff(below, append=below[-1])
