"""The outcome of `tv.select`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.annotations import SeriesLike
from ...core.scores import schwarz_weights
from ...core.summary import Summary
from ...risk.later import unseen
from ...storage.layout import Key, Layout
from ..measured import with_measures
from ..model import Model
from ..result import Result
from .description import selection_evidence
from .dynamics import verdict_of
from .fit import Fit

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes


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


def evidence_table(
    fits: Sequence[Fit], asked: Sequence[int], stages: Sequence[str], evidence: Sequence[float]
) -> pd.DataFrame:
    """`candidate_table`, weighted by each one's log evidence."""
    return candidate_table(fits, asked, stages, "full").assign(
        weight=schwarz_weights(-2 * np.array(evidence)),
        n_lags=[len(fit.autoregression) for fit in fits],
        log_evidence=evidence,
    )


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Result):
    """Every candidate, the chosen one, and the evidence that its regimes are real.

    Attributes
    ----------
    candidates : tuple of Fit
        Every model that was fitted.
    table : pandas.DataFrame
        A row per candidate, with its Schwarz `weight`; row i describes `candidates[i]`.
    p_value : float or None
        Of the permutation test of persistence; None if it was not run.
    alpha, criterion, count
        As given to `tv.select`.
    rivals, held_out : dict or None
        What `tvent-pp analyze` keeps for `--model`: the other models that it compared this with,
        and those of its backtest, which were fitted to the first part and updated with the rest.
    """

    candidates: tuple[Fit, ...]
    table: pd.DataFrame
    p_value: float | None
    alpha: float
    criterion: str
    count: str
    rivals: dict[str, Model] | None = field(default=None, kw_only=True, compare=False)
    held_out: dict[str, Model] | None = field(default=None, kw_only=True, compare=False)

    _layout = Layout(
        "Selection",
        Key("data", ("time",), derive=lambda self: self.best.data),
        Key("regimes", ("time",), derive=lambda self: self.best.regimes.astype("int8")),
        Key("candidates", ("candidate",)),
        Key("table", ("candidate",)),
        Key("rivals", ("rival",), default=None),
        Key("held_out", ("held_out_model",), default=None),
    )

    @property
    def best(self) -> Fit:
        """The chosen fit. It has one regime when persistence is not significant."""
        return self.candidates[int(self.table["selected"].argmax())]

    @property
    def dynamics(self) -> str:
        """Whether the regimes are real: "constant", "steps" or "gradual".

        "gradual" means that a GARCH model explains the changes of volatility as well, or that a
        smooth drift explains those of the mean, as `best.drifts` tells. Any regimes of `best` then
        describe levels, and their switches are not breaks.
        """
        # A selection that was saved in format 1 has no verdict yet.
        best = self.best
        return best.dynamics or verdict_of(best.estimated, self.p_value, self.alpha).dynamics

    @property
    def period(self) -> float | None:
        """The length of the series' cycle in steps; None if it was not found to repeat."""
        return self.best.period

    def update(
        self, new_data: SeriesLike | float, *, measure: SeriesLike | float | None = None
    ) -> "Selection":
        """This selection with later values added to `best`: see `Fit.update`.

        The other candidates, the table and the verdicts stay those of the day it was made.

        Parameters
        ----------
        new_data : number, array, list, Series or one-column DataFrame
            The later values, or a whole history that ends with them.
        measure : number, array, list or Series, optional
            For a rival that was fitted with a measure, that of each value of `new_data`.

        Returns
        -------
        Selection
            A copy, whose `best` ends with the new values.
        """
        (kept, later), best = unseen(self.best, new_data), self.best
        groups = {"rivals": self.rivals, "held_out": self.held_out}
        others = {(key, name): m for key, of in groups.items() for name, m in (of or {}).items()}
        told = with_measures(others, measure, new_data, later, len(best.data) - kept)
        if later.empty and all(told[key] is model for key, model in others.items()):
            return self
        rivals, held_out = (
            of and {name: told[key, name].extended(later) for name in of}
            for key, of in groups.items()
        )
        updated = best.rewound(kept).extended(later)
        candidates = tuple(updated if each is best else each for each in self.candidates)
        return replace(self, candidates=candidates, rivals=rivals, held_out=held_out)

    def summary(self) -> Summary:
        return Summary.of("Model selection", *selection_evidence(self), self.best.summary())

    def to_arviz(self) -> "xr.DataTree":
        """The best fit as an ArviZ `DataTree`, with the candidates as one more group.

        Returns
        -------
        xarray.DataTree
            The groups that ArviZ reads. One draw carries no uncertainty.
        """
        from ..trees import selection_tree

        return selection_tree(self)

    def plot(self, ax: "Axes | None" = None, count: str | None = None) -> "Axes":
        """Each candidate's score: see `tv.plots.selection`.

        Parameters
        ----------
        ax, count
            As for that function.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from ...plots.candidates import selection

        return selection(self, ax, count)


def lone_selection(fit: Fit) -> Selection:
    """A fit as the only candidate, with its persistence untested."""
    table = candidate_table([fit], [fit.n_regimes], ["search"], "full").assign(selected=True)
    return Selection((fit,), table, None, 0.05, "bic", "full")
