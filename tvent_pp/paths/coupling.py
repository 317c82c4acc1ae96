"""What regime labels cost across a panel. Arrays are (series, times) or (series, regimes, times).

Two series that both have a value at a time, and are in regimes k and l ≠ k, pay
weight × (price of k for the one + price of l for the other).
"""

from typing import NamedTuple

import numpy as np

from ..core.kernels import kernel


class Links(NamedTuple):
    """Pair weights: `uniform` for all pairs alike, else the rows of a sparse symmetric matrix."""

    uniform: float
    starts: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, strength: float, n_series: int, matrix: np.ndarray | None = None) -> "Links":
        if matrix is None or strength == 0:
            return cls(
                strength, np.zeros(n_series + 1, np.int64), np.zeros(0, np.int64), np.zeros(0)
            )
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(n_series + 1))
        return cls(0.0, starts, columns.copy(), strength * matrix[rows, columns])

    @property
    def absent(self) -> bool:
        return self.uniform == 0 and len(self.weights) == 0

    def matrix(self) -> np.ndarray:
        n_series = len(self.starts) - 1
        matrix = self.uniform * (1 - np.eye(n_series))
        matrix[np.repeat(np.arange(n_series), np.diff(self.starts)), self.neighbours] += (
            self.weights
        )
        return matrix

    def degrees(self) -> np.ndarray:
        """Each series' total weight."""
        sums = np.r_[0.0, np.cumsum(self.weights)][self.starts]
        return np.diff(sums) + self.uniform * (len(self.starts) - 2)


@kernel(nogil=True)
def tally(
    crowd: np.ndarray, labels: np.ndarray, present: np.ndarray, prices: np.ndarray, weight: float
) -> None:
    """Add one series to `crowd`: (2, regimes, times) of weight, and of weight × price."""
    for t in range(len(labels)):
        if present[t]:
            crowd[0, labels[t], t] += weight
            crowd[1, labels[t], t] += weight * prices[labels[t]]


@kernel(nogil=True)
def pulled_costs(
    costs: np.ndarray, crowd: np.ndarray, present: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """One series' costs, plus what each regime would pay for differing from `crowd`."""
    n_regimes, n_times = costs.shape
    everyone, out = np.zeros(n_times), np.empty((n_regimes, n_times))
    for k in range(n_regimes):
        for t in range(n_times):
            everyone[t] += crowd[0, k, t]
    for k in range(n_regimes):
        for t in range(n_times):
            pull = prices[k] * (everyone[t] - crowd[0, k, t]) - crowd[1, k, t]
            out[k, t] = costs[k, t] + (pull if present[t] else 0.0)
    return out


@kernel(nogil=True)
def disagreement(
    labels: np.ndarray, present: np.ndarray, prices: np.ndarray, links: Links
) -> tuple[np.ndarray, np.ndarray]:
    """The coupling paid at each time, and the weight that each (series, regime) pays for.

    All pairs cost O(series × times), through the number of series in each regime.
    """
    (n_series, n_times), n_regimes = labels.shape, prices.shape[1]
    counts, paid = np.zeros((n_regimes + 1, n_times)), np.zeros(n_times)
    exposure, against = np.zeros((n_series, n_regimes)), np.empty(n_times)
    for i in range(n_series if links.uniform else 0):
        for t in range(n_times):
            counts[labels[i, t], t] += present[i, t]
            counts[n_regimes, t] += present[i, t]
    for i in range(n_series):
        for t in range(n_times):
            against[t] = links.uniform * (counts[n_regimes, t] - counts[labels[i, t], t])
        for entry in range(links.starts[i], links.starts[i + 1]):
            j, weight = links.neighbours[entry], links.weights[entry]
            for t in range(n_times):
                against[t] += weight * (present[j, t] & (labels[j, t] != labels[i, t]))
        for t in range(n_times):
            if present[i, t] and against[t] != 0:
                exposure[i, labels[i, t]] += against[t]
                paid[t] += against[t] * prices[i, labels[i, t]]
    return paid, exposure


@kernel(nogil=True)
def costs_by_time(costs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    totals = np.zeros(labels.shape[1])
    for i in range(len(labels)):
        for t in range(labels.shape[1]):
            totals[t] += costs[i, labels[i, t], t]
    return totals


@kernel(nogil=True)
def carry_through_gaps(labels: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Labels in which a series never switches at a time when it has no value."""
    out = np.empty_like(labels)
    for i in range(len(labels)):
        first = 0
        while first < labels.shape[1] - 1 and not present[i, first]:
            first += 1
        label = labels[i, first]
        for t in range(labels.shape[1]):
            label = labels[i, t] if present[i, t] else label
            out[i, t] = label
    return out


@kernel(nogil=True)
def splice(
    current: np.ndarray,
    proposal: np.ndarray,
    costs: np.ndarray,
    lifetimes: np.ndarray,
    switch_prices: np.ndarray,
) -> np.ndarray:
    """The times at which the whole panel should take `proposal`: a two-state shortest path.

    `costs` is (2, times), for the current labels and the proposal. `lifetimes` has each series'
    first and last position; outside them its switches are free.
    """
    n_times = current.shape[1]
    moves = np.zeros((n_times, 2, 2))
    for i in range(len(current)):
        prices = switch_prices[i]
        for t in range(lifetimes[i, 0] + 1, lifetimes[i, 1] + 1):
            before, after = (current[i, t - 1], proposal[i, t - 1]), (current[i, t], proposal[i, t])
            for a in range(2):
                for b in range(2):
                    if before[a] != after[b]:
                        moves[t, a, b] += prices[before[a]] + prices[after[b]]
    source, keep, take = np.empty((n_times, 2), np.bool_), 0.0, 0.0
    for t in range(n_times):
        source[t, 0] = take + moves[t, 1, 0] < keep + moves[t, 0, 0]
        source[t, 1] = take + moves[t, 1, 1] < keep + moves[t, 0, 1]
        keep, take = (
            min(keep + moves[t, 0, 0], take + moves[t, 1, 0]) + costs[0, t],
            min(keep + moves[t, 0, 1], take + moves[t, 1, 1]) + costs[1, t] + 1e-10,
        )
    taken, state = np.empty(n_times, np.bool_), take < keep
    for t in range(n_times - 1, -1, -1):
        taken[t] = state
        state = source[t, int(state)]
    return taken
