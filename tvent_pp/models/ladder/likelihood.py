"""The ladder's likelihood with its gradient, its prior, and the search for their maximum."""

import numpy as np

from ...maxent.polynomial import evaluate
from ...risk.laws import HeavyTail
from .constants import LadderConstants
from .filter import backward_gradient, forward_filter
from .moves import Moves, landing, news_and_sizes, slow_levels, step_sizes
from .shape import Basis

ORDER = 4
MAX_ITER = 300
# Each parameter's Gaussian prior (mean, standard deviation) and bounds. The priors were chosen by
# validation inside the fitted periods of shares, currencies, oil and bitcoin. They favour neither
# sign, so a currency pair and its inverse get mirrored models.
PRIORS = {
    "lambda_1": (0.0, 0.3, -5.0, 5.0),
    "lambda_2": (2.15, 0.3, -5.0, 30.0),
    "lambda_3": (0.0, 0.3, -5.0, 5.0),
    "lambda_4": (0.2, 0.15, -5.0, 30.0),
    "sign": (0.0, 0.8, -4.0, 4.0),
    "sign_by_rung": (0.0, 0.2, -1.0, 1.0),
    "size": (0.15, 0.2, -2.0, 2.0),
    "level_pull": (0.65, 0.3, 0.0, 4.0),
    "centre_pull": (0.22, 0.1, 0.0, 2.0),
    "stiffness": (0.8, 0.3, 0.0, 5.0),
    "leap_log_odds": (-7.5, 1.0, -15.0, -1.0),
}
MEAN_PRIOR = 0.02  # the standard deviation of a rung's mean, over its scale


class RungLikelihood:
    """What the parameters leave unchanged about a series, a row per value and a column per rung.

    `shocks` are values over the ladder's centre, and `rungs` the logs of scales in that unit.
    """

    def __init__(
        self, shocks: np.ndarray, rungs: np.ndarray, constants: LadderConstants, order: int
    ) -> None:
        self.constants, self.order, self.basis = constants, order, Basis(constants, order)
        basis, weight, largest = self.basis, constants.tail_weight, constants.largest_shock
        shocks, scales = shocks.clip(-largest, largest), np.exp(rungs)
        z, missing = shocks[:, None] / scales, np.isnan(shocks)
        self.rungs, self.levels = rungs, slow_levels(shocks, rungs, constants)
        self.news, self.sizes = news_and_sizes(z, constants)
        z[missing] = 0.0
        u, rates = basis.squeeze(z), basis.stretch_rate(z)
        self.core_factors = (1 - weight) * (np.abs(u) <= basis.reach) / (rates * scales)
        self.tails = weight * np.exp(HeavyTail().logpdf(z)) / scales
        self.core_factors[missing], self.tails[missing] = 0.0, 1.0
        self.u = u.clip(-basis.reach, basis.reach)

    def probabilities(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each rung's chance before and after each value."""
        return forward_filter(self._cores(point[: self.order]) + self.tails, *self._chain(point))[
            :2
        ]

    def value_and_gradient(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        cores, chain, rungs = self._cores(point[: self.order]), self._chain(point), self.rungs
        likelihoods, leap = cores + self.tails, chain[2]
        _, filtered, evidence = forward_filter(likelihoods, *chain)
        by_likelihood, by_tilt, by_base, by_leap = backward_gradient(
            likelihoods, *chain, filtered, evidence
        )
        # As in the Λ-step, a coefficient's gradient is the gap in its moment.
        weights = by_likelihood * cores / likelihoods
        by_lambda = weights.sum() * (
            self.basis.node_powers @ self.basis.node_masses(point[: self.order])[0]
        )
        for j in range(self.order):
            weights *= self.u
            by_lambda[j] -= weights.sum()
        by_news, by_rung = np.einsum("tk,tk->k", by_tilt, self.news), by_tilt.sum(axis=0) @ rungs
        by_move = Moves(
            sign=by_news.sum(),
            sign_by_rung=by_news @ rungs,
            size=np.einsum("tk,tk->", by_tilt, self.sizes),
            level_pull=np.log(self.levels[1:]) @ by_tilt.sum(axis=1) - by_rung,
            centre_pull=-by_rung,
            stiffness=-by_base @ step_sizes(self.constants) ** 2,
            leap_log_odds=by_leap * leap * (1 - leap),
        )
        return float(np.log(evidence).sum()), np.r_[by_lambda, by_move]

    def _cores(self, lambdas: np.ndarray) -> np.ndarray:
        energy = np.r_[self.basis.node_masses(lambdas)[1], lambdas]
        exponent = np.empty(self.u.shape)
        evaluate(-energy, 0.0, 1.0, self.u.ravel(), exponent.ravel())
        return np.exp(exponent, out=exponent) * self.core_factors

    def _chain(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
        moves = Moves(*point[self.order :])
        tilts = moves.tilts(
            self.rungs, self.news, self.sizes, self.levels[1:, None], self.constants
        )
        return tilts, moves.bases(self.constants), moves.leap, landing(self.rungs, self.constants)


def log_prior(point: np.ndarray, basis: Basis) -> tuple[float, np.ndarray]:
    """With its gradient, and up to a constant."""
    means, spreads = np.array(list(PRIORS.values())).T[:2]
    distances = (point - means) / spreads
    masses, z = basis.node_masses(point[:ORDER])[0], basis.stretch(basis.nodes)
    drift, gradient = masses @ z, -distances / spreads
    gradient[:ORDER] += drift / MEAN_PRIOR**2 * (basis.node_powers @ (masses * (z - drift)))
    return -float(distances @ distances + (drift / MEAN_PRIOR) ** 2) / 2, gradient


def most_probable(
    likelihood: RungLikelihood, start: np.ndarray | None = None
) -> tuple[np.ndarray, bool]:
    """The posterior mode, and whether the search converged."""
    from scipy.optimize import minimize

    means, spreads, lows, highs = np.array(list(PRIORS.values())).T
    # Rough posterior standard deviations, in which the problem is nearly round.
    information = np.r_[0.5, 0.05, 0.2, 0.05, 0.03, 0.005, 0.01, 0.005, 0.005, 0.005, 0.0005]
    units = (len(likelihood.u) * information + spreads**-2) ** -0.5

    def cost(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        point = scaled * units
        value, slope = likelihood.value_and_gradient(point)
        prior, pull = log_prior(point, likelihood.basis)
        return -value - prior, -(slope + pull) * units

    result = minimize(
        cost,
        (means if start is None else start) / units,
        jac=True,
        method="L-BFGS-B",
        bounds=np.c_[lows / units, highs / units],
        options={"maxiter": MAX_ITER, "maxcor": 30, "ftol": 0.0, "gtol": 0.02},
    )
    return result.x * units, bool(result.success)
