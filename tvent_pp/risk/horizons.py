"""Risk several steps ahead, from a fixed set of quasi-random paths.

Paths start from each regime and from the corners of a fixed lattice over the model's memory. A
row's density mixes theirs, so the work grows with the states visited and not with the rows, and no
row depends on another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy import special

from ..core.value import Value
from ..storage.layout import Layout
from .conditional_mean import respond
from .laws import Law, StudentTMixture
from .mixture import Mixture, risk_columns
from .predictions import Predictions

MAX_HORIZON = 366
N_PATHS = 2**15
LATTICE_STEP = 0.3  # in the log of a variance
N_CUTS = 73  # between a histogram's bins
OUTERMOST_CUT = 3.6  # as a Gaussian quantile
FEW_REGIMES = 8
LEAST_SHARE = 1e-4  # of the probability and of the variance; rarer starts are left out


@dataclass(frozen=True, eq=False)
class HorizonConstants(Value):
    """How a model simulates. Its figures for later steps depend on these, so it keeps them."""

    n_paths: int
    lattice_step: float
    n_cuts: int
    outermost_cut: float
    few_regimes: int
    least_share: float

    _layout = Layout(
        "HorizonConstants",
        "n_paths",
        "lattice_step",
        "n_cuts",
        "outermost_cut",
        "few_regimes",
        "least_share",
    )


def horizon_constants() -> HorizonConstants:
    """Those that a new fit gets."""
    return HorizonConstants(N_PATHS, LATTICE_STEP, N_CUTS, OUTERMOST_CUT, FEW_REGIMES, LEAST_SHARE)


class Histogram:
    """The law of a sample of paths: even between its quantiles, which crowd towards the tails."""

    def __init__(self, sample: np.ndarray, cuts: np.ndarray) -> None:
        ordered, size = np.sort(sample), len(sample)
        ranks = np.unique(np.rint(size * cuts).astype(int))
        inner = (ordered[ranks - 1] + ordered[ranks]) / 2
        # Each outer bin has the mean of its draws, so that one wild path does not stretch it.
        first = 2 * ordered[: ranks[0]].mean() - inner[0]
        last = 2 * ordered[ranks[-1] :].mean() - inner[-1]
        self.edges, self.below = np.r_[first, inner, last], np.r_[0, ranks, size] / size
        self.masses, self.widths = np.diff(self.below), np.maximum(np.diff(self.edges), 1e-300)
        self.middles = self.edges[:-1] + self.widths / 2
        self.heights = np.concatenate([[-np.inf], np.log(self.masses / self.widths), [-np.inf]])
        self.means_below = np.concatenate([[0.0], np.cumsum(self.masses * self.middles)])

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        return self.heights[np.searchsorted(self.edges, x)]

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, self.edges, self.below)

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        x = np.clip(x, self.edges[0], self.edges[-1])
        cell = np.maximum(np.searchsorted(self.edges, x) - 1, 0)
        within = (self.cdf(x) - self.below[cell]) * (x + self.edges[cell]) / 2
        return self.means_below[cell] + within

    def moments(self) -> tuple[float, float]:
        mean = float(self.masses @ self.middles)
        return mean, float(self.masses @ ((self.middles - mean) ** 2 + self.widths**2 / 12))


def risk_ahead(
    predictions: Predictions,
    values: np.ndarray,
    levels: Sequence[float],
    horizon: int,
    constants: HorizonConstants,
) -> tuple[np.ndarray, np.ndarray]:
    """`risk_columns` of each value, and of the sum of the `horizon` values that end with it.

    Early rows look only as far ahead as they lie beyond the fitted data.
    """
    rows = np.arange(len(values))
    origins = np.maximum(rows - horizon + 1, 0)
    first = risk_columns(predictions.density.take(rows[:1]), values[:1], levels)
    tables = np.tile(first, (2, len(values), 1))
    seasonal_scale = (
        np.ones(len(values)) if predictions.seasonal_scale is None else predictions.seasonal_scale
    )
    stretches = (
        seasonal_scale,
        np.sqrt(_trailing_sums(seasonal_scale**2, horizon) / (rows - origins + 1)),
    )
    observed = values, _trailing_sums(values, horizon)
    mean = predictions.conditional_mean
    means = np.zeros((2, len(values)))
    if mean is not None:
        ahead = mean.ahead(horizon)
        means[:] = ahead[origins, rows - origins], ahead.cumsum(axis=1)[origins, rows - origins]
    futures = _Futures(predictions, horizon, constants)
    cells = np.floor(np.log(predictions.memory) / constants.lattice_step).astype(int)
    groups: dict[tuple[int, tuple[int, ...]], list[int]] = {}
    for row in range(1, len(values)):
        groups.setdefault((row - origins[row], tuple(cells[origins[row]])), []).append(row)
    for (step, cell), members in groups.items():
        densities = futures.densities(step, cell, origins[members])
        for which, plain in enumerate(densities):
            scales = plain.scales * stretches[which][members, None]
            density = Mixture(plain.laws, plain.weights, scales, means[which, members, None])
            tables[which, members] = risk_columns(density, observed[which][members], levels)
    return tables[0], tables[1]


def _trailing_sums(values: np.ndarray, length: int) -> np.ndarray:
    padded = np.r_[np.zeros(length - 1), values]
    return np.lib.stride_tricks.sliding_window_view(padded, length).sum(axis=1)


class _Futures:
    """The laws of later values and of their sums, from each start that a row needs."""

    def __init__(self, predictions: Predictions, n_steps: int, constants: HorizonConstants) -> None:
        from scipy.stats import qmc

        self.constants, n_paths, outermost = constants, constants.n_paths, constants.outermost_cut
        self.cuts = special.ndtr(np.linspace(-outermost, outermost, constants.n_cuts))
        # Sobol's points under one fixed scramble: every call gives the same numbers.
        points = qmc.Sobol(2 * n_steps, seed=0).random(n_paths).T.reshape(n_steps, 2, n_paths)
        points = (np.floor(points * n_paths) + 0.5) / n_paths  # so that no single draw is a freak
        # A row mixes many neighbouring rungs of a ladder, so those can share the points out.
        n_shares = 1 if len(predictions.density.laws) <= constants.few_regimes else 4
        self.predictions, self.n_steps, self.n_paths = predictions, n_steps, n_paths // n_shares
        self.simulations = [
            predictions.simulator(share.copy()) for share in np.split(points, n_shares, axis=2)
        ]
        self.laws_from = cache(self._laws_from)

    def densities(self, step: int, cell: tuple[int, ...], origins: np.ndarray) -> list[Mixture]:
        memory, now = self.predictions.memory[origins], self.predictions.density.take(origins)
        matters = np.maximum(now.weights, now.variance_shares()) > self.constants.least_share
        probabilities = np.where(matters, now.weights, 0.0)
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        # Shares linear in the memory keep the expected variance of a GARCH exact.
        upper = (memory / np.exp(self.constants.lattice_step * np.array(cell)) - 1) / np.expm1(
            self.constants.lattice_step
        )
        upper = np.clip(upper, 0, 1)
        starts, weights = [], []
        for sides in product((0, 1), repeat=len(cell)):
            corner = tuple(low + side for low, side in zip(cell, sides, strict=True))
            share = np.where(sides, upper, 1 - upper).prod(axis=1)
            for regime in np.flatnonzero(probabilities.any(axis=0)):
                starts.append(self.laws_from(int(regime), corner, bool(origins[0] == 0))[step])
                weights.append(share * probabilities[:, regime])
        scales = np.array([scale for scale, _ in starts])
        return [
            Mixture([laws[which] for _, laws in starts], np.column_stack(weights), scales)
            for which in (0, 1)
        ]

    def _laws_from(
        self, regime: int, corner: tuple[int, ...], every_step: bool
    ) -> dict[int, tuple[float, list[Law]]]:
        simulate = self.simulations[regime % len(self.simulations)]
        paths = simulate(
            np.full(self.n_paths, regime), np.exp(self.constants.lattice_step * np.array(corner))
        )
        if self.predictions.conditional_mean is not None:
            paths = respond(self.predictions.conditional_mean.lags, paths)
        scale = float(np.abs(paths[0]).mean())
        paths /= scale
        sums = paths.cumsum(axis=0)
        steps = range(1, self.n_steps) if every_step else [self.n_steps - 1]
        return {
            step: (
                scale,
                [
                    StudentTMixture(Histogram(of[step], self.cuts), 1 / self.constants.n_paths)
                    for of in (paths, sums)
                ],
            )
            for step in steps
        }
