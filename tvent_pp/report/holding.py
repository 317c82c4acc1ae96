"""What the command and the report say of a portfolio that is held with given weights."""

from typing import NamedTuple

import pandas as pd

from ..models.portfolio.model import Portfolio


class Holding(NamedTuple):
    book: Portfolio
    level: float  # the lowest that was asked for, at which the contributions are taken
    risk: pd.DataFrame
    contributions: pd.DataFrame
    stress: pd.DataFrame


def holding_of(
    book: Portfolio, weights: pd.Series, levels: tuple[float, ...], seed: int
) -> Holding:
    forecast = book.forecast(levels=levels, weights=weights, random_seed=seed)
    assert forecast.errors is not None
    risk = forecast.table[["volatility", *forecast.errors]].rename_axis("for")
    level = min(levels)
    return Holding(
        book,
        level,
        risk.assign(error=forecast.errors.to_numpy().max()),
        book.contributions(weights, level, random_seed=seed),
        book.stress(weights, levels, random_seed=seed),
    )
