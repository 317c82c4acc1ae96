"""The forward filter."""

import numpy as np

from tvent_pp.core.kernels import kernel


@kernel(nogil=True)
def forward_filter(
    log_heights: np.ndarray, transition: np.ndarray, first: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Regime probabilities before and after each value, and the log-likelihood.

    A row of NaN is a missing value: time passes and nothing is learned.
    """
    length, size = log_heights.shape
    predicted, filtered = np.zeros((length + 1, size)), np.empty((length, size))
    for k in range(size):
        predicted[0, k] = first[k]
    loglik = 0.0
    for t in range(length):
        missing, peak, total = np.isnan(log_heights[t, 0]), -np.inf, 0.0
        for k in range(size):
            if predicted[t, k] > 0 and log_heights[t, k] > peak:
                peak = log_heights[t, k]
        for k in range(size):
            ratio = 1.0 if missing else np.exp(min(log_heights[t, k] - peak, 0.0))
            filtered[t, k] = predicted[t, k] * ratio
            total += filtered[t, k]
        loglik += 0.0 if missing else peak + np.log(total)
        for k in range(size):
            filtered[t, k] /= total
            for j in range(size):
                predicted[t + 1, j] += filtered[t, k] * transition[k, j]
    return predicted[:length], filtered, loglik
