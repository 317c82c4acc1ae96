"""From a series that repeats to its innovations: each regime's typical cycle is taken out."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ...calendars.positions import cycle_steps
from ...estimation.cycles.profiles import Profiles, at_phases
from ...storage.layout import Key, Layout
from ..regimes.adjustment import Adjustment


@dataclass(frozen=True, eq=False, kw_only=True)
class Cycle(Adjustment):
    """The `Profiles` of a fit, whose innovations depend on its `path`. The first row has phase 0.

    Attributes
    ----------
    period : the cycle's length in steps.
    n_fitted : the rows whose labels decided how steps are counted.
    """

    period: float
    path: np.ndarray
    n_fitted: int
    means: np.ndarray
    noise: np.ndarray
    departure_lags: np.ndarray
    coefficients: np.ndarray
    n_params: int

    _layout = Layout(
        "Cycle",
        Key("path", ("time",)),
        Key("means", ("regime", "phase")),
        Key("noise", ("regime", "phase")),
        Key("departure_lags", ("lag",)),
        Key("coefficients", ("regime", "lag")),
    )

    @classmethod
    def of_profiles(
        cls, screened: Adjustment, period: float, path: np.ndarray, profiles: Profiles
    ) -> Self:
        return cls(
            stale=screened.stale,
            bad_ticks=screened.bad_ticks,
            period=period,
            path=path,
            n_fitted=len(path),
            means=profiles.means,
            noise=profiles.scales,
            departure_lags=profiles.lags,
            coefficients=profiles.coefficients,
            n_params=profiles.n_params,
        )

    @property
    def profiles(self) -> Profiles:
        tables = self.means, self.noise, self.departure_lags, self.coefficients
        return Profiles(*tables, self.n_params)

    def in_order(self, regimes: list[int]) -> Self:
        tables = {name: getattr(self, name)[regimes] for name in ("means", "noise", "coefficients")}
        return replace(self, path=np.argsort(regimes).astype(np.int8)[self.path], **tables)

    def phases(self, index: pd.Index) -> np.ndarray:
        """Of rows that begin as the fitted ones do, as shares of a cycle."""
        return cycle_steps(index, self.n_fitted) % self.period / self.period

    def scales(self, data: pd.Series) -> np.ndarray:
        return self._expected(data)[1]

    def innovations(self, data: pd.Series) -> np.ndarray:
        means, scales = self._expected(data)
        return (self.usable(data) - means) / scales

    def _expected(self, data: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        return self.profiles.along(self.usable(data), self.phases(data.index), self.path)

    @property
    def wanders(self) -> bool:
        return True

    @property
    def n_parameters(self) -> int:
        return self.n_params + 1

    def series_from(self, draws: np.ndarray, data: pd.Series) -> np.ndarray:
        regimes = np.broadcast_to(self.path[:, None], draws.T.shape)
        known, phases = self.usable(data), self.phases(data.index)
        return self.walk(0, self.without_gaps(known, phases, self.path), phases, regimes, draws.T).T

    def without_gaps(self, values: np.ndarray, phases: np.ndarray, path: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(values), self.profiles.along(values, phases, path)[0], values)

    def walk(
        self,
        first: int,
        values: np.ndarray,
        phases: np.ndarray,
        regimes: np.ndarray,
        shocks: np.ndarray,
    ) -> np.ndarray:
        """(steps, paths) values from the row `first` on, after the `values` before it."""
        reach = int(self.departure_lags.max(initial=0))
        rows = np.arange(first - reach, first + len(regimes))
        own = np.where(rows < 0, rows / self.period, phases[rows.clip(0)])
        # Before the first row, the series is taken to have run level with it.
        usual = at_phases(self.means[self.path[:1]], np.r_[0, own[:reach]])[0]
        before = np.where(
            rows[:reach] < 0, values[0] - usual[0] + usual[1:], values[rows[:reach].clip(0)]
        )
        return self.profiles.walk(before, own, regimes, shocks)
