"""The search for the mode of the ladder's posterior."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .likelihood import RungLikelihood
from .priors import ORDER, Prior, log_prior, one_mode

MAX_ITER = 200
_TOLERANCE = 0.003  # in the log posterior


class Mode(NamedTuple):
    params: dict[str, float]
    loglik: float
    converged: bool


def most_probable(
    likelihood: RungLikelihood,
    priors: dict[str, Prior],
    start: Mapping[str, float],
    hold_shape: bool = False,
) -> Mode:
    """From `start`, or the prior's mean for a parameter that it lacks."""
    from scipy.optimize import minimize

    _, spreads, lows, highs, information = np.array(list(priors.values())).T
    first = np.clip([start.get(name, prior.mean) for name, prior in priors.items()], lows, highs)
    # Rough posterior standard deviations, in which the problem is nearly round.
    units = (len(likelihood.u) * information + spreads**-2) ** -0.5
    free = slice(ORDER if hold_shape else 0, None)
    logliks: dict[bytes, float] = {}

    def point_at(scaled: np.ndarray) -> np.ndarray:
        return np.r_[first[: free.start], scaled * units[free]]

    def cost(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        point = point_at(scaled)
        value, slope = likelihood.value_and_gradient(point)
        prior, pull = log_prior(point, likelihood.basis, priors)
        logliks[point.tobytes()] = value
        return -value - prior, -((slope + pull) * units)[free]

    matrix, offsets = one_mode(likelihood.basis)
    rates = np.pad(matrix, ((0, 0), (0, len(units) - ORDER))) * units
    limits = {"type": "ineq", "fun": lambda x: rates @ x + offsets, "jac": lambda _: rates}
    result = minimize(
        cost,
        (first / units)[free],
        jac=True,
        method="SLSQP",
        bounds=np.c_[lows / units, highs / units][free],
        constraints=[] if hold_shape else [limits],
        options={"maxiter": MAX_ITER, "ftol": _TOLERANCE},
    )
    point = point_at(result.x)
    loglik = logliks.get(point.tobytes()) or likelihood.value_and_gradient(point)[0]
    return Mode(dict(zip(priors, point.tolist(), strict=True)), loglik, bool(result.success))
