"""Risk several steps ahead, from a fixed set of quasi-random paths.

Paths start from each regime and from the corners of a fixed lattice over the model's memory. A
row's density mixes theirs, so the work grows with the states visited and not with the rows, and no
row depends on another.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from ..core.value import Value
from ..storage.layout import Key, Layout
from .conditional_mean import respond
from .histograms import HistogramMixture, Histograms, histogram_edges
from .mixture import Mixture, column_names, risk_columns
from .path_risk import risk_along_paths
from .predictions import Predictions

MAX_HORIZON = 366
_BLOCK = 200  # rows at a time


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
    rows, observed = np.arange(len(values)), (values, _trailing_sums(values, horizon))
    tables = np.empty((2, len(values), len(column_names(tuple(levels)))))
    if len(rows) > 1 and predictions.futures:
        tables[:, 1:] = risk_along_paths(predictions.futures, observed, levels, horizon, constants)
    for which, part, density in laws_ahead(predictions, rows, horizon, constants):
        tables[np.ix_(which, part)] = risk_columns(density, observed[which[0]][part], levels)
    return tables[0], tables[1]


def origins_of(n_rows: int, horizon: int) -> np.ndarray:
    """The first row that is unknown when each row is forecast."""
    return np.maximum(np.arange(n_rows) - horizon + 1, 0)


def laws_ahead(
    predictions: Predictions, rows: np.ndarray, horizon: int, constants: HorizonConstants
) -> Iterator[tuple[tuple[int, ...], np.ndarray, Mixture]]:
    """A few of `rows` at a time, with the law of their values (0), their sums (1) or both.

    Later steps are left out for a model without a `simulator`.
    """
    size = len(predictions.memory)
    origins = origins_of(size, horizon)
    if predictions.stand_in:
        broken, own = predictions.stand_in
        yield from laws_ahead(own, rows[broken[origins[rows]]], horizon, constants)
        rows = rows[~broken[origins[rows]]]
    steps = np.arange(size) - origins
    for part in _blocks(rows[steps[rows] == 0]):
        yield (0, 1), part, predictions.density.take(part)
    if not len(rows := rows[steps[rows] > 0]) or predictions.futures:
        return
    seasons = np.ones(size) if predictions.seasonal_scale is None else predictions.seasonal_scale
    stretches = seasons, np.sqrt(_trailing_sums(seasons**2, horizon) / (steps + 1))
    means = np.zeros((2, size))
    if predictions.conditional_mean is not None:
        ahead = predictions.conditional_mean.ahead(horizon)
        means[:] = ahead[origins, steps], ahead.cumsum(axis=1)[origins, steps]
    futures = _Futures(predictions, origins[rows], steps[rows], horizon, constants)
    for places, which in product(_blocks(np.arange(len(rows))), (0, 1)):
        part = rows[places]
        yield (
            (which,),
            part,
            futures.density(places, which, stretches[which][part], means[which, part]),
        )


def _blocks(rows: np.ndarray) -> list[np.ndarray]:
    return [rows[start : start + _BLOCK] for start in range(0, len(rows), _BLOCK)]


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
