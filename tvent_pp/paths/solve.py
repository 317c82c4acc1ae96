"""One series' Γ-step, by the solver that suits its form of persistence."""

import numpy as np

from ..core.errors import InputError
from ..core.limits import MAX_PATH_CELLS, MAX_REGIMES
from .budgets import Step, solve_budgeted
from .direct import chain, check_size, solve_direct
from .segments import ANY_SEGMENTS, SegmentRule

SOLVERS = ("auto", "highs")


def solve_chain(
    costs: np.ndarray,
    prices: np.ndarray,
    budgets: np.ndarray | None,
    solver: str,
    incumbent: np.ndarray | None = None,
    rule: SegmentRule = ANY_SEGMENTS,
) -> Step:
    """One series' Γ-step on checked (regimes, times) costs, with prices or with budgets."""
    if solver == "highs":
        check_solver(solver, rule)
        check_size(costs.shape[1], costs.shape[1] - 1, len(costs))
        grouped = None if budgets is None else budgets[None]
        return solve_direct(costs, chain(costs.shape[1]), prices, grouped, incumbent=incumbent)
    if budgets is not None:
        return solve_budgeted(costs, budgets, incumbent=incumbent, rule=rule)
    path, value = rule.cheapest(costs, prices)
    return Step(path, value, value, True, prices)


def check_solver(solver: str, rule: SegmentRule) -> None:
    if solver == "highs" and not rule.is_free:
        raise InputError(
            'The "highs" solver takes the paper\'s linear programme, which has no min_length or '
            "n_breaks. Leave the solver out: the default is exact with both."
        )


def check_path_size(n_times: int, n_regimes: int) -> None:
    if n_regimes > MAX_REGIMES or n_times * n_regimes > MAX_PATH_CELLS:
        raise InputError(
            f"{n_times:,} points × {n_regimes} regimes is past the limit of {MAX_REGIMES} regimes "
            f"and {MAX_PATH_CELLS:,} cells. Use fewer regimes or split the data."
        )
