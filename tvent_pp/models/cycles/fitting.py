"""A series that repeats, and its fit along a given path."""

from dataclasses import fields, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ...calendars.positions import calendar_periods, cycle_steps
from ...estimation.alternation import Solution
from ...estimation.cycles.period import find_period, refined_period
from ...estimation.cycles.profiles import fit_profiles
from ...estimation.finishing import order_variants
from ...estimation.settings import Settings
from ...markov.filtering import forward_filter
from ...paths.segments import SegmentRule
from ...paths.viterbi import run_starts
from ...risk.scale_breaks import NO_BREAKS
from ..regimes.adjustment import Adjustment
from ..regimes.fitting import as_fit, automatic_settings, modelled_sample
from .cycle import Cycle
from .fit import CycleFit

_SPARSEST = 20  # steps for each row
_PIECE = 8  # cycles, over which the phase is taken to hold until the regimes are known
_WEIGHTS = 0.5 ** np.arange(6)


class Repeating(NamedTuple):
    data: pd.Series
    screened: Adjustment
    steps: np.ndarray  # of each row
    period: float

    @classmethod
    def found_in(
        cls, data: pd.Series, screened: Adjustment, suspected: bool = False
    ) -> Self | None:
        series = cls(data, screened, cycle_steps(data.index, len(data)), 0.0)
        if np.ptp(series.steps) > _SPARSEST * len(data):
            return None
        # Runs of one value that come in most cycles, as nights do for solar power, are not stale.
        whole = series._replace(screened=replace(screened, stale=()))
        period = find_period(whole.grid, series.calendar, suspected)
        if period is not None and len(screened.stale) > len(data) / period / 4:
            return cls.with_period(data, whole.screened, period)
        if screened.stale:
            period = find_period(series.grid, series.calendar, suspected)
        return None if period is None else cls.with_period(data, screened, period)

    @classmethod
    def with_period(cls, data: pd.Series, screened: Adjustment, period: float) -> Self:
        series = cls(data, screened, cycle_steps(data.index, len(data)), period)
        return series.along(np.maximum.accumulate(series.places) // (_PIECE * period))

    def along(self, path: np.ndarray) -> Self:
        """With the period that suits these segments best."""
        places, grid = np.maximum.accumulate(self.places), self.grid
        edges = np.unique([0, *places[run_starts(path)[1:]], len(grid)]).tolist()
        return self._replace(period=refined_period(grid, self.period, edges, self.calendar))

    @property
    def calendar(self) -> list[float]:
        return list(calendar_periods(self.data.index).values())

    @property
    def values(self) -> np.ndarray:
        return self.screened.usable(self.data)

    @property
    def phases(self) -> np.ndarray:
        return self.steps % self.period / self.period

    @property
    def places(self) -> np.ndarray:
        """Each row's, in `grid`."""
        return self.steps - self.steps.min()

    @property
    def grid(self) -> np.ndarray:
        """A value for every step, with NaN where there is no row."""
        grid = np.full(np.ptp(self.steps) + 1, np.nan)
        grid[self.places] = self.values
        return grid


def cycle_fit(
    series: Repeating, path: np.ndarray, orders: tuple[int, ...], rule: SegmentRule, drifts: bool
) -> CycleFit:
    """Each regime's typical cycle, and the density of what that leaves."""
    series, count = series.along(path), int(path.max()) + 1
    profiles = fit_profiles(series.values, series.phases, path, series.period, drifts)
    cycle = Cycle.of_profiles(series.screened, series.period, path, profiles)
    sample, modelled = modelled_sample(series.data, cycle, None)
    settings = Settings.checked(count, orders[-1]).with_rule(rule)
    problem, own = settings.problem(sample, orders if len(orders) > 1 else ()), path[modelled]
    params, objective, converged = problem.fit(own, [None] * count)
    found = Solution(params, own, (objective,), converged, problem.prices(params, own))
    candidate = next(order_variants(problem, found))[0]
    cycle = cycle.in_order(candidate.problem.regimes_in_order(candidate.solution))
    plain = as_fit(series.data, candidate, cycle, automatic_settings(problem))
    fit = CycleFit(**{field.name: getattr(plain, field.name) for field in fields(plain)})
    # The path is the best for whole cycles. What single values would prefer is beside the point.
    # Nor is a quiet phase a break in scale.
    fit = replace(fit, path_optimal=True, lp_gap=0.0, break_rule=NO_BREAKS)
    return replace(fit, _weight=_best_weight(fit)) if count > 1 else fit


def _best_weight(fit: CycleFit) -> float:
    """That with which the filter gives the fitted path the highest mean log probability."""
    table, chain, path = fit._log_densities(), fit._markov_chain(), fit.adjustment.path  # noqa: SLF001
    own = np.arange(len(path)), path
    chances = [forward_filter(weight * table, *chain).filtered[own] for weight in _WEIGHTS]
    return float(_WEIGHTS[np.log(np.maximum(chances, 1e-12)).mean(axis=1).argmax()])
