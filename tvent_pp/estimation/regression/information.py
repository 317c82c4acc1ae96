"""The covariance of a chain's coefficients, from the likelihood with the path summed out."""

import numpy as np
from scipy import special

from ...markov.smoothing import forward_backward
from .emission import Line, free_basis
from .search import Chain

_STEP = 1e-4  # in standard errors, were the path known


def coefficient_covariances(chain: Chain) -> np.ndarray:
    """(regimes, terms, terms), from the inverse of the observed information.

    By Fisher's identity the score is that of a known path, averaged over the smoothed
    probabilities. Its differences give the Hessian in the coefficients, scales and transitions.
    Under a rule on the segments, the path is taken as known.
    """
    emission, found = chain.emission, chain.found
    x, count, changes = emission.rows[:-1], len(found.params), found.params[0].changes
    basis = free_basis(count, changes, emission.means)
    coefficients = np.array([line.coefficients for line in found.params])
    scales = np.array([line.scale for line in found.params])
    by_scale = np.eye(count) if emission.switching else np.ones((count, 1))
    moves, transition = ~np.eye(count, dtype=bool), chain.transition
    cuts = np.cumsum([basis.shape[2], by_scale.shape[1]])

    def score(step: np.ndarray) -> np.ndarray:
        of_terms, of_scales, of_moves = np.split(step, cuts)
        own, odds = scales * np.exp(by_scale @ of_scales), np.log(transition)
        odds[moves] += of_moves
        lines = [Line(*p, changes) for p in zip(coefficients + basis @ of_terms, own, strict=True)]
        rates, residuals = special.softmax(odds, axis=1), emission.residuals(lines)
        log_densities = np.negative(emission.costs(lines).T, order="C")
        weights, steps = found.probabilities.T, np.zeros(rates.shape)
        if chain.rule.is_free:
            _, weights, steps, _ = forward_backward(log_densities, rates, found.initial)
        pulls = weights.T * emission.robust_weights(residuals**2, own) * residuals
        pulls /= own[:, None] ** 2
        return np.r_[
            np.einsum("ki,kif->f", pulls @ x.T, basis),
            (pulls * residuals - weights.T).sum(axis=1) @ by_scale,
            (steps - steps.sum(axis=1, keepdims=True) * rates)[moves]
            - of_moves / 20,  # a weak prior
        ]

    grams = (x * (found.probabilities / scales[:, None] ** 2)[:, None]) @ x.T
    sizes = found.probabilities.sum(axis=1)
    known = np.einsum("kif,kij,kjf->f", basis, grams, basis) + 1e-9
    units = np.r_[known, sizes @ by_scale + 1, (sizes[:, None] * transition)[moves] + 1] ** -0.5
    here = score(0 * units)
    hessian = np.array([here - score(step) for step in _STEP * np.diag(units)]) * units / _STEP
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    # A direction that the data does not pin down gets a vast error, not a negative variance.
    root = (units[:, None] * vectors / np.sqrt(np.abs(values).clip(1e-12)))[: cuts[0]]
    return (basis @ root) @ (basis @ root).transpose(0, 2, 1)
