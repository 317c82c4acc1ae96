"""Risk several steps ahead, from a fixed set of quasi-random paths.

Paths start from each regime and from the corners of a fixed lattice over the model's memory. A
row's density mixes theirs, so the work grows with the states visited and not with the rows, and no
row depends on another.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np
from scipy import special

from .laws import Guarded, Law
from .mixture import Mixture, risk_columns
from .outlook import Outlook

MAX_HORIZON = 366
N_PATHS = 2**15
_LATTICE_STEP = 0.3  # in the log of a variance
_RANKS = np.unique(np.rint(N_PATHS * special.ndtr(np.linspace(-3.6, 3.6, 73))).astype(int))
_LEAST_WEIGHT = 1e-6


class Histogram:
    """The law of a sample of paths: even between its quantiles, which crowd towards the tails."""

    def __init__(self, sample: np.ndarray) -> None:
        ordered = np.sort(sample)
        inner = (ordered[_RANKS - 1] + ordered[_RANKS]) / 2
        # Each outer bin has the mean of its draws, so that one wild path does not stretch it.
        first = 2 * ordered[: _RANKS[0]].mean() - inner[0]
        last = 2 * ordered[_RANKS[-1] :].mean() - inner[-1]
        self.edges, self.below = np.r_[first, inner, last], np.r_[0, _RANKS, N_PATHS] / N_PATHS
        self.masses, self.widths = np.diff(self.below), np.maximum(np.diff(self.edges), 1e-300)
        self.middles = self.edges[:-1] + self.widths / 2

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        heights = np.r_[-np.inf, np.log(self.masses / self.widths), -np.inf]
        return heights[np.searchsorted(self.edges, x)]

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, self.edges, self.below)

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        x = np.clip(x, self.edges[0], self.edges[-1])
        cell = np.maximum(np.searchsorted(self.edges, x) - 1, 0)
        whole = np.r_[0.0, np.cumsum(self.masses * self.middles)][cell]
        return whole + (self.cdf(x) - self.below[cell]) * (x + self.edges[cell]) / 2

    def moments(self) -> tuple[float, float]:
        mean = float(self.masses @ self.middles)
        return mean, float(self.masses @ ((self.middles - mean) ** 2 + self.widths**2 / 12))


def risk_ahead(
    outlook: Outlook, values: np.ndarray, levels: Sequence[float], horizon: int
) -> tuple[np.ndarray, np.ndarray]:
    """`risk_columns` of each value, and of the sum of the `horizon` values that end with it.

    Early rows look only as far ahead as they lie beyond the fitted data.
    """
    rows = np.arange(len(values))
    origins = np.maximum(rows - horizon + 1, 0)
    first = risk_columns(outlook.density.take(rows[:1]), values[:1], levels)
    tables = np.tile(first, (2, len(values), 1))
    padded = np.r_[np.zeros(horizon - 1), values]
    sums = np.lib.stride_tricks.sliding_window_view(padded, horizon).sum(axis=1)
    futures = _Futures(outlook, min(horizon, len(values)))
    cells = np.floor(np.log(outlook.memory) / _LATTICE_STEP).astype(int)
    groups: dict[tuple[int, tuple[int, ...]], list[int]] = {}
    for row in range(1, len(values)):
        groups.setdefault((row - origins[row], tuple(cells[origins[row]])), []).append(row)
    for (step, cell), members in groups.items():
        densities = futures.densities(step, cell, origins[members])
        for table, density, observed in zip(tables, densities, (values, sums), strict=True):
            table[members] = risk_columns(density, observed[members], levels)
    return tables[0], tables[1]


class _Futures:
    """The laws of later values and of their sums, from each start that a row needs."""

    def __init__(self, outlook: Outlook, n_steps: int) -> None:
        from scipy.stats import qmc

        # Sobol's points unscrambled, moved to the middles of their cells: nothing here is random.
        points = qmc.Sobol(2 * n_steps, scramble=False).random(N_PATHS) + 0.5 / N_PATHS
        self.outlook, self.n_steps = outlook, n_steps
        self.walk = outlook.walker(np.ascontiguousarray(points.T).reshape(n_steps, 2, N_PATHS))
        self.laws_from = cache(self._laws_from)

    def densities(self, step: int, cell: tuple[int, ...], origins: np.ndarray) -> list[Mixture]:
        memory, chances = self.outlook.memory[origins], self.outlook.density.weights[origins]
        chances = np.where(chances > _LEAST_WEIGHT, chances, 0.0)
        chances /= chances.sum(axis=1, keepdims=True)
        # Shares linear in the memory keep the expected variance of a GARCH exact.
        upper = (memory / np.exp(_LATTICE_STEP * np.array(cell)) - 1) / np.expm1(_LATTICE_STEP)
        upper = np.clip(upper, 0, 1)
        starts, weights = [], []
        for sides in product((0, 1), repeat=len(cell)):
            corner = tuple(low + side for low, side in zip(cell, sides, strict=True))
            share = np.where(sides, upper, 1 - upper).prod(axis=1)
            for regime in np.flatnonzero(chances.any(axis=0)):
                starts.append(self.laws_from(int(regime), corner, bool(origins[0] == 0))[step])
                weights.append(share * chances[:, regime])
        scales = np.array([scale for scale, _ in starts])
        return [
            Mixture([laws[which] for _, laws in starts], np.column_stack(weights), scales)
            for which in (0, 1)
        ]

    def _laws_from(
        self, regime: int, corner: tuple[int, ...], every_step: bool
    ) -> dict[int, tuple[float, list[Law]]]:
        paths = self.walk(np.full(N_PATHS, regime), np.exp(_LATTICE_STEP * np.array(corner)))
        scale = float(np.abs(paths[0]).mean())
        paths /= scale
        sums = paths.cumsum(axis=0)
        steps = range(1, self.n_steps) if every_step else [self.n_steps - 1]
        return {
            step: (scale, [Guarded(Histogram(of[step]), 1 / N_PATHS) for of in (paths, sums)])
            for step in steps
        }
