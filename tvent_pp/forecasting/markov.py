"""The forward filter of a Markov chain of regimes, and walks along the chain."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numba import njit

from .laws import Law
from .mixture import Mixture
from .outlook import Outlook, Walk
from .sampling import Sampler, next_regimes


def chain_outlook(
    laws: Sequence[Law], transition: np.ndarray, first: np.ndarray, values: np.ndarray
) -> Outlook:
    """Regimes with fixed laws, the first value's drawn from `first`."""
    heights = np.column_stack([law.logpdf(values) for law in laws])
    predicted, filtered, _ = forward_filter(heights, np.array(transition), np.array(first))
    memory = np.empty((len(values), 0))
    return Outlook(
        Mixture(laws, predicted), filtered, memory, partial(chain_walker, laws, transition)
    )


def chain_walker(laws: Sequence[Law], transition: np.ndarray, uniforms: np.ndarray) -> Walk:
    draw = Sampler(laws)

    def walk(regimes: np.ndarray, _: np.ndarray) -> np.ndarray:
        values = np.empty((len(uniforms), len(regimes)))
        for step, (for_value, for_move) in enumerate(uniforms):
            values[step] = draw(regimes, for_value)
            regimes = next_regimes(transition, regimes, for_move)
        return values

    return walk


@njit(cache=True, nogil=True)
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
