"""A forecast of risk, and how any model's predictions become one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ..core.arguments import whole_number
from ..core.errors import InputError
from ..core.levels import flat_notes, flat_rows, judged_values, level_suffix, violations
from ..core.summary import Summary, counted, extent
from ..risk.horizons import MAX_HORIZON, risk_ahead
from ..risk.inputs import as_levels
from ..risk.later import as_future
from ..risk.mixture import OUTCOME_COLUMNS, column_names, risk_columns
from ..risk.predictions import Predictions
from ..storage.layout import Key, Layout
from .result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .model import Model

_ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Risk in the data's units, a row per step, labelled by the step that it is for.

    Attributes
    ----------
    table : pandas.DataFrame
        `volatility`, then `var_5`, `es_5` and so on for each level, `observed`, `log_score`, `mean`
        and `pit`. VaR is the quantile itself, so negative for returns. `pit` is the forecast's
        chance of a value below the observed one.
    levels : tuple of float
        The quantiles' levels. One above 0.5 is an upper tail. A forecast of regimes alone, by a
        model of features, has none, and its `table` has only `log_score`.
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
    regime : pandas.Series or None
        A label for each row, from the values before it. It changes only on clear evidence.
    errors : pandas.DataFrame or None
        A portfolio's standard error of each VaR and expected shortfall. It is the noise of their
        simulation, and leaves out the model's own error.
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
    regime: pd.Series | None = None
    errors: pd.DataFrame | None = None
    _sum_errors: pd.DataFrame | None = None

    _layout = Layout(
        "Forecast",
        Key("table", ("time",)),
        Key("levels", ("level",)),
        Key("predicted", ("time", "regime")),
        Key("filtered", ("time", "regime")),
        Key("weights", ("time", "model")),
        Key("refits", ("refit",)),
        Key("cumulative", ("time",), "_sums"),
        Key("regime_label", ("time",), "regime", default=None),
        Key("errors", ("time",), default=None),
        Key("cumulative_errors", ("time",), "_sum_errors", default=None),
    )

    @property
    def cumulative(self) -> Self:
        """The forecast of the sum of all values from each row's origin up to its label."""
        if self._sums is None:
            return self
        table, errors = self._sums, self._sum_errors
        return replace(self, table=table, errors=errors, summed=True, _sums=None, _sum_errors=None)

    @property
    def log_score(self) -> float:
        """The mean log density of the observed values; NaN when there are none."""
        return float(self.table["log_score"].mean())

    def summary(self) -> Summary:
        blocks = self._risk_blocks() if self.levels else self._regime_blocks()
        if self.refits is not None and self.refits["error"].ne("").any():
            failed = self.refits[self.refits["error"] != ""]
            blocks += ["These refits failed, and the model before each carried on:", failed]
        reach = f"{'summed over' if self.summed else 'up to'} {self.horizon} steps"
        title = f"{self.label} forecast, {reach if self.horizon > 1 else 'one step'} ahead"
        return Summary.of(title, *blocks)

    def _regime_blocks(self) -> list[str | pd.DataFrame]:
        assert self.regime is not None and self.predicted is not None
        switches = counted(int(np.count_nonzero(np.diff(self.regime))), "switch", "switches")
        chances = self.predicted.round(3).add_prefix("chance of ")
        return [
            f"{extent(self.table['log_score'])}. Mean log score {self.log_score:.4f}. The "
            f"labels, each from the rows before its own, have {switches}.",
            *_last_rows(chances.assign(regime=self.regime)),
        ]

    def _risk_blocks(self) -> list[str | pd.DataFrame]:
        table, observed = self.table, judged_values(self.table)
        n_observed, flat = int(observed.count()), flat_rows(table)
        blocks: list[str | pd.DataFrame] = []
        if n_observed:
            rates = []
            for level in self.levels:
                suffix = level_suffix(level)
                rate = violations(observed, table[f"var_{suffix}"], level).sum() / n_observed
                rates.append(f"{rate:.2%} at {suffix}%")
            blocks.append(
                f"{extent(observed[~flat])}. Mean log score {self.log_score:.4f}. Values "
                f"{'beyond' if max(self.levels) > 0.5 else 'below'} the VaR: {', '.join(rates)}."
            )
        else:
            table = table.drop(columns=OUTCOME_COLUMNS, errors="ignore")
        blocks += [*flat_notes(int(flat.sum())), *_last_rows(table)]
        if self.errors is not None and (largest := self.errors.tail(_ROWS_SHOWN).to_numpy().max()):
            blocks.append(
                f"These are simulated, with standard errors of {largest:.2g} at most. That is the "
                "simulation's noise alone, and not the model's error."
            )
        return blocks

    def plot(
        self, ax: "Axes | None" = None, level: float | None = None, *, units: str = ""
    ) -> "Axes":
        """The VaR and the values that broke it: see `tv.plots.var`.

        Parameters
        ----------
        ax, level, units
            As for that function.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from ..plots.risk import var

        if not self.levels:
            raise InputError("This forecast has regimes and no VaR. Plot its .filtered instead.")
        return var(self, ax, level, units=units)


def _last_rows(table: pd.DataFrame) -> list[str | pd.DataFrame]:
    shown = table.tail(_ROWS_SHOWN)
    heading = [f"The last {_ROWS_SHOWN} of {len(table):,} rows:"] * (len(table) > _ROWS_SHOWN)
    return [*heading, shown.set_axis(pd.Index(shown.index.to_flat_index(), name="for"))]


def assemble(
    model: "Model",
    label: str,
    predict: Callable[[pd.Series], Predictions],
    new_data: Any,
    levels: Any,
    horizon: int,
) -> Forecast:
    """`predict` takes the values that follow the fitted ones."""
    levels, horizon = as_levels(levels), whole_number("horizon", horizon, 1, MAX_HORIZON)
    future = as_future(model, new_data, horizon)
    return forecast_of(model, label, predict(future), future, levels, horizon)


def forecast_of(
    model: "Model",
    label: str,
    predictions: Predictions,
    future: pd.Series,
    levels: tuple[float, ...],
    horizon: int = 1,
) -> Forecast:
    values, names, sums = future.to_numpy(), column_names(levels), None
    if horizon == 1:
        single = risk_columns(predictions.density, values, levels)
    else:
        single, summed = risk_ahead(predictions, values, levels, horizon, model.horizon_constants)
        sums = pd.DataFrame(summed, future.index, names)
    forecast = Forecast(
        pd.DataFrame(single, future.index, names), levels, label, horizon, _sums=sums
    )
    if (filtered := predictions.filtered) is None:
        return forecast
    predicted = predictions.by_regime(predictions.density.weights)
    return with_beliefs(forecast, predicted, filtered, model.labels_along(filtered, values))


def with_beliefs(
    forecast: Forecast, predicted: np.ndarray, filtered: np.ndarray, labels: np.ndarray
) -> Forecast:
    """With each row's regime probabilities and label. The last label follows the last row."""
    index, regimes = forecast.table.index, pd.RangeIndex(filtered.shape[1], name="regime")
    return replace(
        forecast,
        predicted=pd.DataFrame(predicted, index, regimes),
        filtered=pd.DataFrame(filtered, index, regimes),
        regime=pd.Series(labels[:-1], index, name="regime"),
    )
