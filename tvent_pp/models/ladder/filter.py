"""The ladder's filter and its derivative. They know arrays only.

A value is scored by `likelihoods`, and the rungs are then reweighted by `updates`, which are the
same unless there is a measure. From rung k a move of d rungs has odds `bases[d + reach] ·
tilts[t, k]^d`, and stops at the ladder's ends. With the chance `leap`, the next rung is drawn from
`landing` instead. Loops over rungs are innermost, so that they vectorise.
"""

import numpy as np

from ...core.kernels import kernel

_FAST = {"contract"}


# Only a loop that writes nothing may reorder its sum. In any other, the order would depend on where
# the arrays happen to lie in memory, and two equal fits would differ in their last digits.
@kernel(nogil=True, fastmath=_FAST | {"reassoc"})
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@kernel(nogil=True, fastmath=_FAST, error_model="numpy")
def forward_filter(
    updates: np.ndarray,
    tilts: np.ndarray,
    bases: np.ndarray,
    leap: float,
    landing: np.ndarray,
    predicted: np.ndarray,
    filtered: np.ndarray,
    lowest: np.ndarray,
    first: np.ndarray,
) -> np.ndarray:
    """Fills in the rungs' probabilities before and after each value, and 1 / Σ_d odds.

    `first` has them at the first value, unless there is a leap. It returns the same for the next.
    """
    (length, size), reach = updates.shape, len(bases) // 2
    flow, arrivals = np.empty(size), np.empty(size + 2 * reach)
    for k in range(size):
        arrivals[k + reach] = first[k]
    for t in range(length):
        for k in range(size):
            predicted[t, k] = (1 - leap) * arrivals[k + reach] + leap * landing[k]
            flow[k] = 0.0
        per_total = 1 / _dot(predicted[t], updates[t])
        for d in range(len(bases) - 1, -1, -1):
            for k in range(size):
                flow[k] = flow[k] * tilts[t, k] + bases[d]
        for k in range(size):
            filtered[t, k] = predicted[t, k] * updates[t, k] * per_total
            lowest[t, k] = 1 / flow[k]
            flow[k] = filtered[t, k] * lowest[t, k]
        for k in range(len(arrivals)):
            arrivals[k] = 0.0
        for d in range(len(bases)):
            for k in range(size):
                arrivals[k + d] += flow[k] * bases[d]
                flow[k] *= tilts[t, k]
        for d in range(reach):
            arrivals[reach] += arrivals[d]
            arrivals[reach + size - 1] += arrivals[reach + size + d]
    return arrivals[reach : reach + size]


@kernel(nogil=True, fastmath=_FAST, error_model="numpy")
def backward_gradient(
    likelihoods: np.ndarray,
    updates: np.ndarray,
    tilts: np.ndarray,
    bases: np.ndarray,
    leap: float,
    landing: np.ndarray,
    predicted: np.ndarray,
    filtered: np.ndarray,
    lowest: np.ndarray,
    by_base: np.ndarray,
) -> float:
    """The gradient of Σ_t log Σ_k predicted·likelihoods in `leap`, and in the others' logs.

    Those in `likelihoods`, `updates` and `tilts` overwrite `predicted`, `filtered` and `lowest`.
    """
    (length, size), reach, by_leap = likelihoods.shape, len(bases) // 2, 0.0
    beta = np.empty(size + 2 * reach)  # of arriving at each rung, padded with the end rungs'
    chances, factor, expected = np.empty((len(bases), size)), np.empty(size), np.empty(size)
    gains = np.zeros((len(bases), size))
    for k in range(len(beta)):
        beta[k] = 0.0
    for t in range(length - 1, -1, -1):
        per_evidence = 1 / _dot(predicted[t], likelihoods[t])
        per_total = 1 / _dot(predicted[t], updates[t])
        for k in range(size):
            factor[k], lowest[t, k], expected[k] = lowest[t, k], 0.0, 0.0
        for d in range(len(bases)):
            for k in range(size):
                chances[d, k] = factor[k] * bases[d]
                factor[k] *= tilts[t, k]
                expected[k] += chances[d, k] * beta[k + d]
        for d in range(len(bases)):
            for k in range(size):
                gain = (1 - leap) * filtered[t, k] * chances[d, k] * (beta[k + d] - expected[k])
                lowest[t, k] += d * gain
                gains[d, k] += gain
        of_step = _dot(filtered[t], expected)
        by_leap += _dot(landing, beta[reach:]) - of_step
        for k in range(size):
            onward = (1 - leap) * (expected[k] - of_step)
            beta[k + reach] = updates[t, k] * onward * per_total + likelihoods[t, k] * per_evidence
            filtered[t, k] *= onward
            predicted[t, k] *= likelihoods[t, k] * per_evidence
        for d in range(reach):
            beta[d], beta[reach + size + d] = beta[reach], beta[reach + size - 1]
    for d in range(len(bases)):
        for k in range(size):
            by_base[d] += gains[d, k]
    return by_leap
