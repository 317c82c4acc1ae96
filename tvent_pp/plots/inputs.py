"""Checks of what a figure is given."""

from typing import Any

import numpy as np

from ..core.arguments import whole_number
from ..core.errors import InputError
from ..estimation.result import Fit
from ..estimation.selection_result import Selection


def expect(value: Any, kinds: Any, figure: str, wanted: str) -> None:
    if not isinstance(value, kinds):
        hint = " Its own figure is .plot()." if hasattr(value, "summary") else ""
        raise InputError(f"plots.{figure} needs {wanted}, not a {type(value).__name__}.{hint}")


def as_fit(model: Any, figure: str) -> Fit:
    """A fit, or a selection's best."""
    wanted = "the result of tv.fit or tv.select, or joint[name]"
    expect(model, Fit | Selection, figure, wanted)
    return model.best if isinstance(model, Selection) else model


def as_regime(fit: Fit, regime: Any) -> int:
    return whole_number("regime", regime, 0, fit.n_regimes - 1)


def values_in(fit: Fit, regime: int) -> np.ndarray:
    """A regime's values, without the missing ones."""
    values = fit.data.to_numpy()
    return values[(fit.regimes.to_numpy() == regime) & ~np.isnan(values)]
