"""What a regression is made of: its settings, its terms, and their values at each row."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...calendars.harmonics import harmonics
from ...calendars.positions import positions
from ...core.value import Value
from ...paths.segments import SegmentRule
from ...storage.layout import Key, Layout


@dataclass(frozen=True, eq=False)
class RegressionSettings(Value):
    """What was asked for, with None where the data chose. A refit chooses those again."""

    n_regimes: int | None
    shared: tuple[str, ...]
    order: int | None
    noise: str
    seed: int
    min_length: int = 1
    n_breaks: int | None = None

    _layout = Layout(
        "RegressionSettings", Key("min_length", default=1), Key("n_breaks", default=None)
    )

    @property
    def rule(self) -> SegmentRule:
        return SegmentRule(self.min_length, self.n_breaks)

    @property
    def fewest_regimes(self) -> int:
        return self.n_regimes or 1 + bool(self.n_breaks)


@dataclass(frozen=True, eq=False)
class Terms(Value):
    """The constant, the columns of exog, the lags, the trend and the seasonal terms, in order."""

    exog: tuple[str, ...]
    lags: int
    trend: bool
    period: float | None
    origin: int = 0  # the first row's position, so that a refit's trend and seasons carry on

    _layout = Layout("RegressionTerms")

    @property
    def seasonal(self) -> list[str]:
        return list(harmonics(np.empty(0), self.period or 0))

    @property
    def names(self) -> list[str]:
        lags = [f"lag_{j + 1}" for j in range(self.lags)]
        return ["const", *self.exog, *lags, *["trend"] * self.trend, *self.seasonal]

    @property
    def lag_columns(self) -> slice:
        return slice(1 + len(self.exog), 1 + len(self.exog) + self.lags)

    @property
    def is_timed(self) -> bool:
        return self.trend or bool(self.period)

    def places(self, index: pd.Index, n_fitted: int) -> np.ndarray:
        steps = positions(index, n_fitted, self.period) if self.is_timed else np.arange(len(index))
        return self.origin + steps

    def design(self, series: pd.Series, exog: np.ndarray, n_fitted: int) -> np.ndarray:
        """(rows, terms), with NaN where a regressor or an earlier value is missing."""
        y, places = series.to_numpy(), self.places(series.index, n_fitted)
        lags = [np.r_[np.full(j + 1, np.nan), y][: len(y)] for j in range(self.lags)]
        seasons = harmonics(places, self.period or 0).values()
        return np.column_stack([np.ones(len(y)), exog, *lags, *[places] * self.trend, *seasons])


def with_gaps_filled(design: np.ndarray, n_fitted: int) -> tuple[np.ndarray, np.ndarray]:
    """The terms with each gap forecast from the last value by an AR(1), and those variances."""
    filled, variances, rows = design.copy(), np.zeros(design.shape), np.arange(len(design))
    for j in np.flatnonzero(np.isnan(design).any(axis=0)):
        column, gaps = design[:, j], np.isnan(design[:, j])
        known = column[:n_fitted][~gaps[:n_fitted]]
        last = np.maximum.accumulate(np.where(gaps, -1, rows))[gaps]
        kept = np.where(last < 0, 0.0, max(persistence(known), 0.0) ** (rows[gaps] - last))
        filled[gaps, j] = known.mean() + kept * np.nan_to_num(column[last] - known.mean())
        variances[gaps, j] = known.var() * (1 - kept**2)
    return filled, variances


def carried_noise(complete: np.ndarray, rho: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Under AR(1) noise: the last complete row before each, and the share of its noise that stays.

    The third array is the deviation of the rest, which is 1 unless there is a gap between.
    """
    rows = np.arange(len(complete))
    last = np.r_[-1, np.maximum.accumulate(np.where(complete, rows, -1))[:-1]]
    shares = np.where(last < 0, 0.0, rho ** (rows - last))
    return last, shares, np.sqrt((1 - shares**2) / (1 - rho**2))


def persistence(values: np.ndarray) -> float:
    """One minus half the Durbin-Watson statistic: near 1 for a random walk, and 0 for noise."""
    variance = values.var()
    return float(1 - np.mean(np.diff(values) ** 2) / (2 * variance)) if variance else 0.0
