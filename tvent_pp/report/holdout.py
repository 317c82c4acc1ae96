"""The recommended model against GARCH, on values that neither was fitted to."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from ..evaluation.diebold_mariano import diebold_mariano
from ..models.forecast import Forecast

FIT_SHARE = 0.7
FEWEST_TESTED = 100
BENCHMARKS = ("GARCH", "GJR skewed t")
_ALPHA = 0.05


class Holdout(NamedTuple):
    """`gains` has a row per benchmark: the mean gain in log score, its error, p and `outcome`."""

    observed: pd.Series
    gains: pd.DataFrame


def holdout(own: Forecast, benchmarks: Mapping[str, Forecast]) -> Holdout:
    rows = {}
    for name, forecast in benchmarks.items():
        test = diebold_mariano(own, forecast)
        outcome = "better" if test.advantage > 0 else "worse"
        rows[name] = {
            "gain": test.advantage,
            "standard_error": test.standard_error,
            "p_value": test.p_value,
            "outcome": outcome if test.p_value <= _ALPHA else "too close to call",
        }
    gains = pd.DataFrame.from_dict(rows, orient="index").rename_axis("against")
    return Holdout(own.table["observed"].dropna(), gains)
