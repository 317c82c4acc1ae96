"""From a model to a forecast that it can fairly be judged by."""

from typing import Any, NamedTuple

from tvent_pp.core.errors import InputError
from tvent_pp.models.forecast import Forecast
from tvent_pp.models.model import Model, as_model

from .sheet import cell_text

_LEVELS = (0.1, 0.05, 0.025, 0.01)
_TRAINING_SHARE = 0.75


class Entry(NamedTuple):
    """`latest` ends in the newest forecast. `origin` says how the view made them, if it did."""

    model: Model | None
    forecast: Forecast
    latest: Forecast
    origin: str


def entry_for(name: Any, subject: Model | Forecast, new_data: Any) -> Entry:
    if isinstance(subject, Forecast):
        return Entry(None, subject, subject, "")
    if new_data is not None:
        origin = "Models forecast the new data one step ahead, with their parameters frozen."
        forecast = subject.forecast(new_data, _LEVELS)
        return Entry(subject, forecast, forecast, origin)
    data, model = subject.data, as_model(subject, repr(name))
    cut = int(len(data) * _TRAINING_SHARE)
    if data.iloc[:cut].count() < model.min_size:
        raise InputError(
            f"{name!r} has too little data to hold a quarter out. Pass later values as new_data=."
        )
    model = model.refit(data.iloc[:cut])
    origin = (
        "For the backtest, models were refitted on the values up to "
        f"{cell_text(data.index[cut - 1])} and frozen; pass new_data= to test them as they are. "
        "The latest forecast uses all the values."
    )
    held_out = model.forecast(data.iloc[cut:], _LEVELS)
    return Entry(subject, held_out, subject.forecast(None, _LEVELS), origin)
