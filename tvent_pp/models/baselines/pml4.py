"""GARCH-PML4: GARCH(1,1) whose innovation is the MaxEnt density of four moments."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from ...maxent.density import MaxEntDensity
from ...maxent.shape import Moments
from ...risk.laws import Bounded, Law, StudentTMixture
from ...storage.layout import Layout
from ..recursive import RECURSIVE_KEYS, with_loglik
from .baseline import around_mean
from .constants import BaselineConstants
from .garch import Garch
from .search import minimise
from .variance import MAX_PERSISTENCE, Recursion, opening_variance, scale_of

_MARGIN = 1.2  # the support, over the largest Gaussian residual
_SHORTEST_REACH = 5.0
_WALL = 100.0  # nats per squared standard deviation outside the support, during the search


@dataclass(frozen=True, eq=False, repr=False)
class Pml4(Garch):
    """GARCH(1,1) whose innovation is the MaxEnt density of four moments.

    Attributes
    ----------
    innovation : MaxEntDensity
        It has mean 0, variance 1, and the skewness and kurtosis in `params`.

    Notes
    -----
    xₜ = σₜ·zₜ and σ²ₜ₊₁ = omega + alpha·xₜ² + beta·σ²ₜ, where z has a density proportional to
    exp(-Σ λⱼ·zʲ), j = 1 to 4, on a bounded support. All five parameters maximise the likelihood.
    """

    innovation: MaxEntDensity

    _layout = Layout("Pml4", *RECURSIVE_KEYS, "kind", "innovation")

    @property
    def label(self) -> str:
        return "GARCH-PML4"

    def _innovation(self) -> Law:
        return StudentTMixture(Bounded(self.innovation), 1 / (self.estimated.n_obs + 1))

    def _refit(self, series: pd.Series) -> "Pml4":
        fit = partial(fit_pml4, previous=self._recursion())
        return around_mean(fit, series, "mean" in self.params)


def fit_pml4(series: pd.Series, previous: Recursion | None = None) -> Pml4:
    scale, before = scale_of(series), opening_variance(series, BaselineConstants())
    shocks = series.to_numpy() / scale
    seen = ~np.isnan(shocks)

    def residuals(point: np.ndarray) -> tuple[np.ndarray, float]:
        variances = Recursion.from_search(*point[:3]).along(shocks, before)[seen]
        return shocks[seen] / np.sqrt(variances), float(np.log(variances).mean()) / 2

    def gaussian_cost(point: np.ndarray) -> float:
        z, log_scale = residuals(point)
        return float(np.mean(z**2)) / 2 + log_scale

    box = [(-18.0, 2.0), (0.0, MAX_PERSISTENCE), (0.0, 1.0)]
    starts = [[math.log(0.02), 0.98, 0.08], [math.log(0.3), 0.7, 0.3]]
    if previous is not None:
        starts = [previous.to_search()]
    gaussian, _ = minimise(gaussian_cost, starts, box)
    reach = max(_MARGIN * float(np.abs(residuals(gaussian)[0]).max()), _SHORTEST_REACH)

    def cost(point: np.ndarray) -> float:
        z, log_scale = residuals(point)
        inside, density = np.clip(z, -reach, reach), _innovation(*_moments(point), reach)[0]
        return float(np.mean(_WALL * (z - inside) ** 2 - density.logpdf(inside))) + log_scale

    shape_box = [(-1.5, 1.5), (math.log(0.2), math.log(reach**2 / 2))]
    point, converged = minimise(cost, [[*gaussian, 0.0, math.log(2.5)]], box + shape_box)
    (skewness, kurtosis), recursion = _moments(point), Recursion.from_search(*point[:3])
    density, solved = _innovation(skewness, kurtosis, reach)
    params = {
        "omega": recursion.omega * scale**2,
        "alpha": float(recursion.alpha),
        "beta": float(recursion.beta),
        "skewness": skewness,
        "kurtosis": kurtosis,
    }
    fitted = Pml4(series, math.nan, params, converged and solved, "pml4", density)
    return with_loglik(fitted)


def _moments(point: np.ndarray) -> tuple[float, float]:
    """Skewness and kurtosis. Every distribution has a kurtosis above 1 + skewness²."""
    return float(point[3]), float(1 + point[3] ** 2 + math.exp(point[4]))


@lru_cache(maxsize=4)  # most steps of a finite difference leave the shape alone
def _innovation(skewness: float, kurtosis: float, reach: float) -> tuple[MaxEntDensity, bool]:
    from ...maxent.lambda_step import DensityPrior, lambda_step

    moments = Moments(1e6, 0.0, 1 / reach, np.array([0.0, 1.0, skewness, kurtosis]))
    estimate = lambda_step(moments, DensityPrior(4))
    return MaxEntDensity((-reach, reach), *estimate.shape), bool(estimate.converged)
