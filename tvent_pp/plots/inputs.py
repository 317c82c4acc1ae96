"""Checks of what a figure is given."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arguments import whole_number
from ..core.errors import InputError

if TYPE_CHECKING:
    from ..models.regimes.fit import Fit


def expect(value: Any, member: str, figure: str, wanted: str) -> None:
    """Refuse a value that lacks the member from which this figure is drawn."""
    if not hasattr(value, member) or not hasattr(value, "summary"):
        hint = " Its own figure is .plot()." if hasattr(value, "summary") else ""
        raise InputError(f"plots.{figure} needs {wanted}, not a {type(value).__name__}.{hint}")


def as_fit(model: Any, figure: str) -> Fit:
    """A fit, or a selection's best."""
    wanted = "the result of tv.fit or tv.select, or joint[name]"
    fit = getattr(model, "best", model)
    expect(fit, "densities", figure, wanted)
    return fit


def as_regime(fit: Fit, regime: Any) -> int:
    return whole_number("regime", regime, 0, fit.n_regimes - 1)


def values_in(fit: Fit, regime: int) -> np.ndarray:
    """A regime's innovations, without the missing ones."""
    values = fit.innovations.to_numpy()
    return values[(fit.regimes.to_numpy() == regime) & ~np.isnan(values)]
