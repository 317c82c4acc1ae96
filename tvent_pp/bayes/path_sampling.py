"""Gibbs sampling of the path and the densities together, from a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..markov.sampling import backward_sample
from ..markov.smoothing import forward_backward
from ..markov.transitions import count_transitions
from ..maxent.density import working_shape
from ..maxent.integrals import log_mass
from ..maxent.lambda_step import min_regime_size
from ..maxent.polynomial import basis_change
from ..maxent.shape import Moments, Shape, regime_moments
from ..paths.viterbi import run_starts
from .regime_data import RegimeData, fitted_sample, observed_path, regime_data
from .target import coefficients_at, metropolis, packed, set_sample
from .tuning import tuned_target

if TYPE_CHECKING:
    from ..models.regimes.fit import Fit

_PILOT_EFFORT = 20
_STEPS_PER_COEFFICIENT = 4  # Metropolis steps on a density between two draws of the path
_PSEUDO_SWITCHES = 0.5  # added to each regime's count of exits, shared among the other regimes


class PathDraws(NamedTuple):
    """Over the non-missing values."""

    probabilities: np.ndarray  # (times, regimes)
    switches: np.ndarray  # a row per switch: its draw, its position, the regimes before and after
    n_draws: int


def sample_paths(fit: Fit, n_draws: int, rng: np.random.Generator) -> PathDraws:
    """Paths under a Markov prior with the fitted path's rates, the densities varying with them."""
    sample, path = fitted_sample(fit), observed_path(fit)
    counts = count_transitions(path, fit.n_regimes, _PSEUDO_SWITCHES)
    transition = counts / counts.sum(axis=1, keepdims=True)
    initial = np.full(fit.n_regimes, 1 / fit.n_regimes)
    chains = [
        _MetropolisChain(data, rng) if data.has_posterior else None for data in regime_data(fit)
    ]
    shapes = [working_shape(density) for density in fit.densities]
    costs, switches = np.empty((fit.n_regimes, len(path))), []
    totals = np.zeros(costs.T.shape)
    for draw in range(-(n_draws // 5), n_draws):
        moments = regime_moments(
            sample.u, path, fit.n_regimes, max(fit.settings.order), sample.resolution
        )
        for k, chain in enumerate(chains):
            if chain and moments[k].weight >= min_regime_size(len(chain.x)):
                shapes[k] = chain.step(moments[k], rng)
            shapes[k].write_costs(sample.u, costs[k], sample.resolution)
        beliefs = forward_backward(np.negative(costs.T, order="C"), transition, initial)
        path = backward_sample(beliefs.filtered, transition, rng.random(len(path)))
        if draw >= 0:
            totals += beliefs.smoothed
            at = run_starts(path)[1:]
            switches.append(np.c_[np.full(len(at), draw), at, path[at - 1], path[at]])
    return PathDraws(totals / n_draws, np.concatenate(switches), n_draws)


class _MetropolisChain:
    """One regime's coefficients, in coordinates tuned once to the fitted path."""

    def __init__(self, data: RegimeData, rng: np.random.Generator) -> None:
        self.centre, self.scale = data.moments.centre, data.moments.scale
        self.target = tuned_target(data, rng, _PILOT_EFFORT)
        self.row, self.x = packed([self.target])[0], np.zeros(data.prior.order)

    def step(self, moments: Moments, rng: np.random.Generator) -> Shape:
        """Move under the posterior that a regime with these moments has."""
        order, n_steps = len(self.x), _STEPS_PER_COEFFICIENT * len(self.x)
        shift, stretch = (moments.centre - self.centre) / self.scale, moments.scale / self.scale
        powers = moments.powers[:order] @ basis_change(order, shift, stretch)
        set_sample(self.row, moments.weight, powers + shift ** np.arange(1, order + 1))
        steps, thresholds = rng.standard_normal((n_steps, order)), -rng.exponential(size=n_steps)
        self.x = metropolis(self.row, self.x, steps, thresholds, False)[-1]
        c = coefficients_at(self.row, self.x[None])[0]
        log_z = log_mass(c, self.target.lower, self.target.upper, np.empty(0))
        return Shape(self.centre, self.scale, np.r_[log_z + np.log(self.scale), c])
