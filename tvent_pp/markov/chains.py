"""Numba kernels for hidden Markov chains. Log densities are (times, regimes).

Sums are taken in logs: a MaxEnt tail can be thousands of nats down, and a transition can be zero.
"""

import numpy as np

from tvent_pp.core.kernels import kernel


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


@kernel
def _choice(weights: np.ndarray, share: float) -> int:
    left, chosen = share * weights.sum(), 0
    for k in range(len(weights)):
        if weights[k] > 0 and left >= 0:
            chosen = k
        left -= weights[k]
    return chosen


@kernel
def prior_paths(shares: np.ndarray, transition: np.ndarray, initial: np.ndarray) -> np.ndarray:
    """A path of each chain in a batch, from one uniform number per step."""
    paths = np.empty(shares.shape, np.int64)
    for b in range(len(paths)):
        for t in range(paths.shape[1]):
            paths[b, t] = _choice(transition[b, paths[b, t - 1]] if t else initial[b], shares[b, t])
    return paths


@kernel
def posterior_path(
    log_densities: np.ndarray, transition: np.ndarray, shares: np.ndarray, totals: np.ndarray
) -> np.ndarray:
    """One path given the values; adds each regime's smoothed probability to `totals`.

    Every transition must be possible. Then scaling is as safe as logs, and quicker.
    """
    n_times, n_regimes = log_densities.shape
    filtered, predicted = np.empty((n_times, n_regimes)), np.ones((n_times, n_regimes))
    for t in range(n_times):
        peak, total = -np.inf, 0.0
        for k in range(n_regimes):
            peak = max(peak, log_densities[t, k])
        for k in range(n_regimes):
            if t:
                predicted[t, k] = 0.0
                for i in range(n_regimes):
                    predicted[t, k] += filtered[t - 1, i] * transition[i, k]
            filtered[t, k] = predicted[t, k] * np.exp(log_densities[t, k] - peak)
            total += filtered[t, k]
        for k in range(n_regimes):
            filtered[t, k] /= total
    path, weights = np.empty(n_times, np.int8), np.empty(n_regimes)
    ratios, smoothed = np.empty(n_regimes), np.empty(n_regimes)
    for t in range(n_times - 1, -1, -1):
        for i in range(n_regimes):
            weights[i], smoothed[i] = filtered[t, i], filtered[t, i]
            if t < n_times - 1:
                weights[i] *= transition[i, path[t + 1]]
                onward = 0.0
                for k in range(n_regimes):
                    onward += transition[i, k] * ratios[k]
                smoothed[i] *= onward
        for i in range(n_regimes):
            totals[t, i] += smoothed[i]
            ratios[i] = smoothed[i] / predicted[t, i]
        path[t] = _choice(weights, shares[t])
    return path
