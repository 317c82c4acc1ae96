"""The marginal posterior's prior, and its Gibbs sampler, which starts from a fit.

A sweep moves each density given the path by random-walk Metropolis, draws row i of the transitions
from Dirichlet(prior_i + steps counted from i), and the path by forward filtering and backward
sampling.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...markov.labels import count_transitions
from ...markov.sampling import backward_sample
from ...markov.smoothing import forward_backward
from ...maxent.density import working_shape
from ...maxent.integrals import log_mass
from ...maxent.shape import Moments, Shape, regime_moments
from ...paths.viterbi import run_starts
from ..regimes.fit import Fit
from .regime_data import RegimeData, fitted_sample, observed_path, powers_about, regime_data
from .target import coefficients_at, metropolis, packed, set_sample
from .tuning import tuned_target

STAYS, SWITCHES = 10.0, 0.5  # the Dirichlet weights in a row of the transitions
ANCHOR_SHARE, LEAST_ANCHOR = 0.05, 2.0
_PILOT_EFFORT = 20
_STEPS_PER_COEFFICIENT = 4  # Metropolis steps on a density between two draws of the path


class PathDraws(NamedTuple):
    """Over the non-missing values."""

    probabilities: np.ndarray  # (times, regimes)
    switches: np.ndarray  # a row per switch: its draw, its position, the regimes before and after
    n_draws: int


class Sweep(NamedTuple):
    path: np.ndarray
    shapes: list[Shape]
    smoothed: np.ndarray


def dirichlet_weights(n_regimes: int) -> np.ndarray:
    return np.where(np.eye(n_regimes), STAYS, SWITCHES)


def anchor_values(fitted: Moments) -> Moments:
    """Imaginary values that always belong to a regime, with its fitted mean and variance.

    They make the posterior proper when a path leaves the regime empty, and hold it to its label.
    Light tails are made heavier. A flat prior has most of its room in densities
    that end steeply, whose tails then pass to another regime and lower this one's volatility. So
    they are blended with what Jeffreys' prior adds near a Gaussian: half of each point's leverage.
    """
    order, size = len(fitted.powers), max(ANCHOR_SHARE * fitted.weight, LEAST_ANCHOR)
    anchor, ends = fitted._replace(weight=size), (np.array([-1, 1]) - fitted.centre) / fitted.scale
    if order < 4:
        return anchor
    z = np.linspace(max(ends[0], -9.0), min(ends[1], 9.0), 400)
    powers = np.vander(z, order + 1, increasing=True)
    halves = (np.linalg.qr(powers * np.exp(-(z**2) / 4)[:, None])[0][:, 1:] ** 2).sum(axis=1) / 2
    blend = (size * fitted.powers + halves @ powers[:, 1:]) / (size + halves.sum())
    mean, spread = blend[0], np.sqrt(blend[1] - blend[0] ** 2)
    standard = powers_about(Moments(size, 0.0, 1.0, blend), Moments(size, mean, spread, blend))
    inside = ((ends - mean) / spread / ends <= 1).all()
    return anchor._replace(powers=standard) if inside and standard[3] > fitted.powers[3] else anchor


def sample_paths(fit: Fit, n_draws: int, rng: np.random.Generator) -> PathDraws:
    totals, switches, skipped = 0.0, [], n_draws // 5
    for draw, (path, _, smoothed) in enumerate(
        islice(sweeps(fit, rng), skipped, skipped + n_draws)
    ):
        totals += smoothed
        at = run_starts(path)[1:]
        switches.append(np.c_[np.full(len(at), draw), at, path[at - 1], path[at]])
    return PathDraws(np.divide(totals, n_draws), np.concatenate(switches), n_draws)


def sweeps(fit: Fit, rng: np.random.Generator) -> Iterator[Sweep]:
    """An endless chain from the fit, on the posterior that `marginal_target.py` describes."""
    sample, path, size = fitted_sample(fit), observed_path(fit), fit.n_regimes
    initial, prior = np.full(size, 1 / size), dirichlet_weights(size)
    chains = [
        _MetropolisChain(data, rng) if data.has_posterior else None for data in regime_data(fit)
    ]
    shapes = [working_shape(density) for density in fit.densities]
    costs = np.empty((size, len(path)))
    while True:
        moments = regime_moments(sample.u, path, size, max(fit.settings.order), sample.resolution)
        for k, chain in enumerate(chains):
            if chain:
                shapes[k] = chain.step(moments[k], rng)
            shapes[k].write_costs(sample.u, costs[k], sample.resolution)
        transition = rng.gamma(prior + count_transitions(path, size, 0.0))
        transition /= transition.sum(axis=1, keepdims=True)
        beliefs = forward_backward(np.negative(costs.T, order="C"), transition, initial)
        path = backward_sample(beliefs.filtered, transition, rng.random(len(path)))
        yield Sweep(path, shapes.copy(), beliefs.smoothed)


class _MetropolisChain:
    """One regime's coefficients, in coordinates tuned once to the fitted path."""

    def __init__(self, data: RegimeData, rng: np.random.Generator) -> None:
        self.anchor, self.target = (
            anchor_values(data.moments),
            tuned_target(data, rng, _PILOT_EFFORT),
        )
        self.row, self.x = packed([self.target])[0], np.zeros(data.prior.order)

    def step(self, moments: Moments, rng: np.random.Generator) -> Shape:
        """Move under the posterior that a regime with these moments has."""
        order, n_steps = len(self.x), _STEPS_PER_COEFFICIENT * len(self.x)
        sums, weight = self.anchor.weight * self.anchor.powers, self.anchor.weight + moments.weight
        if moments.weight:
            sums += moments.weight * powers_about(moments, self.anchor)
        set_sample(self.row, weight, sums / weight)
        steps, thresholds = rng.standard_normal((n_steps, order)), -rng.exponential(size=n_steps)
        self.x = metropolis(self.row, self.x, steps, thresholds, False)[-1]
        c = coefficients_at(self.row, self.x[None])[0]
        log_z = log_mass(c, self.target.lower, self.target.upper, np.empty(0))
        centre, scale = self.anchor.centre, self.anchor.scale
        return Shape(centre, scale, np.r_[log_z + np.log(scale), c])
