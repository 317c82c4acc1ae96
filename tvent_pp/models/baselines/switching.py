"""Two-regime Markov-switching GARCH, in the form of Haas, Mittnik and Paolella.

Each regime's variance follows its own recursion on the observed values, whichever regime holds.
So the likelihood is exact, where the path-dependent form needs a simulation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from ...markov.filtering import forward_filter
from ...maxent.sample import tie_resolution
from ...risk.carry import Carry
from ...risk.laws import Normal, StudentTMixture, standardised
from ...risk.mixture import Mixture
from ...risk.predictions import Predictions
from ...storage.layout import Layout
from ..recursive import RECURSIVE_KEYS, with_loglik
from .baseline import Baseline, around_mean
from .constants import BaselineConstants
from .search import minimise
from .variance import (
    MAX_PERSISTENCE,
    Recursion,
    as_shocks,
    opening_variance,
    scale_of,
    variance_simulator,
)

# Each regime's long-run variance, persistence and share of alpha in it; then each one's stay.
_STARTS = (
    ((0.5, 0.97, 0.05), (2.0, 0.97, 0.10), (0.99, 0.99)),
    ((0.4, 0.90, 0.05), (2.5, 0.90, 0.10), (0.998, 0.998)),
    ((0.6, 0.98, 0.05), (3.0, 0.98, 0.20), (0.90, 0.30)),
    ((0.3, 0.97, 0.05), (1.5, 0.99, 0.10), (0.50, 0.50)),
)


@dataclass(frozen=True, eq=False, repr=False)
class SwitchingGarch(Baseline):
    """Gaussian MS-GARCH. Regime 0 has the lower mean variance over the data."""

    _layout = Layout("SwitchingGarch", *RECURSIVE_KEYS)

    @property
    def kind(self) -> str:
        """The name that `tv.fit_baseline` takes."""
        return "ms-garch"

    @property
    def label(self) -> str:
        return "MS-GARCH"

    def _description(self) -> str:
        return (
            f"{self._mean_words}; regime k's next variance is omega_k + alpha_k·x² + "
            "beta_k·variance_k, and it holds for another step with the chance stay_k."
        )

    def _parts(self) -> tuple[list[Recursion], list[float]]:
        params, unit = self.params, self._units[0] ** 2
        recursions = [
            Recursion(params[f"omega_{k}"] / unit, params[f"alpha_{k}"], 0.0, params[f"beta_{k}"])
            for k in (0, 1)
        ]
        return recursions, [params["stay_0"], params["stay_1"]]

    def _run(self, values: np.ndarray, carry: Carry) -> Predictions:
        (recursions, stays), (scale, before) = self._parts(), self._units
        law = StudentTMixture(Normal(), self.constants.tail_weight)
        shocks = as_shocks(values, scale, self.constants)
        variances = np.column_stack(
            [r.carried(shocks, before, carry, f"variance {k}") for k, r in enumerate(recursions)]
        )
        scales, (transition, first) = scale * np.sqrt(variances), _chain(stays)
        log_densities = law.logpdf(standardised(values[:, None], scales)) - np.log(scales)
        predicted, filtered, _ = forward_filter(
            log_densities, transition, carry.start.get("regimes", first)
        )
        carry.end["regimes"] = filtered[-1] @ transition
        simulator = partial(variance_simulator, recursions, transition, law, scale, self.constants)
        return Predictions(Mixture([law, law], predicted, scales), filtered, variances, simulator)

    def _refit(self, series: pd.Series) -> "SwitchingGarch":
        fit = partial(fit_switching_garch, previous=self._parts())
        return around_mean(fit, series, "mean" in self.params)


def fit_switching_garch(
    series: pd.Series, previous: tuple[list[Recursion], list[float]] | None = None
) -> SwitchingGarch:
    scale, before = scale_of(series), opening_variance(series, BaselineConstants())
    shocks = series.to_numpy() / scale
    observed = shocks[~np.isnan(shocks)]

    def cost(point: np.ndarray) -> float:
        recursions, stays = _from_search(point)
        variances = _variances(recursions, shocks, before)
        log_densities = -0.5 * (shocks[:, None] ** 2 / variances + np.log(variances))
        return -forward_filter(log_densities, *_chain(stays))[2] / len(observed)

    starts = [
        [*_start(*calm), *_start(*wild), *special.logit(stays)] for calm, wild, stays in _STARTS
    ]
    if previous is not None:
        (calm, wild), stays = previous
        starts = [[*calm.to_search(), *wild.to_search(), *special.logit(stays)]]
    # Without a floor, one regime would shrink onto a repeated value such as a zero return.
    floor = math.log(max(tie_resolution(observed) ** 2, 1e-6))
    box = [(floor, 6.0), (0.0, MAX_PERSISTENCE), (0.0, 1.0)] * 2 + [(-9.0, 9.0)] * 2
    point, converged = minimise(cost, starts, box)
    recursions, stays = _from_search(point)
    params: dict[str, float] = {}
    for k, old in enumerate(np.argsort(_variances(recursions, shocks, before).mean(axis=0))):
        omega, alpha, _, beta = map(float, recursions[old])
        params |= {f"omega_{k}": omega * scale**2, f"alpha_{k}": alpha, f"beta_{k}": beta}
        params[f"stay_{k}"] = stays[old]
    fitted = SwitchingGarch(series, math.nan, params, converged)
    return with_loglik(fitted)


def _start(variance: float, persistence: float, share: float) -> list[float]:
    return [math.log(variance * (1 - persistence)), persistence, share]


def _from_search(point: np.ndarray) -> tuple[list[Recursion], list[float]]:
    recursions = [Recursion.from_search(*point[:3]), Recursion.from_search(*point[3:6])]
    return recursions, special.expit(point[6:]).tolist()


def _variances(recursions: Sequence[Recursion], shocks: np.ndarray, before: float) -> np.ndarray:
    return np.column_stack([recursion.along(shocks, before) for recursion in recursions])


def _chain(stays: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """The transition matrix, and the long-run shares from which the first regime is drawn."""
    leave = 1 - np.array(stays)
    return np.array([[stays[0], leave[0]], [leave[1], stays[1]]]), leave[::-1] / leave.sum()
