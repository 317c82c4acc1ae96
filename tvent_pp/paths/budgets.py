"""The Γ-step with a budget of switches per regime, by Dantzig-Wolfe decomposition.

Viterbi prices whole paths as columns for a small HiGHS master programme, whose optimum is the
direct linear programme's. The integer path then comes from `labels.py`, or under a rule on the
segments from `segment_budgets.py`.
"""

from typing import NamedTuple

import numpy as np

from ..core.limits import MAX_EXACT_LABELS
from .highs import new_solver, run
from .labels import best_within, cost_to_go
from .segment_budgets import best_segments, dated_path
from .segments import ANY_SEGMENTS, SegmentRule
from .viterbi import constant_path, path_cost, switch_usage, viterbi

_MAX_ROUNDS = 5000
_SCALED_RANGE = 1000.0  # a feasible path's regret after scaling, to suit HiGHS's tolerances
_TOLERANCE = 1e-9
_ROUGH_NATS = 0.1
_ROUGH_LABELS = 600
_WIDTHS = (4, 64, 4096)  # of the searches under a rule on the segments; a rough one is the first
NO_OUTLIERS = np.empty(0, np.intp)


class Step(NamedTuple):
    """A feasible path, the programme's lower bound, and the prices at which the bound holds."""

    path: np.ndarray
    cost: float
    lp_bound: float
    optimal: bool
    prices: np.ndarray
    outliers: np.ndarray = NO_OUTLIERS  # the times that are left out of their regime


class _Columns:
    """The master programme, and the best feasible path among its columns."""

    def __init__(
        self, costs: np.ndarray, budgets: np.ndarray, rule: SegmentRule, feasible: np.ndarray
    ) -> None:
        self.costs, self.budgets, self.rule = costs, budgets, rule
        self.best, self.best_cost = feasible, np.inf
        self.bound, self.prices = -np.inf, np.zeros(len(budgets))
        self.seen: set[tuple[float, bytes]] = set()
        self.rows = np.arange(len(budgets) + 1, dtype=np.int32)
        self.master = new_solver()
        self.master.setOptionValue("presolve", "off")
        self.master.setOptionValue("dual_feasibility_tolerance", 1e-10)
        self.master.setOptionValue("primal_feasibility_tolerance", 1e-10)
        for budget in budgets:
            self.master.addRow(-np.inf, budget, 0, self.rows[:0], np.empty(0))
        self.master.addRow(1.0, 1.0, 0, self.rows[:0], np.empty(0))
        self.add(self.best)

    def add(self, path: np.ndarray) -> bool:
        """Offer a path; say whether it was new."""
        cost, usage = path_cost(self.costs, path), switch_usage(path, len(self.budgets))
        if cost < self.best_cost - _TOLERANCE and (usage <= self.budgets).all():
            self.best, self.best_cost = path, cost
        if (cost, usage.tobytes()) in self.seen or cost > 2 * _SCALED_RANGE:
            return False
        self.seen.add((cost, usage.tobytes()))
        self.master.addCol(cost, 0.0, np.inf, len(self.rows), self.rows, np.append(usage, 1.0))
        return True

    def price(self, prices: np.ndarray) -> bool:
        """Add the cheapest path at these prices; say whether it was new."""
        path, value = self.rule.cheapest(self.costs, prices)
        bound = value - prices @ self.budgets
        if bound > self.bound:
            self.bound, self.prices = bound, prices
        return self.add(path)

    def close_gap(self, tolerance: float, cutoff: float) -> None:
        for _ in range(_MAX_ROUNDS):
            run(self.master)
            if self.master.getObjectiveValue() - self.bound < tolerance or self.bound > cutoff:
                return
            duals = np.array(self.master.getSolution().row_dual[:-1])
            if not self.price(np.maximum(-duals, 0.0)):
                return


def solve_budgeted(
    costs: np.ndarray,
    budgets: np.ndarray,
    *,
    incumbent: np.ndarray | None = None,
    prices: np.ndarray | None = None,
    exact: bool = True,
    cutoff: float = np.inf,
    rule: SegmentRule = ANY_SEGMENTS,
) -> Step:
    """The best path for (regimes, times) costs; never worse than a feasible `incumbent`.

    `prices` from a similar problem save rounds. Inside a search, `exact=False` settles for a
    near-optimal path, and any feasible one will do once the bound passes `cutoff`.
    """
    floor = costs.min(axis=0)
    regrets = costs - floor
    if rule.n_breaks:
        visits = rule.visits_within(budgets.tolist())
        assert visits is not None
        feasible = dated_path(regrets, visits, rule.min_length)
        regret = path_cost(regrets, feasible)
    else:
        feasible, regret = constant_path(regrets), float(regrets.sum(axis=1).min())
    unit = regret / _SCALED_RANGE or 1.0
    regrets /= unit
    columns = _Columns(regrets, budgets, rule, feasible)
    if incumbent is not None and rule.allows(incumbent):
        columns.add(incumbent)
    if prices is not None:
        for factor in (1.0, 0.8, 1.25):
            columns.price(prices * (factor / unit))
    cutoff = (cutoff - float(floor.sum())) / unit
    columns.close_gap(_TOLERANCE if exact else _ROUGH_NATS / unit, cutoff)
    optimal = columns.bound <= cutoff and _search_integers(columns, exact)
    cost = path_cost(costs, columns.best)
    bound = min(cost, float(floor.sum()) + unit * columns.bound)
    return Step(columns.best, cost, bound, optimal, columns.prices * unit)


def _search_integers(columns: _Columns, exact: bool) -> bool:
    """Widen the regret allowed until the best path is proven, or the states become too many."""
    if columns.best_cost - columns.bound < 10 * _TOLERANCE:
        return True
    if not columns.rule.is_free:
        return any(_search_segments(columns, width) for width in _WIDTHS[: None if exact else 1])
    prices, bound = columns.prices, columns.bound
    max_labels = MAX_EXACT_LABELS if exact else _ROUGH_LABELS
    ahead = cost_to_go(columns.costs, prices)
    allowance = max(prices.max() / 30, 1e-6)
    while True:
        allowance = min(allowance, columns.best_cost - bound)
        path, whole = best_within(
            ahead, prices, columns.budgets, allowance + _TOLERANCE, max_labels
        )
        if len(path):
            columns.add(path)
        if not whole:
            _raise_prices_until_feasible(columns, prices.copy())
            return columns.best_cost - bound < 10 * _TOLERANCE
        if columns.best_cost - bound <= allowance + _TOLERANCE:
            return True
        allowance *= 2.5


def _search_segments(columns: _Columns, width: int) -> bool:
    to_beat = columns.best_cost - _TOLERANCE
    path, whole = best_segments(
        columns.costs, columns.rule, columns.prices, columns.budgets, to_beat, width
    )
    if path is not None:
        columns.add(path)
    return whole


def _raise_prices_until_feasible(columns: _Columns, prices: np.ndarray) -> None:
    """A good feasible path near the bound, for when the exact search is too large."""
    increment = 1e-3 * prices.max() + _TOLERANCE
    while True:
        path = viterbi(columns.costs, prices)[0]
        over = switch_usage(path, len(prices)) > columns.budgets
        if not over.any():
            columns.add(path)
            return
        prices[over] += increment
        increment *= 1.15
