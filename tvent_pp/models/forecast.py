"""A forecast of risk."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import pandas as pd

from ..core.levels import level_suffix
from ..core.summary import Summary, extent
from ..storage.layout import Key, Layout
from .result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Risk in the data's units, a row per step, labelled by the step that it is for.

    Attributes
    ----------
    table : pandas.DataFrame
        `volatility`, then `var_5`, `es_5` and so on for each level, `observed` and `log_score`. VaR
        is the quantile itself, so negative for returns. The last two are NaN without a value.
    levels : tuple of float
        The tail probabilities.
    label : str
        The model's name.
    horizon : int
        How many steps before its label a row was forecast, at most.
    predicted, filtered : pandas.DataFrame or None
        Regime probabilities before and after each row's value; None for a model without regimes.
        `predicted` is always one step ahead.
    weights : pandas.DataFrame or None
        A pool's share of each model at each row.
    refits : pandas.DataFrame or None
        A rolling forecast's windows, with the error of each that failed.
    summed : bool
        Whether rows are sums over the horizon, as in `cumulative`.
    """

    table: pd.DataFrame
    levels: tuple[float, ...]
    label: str
    horizon: int = 1
    predicted: pd.DataFrame | None = None
    filtered: pd.DataFrame | None = None
    weights: pd.DataFrame | None = None
    refits: pd.DataFrame | None = None
    summed: bool = False
    _sums: pd.DataFrame | None = None

    _layout = Layout(
        "Forecast",
        Key("table", ("time",)),
        Key("levels", ("level",)),
        "label",
        "horizon",
        Key("predicted", ("time", "regime")),
        Key("filtered", ("time", "regime")),
        Key("weights", ("time", "model")),
        Key("refits", ("refit",)),
        "summed",
        Key("cumulative", ("time",), "_sums"),
    )

    @property
    def cumulative(self) -> Self:
        """The forecast of the sum of all values from each row's origin up to its label."""
        if self._sums is None:
            return self
        return replace(self, table=self._sums, summed=True, _sums=None)

    @property
    def log_score(self) -> float:
        """The mean log density of the observed values; NaN when there are none."""
        return float(self.table["log_score"].mean())

    def summary(self) -> Summary:
        table = self.table
        n_observed = int(table["observed"].notna().sum())
        blocks: list[str | pd.DataFrame] = []
        if n_observed:
            observed = table["observed"]
            rates = ", ".join(
                f"{(observed < table[f'var_{suffix}']).sum() / n_observed:.2%} at {suffix}%"
                for suffix in map(level_suffix, self.levels)
            )
            blocks.append(
                f"{extent(observed)}. "
                f"Mean log score {self.log_score:.4f}. Values below the VaR: {rates}."
            )
        else:
            table = table.drop(columns=["observed", "log_score"])
        if len(table) > _ROWS_SHOWN:
            blocks.append(f"The last {_ROWS_SHOWN} of {len(table):,} rows:")
        shown = table.tail(_ROWS_SHOWN)
        blocks.append(shown.set_axis(pd.Index(shown.index.to_flat_index(), name="for")))
        if self.refits is not None and self.refits["error"].ne("").any():
            failed = self.refits[self.refits["error"] != ""]
            blocks += ["These refits failed, and the model before each carried on:", failed]
        reach = f"{'summed over' if self.summed else 'up to'} {self.horizon} steps"
        title = f"{self.label} forecast, {reach if self.horizon > 1 else 'one step'} ahead"
        return Summary.of(title, *blocks)

    def plot(
        self, ax: "Axes | None" = None, level: float | None = None, *, units: str = ""
    ) -> "Axes":
        """The VaR and the values that broke it: see `tv.plots.var`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        level : float, optional
            One of the forecast's levels; by default all of them.
        units : str
            The name of the data's units, such as "%", for the axis labels.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from ..plots.risk import var

        return var(self, ax, level, units=units)
