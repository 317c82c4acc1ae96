"""One series' Γ-step, by the solver that suits its form of persistence."""

import numpy as np

from ..core.errors import InputError
from ..core.limits import MAX_PATH_CELLS, MAX_REGIMES
from .budgets import Step, solve_budgeted
from .direct import chain, check_size, solve_direct
from .viterbi import viterbi

SOLVERS = ("auto", "highs")


def solve_chain(
    costs: np.ndarray,
    prices: np.ndarray,
    budgets: np.ndarray | None,
    solver: str,
    incumbent: np.ndarray | None = None,
) -> Step:
    """One series' Γ-step on checked (regimes, times) costs, with prices or with budgets."""
    if solver == "highs":
        check_size(costs.shape[1], costs.shape[1] - 1, len(costs))
        grouped = None if budgets is None else budgets[None]
        return solve_direct(costs, chain(costs.shape[1]), prices, grouped, incumbent=incumbent)
    if budgets is not None:
        return solve_budgeted(costs, budgets, incumbent=incumbent)
    path, value = viterbi(costs, prices)
    return Step(path, value, value, True, prices)


def check_path_size(n_times: int, n_regimes: int) -> None:
    if n_regimes > MAX_REGIMES or n_times * n_regimes > MAX_PATH_CELLS:
        raise InputError(
            f"{n_times:,} points × {n_regimes} regimes is past the limit of {MAX_REGIMES} regimes "
            f"and {MAX_PATH_CELLS:,} cells. Use fewer regimes or split the data."
        )
