"""`fit.sample_posterior()`, by NUTS: given the fitted path s, or over all paths.

conditional:  p(λ | x, s) ∝ Π_k p(λ_k) Π_t f(x_t | λ_{s_t})
marginal:     p(λ, P | x) ∝ p(P) Π_k p(λ_k) Σ_s Π_t P[s_{t-1}, s_t] f(x_t | λ_{s_t})
"""

from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import linear_sum_assignment

from ...bayes.diagnostics import warn_if_unreliable
from ...bayes.nuts import LogDensity, LogDensityOp, Run, run_nuts
from ...bayes.whitening import whitening_frame
from ...markov.filtering import forward_filter
from ...markov.labels import count_transitions
from ...maxent.polynomial import box_average
from ..regimes.fit import Fit
from ..trees import build_tree
from .density_draws import DensityDraws, density_draws
from .gibbs import anchor_values, dirichlet_weights, sweeps
from .marginal_target import marginal_log_density, transition_at
from .regime_data import (
    RegimeData,
    check_posterior,
    fitted_sample,
    observed_path,
    observed_values,
    powers_about,
    regime_data,
)
from .target import Target, joint_log_density, packed
from .tuning import tuned_target

CONDITIONAL = (
    "Conditional on the fitted path: the regime of each time is taken as known, so intervals "
    "leave out the path's uncertainty, and LOO does not charge for fitting it."
)
MARGINAL = (
    "The path is summed out under a Markov chain. log_likelihood is each value's density given "
    "those before it, so LOO estimates the one-step score, and is not leave-one-out. Kurtosis is "
    "withheld: it rests on values more extreme than any seen, and its intervals do not cover."
)
_SWEEPS = 200  # of the Gibbs sampler, from the fit to where the marginal posterior lies
_BLOCK_CELLS = 500_000


class JointLogDensity(LogDensityOp):
    kernel = joint_log_density
    takes = (("float64", 1), ("float64", 2))


class MarginalLogDensity(LogDensityOp):
    kernel = marginal_log_density
    takes = (("float64", 1), *[("float64", 2)] * 4)


class Coordinates(NamedTuple):
    """Tuned to one typical path. They decide the sampler's speed, but not its posterior."""

    regimes: list[RegimeData]
    targets: list[Target]
    visits: np.ndarray
    density: LogDensity  # in a frame that only centres the transitions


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
    tree = _tree(fit, densities, slice(None), pointwise, stats, CONDITIONAL)
    warn_if_unreliable(tree)
    return tree


def marginal_posterior(fit: Fit, run: Run, rng: np.random.Generator) -> xr.DataTree:
    regimes, targets, visits, density = marginal_coordinates(fit, rng)
    (first, *constants), size = density.constants, density.size
    plain = replace(density, constants=[np.eye(size + 1, size), *constants])
    frame = whitening_frame(plain, first, rng)
    points, stats = run_nuts(replace(density, constants=[frame, *constants]), run, rng)
    points = frame[-1] + points @ frame[:-1].T

    densities = density_draws(fit, regimes, targets, points)
    switching = points[:, sum(fit.settings.order) :].copy()
    transitions = np.array([transition_at(v, visits) for v in switching])
    pointwise = _one_step_predictive(fit, densities, transitions, rng) if run.pointwise else None
    draw, labels = np.arange(len(points))[:, None], matched_labels(regimes, densities)
    transitions = transitions[draw[..., None], labels[:, :, None], labels[:, None, :]]

    tree = _tree(fit, densities, (draw, labels), pointwise, stats, MARGINAL)
    ends = dict.fromkeys(("from_regime", "to_regime"), np.arange(fit.n_regimes))
    transitions = transitions.reshape(run.chains, run.draws, fit.n_regimes, fit.n_regimes)
    tree["posterior"]["transition"] = xr.DataArray(transitions, ends, ("chain", "draw", *ends))
    del tree["constant_data"], tree["posterior"]["kurtosis"]
    warn_if_unreliable(tree)
    return tree


