"""The ladder's filter and its derivative. They know arrays only.

From rung k a move of d rungs has odds `bases[d + reach] · tilts[t, k]^d`, and stops at the ladder's
ends. With the chance `leap`, the next rung is drawn from `landing` instead. Loops over rungs are
innermost, so that they vectorise.
"""

import numpy as np

from ...core.kernels import kernel

_FAST = {"reassoc", "contract"}


@kernel(nogil=True, fastmath=_FAST)
def forward_filter(
    likelihoods: np.ndarray, tilts: np.ndarray, bases: np.ndarray, leap: float, landing: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rung probabilities before and after each value, and each value's predictive density."""
    (length, size), reach = likelihoods.shape, len(bases) // 2
    predicted, filtered = np.empty((length + 1, size)), np.empty((length, size))
    evidence, flow, arrivals = np.zeros(length), np.empty(size), np.empty(size + 2 * reach)
    for k in range(size):
        predicted[0, k] = landing[k]
    for t in range(length):
        for k in range(size):
            evidence[t] += predicted[t, k] * likelihoods[t, k]
        _lowest_move_factor(tilts[t], bases, flow)
        for k in range(size):
            filtered[t, k] = predicted[t, k] * likelihoods[t, k] / evidence[t]
            flow[k] *= filtered[t, k]
        for k in range(len(arrivals)):
            arrivals[k] = 0.0
        for d in range(len(bases)):
            for k in range(size):
                arrivals[k + d] += flow[k] * bases[d]
                flow[k] *= tilts[t, k]
        for d in range(reach):
            arrivals[reach] += arrivals[d]
            arrivals[reach + size - 1] += arrivals[reach + size + d]
        for k in range(size):
            predicted[t + 1, k] = (1 - leap) * arrivals[k + reach] + leap * landing[k]
    return predicted[:length], filtered, evidence


@kernel(nogil=True, fastmath=_FAST)
def backward_gradient(
    likelihoods: np.ndarray,
    tilts: np.ndarray,
    bases: np.ndarray,
    leap: float,
    landing: np.ndarray,
    filtered: np.ndarray,
    evidence: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """The log-likelihood's gradient in the logs of the first three arguments, and in `leap`."""
    (length, size), reach = likelihoods.shape, len(bases) // 2
    by_likelihood, by_tilt = np.empty((length, size)), np.zeros((length, size))
    by_base, by_leap = np.zeros(len(bases)), 0.0
    beta = np.ones(size + 2 * reach)  # of arriving at each rung, padded with the end rungs'
    probabilities, factor, expected = np.empty((len(bases), size)), np.empty(size), np.empty(size)
    for t in range(length - 1, -1, -1):
        _lowest_move_factor(tilts[t], bases, factor)
        of_leap = 0.0
        for k in range(size):
            of_leap += landing[k] * beta[k + reach]
            expected[k] = 0.0
        for d in range(len(bases)):
            for k in range(size):
                probabilities[d, k] = factor[k] * bases[d]
                factor[k] *= tilts[t, k]
                expected[k] += probabilities[d, k] * beta[k + d]
        for d in range(len(bases)):
            total = 0.0
            for k in range(size):
                gain = (
                    (1 - leap) * filtered[t, k] * probabilities[d, k] * (beta[k + d] - expected[k])
                )
                by_tilt[t, k] += d * gain
                total += gain
            by_base[d] += total
        for k in range(size):
            by_leap += filtered[t, k] * (of_leap - expected[k])
            onward = (1 - leap) * expected[k] + leap * of_leap
            by_likelihood[t, k] = filtered[t, k] * onward
            beta[k + reach] = likelihoods[t, k] * onward / evidence[t]
        for d in range(reach):
            beta[d], beta[reach + size + d] = beta[reach], beta[reach + size - 1]
    return by_likelihood, by_tilt, by_base, by_leap


@kernel(nogil=True, fastmath=_FAST)
def _lowest_move_factor(tilts: np.ndarray, bases: np.ndarray, out: np.ndarray) -> None:
    """1 / Σ_d bases[d]·tilt^d, for each rung."""
    for k in range(len(out)):
        out[k] = 0.0
    for d in range(len(bases) - 1, -1, -1):
        for k in range(len(out)):
            out[k] = out[k] * tilts[k] + bases[d]
    for k in range(len(out)):
        out[k] = 1 / out[k]
