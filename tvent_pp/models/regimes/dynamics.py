"""Does volatility move in steps, or gradually? Regimes against GARCH, on equal terms.

Both get the same skewed Student t, so that the tails favour neither. The regime model keeps the
fit's number of regimes and sums the path out; its rival is GJR. Each is fitted by maximum
likelihood, and pays a nat for each parameter, which is what it gains by chance.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ...estimation.evidence import summed_loglik
from ...risk.laws import SkewedT
from ..baselines.search import minimise
from ..baselines.variance import MAX_PERSISTENCE, Recursion
from .differences import differences

if TYPE_CHECKING:
    from .fit import Fit

# The nats by which regimes must beat GARCH. Set by simulation: see benchmarks/dynamics.py.
STEPS_MARGIN = 1.0
_TAILS = [(0.005, 0.48), (-0.9, 0.9)]  # bounds on one over the degrees of freedom, and the skew
_USUAL_TAILS = [0.12, 0.0]
_GARCH_PARAMETERS = 4
_FASTEST_SWITCHING = 0.2


def dynamics_of(fit: "Fit", p_value: float | None, alpha: float) -> str:
    if p_value is not None and p_value > alpha:
        return "constant"
    if fit.n_regimes > 1 and differences(fit)[0] != "volatility":
        return "steps"  # GARCH has no account of a mean or a shape that changes
    lead = lead_over_garch(fit)
    if fit.n_regimes == 1:  # GARCH must then earn its extra parameters by BIC
        price = (_GARCH_PARAMETERS - 1) * (math.log(fit.n_obs) / 2 - 1)
        return "gradual" if lead < -price else "constant"
    return "steps" if lead > STEPS_MARGIN else "gradual"


def lead_over_garch(fit: "Fit") -> float:
    """In nats; negative if GARCH explains the data better."""
    found = fit.innovations.to_numpy()
    values, path = found[~np.isnan(found)], fit.regimes.to_numpy()[~np.isnan(found)]
    z = (values - np.median(values)) / values.std()
    regimes = [z[path == k] for k in np.unique(path)]
    n_parameters = 2 * len(regimes) - (len(regimes) == 1)  # scales, further means, and the rate
    by_regimes = _regime_loglik(z, regimes, (fit.n_switches + 1) / len(z)) - n_parameters
    return by_regimes - (_garch_loglik(z) - _GARCH_PARAMETERS)


def _regime_loglik(z: np.ndarray, regimes: list[np.ndarray], rate: float) -> float:
    count, centred = len(regimes), z[:, None] - [own.mean() for own in regimes]

    def loglik(law: SkewedT, point: np.ndarray) -> float:
        costs = point[1:] - law.logpdf(centred * np.exp(-point[1:]))
        return summed_loglik(costs.T, math.exp(point[0]))

    start = [math.log(rate), *(math.log(max(own.std(), 1e-3)) for own in regimes)]
    bounds = [(-20.0, math.log(_FASTEST_SWITCHING)), *[(-9.0, 6.0)] * count]
    return _maximum(loglik, len(z), [start], bounds)


def _garch_loglik(z: np.ndarray) -> float:
    z = z - z.mean()
    opening = float(np.mean(z[:20] ** 2))

    def loglik(law: SkewedT, point: np.ndarray) -> float:
        plain, asymmetry = Recursion.from_search(*point[:3]), point[3]
        gjr = plain._replace(alpha=plain.alpha * (1 - asymmetry), gamma=2 * plain.alpha * asymmetry)
        variances = gjr.along(z, opening)
        return float((law.logpdf(z / np.sqrt(variances)) - np.log(variances) / 2).sum())

    starts = [[math.log(0.02), 0.98, 0.08, 0.0], [math.log(0.3), 0.7, 0.3, 0.0]]
    return _maximum(loglik, len(z), starts, [(-18, 2), (0, MAX_PERSISTENCE), (0, 1), (-1, 1)])


def _maximum(
    loglik: Callable[[SkewedT, np.ndarray], float],
    size: int,
    starts: list[list[float]],
    bounds: list[tuple[float, float]],
) -> float:
    def cost(point: np.ndarray) -> float:
        return -loglik(SkewedT(1 / point[0], point[1]), point[2:]) / size

    point = minimise(cost, [[*_USUAL_TAILS, *start] for start in starts], _TAILS + bounds)[0]
    return -size * cost(point)
