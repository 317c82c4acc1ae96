"""The law of a weighted sum of series that a t copula joins, by quasi-random simulation.

Most of a sum's risk lies along one direction of the copula. That direction is drawn evenly, and
more often in its tails; only what is left over is random. Every row uses the same points.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from .laws import HeavyTail, Uniform
from .mixture import Mixture

RAREST_LEVEL = 5e-4
_BATCHES = 16  # independent sets of points, whose differences give the error
_STRETCH = 1.6  # of the main direction's normal scores
_REACH = 5.5  # as a normal score; rarer draws are held there
_KNOTS = 129
_GRID = 601
_CUTS = special.ndtr(np.linspace(-3.6, 3.6, 73))
_TAIL_WEIGHT = 1e-4


class Draws(NamedTuple):
    """One row's simulation, from the worst outcome up."""

    sums: np.ndarray
    masses: np.ndarray
    order: np.ndarray  # each sum's place among the points
    parts: np.ndarray  # (series, points): each series' weighted value

    @classmethod
    def of(cls, parts: np.ndarray) -> "Draws":
        """Of equally likely points."""
        order = (sums := parts.sum(axis=0)).argsort()
        return cls(sums[order], np.full(len(sums), 1 / len(sums)), order, parts)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        return np.interp(levels, self.masses.cumsum() - self.masses / 2, self.sums)

    def tail_masses(self, level: float) -> np.ndarray:
        """Each sum's probability, given that it is beyond the VaR."""
        below = self.masses.cumsum()
        inside = below - level if level > 0.5 else level - below + self.masses
        return inside.clip(0, self.masses) / min(level, 1 - level)

    def error(self, terms: np.ndarray) -> np.ndarray:
        """The standard error of the total of (..., sums) terms."""
        unsorted = np.empty_like(terms)
        unsorted[..., self.order] = terms
        totals = unsorted.reshape(*terms.shape[:-1], _BATCHES, -1).sum(axis=-1)
        return totals.std(axis=-1, ddof=1) * np.sqrt(_BATCHES)

    def errors(self, levels: Sequence[float]) -> list[float]:
        """The standard errors of each level's VaR and expected shortfall."""
        found = []
        for level in levels:
            tail, share = self.tail_masses(level), min(level, 1 - level)
            low, var, high = self.quantiles(level + share * np.array([-0.2, 0, 0.2]))
            of_share, of_shortfall = self.error(np.array([tail, tail * (self.sums - var)]))
            found += [of_share * (high - low) / 0.4, of_shortfall]
        return found

    def shortfall_parts(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Each series' mean weighted value where the sum is beyond its VaR, and its error."""
        tail, parts = self.tail_masses(level), self.parts[:, self.order].astype(float)
        # Which draws fall just inside the tail is chance too, so errors are measured from its edge.
        near = np.abs(self.masses.cumsum() - level) < min(level, 1 - level) / 2 + self.masses
        at_edge = np.average(parts[:, near], axis=1, weights=self.masses[near])
        return parts @ tail, self.error((parts - at_edge[:, None]) * tail)

    def edges(self) -> np.ndarray:
        """Of a histogram with `_CUTS`. Each outer bin has the mean of its draws."""
        inner = self.quantiles(_CUTS)
        means = np.array([self.tail_masses(level) @ self.sums for level in _CUTS[[0, -1]]])
        first, last = 2 * means - inner[[0, -1]]
        return np.concatenate([[first], inner, [last]])


class Aggregator:
    def __init__(self, n_series: int, dof: float, n_draws: int, seed: int) -> None:
        from scipy.stats import qmc

        rng, power = np.random.default_rng(seed), int(np.ceil(np.log2(n_draws / _BATCHES)))
        batches = [qmc.Sobol(n_series + 2, seed=rng).random_base2(power) for _ in range(_BATCHES)]
        points = np.vstack(batches).T.clip(1e-9, 1 - 1e-9)
        scores = _STRETCH * special.ndtri(points[0])
        masses = np.exp(scores**2 * (_STRETCH**-2 - 1) / 2).reshape(_BATCHES, -1)
        self.masses = (masses / masses.sum(axis=1, keepdims=True)).ravel() / _BATCHES
        main = special.stdtrit(dof, special.ndtr(scores.clip(-_REACH, _REACH)))
        # Given one coordinate of a t, the others are a t with one more degree of freedom.
        widths = np.sqrt((dof + main**2) / special.chdtri(dof + 1, points[1]))
        self.main = main.astype(np.float32)
        self.rest = np.ascontiguousarray(special.ndtri(points[2:]) * widths, np.float32)
        self.reach = float(np.arcsinh(special.stdtrit(dof, special.ndtr(_REACH))))
        knots = np.sinh(np.linspace(-self.reach, self.reach, _KNOTS))
        self.knot_odds = np.log(special.stdtr(dof, knots) / special.stdtr(dof, -knots))

    def quantiles(self, density: Mixture) -> np.ndarray:
        """(rows, knots) quantiles of a mixture whose components move and stretch together."""
        scales = density.scales[0] / density.scales[0].min()
        grid = np.linspace(-1, 1, _GRID) * np.arcsinh(500 * scales.max())
        values = np.sinh(grid)
        below = [law.cdf(values / scale) for law, scale in zip(density.laws, scales, strict=True)]
        odds = special.logit((density.weights @ np.array(below)).clip(1e-15, 1 - 1e-15))
        odds = np.maximum.accumulate(odds, axis=1)
        found = np.sinh([np.interp(self.knot_odds, row, grid) for row in odds])
        return density.shifts[:, :1] + density.scales.min(axis=1, keepdims=True) * found

    def draw(self, correlation: np.ndarray, quantiles: np.ndarray, weights: np.ndarray) -> Draws:
        """`quantiles` is (series, knots). Only the series that are held are drawn."""
        held = np.flatnonzero(weights)
        table = quantiles[held] * weights[held, None]
        root = np.linalg.cholesky(correlation[np.ix_(held, held)])
        middle, step = _KNOTS // 2, _KNOTS // 4
        exposures = table[:, middle + step] - table[:, middle - step]
        direction = root.T @ (exposures / np.abs(exposures).max())
        direction /= np.linalg.norm(direction)
        along, spacing = root @ direction, 2 * self.reach / (_KNOTS - 1)
        mixing = np.c_[root - np.outer(along, direction), along].astype(np.float32)
        places = np.arcsinh(mixing @ np.vstack([self.rest[held], self.main]))
        places = (places / np.float32(spacing) + middle).clip(0, _KNOTS - 1.001)
        knots = places.astype(np.int32)
        places -= knots
        knots += _KNOTS * np.arange(len(held), dtype=np.int32)[:, None]
        parts = np.diff(table, append=0.0).take(knots)
        parts *= places
        parts += table.take(knots)
        sums = parts.sum(axis=0)
        order = sums.argsort()
        return Draws(sums[order], self.masses[order], order, parts)


def no_edges(*shape: int) -> np.ndarray:
    """Zeros, to be filled with `Draws.edges`."""
    return np.zeros((*shape, len(_CUTS) + 2))


def edges_of(density: Mixture) -> np.ndarray:
    """`Draws.edges` for each row of an exact law."""
    (mean, std), grid = density.mean_and_std(), np.linspace(-5.5, 5.5, 81)
    mean, unit = mean[:, None], std[:, None] / 4
    repeated = density.take(np.arange(len(mean)).repeat(len(grid)))
    below = repeated.cdf((mean + unit * np.sinh(grid)).ravel()).reshape(len(mean), -1)
    scores = np.maximum.accumulate(special.ndtri(below.clip(1e-15, 1 - 1e-15)), axis=1)
    inner = mean + unit * np.sinh([np.interp(special.ndtri(_CUTS), row, grid) for row in scores])
    # Each outer bin has the mean of what lies beyond its cut.
    first, last = inner[:, 0], inner[:, -1]
    short, over = (x * density.cdf(x) - density.partial_mean(x) for x in (first, last))
    over += mean[:, 0] - last
    return np.c_[first - 2 * short / _CUTS[0], inner, last + 2 * over / _CUTS[0]]


def histograms(edges: np.ndarray) -> Mixture:
    """A density for each row of `Draws.edges`, with a thin heavy tail so that none is zero."""
    from scipy.signal import savgol_filter

    # Neighbouring quantiles lie on a smooth curve; their noise would roughen the density.
    inner = np.sort(savgol_filter(edges[:, 1:-1], 9, 3, axis=1), axis=1)
    outer = edges[:, [0, -1]] - edges[:, [1, -2]] + inner[:, [0, -1]]
    edges = np.c_[outer[:, 0], inner, outer[:, 1]]
    masses, spread = np.diff(np.r_[0, _CUTS, 1]), np.ptp(edges, axis=1, keepdims=True)
    widths = np.maximum(np.diff(edges), 1e-9 * spread)
    centre, half = len(_CUTS) // 2, len(_CUTS) // 6
    return Mixture(
        [*[Uniform()] * len(masses), HeavyTail()],
        np.tile(np.r_[(1 - _TAIL_WEIGHT) * masses, _TAIL_WEIGHT], (len(edges), 1)),
        np.c_[widths, inner[:, centre + half] - inner[:, centre - half]],
        np.c_[edges[:, :-1], inner[:, centre]],
    )
