"""One path through an emission's regimes, and what keeps that path persistent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from ..paths.budgets import NO_OUTLIERS, Step, solve_budgeted
from ..paths.segments import ANY_SEGMENTS, SegmentRule
from ..paths.solve import solve_chain
from ..paths.viterbi import count_switches
from .alternation import Solution
from .code_length import TYPICAL_SWITCHES, code_length, switch_price
from .emission import Emission, Estimates


@dataclass(frozen=True)
class ChainProblem[E: Emission[Any]]:
    """Minimise Σ_t cost(regime at t, t), plus the penalties on switches and parameters.

    References
    ----------
    Horenko, Marchenko and Gagliardini, "On a computationally-scalable sparse formulation of the
    multidimensional and non-stationary maximum entropy principle".
    """

    emission: E
    n_regimes: int
    switch_cost: float | None = None  # None: the path pays its code length
    budgets: tuple[int, ...] | None = None  # of switches, which are then free
    bic_penalty: bool = False  # each parameter pays ½ ln T, and the emission chooses their form
    outlier_cost: float = math.inf  # what a time pays to be left out of its regime's fit
    rule: SegmentRule = ANY_SEGMENTS  # the shortest segment, and the exact number of switches

    tolerances: ClassVar = 1e-6, 1e-12

    @property
    def mdl_penalty(self) -> bool:
        return self.switch_cost is None and self.budgets is None

    @property
    def n_times(self) -> int:
        return self.emission.features().shape[1]

    def with_fixed_price(self, path: np.ndarray) -> Self:
        """The plain problem, of one price and no outliers, at which this path has arrived."""
        return replace(self, switch_cost=self.price(path), bic_penalty=False, outlier_cost=math.inf)

    def regimes_in_order(self, solution: Solution) -> list[int]:
        """The regimes that the path uses, by the emission's `sort_key`."""
        used = np.flatnonzero(np.bincount(solution.path)).tolist()
        return sorted(used, key=lambda k: self.emission.sort_key(solution.params[k]))

    def settings_in_order(self, solution: Solution) -> bool:
        """Whether per-regime settings and budgets are with the regimes they were meant for."""
        given = self.emission.regime_settings(), self.budgets or ()
        varying = [settings for settings in given if len(set(settings)) > 1]
        found = self.regimes_in_order(solution) if varying else []
        return all([s[k] for k in found] == [s[k] for k in sorted(found)] for s in varying)

    def costs(self, params: Sequence[Any]) -> np.ndarray:
        costs, cap = self.emission.costs(params), self.outlier_cost
        return costs if cap == math.inf else np.minimum(costs, cap, out=costs)

    def outliers(self, costs: np.ndarray, path: np.ndarray) -> np.ndarray:
        """The times that are cheaper to leave out of their regime."""
        if self.outlier_cost == math.inf:
            return NO_OUTLIERS
        regimes, times = np.divmod(np.flatnonzero(costs >= self.outlier_cost), len(path))
        return np.sort(times[path[times] == regimes])

    def price(self, path: np.ndarray | None = None) -> float:
        """Nats per switch. The code length is concave, so a step at its slope cannot raise it."""
        if not self.mdl_penalty:
            return self.switch_cost or 0.0
        n_switches = TYPICAL_SWITCHES if path is None else count_switches(path)
        return switch_price(self.n_times, n_switches, self.n_regimes)

    def prices(self, params: Sequence[Any], path: np.ndarray | None = None) -> np.ndarray:
        return np.full(len(params), self.price(path) / 2 + self.emission.switch_prices(params))

    def loosened(self) -> Self:
        emission, rule = self.emission.loosened(), self.rule._replace(n_breaks=None)
        return replace(self, emission=emission, switch_cost=self.price() / 2, rule=rule)

    def rough_step(
        self, params: Any, path: np.ndarray | None, prices: np.ndarray | None, cutoff: float
    ) -> Step:
        costs = self.costs(params)
        if self.budgets is None:
            prices = self.prices(params, path)
            path, value = self.rule.cheapest(costs, prices)
            return Step(path, value, -math.inf, True, prices, self.outliers(costs, path))
        step = solve_budgeted(
            costs,
            np.array(self.budgets),
            incumbent=path,
            prices=prices,
            exact=False,
            cutoff=cutoff,
            rule=self.rule,
        )
        return step._replace(outliers=self.outliers(costs, step.path))

    def exact_step(self, params: Any, path: np.ndarray, solver: str) -> Step:
        budgets = None if self.budgets is None else np.array(self.budgets)
        return solve_chain(
            self.costs(params), self.prices(params), budgets, solver, path, self.rule
        )

    def fit(
        self,
        path: np.ndarray,
        previous: Any,
        outliers: np.ndarray = NO_OUTLIERS,
        thorough: bool = False,
    ) -> Estimates[Any]:
        params, loss, converged = self.emission.fit_path(path, previous, outliers, thorough)
        if len(outliers):
            loss += self.outlier_cost * len(outliers)
        if self.bic_penalty:
            loss += math.log(len(path)) / 2 * self.emission.n_params(params)
        if self.mdl_penalty:
            loss += code_length(len(path), count_switches(path), self.n_regimes)
        else:
            loss += self.price() * count_switches(path)
        return Estimates(params, loss, converged)
