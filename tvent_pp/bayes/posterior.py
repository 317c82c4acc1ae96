"""`fit.sample_posterior()`: the coefficients given the path, with what ArviZ needs."""

from __future__ import annotations

import importlib.util
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core.arguments import RandomSeed, generator, one_of, probability, whole_number
from ..core.errors import InputError
from ..maxent.density import to_unit
from ..maxent.integrals import log_masses, rejection_draws
from .diagnostics import warn_if_unreliable
from .nuts import run_nuts
from .regime_data import RegimeData, check_posterior, observed_path, observed_values, regime_data
from .target import Target
from .trees import STATISTICS, build_tree
from .tuning import tuned_target

if TYPE_CHECKING:
    from ..models.regimes.fit import Fit

CONDITIONAL = (
    "Conditional on the fitted path: the regime of each time is taken as known, so intervals "
    "leave out the path's uncertainty, and LOO does not charge for fitting it."
)
_MAX_POINTWISE_CELLS = 250_000_000  # draws × times; two such arrays take 4 GB


def sample_posterior(
    fit: Fit,
    draws: int,
    *,
    tune: int,
    chains: int,
    cores: int,
    target_accept: float,
    nuts_sampler: str | None,
    pointwise: bool,
    random_seed: RandomSeed,
    progressbar: bool,
) -> xr.DataTree:
    """See `Fit.sample_posterior`."""
    options: dict[str, Any] = {
        "draws": (draws := whole_number("draws", draws, 4)),
        "chains": (chains := whole_number("chains", chains, 1)),
        "tune": whole_number("tune", tune, 1),
        "cores": whole_number("cores", cores, 1),
        "target_accept": probability("target_accept", target_accept),
    }
    sampler = _sampler(nuts_sampler)
    if pointwise and draws * chains * fit.n_obs > _MAX_POINTWISE_CELLS:
        raise InputError(
            f"{draws * chains:,} draws at {fit.n_obs:,} times would take "
            f"{16e-9 * draws * chains * fit.n_obs:.0f} GB. Pass pointwise=False, or fewer draws."
        )
    regimes, rng = regime_data(fit), generator(random_seed)
    check_posterior(regimes)
    targets = [tuned_target(data, rng) for data in regimes]
    coefficients, stats = run_nuts(
        targets, sampler, int(rng.integers(2**30)), progressbar, **options
    )

    path, (data, shifts, scales) = observed_path(fit), observed_values(fit)
    lambdas = np.zeros((chains, draws, *fit.lambdas.shape))
    statistics = np.empty((chains, draws, fit.n_regimes, len(STATISTICS)))
    loglik, predictions = np.empty((2, chains, draws, len(data) if pointwise else 0))
    for k, (regime, target, c) in enumerate(zip(regimes, targets, coefficients, strict=True)):
        lambdas[:, :, k, : c.shape[-1]] = c @ target.to_lambdas.T
        densities = _Densities(fit, regime, target, c.reshape(chains * draws, -1))
        statistics[:, :, k] = densities.statistics().reshape(chains, draws, -1)
        if pointwise:
            values = fit.innovations.dropna().to_numpy()[path == k]
            loglik[..., path == k] = densities.logpdf(values).reshape(chains, draws, -1)
            predictions[..., path == k] = densities.rvs(len(values), rng).reshape(chains, draws, -1)
    labels = fit.regimes[fit.innovations.notna().to_numpy()]
    if pointwise and fit.adjustment.n_parameters:
        loglik, predictions = loglik - np.log(scales), shifts + scales * predictions
    pointwise_groups = (loglik, predictions) if pointwise else (None, None)
    tree = build_tree(fit, data, labels, lambdas, statistics, CONDITIONAL, *pointwise_groups)
    tree["sample_stats"] = stats
    warn_if_unreliable(tree)
    return tree


class _Densities:
    """One regime's density at every draw, in the data's units."""

    def __init__(self, fit: Fit, regime: RegimeData, target: Target, table: np.ndarray) -> None:
        self.support, self.moments, self.table = fit.support, regime.moments, table
        half_width = (fit.support[1] - fit.support[0]) / 2
        self.origin = fit.support[0] + half_width * (1 + regime.moments.centre)
        self.unit, self.ends = half_width * regime.moments.scale, (target.lower, target.upper)
        # Zero coefficients up to the fourth give a low order its skewness and kurtosis.
        padded = np.pad(table, ((0, 0), (0, max(4 - table.shape[1], 0))))
        ends = (np.full(len(table), end) for end in self.ends)
        self.log_z, self.powers = log_masses(padded, np.arange(len(table)), *ends)

    def statistics(self) -> np.ndarray:
        m1, m2, m3, m4 = self.powers.T[:4]
        variance = m2 - m1**2
        skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
        kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2
        return np.c_[
            self.unit * np.sqrt(variance), self.origin + self.unit * m1, skewness, kurtosis
        ]

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        z = (to_unit(x, self.support) - self.moments.centre) / self.moments.scale
        energy = np.c_[self.log_z + np.log(self.unit), self.table]
        return -energy @ np.vander(z, energy.shape[1], increasing=True).T

    def rvs(self, count: int, rng: np.random.Generator) -> np.ndarray:
        z = rejection_draws(self.table, *self.ends, count, rng)
        z *= self.unit
        z += self.origin
        return np.clip(z, *self.support, out=z)


def _sampler(name: str | None) -> str:
    has_nutpie = importlib.util.find_spec("nutpie") is not None
    if name is None:
        return "nutpie" if has_nutpie else "pymc"
    if one_of("nuts_sampler", name, ("pymc", "nutpie")) == "nutpie" and not has_nutpie:
        raise InputError("nutpie is not installed. Install tvent_pp[nutpie], or use 'pymc'.")
    return name
