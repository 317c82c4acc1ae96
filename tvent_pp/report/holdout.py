"""The recommended model against GARCH, on values that neither was fitted to."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from ..core.errors import ConvergenceWarning, InputError, holding_warnings, warn
from ..core.levels import level_suffix
from ..evaluation.backtests import backtest
from ..evaluation.diebold_mariano import diebold_mariano
from ..models.forecast import Forecast, forecast_of
from ..models.model import Model
from .rivals import LeftOutWarning

FIT_SHARE = 0.7
FEWEST_TESTED = 100
ALPHA = 0.05
_LEVELS = (0.05, 0.01)


class Holdout(NamedTuple):
    observed: pd.Series
    gains: pd.DataFrame  # a row per benchmark: the gain in log score, its error, p and `outcome`
    coverage: pd.DataFrame  # a row per VaR level of our model, as from `backtest`


def holdout(own: Forecast, benchmarks: Mapping[str, Forecast]) -> Holdout:
    rows = {}
    for name, forecast in benchmarks.items():
        test = diebold_mariano(own, forecast)
        outcome = "better" if test.advantage > 0 else "worse"
        rows[name] = {
            "gain": test.advantage,
            "standard_error": test.standard_error,
            "p_value": test.p_value,
            "outcome": outcome if test.p_value <= ALPHA else "too close to call",
        }
    gains = pd.DataFrame.from_dict(rows, orient="index").rename_axis("against")
    coverage = backtest(_in_quantiles(own))[["violations", "rate", "kupiec_p"]]
    return Holdout(own.table["observed"].dropna(), gains, coverage)


def scores_of(model: Model) -> Forecast:
    """`track_record` for `holdout` alone, without the VaR, which takes most of its time."""
    later = model.data.iloc[(n_fitted := len(model.data) - model.n_updated) :]
    first = model.estimated.given(model._measures_from(n_fitted))  # noqa: SLF001
    scores = forecast_of(first, model.label, first.predictions(later), later, ())
    return replace(scores, levels=_LEVELS)


def _in_quantiles(own: Forecast) -> Forecast:
    """A value breaks a VaR where its PIT is below the level, so a missing VaR is not needed."""
    limits: dict[str, float] = {}
    for level in own.levels:
        limits |= {f"var_{level_suffix(level)}": level, f"es_{level_suffix(level)}": level / 2}
    if limits.keys() <= set(own.table):
        return own
    return replace(own, table=own.table.assign(observed=own.table["pit"], **limits))


@contextmanager
def backtest_warnings(lead: str = "In the backtest: ") -> Iterator[None]:
    """For fits to a first part: those to the whole series have already warned of its data.

    What did not converge or could not be fitted is still said, as the verdict rests on it.
    """
    with holding_warnings() as held:
        yield
    for message, category in held:
        if issubclass(category, ConvergenceWarning | LeftOutWarning):
            warn(lead + message, category)


def warn_untested(error: InputError) -> None:
    warn(f"The earlier rows alone cannot be fitted, so nothing is tested. {error}", LeftOutWarning)
