"""The best cell-by-cell mix of two labellings of a few series: Viterbi on 2^series states.

Proposing one regime everywhere makes this an α-expansion, which is exact for two regimes.
"""

import numpy as np

from ..core.kernels import kernel

BLOCK = 8


@kernel(nogil=True)
def fuse(
    options: np.ndarray,
    costs: np.ndarray,
    present: np.ndarray,
    prices: np.ndarray,
    switch_prices: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """`options` is (2, series, times); bit i of a state says which one series i takes."""
    _, n_series, n_times = options.shape
    size = 1 << n_series
    values, spare, terms = np.zeros((n_times, size)), np.empty(size), np.empty(size)
    carried, node = np.zeros(size), np.zeros(size)
    for t in range(n_times):
        for i in range(n_series - 1 if t else -1, -1, -1):
            # Each pass settles the top bit and rotates it to the bottom.
            stay0, to0 = (
                _move(options, switch_prices, i, t, 0, 0),
                _move(options, switch_prices, i, t, 1, 0),
            )
            to1, stay1 = (
                _move(options, switch_prices, i, t, 0, 1),
                _move(options, switch_prices, i, t, 1, 1),
            )
            low, high = carried[: size // 2], carried[size // 2 :]
            for s in range(size // 2):
                spare[2 * s] = min(low[s] + stay0, high[s] + to0)
                spare[2 * s + 1] = min(low[s] + to1, high[s] + stay1)
            carried, spare = spare, carried
        for i in range(n_series):  # node[s], relative to state 0, by doubling
            terms[0] = costs[i, options[1, i, t], t] - costs[i, options[0, i, t], t] + 1e-10
            for j in range(n_series):
                if j != i and present[i, t] and present[j, t]:
                    change = _clash(options, prices, i, j, t, 1, 0) - _clash(
                        options, prices, i, j, t, 0, 0
                    )
                    terms[0] += weights[i, j] * change
            for j in range(i):
                joint = 0.0
                if present[i, t] and present[j, t]:
                    for a in range(2):
                        for b in range(2):
                            sign = 1 if a == b else -1
                            joint += sign * weights[i, j] * _clash(options, prices, i, j, t, a, b)
                _double(terms, 1 << j, joint)
            low, high = node[: 1 << i], node[1 << i : 2 << i]
            for s in range(len(low)):
                high[s] = low[s] + terms[s]
        for s in range(size):
            carried[s] += node[s]
            values[t, s] = carried[s]
    labels = np.empty((n_series, n_times), np.int8)
    terms[:] = 0.0
    for t in range(n_times - 1, -1, -1):
        state, best = 0, np.inf
        for s in range(size):
            if values[t, s] + terms[s] < best:
                state, best = s, values[t, s] + terms[s]
        for i in range(n_series):
            bit = state >> i & 1
            labels[i, t] = options[bit, i, t]
            if t:
                extra = _move(options, switch_prices, i, t, 1, bit) - _move(
                    options, switch_prices, i, t, 0, bit
                )
                _double(terms, 1 << i, extra)
    return labels


@kernel
def _double(table: np.ndarray, half: int, extra: float) -> None:
    low, high = table[:half], table[half : 2 * half]
    for s in range(half):
        high[s] = low[s] + extra


@kernel
def _move(options: np.ndarray, prices: np.ndarray, i: int, t: int, a: int, b: int) -> float:
    """Series i going from option a at t - 1 to option b at t."""
    before, after = options[a, i, t - 1], options[b, i, t]
    return prices[i, before] + prices[i, after] if before != after else 0.0


@kernel
def _clash(
    options: np.ndarray, prices: np.ndarray, i: int, j: int, t: int, a: int, b: int
) -> float:
    one, other = options[a, i, t], options[b, j, t]
    return prices[i, one] + prices[j, other] if one != other else 0.0
