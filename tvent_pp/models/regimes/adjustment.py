"""From a series to its innovations, which are what the regimes' densities describe."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ...calendars.seasonality import Seasonality
from ...core.errors import DataWarning, warn
from ...core.series import label_text
from ...core.summary import counted
from ...core.value import Value
from ...estimation.autoregression import gaussian_loglik, innovations
from ...estimation.screening import bad_ticks, stale_runs
from ...maxent.density import MaxEntDensity
from ...risk.conditional_mean import ConditionalMean, respond
from ...risk.predictions import Predictions
from ...storage.layout import Key, Layout

_WANDERING = 0.5
_TICKS_NAMED = 10


@dataclass(frozen=True, eq=False)
class Adjustment(Value):
    """By default none, and the innovations are the values themselves.

    Attributes
    ----------
    lags : the coefficients of the values one, two, … steps before, with gaps closed up.
    stale : the first row, and the row after the last, of each run that counts as missing.
    seasonality : what the time of day multiplies the innovations by. Never together with lags.
    bad_ticks : the rows of lone values, too far out to believe, that count as missing.
    """

    lags: tuple[float, ...] = ()
    stale: tuple[tuple[int, int], ...] = ()
    seasonality: Seasonality | None = None
    bad_ticks: tuple[int, ...] = ()

    _layout = Layout("Adjustment", "lags", "stale", "seasonality", Key("bad_ticks", default=()))

    @classmethod
    def screened(cls, series: pd.Series, min_size: int) -> Self:
        """Set stale runs and bad ticks aside."""
        runs = stale_runs(series.to_numpy(), min_size)
        return cls(stale=runs, bad_ticks=bad_ticks(cls(stale=runs).usable(series), min_size))

    @classmethod
    def of(cls, series: pd.Series, min_size: int, what: str = "The data") -> Self:
        """`screened`, with a warning of each fault."""
        found = cls.screened(series, min_size)
        found.warn_of_faults(series, what)
        return found

    def warn_of_faults(self, series: pd.Series, what: str = "The data") -> None:
        if runs := self.stale:
            first, end = max(runs, key=lambda run: run[1] - run[0])
            others = f", and {counted(len(runs) - 1, 'shorter run')}" if len(runs) > 1 else ""
            warn(
                f"{what} has a stale run: it stays at {series.iloc[first]:g} for {end - first:,} "
                f"steps, from {label_text(series.index[first])} to "
                f"{label_text(series.index[end - 1])}{others}. It may be a suspended, pegged or "
                "filled-in price, not a calm regime, so the regimes treat it as missing. Set it to "
                "NaN to have every model do so.",
                DataWarning,
            )
        if self.bad_ticks:
            warn(
                f"{what} has {self.describe_ticks(series)}. The regimes' densities and forecasts "
                "leave such a value out. Correct it, or set it to NaN to have every model do so; "
                "if it is real, take the risk from tv.fit_ladder, which keeps it.",
                DataWarning,
            )

    def describe_ticks(self, data: pd.Series) -> str:
        rows = self.bad_ticks
        named = [f"{data.iloc[t]:g} at {label_text(data.index[t])}" for t in rows[:_TICKS_NAMED]]
        return (
            f"{counted(len(rows), 'likely bad tick')}, far beyond every other value: "
            f"{', '.join(named)}{', …' * (len(rows) > len(named))}"
        )

    def usable(self, data: pd.Series) -> np.ndarray:
        """The values of `data`, with NaN for stale runs and bad ticks."""
        values = data.to_numpy(copy=True)
        values[list(self.bad_ticks)] = np.nan
        for first, end in self.stale:
            values[first:end] = np.nan
        return values

    def without_ticks(self, data: pd.Series) -> pd.Series:
        return data.mask(np.isin(np.arange(len(data)), self.bad_ticks))

    def scales(self, data: pd.Series) -> np.ndarray:
        if self.seasonality is None:
            return np.ones(len(data))
        return self.seasonality.multipliers(data.index)

    def innovations(self, data: pd.Series) -> np.ndarray:
        """NaN for a value that is missing, set aside, or among the first `len(lags)`."""
        out = self.usable(data)
        if self.lags:
            seen = np.flatnonzero(~np.isnan(out))
            later = innovations(out[seen], np.array(self.lags))
            out[seen] = np.r_[np.full(len(self.lags), np.nan), later]
        return out if self.seasonality is None else out / self.scales(data)

    def later(self, data: pd.Series, future: pd.Series) -> np.ndarray:
        """The innovations of `future`, at a cost that does not grow with `data`."""
        values = future.to_numpy(copy=True)
        if self.seasonality is not None:
            return values / self.seasonality.multipliers_after(data.index, future.index)
        if self.lags and (seen := ~np.isnan(values)).any():
            values[seen] = innovations(np.r_[self._latest(data), values[seen]], np.array(self.lags))
        return values

    def _latest(self, data: pd.Series) -> np.ndarray:
        """The last usable values, one for each lag."""
        values, rows = data.to_numpy(), range(len(data) - 1, -1, -1)
        fresh = (t for t in rows if not any(first <= t < end for first, end in self.stale))
        usable = (values[t] for t in fresh if not np.isnan(values[t]) and t not in self.bad_ticks)
        return np.fromiter(usable, float, len(self.lags))[::-1]

    def loglik(
        self, data: pd.Series, path: np.ndarray, densities: tuple[MaxEntDensity, ...]
    ) -> float:
        """Of every value, so that it can be compared with another model's.

        A bad tick may be at any time, and anywhere in the data's range.
        """
        found, values = self.innovations(data), data.to_numpy()
        modelled = ~np.isnan(found)
        total = sum(d.logpdf(found[modelled & (path == k)]).sum() for k, d in enumerate(densities))
        total -= np.log(self.scales(data)[modelled]).sum()
        others = ~np.isnan(values) & ~modelled
        others[list(self.bad_ticks)] = False
        total -= len(self.bad_ticks) * math.log(data.count() * (data.max() - data.min()))
        return float(total) + gaussian_loglik(values[others], self.usable(data))

    @property
    def wanders(self) -> bool:
        """Whether values stay near the one before, and so far from their regime's mean."""
        return sum(self.lags) > _WANDERING

    @property
    def n_parameters(self) -> int:
        return len(self.lags) + (self.seasonality.n_factors if self.seasonality else 0)

    def restored(self, predictions: Predictions, data: pd.Series, future: pd.Series) -> Predictions:
        """Predictions of `future`, from those of its innovations."""
        if self.seasonality is not None:
            scales = self.seasonality.multipliers_after(data.index, future.index)
            return predictions.with_seasonal_scale(scales)
        if not self.lags:
            return predictions
        mean = ConditionalMean.along(np.r_[self._latest(data), future], np.array(self.lags))
        return predictions.with_mean(mean.take(len(self.lags) + np.arange(len(future))))

    def restored_in_sample(self, predictions: Predictions, data: pd.Series) -> Predictions:
        """Predictions of `data`, from those of its innovations."""
        if self.seasonality is not None:
            return predictions.with_seasonal_scale(self.scales(data))
        if not self.lags:
            return predictions
        return predictions.with_mean(ConditionalMean.along(self.usable(data), np.array(self.lags)))

    def series_from(self, draws: np.ndarray, data: pd.Series) -> np.ndarray:
        """(draws, times) values from such innovations. They open as `data` does."""
        if n_lags := len(self.lags):
            values = self.usable(data)
            opening = values[~np.isnan(values)][:n_lags]
            recent = np.repeat(opening[::-1, None], len(draws), axis=1)
            draws[:, n_lags:] = respond(np.array(self.lags), draws[:, n_lags:].T, recent).T
            draws[:, :n_lags] = opening
        return draws if self.seasonality is None else draws * self.scales(data)


NO_ADJUSTMENT = Adjustment()
