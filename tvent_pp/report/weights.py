"""The weights that a user gives, matched with the series that they hold."""

import re
from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from ..core.errors import DataWarning, InputError, warn
from ..core.panel import on_one_calendar
from ..core.summary import abridged
from ..risk.holdings import is_cash, nearest_names, with_cash
from .analysis import Inputs, Request

MONEY = "money"  # the units, where the weights are amounts and not shares
_NAMES_SHOWN = 8
_MOST_LEVERAGE = 20


def in_simple_returns(inputs: Inputs, request: Request) -> Inputs:
    """Unlike the log returns that prices are read as, those add up exactly across holdings."""
    columns = dict(inputs.columns)
    if not (priced := [name for name in columns if columns[name].attrs["kind"] == "prices"]):
        return inputs
    for name in priced:
        columns[name] = 100 * (columns[name] / 100).transform(np.expm1)
    request.note(line := "Log returns are turned into simple ones, which add up across holdings.")
    return inputs._replace(columns=columns, readings=[*inputs.readings, line])


def held_table(inputs: Inputs, weights: Mapping[str, float] | None) -> pd.DataFrame:
    """The series that are to be added up, on one calendar."""
    if len(inputs.columns) < 2:
        if cash := [name for name in weights or () if is_cash(name)]:
            return on_one_calendar(inputs.columns).assign(**{cash[0]: 0.0})
        raise InputError(
            "--weights needs two or more series. Give more files, or name more columns."
        )
    if len({series.attrs["kind"] for series in inputs.columns.values()}) > 1:
        warn(
            "Some inputs are prices, which become percent returns, and others are not. The weights "
            "add them up, so check that all are in percent.",
            DataWarning,
        )
    return on_one_calendar(inputs.columns)


def matched_weights(names: pd.Index, request: Request) -> pd.Series:
    """A weight for each series. With none given, they are equal."""
    if not (given := request.weights):
        return pd.Series(1 / len(names), names)
    names = with_cash(pd.Series(np.nan, names), given).index
    weights = {series_named(word, names, "--weights"): weight for word, weight in given.items()}
    if len(weights) < len(given):
        raise InputError("--weights names one series twice. Add the two together.")
    if unheld := [str(name) for name in names if name not in weights]:
        listed = abridged(unheld, _NAMES_SHOWN)
        request.note(f"Not in --weights, so modelled but not held: {listed}.")
    return pd.Series([weights.get(name, 0.0) for name in names], names)


def with_units_of(weights: pd.Series, inputs: Inputs, request: Request) -> Inputs:
    """Weights too large to be shares of capital are amounts of money."""
    if weights.abs().sum() <= _MOST_LEVERAGE:
        return inputs
    if inputs.units != "%":
        raise InputError(
            "The weights are too large to be shares of capital, and amounts of money need files of "
            "prices. Give shares, such as 0.6 or 60%."
        )
    request.note(
        line := "The weights are taken as amounts of money, and the risk is in that money."
    )
    return inputs._replace(units=MONEY, readings=[*inputs.readings, line])


def own_returns(frame: pd.DataFrame, weights: pd.Series) -> pd.Series:
    """The portfolio's; NaN where a series that is held has none. Cash may have no column."""
    held = weights[weights != 0]
    return (
        (frame.reindex(columns=held.index, fill_value=0.0) * held)
        .sum(axis=1, skipna=False)
        .rename("the portfolio")
    )


def series_named(word: str, names: pd.Index, flag: str) -> Hashable:
    """By its whole name, or by a part that only it has: SPY finds the file etf_SPY.csv."""
    part = rf"(.*[\W_])?{re.escape(word)}([\W_].*)?"
    for pattern, flags in ((re.escape(word), 0), (re.escape(word), re.I), (part, re.I)):
        if len(found := [name for name in names if re.fullmatch(pattern, str(name), flags)]) == 1:
            return found[0]
    raise InputError(
        f"{flag} names {word!r}, which is not one of the series. {nearest_names(word, names)} "
        "Several files' series are named after the files."
    )
