"""A chain's log-likelihood with its gradients, for PyMC. Log densities are (times, regimes).

Sums are taken in logs, unlike the filter's: in a user's model a transition can be zero, and a
regime that is thousands of nats down may then be the only one to explain what follows.
"""

import numpy as np

from ..core.kernels import kernel


@kernel
def _log_sum(a: np.ndarray, b: np.ndarray) -> float:
    """log Σ exp(a + b)."""
    peak, total = -np.inf, 0.0
    for k in range(len(a)):
        peak = max(peak, a[k] + b[k])
    for k in range(len(a)):
        if not a[k] + b[k] < peak - 40:
            total += 1.0 if a[k] + b[k] == peak else np.exp(a[k] + b[k] - peak)
    return peak + np.log(total)


@kernel
def _forward(log_densities: np.ndarray, log_moves: np.ndarray, initial: np.ndarray) -> np.ndarray:
    """log P(regime at t, values up to t)."""
    forward, arriving = log_densities.copy(), log_moves.T.copy()
    for t in range(len(forward)):
        for k in range(len(initial)):
            forward[t, k] += _log_sum(forward[t - 1], arriving[k]) if t else np.log(initial[k])
    return forward


@kernel
def marginals(
    log_densities: np.ndarray, transition: np.ndarray, initial: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For a batch of chains, the log-likelihoods and their gradients in each argument.

    The gradient in the log densities is each regime's probability given the whole series.
    """
    n_chains, n_times, n_regimes = log_densities.shape
    logliks, smoothed = np.zeros(n_chains), np.zeros(log_densities.shape)
    by_transition, by_initial = np.zeros(transition.shape), np.zeros(initial.shape)
    ahead = np.empty(n_regimes)
    for b in range(n_chains if n_times else 0):
        log_moves, backward = np.log(transition[b]), np.zeros(n_regimes)
        forward = _forward(log_densities[b], log_moves, initial[b])
        logliks[b] = total = _log_sum(forward[-1], backward)
        for t in range(n_times - 1 if total > -np.inf else -1, -1, -1):
            for k in range(n_regimes):
                smoothed[b, t, k] = np.exp(forward[t, k] + backward[k] - total)
                ahead[k] = log_densities[b, t, k] + backward[k]
            for i in range(n_regimes):
                backward[i] = _log_sum(log_moves[i], ahead)
                if t == 0:
                    by_initial[b, i] = _capped_exp(ahead[i] - total)
                for k in range(n_regimes if t else 0):
                    by_transition[b, i, k] += _capped_exp(forward[t - 1, i] + ahead[k] - total)
    return logliks, smoothed, by_transition, by_initial


@kernel
def _capped_exp(x: float) -> float:
    """The slope at a probability of exactly zero can overflow, and inf times 0 would be NaN."""
    return np.exp(min(x, 600.0))
