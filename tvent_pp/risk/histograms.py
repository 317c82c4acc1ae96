"""The laws of many samples of paths, and mixtures of them, evaluated together."""

from collections.abc import Callable
from typing import cast

import numpy as np

from .laws import HeavyTail, Law, standardised
from .mixture import Mixture


def histogram_edges(samples: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """For each row of `samples`, the edges of bins that part its sorted values at `ranks`."""
    ordered = np.sort(samples)
    inner = (ordered[:, ranks - 1] + ordered[:, ranks]) / 2
    # Each outer bin has the mean of its draws, so that one wild path does not stretch it.
    first = 2 * ordered[:, : ranks[0]].mean(axis=1) - inner[:, 0]
    last = 2 * ordered[:, ranks[-1] :].mean(axis=1) - inner[:, -1]
    return np.column_stack([first, inner, last])


class Histograms:
    """A law for each row of `edges`: even between them, with the share `below` under each.

    A heavy tail of the same mean and variance takes `tail_weight`, so no value is impossible.
    """

    def __init__(self, edges: np.ndarray, below: np.ndarray, tail_weight: float) -> None:
        self.edges, self.below, self.masses = edges, below, np.diff(below)
        self.tail_weight, self.widths = tail_weight, np.maximum(np.diff(edges), 1e-300)
        middles = edges[:, :-1] + self.widths / 2
        self.means_below = np.pad(np.cumsum(self.masses * middles, axis=1), ((0, 0), (1, 0)))
        self.means = self.means_below[:, -1]
        squares = (middles - self.means[:, None]) ** 2 + self.widths**2 / 12
        self.stds = np.sqrt((self.masses * squares).sum(axis=1))


class _Chosen:
    """One of the histograms for each element of the arrays that its functions take."""

    def __init__(self, of: Histograms, which: np.ndarray) -> None:
        self.of, self.which, self.weight = of, which, of.tail_weight
        self.mean, self.std = of.means[which], of.stds[which]

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        inside, cell, _, width = self._locate(x)
        core = np.where(inside == x, np.log(self.of.masses[cell] / width), -np.inf)
        tail = HeavyTail().logpdf(standardised(x - self.mean, self.std)) - np.log(self.std)
        return np.logaddexp(np.log1p(-self.weight) + core, np.log(self.weight) + tail)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        inside, cell, edge, width = self._locate(x)
        core = self.of.below[cell] + self.of.masses[cell] * ((inside - edge) / width)
        return (1 - self.weight) * core + self.weight * HeavyTail().cdf((x - self.mean) / self.std)

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        (inside, cell, edge, width), z = self._locate(x), (x - self.mean) / self.std
        within = self.of.masses[cell] * ((inside - edge) / width) * (inside + edge) / 2
        core = self.of.means_below[self.which, cell] + within
        tail = self.mean * HeavyTail().cdf(z) + self.std * HeavyTail().partial_mean(z)
        return (1 - self.weight) * core + self.weight * tail

    def _locate(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """`x` within the edges, and its bin's number, lower edge and width. By bisection."""
        edges, n_bins = self.of.edges.ravel(), len(self.of.masses)
        first = self.which * (n_bins + 1)
        inside, place = x.clip(edges[first], edges[first + n_bins]), first.copy()
        span = n_bins
        while span > 1:
            place += span // 2 * (edges[place + span // 2] < inside)
            span -= span // 2
        return inside, place - first, edges[place], self.of.widths.ravel()[place - self.which]


class HistogramMixture(Mixture):
    """Component k of row t is the histogram `which[t, k]`."""

    def __init__(
        self,
        histograms: Histograms,
        which: np.ndarray,
        weights: np.ndarray,
        scales: np.ndarray,
        shifts: np.ndarray,
    ) -> None:
        super().__init__((), weights, scales, shifts)
        self.chosen = _Chosen(histograms, which)

    def take(self, rows: np.ndarray) -> "HistogramMixture":
        of_rows = (
            each[rows] for each in (self.chosen.which, self.weights, self.scales, self.shifts)
        )
        return HistogramMixture(self.chosen.of, *of_rows)

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        heights = self.chosen.logpdf(standardised(x[:, None] - self.shifts, self.scales))
        heights -= np.log(self.scales)
        peak = heights.max(axis=1)
        return peak + np.log((self.weights * np.exp(heights - peak[:, None])).sum(axis=1))

    def _moments(self) -> np.ndarray:
        return np.array([self.chosen.mean, self.chosen.std**2])

    def _sum(
        self, x: np.ndarray, term: Callable[[Law, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    ) -> np.ndarray:
        z = standardised(x[:, None] - self.shifts, self.scales)
        terms = term(cast(Law, self.chosen), z, self.scales, self.shifts)
        return (self.weights * terms).sum(axis=1)