def _tree(
    fit: Fit,
    densities: list[DensityDraws],
    order: Any,
    pointwise: np.ndarray | None,
    stats: xr.Dataset,
    note: str,
) -> xr.DataTree:
    """`order` indexes (draw, regime). `pointwise` stacks innovations' log densities and draws."""
    (data, shifts, scales), runs = observed_values(fit), (stats.sizes["chain"], stats.sizes["draw"])
    loglik = predictions = None
    if pointwise is not None:
        loglik, predictions = pointwise.reshape(2, *runs, -1)
        if fit.adjustment.n_parameters:
            loglik, predictions = loglik - np.log(scales), shifts + scales * predictions
    lambdas, statistics = (
        np.stack(by_regime, axis=1)[order].reshape(*runs, fit.n_regimes, -1)
        for by_regime in ([d.lambdas for d in densities], [d.statistics() for d in densities])
    )
    labels = fit.regimes[fit.innovations.notna().to_numpy()]
    tree = build_tree(fit, data, labels, lambdas, statistics, note, loglik, predictions)
    tree["sample_stats"] = stats
    return tree


def marginal_coordinates(fit: Fit, rng: np.random.Generator) -> Coordinates:
    fitted = regime_data(fit)
    check_posterior(fitted)
    path, shapes, _ = next(islice(sweeps(fit, rng), _SWEEPS, None))
    regimes = regime_data(fit, path, shapes)
    if not all(data.has_posterior for data in regimes):
        regimes, path = fitted, observed_path(fit)
    anchors = [anchor_values(data.moments) for data in fitted]
    targets = [
        tuned_target(data, rng)._replace(
            size=anchor.weight, moments=powers_about(anchor, data.moments)
        )
        for data, anchor in zip(regimes, anchors, strict=True)
    ]
    prior = dirichlet_weights(fit.n_regimes)
    counts = count_transitions(path, fit.n_regimes, 0.0) + prior
    visits, switches = counts.diagonal(), counts[~np.eye(fit.n_regimes, dtype=bool)]
    centre = np.r_[np.zeros(sum(fit.settings.order)), np.log(np.expm1(np.sqrt(switches)))]
    u = fitted_sample(fit).u
    powers = np.vstack([_spread_powers(u, data) for data in regimes])
    extras = np.array(
        [
            [np.log(data.moments.scale) for data in regimes],
            visits,
            prior.diagonal(),
            prior.min(axis=1),
        ]
    )
    constants = [np.vstack([np.eye(len(centre)), centre]), packed(targets), powers, extras]
    density = LogDensity(MarginalLogDensity(), constants, len(centre))
    return Coordinates(regimes, targets, extras[1], density)


def _spread_powers(u: np.ndarray, data: RegimeData) -> np.ndarray:
    """A row over time for each power of the regime's z, with tied values spread as in the fit."""
    order, moments = data.prior.order, data.moments
    table = np.vander((u - moments.centre) / moments.scale, order + 1, increasing=True)
    return (table @ box_average(order, data.resolution / moments.scale)).T[1:].copy()


def matched_labels(regimes: list[RegimeData], densities: list[DensityDraws]) -> np.ndarray:
    """For each draw, the density that best describes each regime's typical values.

    Only regimes with one order and one prior can trade places.
    """
    gains = np.full((len(densities[0].table), len(regimes), len(regimes)), -np.inf)
    for j, k in np.ndindex(gains.shape[1:]):
        if regimes[j].prior == regimes[k].prior:
            gains[:, j, k] = densities[k].mean_logpdf(regimes[j].moments)
    return np.array([linear_sum_assignment(table, maximize=True)[1] for table in gains])


def _one_step_predictive(
    fit: Fit, densities: list[DensityDraws], transitions: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """For each draw and time, the log density given earlier values, and a value drawn from it."""
    values, initial = fit.innovations.dropna().to_numpy(), np.full(fit.n_regimes, 1 / fit.n_regimes)
    loglik, predictions = found = np.empty((2, len(transitions), len(values)))
    block, times = max(_BLOCK_CELLS // len(values), 1), np.arange(len(values))
    for start in range(0, len(transitions), block):
        tables = np.stack([d.logpdf(values, slice(start, start + block)) for d in densities], 2)
        for i, table in enumerate(tables, start):
            predicted, filtered, _ = forward_filter(table, transitions[i], initial)
            best = times, filtered.argmax(axis=1)  # Bayes' rule, where it cannot underflow
            loglik[i] = table[best] + np.log(predicted[best] / filtered[best])
            left, chosen = rng.random(len(values)), np.zeros(len(values), np.int8)
            for share in predicted.T[:-1]:
                left -= share
                chosen += left > 0
            for k, draws in enumerate(densities):
                at = np.flatnonzero(chosen == k)
                predictions[i, at] = draws.rvs(len(at), rng, slice(i, i + 1))[0]
    return found
