"""Estimating the models of `extended.py`: by `arch`, or for those with a measure by ourselves."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ...risk.laws import SkewedT
from ...risk.screening import screen_for
from ..recursive import with_loglik
from .constants import BaselineConstants
from .extended import ExtendedGarch, omega_shift, power_of, scaled_measures, step_of
from .search import fit_by_arch, minimise, refuse_ties
from .variance import MAX_PERSISTENCE, opening_variance, scale_of

# `arch_model`'s options, and a plain start for values of unit scale, in its order.
_BY_ARCH: dict[str, tuple[dict[str, Any], dict[str, float]]] = {
    "tarch-skewt": (
        {"o": 1, "power": 1.0},
        {"omega": 0.05, "alpha": 0.08, "gamma": 0, "beta": 0.88},
    ),
    "egarch-skewt": (
        {"o": 1, "vol": "EGARCH"},
        {"omega": 0, "alpha": 0.1, "gamma": 0, "beta": 0.95},
    ),
    "aparch-skewt": (
        {"o": 1, "vol": "APARCH"},
        {"omega": 0.05, "alpha": 0.08, "gamma": 0, "beta": 0.88, "delta": 1.5},
    ),
    "figarch-skewt": ({"vol": "FIGARCH"}, {"omega": 0.05, "phi": 0.2, "d": 0.4, "beta": 0.5}),
}
# Each parameter's start and bounds.
_SHAPE = {"dof": (8.0, 2.05, 300.0), "skew": (0.0, -0.95, 0.95)}
_MEASURED = {
    "heavy": {
        "omega": (0.03, 1e-8, 5.0),
        "alpha": (0.2, 0.0, 5.0),
        "gamma": (0.1, -5.0, 5.0),
        "beta": (0.8, 0.0, MAX_PERSISTENCE),
    },
    "realized-egarch": {
        "omega": (0.1, -5.0, 5.0),
        "alpha": (0.0, -2.0, 2.0),
        "gamma": (0.0, -2.0, 2.0),
        "beta": (0.82, 0.0, MAX_PERSISTENCE),
        "psi": (0.15, 0.0, 1.0),
    },
}


def fit_extended(
    series: pd.Series, kind: str, measures: np.ndarray | None, with_mean: bool
) -> ExtendedGarch:
    refuse_ties(series)
    middle = float(series.mean()) if with_mean else 0.0
    scale, screen, equation = scale_of(series - middle), None, np.zeros(3)
    if measures is None:
        options, start = _BY_ARCH[kind]
        start = start | {"dof": 6.0, "skew": 0.0}
        params, converged = fit_by_arch(
            (series - middle) / scale, options, [None, start], with_mean
        )
    else:
        screen = screen_for(measures, series.to_numpy())
        params, converged, equation = _fit_measured(
            (series - middle) / scale,
            kind,
            scaled_measures(screen, measures, series.to_numpy(), scale),
            with_mean,
        )
    if "egarch" in kind:
        params["omega"] += omega_shift(params, scale)
    else:  # an optimiser can end just outside its bounds
        params["omega"] = max(params["omega"], 1e-12) * scale ** power_of(kind, params)
        params |= {name: max(params[name], 0.0) for name in ("alpha", "beta") if name in params}
    if with_mean:
        params["mean"] = middle + scale * params["mean"]
    return with_loglik(
        ExtendedGarch(
            series, math.nan, params, converged, kind, equation, measure=measures, screen=screen
        )
    )


def _fit_measured(
    shocks: pd.Series, kind: str, measures: np.ndarray, with_mean: bool
) -> tuple[dict[str, float], bool, np.ndarray]:
    """By the likelihood of the values alone; then the measure's equation by least squares."""
    ranges = _MEASURED[kind] | _SHAPE | ({"mean": (0.0, -2.0, 2.0)} if with_mean else {})
    constants, values = BaselineConstants(), shocks.to_numpy()
    before, seen = opening_variance(shocks, constants), ~np.isnan(values)

    def residuals(point: np.ndarray) -> tuple[dict[str, float], np.ndarray, np.ndarray]:
        params = dict(zip(ranges, point.tolist(), strict=True))
        centred = values - params.get("mean", 0.0)
        variances = step_of(kind, params).along(
            centred, measures, before, 0.8, constants.largest_variance
        )
        stds = np.sqrt(variances[seen])
        return params, centred[seen] / stds, stds

    def cost(point: np.ndarray) -> float:
        params, z, stds = residuals(point)
        return float(np.mean(np.log(stds) - SkewedT(params["dof"], params["skew"]).logpdf(z)))

    starts, *bounds = zip(*ranges.values(), strict=True)
    point, converged = minimise(cost, [starts], list(zip(*bounds, strict=True)))
    params, z, stds = residuals(point)
    design, logs = np.c_[np.ones(len(z)), np.log1p(np.abs(z))], np.log(measures[seen] / stds)
    coefficients = np.linalg.lstsq(design, logs)[0]
    return params, converged, np.r_[coefficients, (logs - design @ coefficients).std()]
