"""Handing the measures of later values to the models that take them."""

from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..core.errors import DataWarning, InputError, warn
from ..core.series import as_series
from ..risk.measures import as_measure
from ..risk.screening import warn_if_flawed
from .model import Model

if TYPE_CHECKING:
    from .recursive import RecursiveModel


def later_measures(
    models: Sequence[Model], measure: Any, new_data: Any, start: int = 0
) -> np.ndarray:
    """A checked measure for each value of `new_data` from row `start`; empty without any."""
    takers = [model for model in models if model.takes_measure]
    if measure is None:
        if takers and new_data is not None:
            warn(
                f"The {takers[0].label} model was fitted with a measure, and new_data comes "
                "without one, so it follows the values alone. Pass measure= as well, or give the "
                "command a file with High and Low.",
                DataWarning,
            )
        return np.empty(0)
    if not takers:
        raise InputError(
            "measure= needs a model that was fitted with one, as by "
            "tv.fit_ladder(data, measure=...). Fit such a model, or leave measure out."
        )
    if new_data is None:
        raise InputError(
            "measure= goes with new_data, one for each value. A step's measure is not known "
            "before the step, so leave it out to forecast the next one."
        )
    measure, new_data = ([each] if isinstance(each, Real) else each for each in (measure, new_data))
    measures, model = as_measure(measure, new_data)[start:], cast("RecursiveModel", takers[0])
    told = model.given(measures)
    if told.screen is not None and told.measure is not None:
        values = np.r_[model.data, as_series(new_data, "new_data").iloc[start:]]
        warn_if_flawed(told.screen.counts(told.measure, values, len(model.data)))
    return measures
