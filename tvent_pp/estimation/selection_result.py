"""The outcome of `tv.select`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.result import Result
from ..core.summary import Summary, counted
from .result import Fit

CRITERIA = {
    "bic": "BIC",
    "aic": "AIC",
    "cv": "blocked cross-validation",
    "bootstrap": "block-bootstrap frequency",
}
_ROWS_SHOWN = 8


def schwarz_weights(bics: Any) -> np.ndarray:
    """Posterior model probabilities, for equal priors."""
    weights = np.exp((np.min(bics) - np.asarray(bics)) / 2)
    return weights / weights.sum()


def candidate_table(
    fits: Sequence[Fit], asked: Sequence[int], stages: Sequence[str], count: str
) -> pd.DataFrame:
    budgets = [fit.settings.max_switches for fit in fits]
    table = pd.DataFrame(
        {
            "stage": stages,
            "n_regimes": asked,
            "max_switches": pd.array([None if b is None else b[0] for b in budgets], "Int64"),
            "regimes_used": [fit.n_regimes for fit in fits],
            "n_switches": [fit.n_switches for fit in fits],
            "orders": [",".join(map(str, fit.orders)) for fit in fits],
            "loglik": [fit.loglik for fit in fits],
            "n_params": [fit.n_params(count) for fit in fits],
            "bic": [fit.bic(count) for fit in fits],
            "aic": [fit.aic(count) for fit in fits],
            "converged": [fit.converged for fit in fits],
        }
    )
    return table.assign(weight=schwarz_weights(table["bic"]))


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Result):
    """Every candidate, the chosen one, and the evidence that its regimes are real.

    Attributes
    ----------
    table : a row per candidate, with its Schwarz `weight`; row i describes `candidates[i]`.
    p_value : of the permutation test of persistence; None if it was not run.
    """

    candidates: tuple[Fit, ...]
    table: pd.DataFrame
    p_value: float | None
    alpha: float
    criterion: str
    count: str

    @property
    def best(self) -> Fit:
        """The chosen fit. It has one regime when persistence is not significant."""
        return self.candidates[int(self.table["selected"].argmax())]

    def summary(self) -> Summary:
        return Summary.of("Model selection", *self._evidence(), self.best.summary())

    def to_arviz(self) -> Any:
        """The best fit as an ArviZ `DataTree`, with the candidates as one more group."""
        from ..bayes.trees import selection_tree

        return selection_tree(self)

    def _persistence(self) -> str:
        """What the permutation test found, in a sentence."""
        if self.p_value is None:
            return "Persistence was not tested, so fat tails may be passing for regimes."
        if self.p_value <= self.alpha:
            return (
                f"Persistence is significant (permutation test, p = {self.p_value:.2g}): "
                "the same values in shuffled order do not give regimes this good."
            )
        return (
            f"Persistence is not significant (permutation test, p = {self.p_value:.2g}, above "
            f"{self.alpha:g}): shuffled data gives regimes as good, so one regime is chosen."
        )

    def _evidence(self) -> list[str | pd.DataFrame]:
        table, best = self.table, self.best
        counting = "every switch counted" if self.count == "full" else "the paper's count"
        choice = (
            f"Chose {counted(best.n_regimes, 'regime')} from {counted(len(table), 'candidate')} by "
            f"{CRITERIA[self.criterion]} ({counting}), with Schwarz weight "
            f"{table['weight'][table['selected']].iloc[0]:.2f}."
        )
        if self.p_value is not None and self.p_value > self.alpha:
            choice = f"Chose one regime from {counted(len(table), 'candidate')}."
        shown = table.sort_values(["selected", "bic"], ascending=[False, True]).head(_ROWS_SHOWN)
        idle = {
            "stage": table["stage"].nunique() == 1,
            "max_switches": table["max_switches"].isna().all(),
            "regimes_used": table["regimes_used"].equals(table["n_regimes"]),
            "orders": table["stage"].nunique() == 1,
            "aic": self.criterion != "aic",
            "converged": table["converged"].all(),
        }
        shown = shown.sort_index().drop(columns=[name for name, hide in idle.items() if hide])
        shown = shown.assign(
            weight=shown["weight"].map("{:.3f}".format),
            selected=np.where(shown["selected"], "*", ""),
        )
        return [f"{choice} {self._persistence()}", shown]
