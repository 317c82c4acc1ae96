"""From any model's predictions to its `Forecast`."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ..core.arguments import whole_number
from ..risk.horizons import MAX_HORIZON, HorizonConstants, risk_ahead
from ..risk.inputs import as_future, as_levels
from ..risk.mixture import column_names, risk_columns
from ..risk.predictions import Predictions
from .forecast import Forecast


def assemble(
    label: str,
    fitted: pd.Series,
    predict: Callable[[pd.Series], Predictions],
    new_data: Any,
    levels: Any,
    horizon: int,
    constants: HorizonConstants,
) -> Forecast:
    """`predict` takes the values that follow the fitted ones."""
    levels, horizon = as_levels(levels), whole_number("horizon", horizon, 1, MAX_HORIZON)
    future = as_future(fitted, new_data, horizon)
    values, names = future.to_numpy(), column_names(levels)
    predictions, sums = predict(future), None
    if horizon == 1:
        single = risk_columns(predictions.density, values, levels)
    else:
        single, summed = risk_ahead(predictions, values, levels, horizon, constants)
        sums = pd.DataFrame(summed, future.index, names)
    predicted = filtered = None
    if predictions.filtered is not None:
        regimes = pd.RangeIndex(predictions.filtered.shape[1], name="regime")
        predicted = pd.DataFrame(
            predictions.by_regime(predictions.density.weights), future.index, regimes
        )
        filtered = pd.DataFrame(predictions.filtered, future.index, regimes)
    table = pd.DataFrame(single, future.index, names)
    return Forecast(table, levels, label, horizon, predicted, filtered, _sums=sums)
