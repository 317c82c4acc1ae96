"""`fit.sample_posterior()`: the coefficients given the path, with what ArviZ needs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from .density_draws import density_draws
from .diagnostics import warn_if_unreliable
from .nuts import LogDensity, LogDensityOp, Run, run_nuts
from .regime_data import check_posterior, observed_path, regime_data
from .target import joint_log_density, packed
from .trees import sampled_tree
from .tuning import tuned_target

if TYPE_CHECKING:
    from ..models.regimes.fit import Fit

CONDITIONAL = (
    "Conditional on the fitted path: the regime of each time is taken as known, so intervals "
    "leave out the path's uncertainty, and LOO does not charge for fitting it."
)


class JointLogDensity(LogDensityOp):
    kernel = joint_log_density
    takes = (("float64", 1), ("float64", 2))


def conditional_posterior(fit: Fit, run: Run, rng: np.random.Generator) -> xr.DataTree:
    regimes = regime_data(fit)
    check_posterior(regimes)
    targets = [tuned_target(data, rng) for data in regimes]
    density = LogDensity(JointLogDensity(), [packed(targets)], sum(fit.settings.order))
    points, stats = run_nuts(density, run, rng)
    densities, pointwise = density_draws(fit, regimes, targets, points), None
    if run.pointwise:
        path, values = observed_path(fit), fit.innovations.dropna().to_numpy()
        pointwise = np.empty((2, len(points), len(values)))
        for k, draws in enumerate(densities):
            pointwise[0][:, path == k] = draws.logpdf(values[path == k])
            pointwise[1][:, path == k] = draws.rvs(int(np.sum(path == k)), rng)
    lambdas = np.stack([draws.lambdas for draws in densities], axis=1)
    statistics = np.stack([draws.statistics() for draws in densities], axis=1)
    tree = sampled_tree(fit, lambdas, statistics, pointwise, stats, CONDITIONAL)
    warn_if_unreliable(tree)
    return tree
