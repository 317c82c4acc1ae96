"""Whether a forecast's whole density held, and whether an updated model still holds."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import legendre
from scipy import special

from ..core.errors import holding_warnings
from ..core.levels import violations
from ..core.summary import counted
from ..models.forecast import Forecast

_DEGREE = 4  # location, spread, skew and tails
_LAGGED = 2  # of those, the ones whose persistence is tested
_WINDOWS = (20, 60, 250)  # a sharp break shows in a short one, and a drift in a long one
_ALARM = 1e-4  # for each test in each window: a daily job repeats them all every day


def pit_p_value(pit: np.ndarray) -> float:
    """Neyman's smooth test that PIT values are uniform, with terms for their independence.

    Under a right forecast, each Legendre polynomial of them and each product of neighbours has mean
    0 and variance 1, and all are uncorrelated.
    """
    terms = legendre.legvander(2 * pit - 1, _DEGREE)[:, 1:]
    terms *= np.sqrt(2 * np.arange(1, _DEGREE + 1) + 1)
    columns = [*terms.T, *(terms[1:, :_LAGGED] * terms[:-1, :_LAGGED]).T]
    known = [column[~np.isnan(column)] for column in columns]
    squares = [column.sum() ** 2 / len(column) for column in known if len(column)]
    return float(special.chdtrc(len(squares), sum(squares))) if squares else np.nan


class Health(NamedTuple):
    """How a model has forecast the values that came after its estimation."""

    n_updated: int
    stale: bool
    verdict: str


def health(model: Any, record: Forecast | None = None) -> Health:
    """Stale if the latest PIT values, or the latest violations of a VaR, reject the model.

    `record` is its track record, if that is at hand.
    """
    n_updated = model.n_updated
    if not n_updated:
        return Health(0, False, "No value has been added since the model was fitted.")
    with holding_warnings():  # the updates gave them already
        table = (record or model.track_record()).table.dropna(subset="pit")
    for length in dict.fromkeys(min(length, len(table)) for length in _WINDOWS):
        if reason := _rejection(table.tail(length)):
            verdict = (
                f"The model has gone stale: over the last {counted(length, 'value')}, {reason}"
            )
            return Health(n_updated, True, f"{verdict}. Refit it.")
    added = f"{counted(n_updated, 'row')} came after the fit"
    if len(table) < _WINDOWS[0]:
        return Health(n_updated, False, f"{added}, too few to judge the model by.")
    return Health(n_updated, False, f"{added}, and recent forecasts have held.")


def _rejection(table: pd.DataFrame) -> str:
    for level, column in ((0.01, "var_1"), (0.05, "var_5")):
        count = int(violations(table["observed"], table[column], level).sum())
        if count and special.bdtrc(count - 1, len(table), level) < _ALARM:
            return f"its {level:.0%} VaR was broken {counted(count, 'time')}"
    if len(table) >= _WINDOWS[0] and (p := pit_p_value(table["pit"].to_numpy())) < _ALARM:
        return f"its forecast densities fail the test of their PIT (p = {p:.1g})"
    return ""
