"""The soft counterpart of Viterbi: each regime's probability at each time."""

import numpy as np

from tvent_pp.core.kernels import kernel


@kernel(nogil=True)
def soft_path(costs: np.ndarray, switch_rate: float) -> np.ndarray:
    """Forward-backward on (regimes, times) costs; each step redraws the regime at this rate."""
    n_regimes, n_times = costs.shape
    heights, out = np.empty((n_regimes, n_times)), np.ones((n_regimes, n_times))
    for t in range(n_times):
        lowest = np.inf
        for k in range(n_regimes):
            lowest = min(lowest, costs[k, t])
        for k in range(n_regimes):
            heights[k, t] = np.exp(lowest - costs[k, t])
    for direction in (1, -1):
        belief = np.full(n_regimes, 1 / n_regimes)
        for step in range(n_times):
            t, total, overall = step if direction == 1 else n_times - 1 - step, 0.0, 0.0
            for k in range(n_regimes):
                belief[k] = (1 - switch_rate) * belief[k] + switch_rate / n_regimes
                out[k, t] *= belief[k] * (heights[k, t] if direction == 1 else 1.0)
                belief[k] *= heights[k, t]
                total, overall = total + belief[k], overall + out[k, t]
            for k in range(n_regimes):
                belief[k] /= total
                out[k, t] /= overall
    return out
