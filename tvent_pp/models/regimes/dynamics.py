"""Does a series move in steps, or gradually? Regimes against GARCH, and against a drifting mean.

For the volatility, both sides get the same skewed Student t, so that the tails favour neither. The
regime model keeps the fit's number of regimes and sums the path out; its rival is GJR. Each is
fitted by maximum likelihood, and pays a nat for each parameter, which is what it gains by chance.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtri

from ...estimation.drift import against_drift, has_trend, has_unit_root
from ...estimation.evidence import summed_loglik
from ...estimation.starts import mid_ranks
from ...risk.laws import SkewedT
from ..baselines.variance import MAX_PERSISTENCE, Recursion
from .differences import differences

if TYPE_CHECKING:
    from .fit import Fit

# The nats by which regimes must beat GARCH. Set by simulation: see benchmarks/dynamics.py.
STEPS_MARGIN = 1.0
# Set likewise, in nats. A slow wave passes for recurring regimes, and a staircase for a line.
_PER_RETURN, _PER_FURTHER_REGIME = 0.5, 1.0
_CLEAR_LEAD = 3.0  # odds of 20 to 1, before a drift removes switches or is seen in plain noise
_LEAST_MEMORY = 0.2  # an autoregression whose weights sum to less can hide no drift
_TAILS = [(0.005, 0.48), (-0.9, 0.9)]  # bounds on one over the degrees of freedom, and the skew
_USUAL_TAILS = [0.12, 0.0]
_GARCH_PARAMETERS = 4
_FASTEST_SWITCHING = 0.2
_PRECISION = 1e-4  # nats


class Verdict(NamedTuple):
    dynamics: str
    drifts: bool = False  # whether the mean moves smoothly
    breaks: np.ndarray | None = None  # where only some switches are real: those, among `observed`


_NO_BREAKS = Verdict("gradual", True, np.empty(0, np.intp))


def verdict_of(fit: "Fit", p_value: float | None, alpha: float) -> Verdict:
    (x, path), lags = observed(fit), np.array(fit.autoregression)
    differing, drifts = differences(fit), has_unit_root(x, lags)
    is_persistent = p_value is not None and p_value <= alpha
    if "mean" in differing and not (drifts and differing[0] == "volatility"):
        lead, lead_alone, jumps = against_drift(x, path, lags)
        credit = _PER_FURTHER_REGIME * (fit.n_regimes - 2)
        if len(jumps):
            return Verdict("steps", True, jumps if len(jumps) < fit.n_switches else None)
        if lead_alone > credit + _CLEAR_LEAD:
            return _NO_BREAKS
        if lead > credit - _PER_RETURN * (fit.n_switches + 1 - fit.n_regimes):
            return Verdict("gradual", True)
    elif not drifts and lags.sum() > _LEAST_MEMORY:
        drifts = against_drift(x, path, lags).lead > 0
    elif not drifts and is_persistent and not differing:
        drifts = against_drift(x, path, lags).lead > _CLEAR_LEAD
    if drifts:
        return verdict_around_drift(fit)
    if p_value is not None and not is_persistent:
        return Verdict("constant")
    return Verdict(_against_garch(fit, differing))


def verdict_around_drift(fit: "Fit") -> Verdict:
    """Of a fit that leaves a drifting mean to its autoregression, and not to its regimes.

    The noise of a trend tends to grow with it. So there, regimes of volatility are kept only if
    they also beat a smooth drift in the ranks of the innovations' sizes.
    """
    if fit.n_regimes == 1:
        return Verdict("gradual", True)
    differing = differences(fit)
    dynamics = _against_garch(fit, differing)
    if differing[0] == "volatility" and has_trend(observed(fit)[0]):
        found, path = fit.innovations.to_numpy(), fit.regimes.to_numpy()
        seen, centres = ~np.isnan(found), np.array([density.mean() for density in fit.densities])
        sizes = ndtri(mid_ranks(np.abs(found - centres[path])[seen] / np.nanstd(found)))
        if dynamics == "gradual" or against_drift(sizes, path[seen]).lead > -STEPS_MARGIN:
            return _NO_BREAKS
    return Verdict(dynamics, True)


def observed(fit: "Fit") -> tuple[np.ndarray, np.ndarray]:
    """The values that count, less any daily pattern, and their regimes."""
    values = fit.adjustment.usable(fit.data) / fit.adjustment.scales(fit.data)
    return values[~np.isnan(values)], fit.regimes.to_numpy()[~np.isnan(values)]


def _against_garch(fit: "Fit", differing: list[str]) -> str:
    if differing and differing[0] != "volatility":
        return "steps"  # GARCH has no account of a mean or a shape that changes
    margin, verdict = STEPS_MARGIN, "steps"
    if fit.n_regimes == 1:  # GARCH must then earn its extra parameters by BIC
        margin, verdict = (1 - _GARCH_PARAMETERS) * (math.log(fit.n_obs) / 2 - 1), "constant"
    return verdict if lead_over_garch(fit, margin) > margin else "gradual"


def lead_over_garch(fit: "Fit", margin: float = -math.inf) -> float:
    """In nats; negative if GARCH explains the data better. Below `margin`, an upper bound."""
    found = fit.innovations.to_numpy()
    values, path = found[~np.isnan(found)], fit.regimes.to_numpy()[~np.isnan(found)]
    z = (values - np.median(values)) / values.std()
    regimes = [z[path == k] for k in np.unique(path)]
    n_parameters = 2 * len(regimes) - (len(regimes) == 1)  # scales, further means, and the rate
    by_regimes = _regime_loglik(z, regimes, (fit.n_switches + 1) / len(z)) - n_parameters
    return by_regimes - (
        _garch_loglik(z, by_regimes + _GARCH_PARAMETERS - margin) - _GARCH_PARAMETERS
    )


def _regime_loglik(z: np.ndarray, regimes: list[np.ndarray], rate: float) -> float:
    count, centred = len(regimes), [z - own.mean() for own in regimes]

    @lru_cache(3 * count + 1)  # a finite difference in one scale leaves the others' as they were
    def cost(law: SkewedT, regime: int, log_scale: float) -> np.ndarray:
        return log_scale - law.logpdf(centred[regime] * math.exp(-log_scale))

    def loglik(law: SkewedT, point: np.ndarray) -> float:
        costs = np.array([cost(law, *each) for each in enumerate(point[1:])])
        return summed_loglik(costs, math.exp(point[0]))

    start = [math.log(rate), *(math.log(max(own.std(), 1e-3)) for own in regimes)]
    bounds = [(-20.0, math.log(_FASTEST_SWITCHING)), *[(-9.0, 6.0)] * count]
    information = [rate * len(z), *(len(own) for own in regimes)]
    return _maximum(loglik, len(z), [start], bounds, information)


def _garch_loglik(z: np.ndarray, enough: float) -> float:
    z = z - z.mean()
    opening = float(np.mean(z[:20] ** 2))

    def loglik(law: SkewedT, point: np.ndarray) -> float:
        plain, asymmetry = Recursion.from_search(*point[:3]), point[3]
        gjr = plain._replace(alpha=plain.alpha * (1 - asymmetry), gamma=2 * plain.alpha * asymmetry)
        variances = gjr.along(z, opening)
        return float((law.logpdf(z / np.sqrt(variances)) - np.log(variances) / 2).sum())

    starts = [[math.log(0.02), 0.98, 0.08, 0.0], [math.log(0.3), 0.7, 0.3, 0.0]]
    bounds = [(-18.0, 2.0), (0.0, MAX_PERSISTENCE), (0.0, 1.0), (-1.0, 1.0)]
    return _maximum(loglik, len(z), starts, bounds, [len(z)] * len(bounds), enough)


def _maximum(
    loglik: Callable[[SkewedT, np.ndarray], float],
    size: int,
    starts: list[list[float]],
    bounds: list[tuple[float, float]],
    information: Sequence[float],
    enough: float = math.inf,
) -> float:
    """The highest value seen. The search ends once that is above `enough`.

    Each parameter is measured in its standard errors, from a guess at its Fisher `information`,
    so that the quasi-Newton steps have about the right length from the first.
    """
    from scipy.optimize import minimize

    units = np.sqrt([size, size / 2, *information])
    best, box = -math.inf, np.array(_TAILS + bounds) * units[:, None]

    def cost(scaled: np.ndarray) -> float:
        nonlocal best
        point = scaled / units
        value = best if best > enough else loglik(SkewedT(1 / point[0], point[1]), point[2:])
        best = max(best, value)
        return -value

    options = {"maxiter": 500, "ftol": _PRECISION, "eps": 1e-5}
    for start in starts:
        inside = np.clip(units * [*_USUAL_TAILS, *start], *box.T)
        minimize(cost, inside, method="SLSQP", bounds=box, options=options)
    return best
