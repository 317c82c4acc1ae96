"""From any model's outlook to its `Forecast`."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ..core.arguments import whole_number
from .horizons import MAX_HORIZON, risk_ahead
from .inputs import as_future, as_levels
from .mixture import risk_columns
from .outlook import Outlook
from .result import Forecast, column_names


def assemble(
    label: str,
    fitted: pd.Series,
    outlook_on: Callable[[pd.Series], Outlook],
    new_data: Any,
    levels: Any,
    horizon: int,
) -> Forecast:
    """`outlook_on` takes the values that follow the fitted ones."""
    levels, horizon = as_levels(levels), whole_number("horizon", horizon, 1, MAX_HORIZON)
    future = as_future(fitted, new_data, horizon)
    values, names = future.to_numpy(), column_names(levels)
    outlook, sums = outlook_on(future), None
    if horizon == 1:
        single = risk_columns(outlook.density, values, levels)
    else:
        single, summed = risk_ahead(outlook, values, levels, horizon)
        sums = pd.DataFrame(summed, future.index, names)
    predicted = filtered = None
    if outlook.filtered is not None:
        regimes = pd.RangeIndex(outlook.filtered.shape[1], name="regime")
        predicted = pd.DataFrame(outlook.density.weights, future.index, regimes)
        filtered = pd.DataFrame(outlook.filtered, future.index, regimes)
    table = pd.DataFrame(single, future.index, names)
    return Forecast(table, levels, label, horizon, predicted, filtered, _sums=sums)
