"""One fitting problem: the data, each regime's prior, and the form of persistence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..maxent.density import MaxEntDensity
from ..maxent.lambda_step import Prior, lambda_step, min_regime_size
from ..maxent.sample import Sample
from ..maxent.shape import Moments, Shape, regime_moments
from ..paths.viterbi import count_switches, switch_usage
from .code_length import code_length, switch_price


def calmest_first(shapes: Sequence[Shape], path: np.ndarray) -> list[int]:
    """The regimes that the path uses, by their densities' standard deviation."""
    used = np.flatnonzero(np.bincount(path.ravel())).tolist()
    return sorted(used, key=lambda k: MaxEntDensity((-1.0, 1.0), *shapes[k]).std())


class State(NamedTuple):
    """A path with the densities fitted to it."""

    shapes: Sequence[Shape]
    path: np.ndarray
    trace: tuple[float, ...]  # the objective after each round, on [-1, 1]
    converged: bool
    prices: np.ndarray  # per regime: the last Γ-step's, which under budgets are its duals
    gap: float = 0.0  # between the last Γ-step's path and its linear programme
    optimal: bool = True
    # What the search ranks it by, once that is known.
    unwanted: bool | None = None
    summed: float | None = None  # the objective with the path summed out

    @property
    def objective(self) -> float:
        return self.trace[-1]

    def restricted_to(self, regimes: Sequence[int]) -> Self:
        """The same state with only these regimes, renumbered in this order."""
        labels = np.zeros(len(self.shapes), np.int8)
        labels[list(regimes)] = range(len(regimes))
        shapes = [self.shapes[k] for k in regimes]
        return self._replace(
            shapes=shapes, path=labels[self.path], prices=self.prices[list(regimes)]
        )


@dataclass(frozen=True)
class Problem:
    """Minimise -loglik + Σ_k rate_k |λ_k|₁ + Σ_k price_k TV(γ_k), within any budgets.

    With `orders`, each density has one of those orders, and pays ½ ln T for each coefficient.
    """

    sample: Sample
    priors: tuple[Prior, ...]
    switch_cost: float = 0.0
    sigma: float = 0.0
    budgets: tuple[int, ...] | None = None
    coded: bool = False  # the path pays its code length, and `switch_cost` is only a first guess
    orders: tuple[int, ...] = ()
    outlier_cost: float = math.inf  # what a value pays to be left out of its regime's density

    @property
    def n_regimes(self) -> int:
        return len(self.priors)

    @property
    def coefficient_cost(self) -> float:
        return math.log(len(self.sample.u)) / 2

    def priors_of(self, shapes: Sequence[Shape | None]) -> tuple[Prior, ...]:
        """The priors, each at its density's own order if orders are being chosen."""
        if not self.orders:
            return self.priors
        return tuple(
            prior._replace(order=self.orders[0] if shape is None else len(shape.energy) - 1)
            for prior, shape in zip(self.priors, shapes, strict=True)
        )

    def settled(self, state: State) -> Self:
        """The plain problem, of fixed orders and price, at which this state has arrived."""
        priors, price = self.priors_of(state.shapes), self.price(state.path)
        return type(self)(self.sample, priors, price, self.sigma, self.budgets)

    def restricted_to(self, regimes: Sequence[int]) -> Self:
        """The problem of these regimes alone, in this order."""
        budgets = None if self.budgets is None else tuple(self.budgets[k] for k in regimes)
        return replace(self, priors=tuple(self.priors[k] for k in regimes), budgets=budgets)

    def settings_in_order(self, state: State) -> bool:
        """Whether per-regime settings, given from the calmest up, are where they belong."""
        if len(set(self.priors)) == 1 and len(set(self.budgets or ())) <= 1:
            return True
        regimes = calmest_first(state.shapes, state.path)
        found, meant = self.restricted_to(regimes), self.restricted_to(sorted(regimes))
        return (found.priors, found.budgets) == (meant.priors, meant.budgets)

    def moments(self, path: np.ndarray, outliers: np.ndarray | None = None) -> list[Moments]:
        order, u = max(prior.order for prior in self.priors), self.sample.u
        if outliers is not None and len(outliers):
            u = u.copy()
            u[outliers] = np.nan
        return regime_moments(u, path, self.n_regimes, order, self.sample.resolution)

    def outliers(self, costs: np.ndarray, path: np.ndarray) -> np.ndarray:
        """The positions of values that are cheaper to leave out of their regime."""
        if self.outlier_cost == math.inf:
            return np.empty(0, np.intp)
        return np.flatnonzero(costs[path, np.arange(len(path))] >= self.outlier_cost)

    def costs(self, shapes: Sequence[Shape], out: np.ndarray | None = None) -> np.ndarray:
        """(regimes, times)."""
        out = np.empty((len(shapes), len(self.sample.u))) if out is None else out
        for shape, row in zip(shapes, out, strict=True):
            shape.write_costs(self.sample.u, row, self.sample.resolution)
        return out if self.outlier_cost == math.inf else np.minimum(out, self.outlier_cost, out=out)

    def price(self, path: np.ndarray | None = None) -> float:
        """Nats per switch. The code length is concave, so a step at its slope cannot raise it."""
        if not self.coded or path is None:
            return self.switch_cost
        return switch_price(len(path), count_switches(path), self.n_regimes)

    def prices(self, shapes: Sequence[Shape], path: np.ndarray | None = None) -> np.ndarray:
        prices = np.full(len(shapes), self.price(path) / 2)
        if self.sigma:
            prices += [self.sigma * np.abs(shape.lambdas).sum() for shape in shapes]
        return prices

    def fit_shapes(
        self,
        path: np.ndarray,
        previous: Sequence[Shape | None],
        thorough: bool = False,
        outliers: np.ndarray | None = None,
    ) -> tuple[list[Shape], float, bool]:
        """The Λ-step for every regime: the densities, the objective and whether all converged."""
        usage, priors = switch_usage(path, self.n_regimes), self.priors_of(previous)
        shapes, loss, converged = fit_regimes(
            self.moments(path, outliers), priors, self.sigma * usage, previous, thorough
        )
        if outliers is not None and len(outliers):
            loss += self.outlier_cost * len(outliers)
        if self.orders:
            loss += self.coefficient_cost * sum(prior.order for prior in priors)
        if self.coded:
            return shapes, loss + code_length(len(path), usage.sum() // 2, len(usage)), converged
        return shapes, loss + self.switch_cost * float(usage.sum()) / 2, converged


def fit_regimes(
    moments: Sequence[Moments],
    priors: Sequence[Prior],
    extra_rates: np.ndarray,
    previous: Sequence[Shape | None],
    thorough: bool,
) -> tuple[list[Shape], float, bool]:
    """Each regime's Λ-step, with `extra_rates` added to its Laplace rate."""
    shapes, loss, converged = [], 0.0, True
    for sample, prior, extra, shape in zip(moments, priors, extra_rates, previous, strict=True):
        if extra:
            prior = prior._replace(l1_rate=prior.l1_rate + extra)
        if shape is None or sample.weight >= min_regime_size(prior.order):
            estimate = lambda_step(sample, prior, shape, thorough=thorough)
            shape, loss = estimate.shape, loss + estimate.loss
            converged = converged and estimate.converged
        else:
            loss += shape.total_cost(sample) if sample.weight else 0.0
            loss += prior.l1_rate * np.abs(shape.lambdas).sum() if prior.l1_rate else 0.0
        shapes.append(shape)
    return shapes, loss, converged
