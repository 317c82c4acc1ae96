"""Maximising a likelihood over a box, for the baselines that no library fits."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

MAX_ITER = 500


def minimise(
    cost: Callable[[np.ndarray], float],
    starts: Sequence[Sequence[float]],
    bounds: Sequence[tuple[float, float]],
) -> tuple[np.ndarray, bool]:
    """The best end of a search from each start, and whether that search converged."""
    from scipy.optimize import minimize

    def search(start: Any) -> Any:
        inside = np.clip(start, *np.array(bounds).T)
        options = {"maxiter": MAX_ITER, "ftol": 1e-10}
        return minimize(cost, inside, method="SLSQP", bounds=bounds, options=options)

    best = min(map(search, starts), key=lambda result: result.fun)
    if not best.success:  # a fresh Hessian often finishes a search that stalled
        best = min(search(best.x), best, key=lambda result: result.fun)
    return best.x, bool(best.success)
