"""Risk several steps ahead, from a fixed set of quasi-random paths.

Paths start from each regime and from the corners of a fixed lattice over the model's memory. A
row's density mixes theirs, so the work grows with the states visited and not with the rows, and no
row depends on another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from ..core.value import Value
from ..storage.layout import Key, Layout
from .conditional_mean import respond
from .histograms import HistogramMixture, Histograms, histogram_edges
from .mixture import risk_columns
from .path_risk import risk_along_paths
from .predictions import Predictions

MAX_HORIZON = 366
_BLOCK = 500  # rows at a time


@dataclass(frozen=True, eq=False)
class HorizonConstants(Value):
    """How a model simulates. Its figures for later steps depend on these, so it keeps them."""

    n_paths: int = 2**15
    lattice_step: float = 0.3  # in the log of a variance
    n_cuts: int = 73  # between a histogram's bins
    outermost_cut: float = 3.6  # as a Gaussian quantile
    few_regimes: int = 8
    least_share: float = 1e-4  # of the probability and of the variance; rarer starts are left out
    n_shares: int = 16

    _layout = Layout("HorizonConstants", Key("n_shares", default=4))

    def ranks(self, n_paths: int) -> np.ndarray:
        """Those at which so many sorted values are cut into a histogram's bins."""
        cuts = special.ndtr(np.linspace(-self.outermost_cut, self.outermost_cut, self.n_cuts))
        return np.unique(np.rint(n_paths * cuts).astype(int).clip(1, n_paths - 1))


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
    if len(rows) > 1 and predictions.futures:
        tables[:, 1:] = risk_along_paths(predictions.futures, observed, levels, horizon, constants)
    elif len(rows) > 1:
        futures = _Futures(predictions, origins[1:], (rows - origins)[1:], horizon, constants)
        for part in np.split(rows[1:], range(_BLOCK, len(rows) - 1, _BLOCK)):
            for which in (0, 1):
                density = futures.density(
                    part - 1, which, stretches[which][part], means[which, part]
                )
                tables[which, part] = risk_columns(density, observed[which][part], levels)
    if predictions.stand_in:
        broken, own = predictions.stand_in
        others = np.array(risk_ahead(own, values, levels, horizon, constants))
        tables[:, broken[origins]] = others[:, broken[origins]]
    return tables[0], tables[1]


def _trailing_sums(values: np.ndarray, length: int) -> np.ndarray:
    padded = np.r_[np.zeros(length - 1), values]
    return np.lib.stride_tricks.sliding_window_view(padded, length).sum(axis=1)


class _Futures:
    """The laws of values and of their sums, `steps` after each of the rows `origins`."""

    def __init__(
        self,
        predictions: Predictions,
        origins: np.ndarray,
        steps: np.ndarray,
        horizon: int,
        constants: HorizonConstants,
    ) -> None:
        last = horizon - 1
        probabilities = _regimes_that_matter(predictions, origins, constants.least_share)
        shares, corners, corner_of = _corners(predictions.memory[origins], constants.lattice_step)
        n_regimes, rows = probabilities.shape[1], np.arange(len(origins))
        self.weights = (shares[:, :, None] * probabilities[:, None]).reshape(len(rows), -1)
        starts = (n_regimes * corner_of[:, :, None] + np.arange(n_regimes)).reshape(len(rows), -1)
        # A start without weight is not simulated: the row's likeliest stands in.
        starts = np.where(self.weights > 0, starts, starts[rows, self.weights.argmax(axis=1), None])
        distinct, start_of = np.unique(starts, return_inverse=True)
        # Early rows need every step from their origin, and the rest only the last.
        counts = np.where(np.isin(distinct, starts[steps < last]), last, 1)
        # A row mixes many neighbouring rungs of a ladder, so those can share the points out.
        n_shares = 1 if n_regimes <= constants.few_regimes else constants.n_shares
        points = np.split(_points(last + 1, constants.n_paths), n_shares, axis=2)
        assert predictions.simulator is not None
        simulations = [predictions.simulator(share.copy()) for share in points]
        ranks = constants.ranks(size := constants.n_paths // n_shares)
        scales, edges = [], []
        for start, count in zip(distinct, counts, strict=True):
            regime, corner = start % n_regimes, corners[start // n_regimes]
            share = (regime + 4 * (corner % 2 @ 2 ** np.arange(len(corner)))) % n_shares
            paths = simulations[share](
                np.full(size, regime), np.exp(constants.lattice_step * corner)
            )
            if predictions.conditional_mean is not None:
                paths = respond(predictions.conditional_mean.lags, paths)
            scales.append(np.abs(paths[0]).mean())
            both = np.stack([paths[-count:], paths.cumsum(axis=0)[-count:]], axis=1)
            edges.append(histogram_edges(both.reshape(-1, size), ranks) / scales[-1])
        below = np.r_[0, ranks, size] / size
        self.histograms = Histograms(np.vstack(edges), below, 1 / constants.n_paths)
        self.scales = np.array(scales)[start_of]
        self.places = 2 * (counts.cumsum()[start_of] - 1 - (last - steps)[:, None])

    def density(
        self, rows: np.ndarray, summed: int, stretches: np.ndarray, means: np.ndarray
    ) -> HistogramMixture:
        scales, which = self.scales[rows] * stretches[:, None], self.places[rows] + summed
        return HistogramMixture(self.histograms, which, self.weights[rows], scales, means[:, None])


def _regimes_that_matter(predictions: Predictions, rows: np.ndarray, least: float) -> np.ndarray:
    """Their probabilities, with zero for those too rare to simulate from."""
    now = predictions.density.take(rows)
    weights, variances = (predictions.by_regime(of) for of in (now.weights, now.variance_shares()))
    probabilities = np.where(np.maximum(weights, variances) > least, weights, 0.0)
    return probabilities / probabilities.sum(axis=1, keepdims=True)


def _corners(memory: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's share at each corner of its cell; the distinct corners; and which each one is."""
    cells = np.floor(np.log(memory) / step).astype(int)
    # Shares linear in the memory keep the expected variance of a GARCH exact.
    upper = np.clip((memory / np.exp(step * cells) - 1) / np.expm1(step), 0, 1)[:, None]
    sides = np.array(list(product((0, 1), repeat=memory.shape[1])), int)
    shares = np.where(sides, upper, 1 - upper).prod(axis=2)
    around = (cells[:, None] + sides).reshape(shares.size, memory.shape[1])
    corners, which = np.unique(around, axis=0, return_inverse=True)
    return shares, corners, which.reshape(shares.shape)


def _points(n_steps: int, n_paths: int) -> np.ndarray:
    """Sobol's points under one fixed scramble: every call gives the same numbers."""
    from scipy.stats import qmc

    points = qmc.Sobol(2 * n_steps, seed=0).random(n_paths).T.reshape(n_steps, 2, n_paths)
    return (np.floor(points * n_paths) + 0.5) / n_paths  # so that no single draw is a freak
