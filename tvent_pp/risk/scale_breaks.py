"""Following a lasting change of scale that a frozen model cannot reach, as when a peg breaks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..core.value import Value
from ..storage.layout import Layout
from .conditional_mean import ConditionalMean
from .laws import Law, SkewedT, standardised
from .mixture import Mixture
from .predictions import Predictions, Simulate
from .sampling import Sampler


@dataclass(frozen=True, eq=False)
class BreakRule(Value):
    """When a moving average stands in for a model, and how it forecasts.

    It watches moves, the changes from one value to the next, which no level or trend can inflate.

    Attributes
    ----------
    window : int
        How many moves decide. Three in four must be large, or all but one small.
    rise, fall : float
        How many times larger or smaller they must be than the median move, of the fitted data or
        of the five windows before.
    margin : float
        How many times beyond the most extreme fitted window they must lie.
    lag : float
        How many times larger or smaller they must be, on average, than the model foresaw.
    patience : int
        The model takes over again after so many moves within the fitted range, or of the size that
        it foresaw. A break in the last ten times as many fitted values still counts.
    half_life, dof : float
        The stand-in is Student's t with `dof` degrees of freedom. Its variance is a moving average
        of the squares since the break, whose weights halve every `half_life` values.
    """

    window: int = 12
    rise: float = 10.0
    fall: float = 8.0
    margin: float = 2.0
    lag: float = 3.0
    patience: int = 100
    half_life: float = 15.0
    dof: float = 6.0

    _layout = Layout("BreakRule")

    def watched_from(self, fitted: np.ndarray) -> int:
        """The row from which values count as later ones: before a break that they end in.

        A model that was fitted just after one is still mostly a model of the time before it.
        """
        start = max(len(fitted) // 2, len(fitted) - 10 * self.patience)
        return start if self.broken(fitted, start)[-1] else len(fitted)

    def broken(
        self, values: np.ndarray, n_fitted: int, volatility: Callable[[], np.ndarray] | None = None
    ) -> np.ndarray:
        """Whether the scale is broken before each value after the fitted ones, and at the end.

        Given a model's `volatility` for all values, only breaks that it fails to follow count.
        It is asked for only if there is a break.
        """
        later, none = values[n_fitted:], np.zeros(len(values) - n_fitted + 1, bool)
        if np.count_nonzero(~np.isnan(later)) < self._fewest:
            return none
        rows = np.flatnonzero(~np.isnan(values))
        moves = np.abs(np.diff(values[rows].clip(-1e300, 1e300)))
        rows, moves = rows[1:][moves > 0], moves[moves > 0]  # a stale price says nothing
        old, new = np.split(moves, [rows.searchsorted(n_fitted)])
        if not len(old) or len(new) < self._fewest:
            return none
        size, typical = self.window, np.median(old)
        old = np.r_[np.full(max(6 * size - len(old), 0), typical), old]
        low, high = self._ends(np.r_[old[1 - size :], new])
        before = pd.Series(np.r_[old[1 - 6 * size :], new][:-size]).rolling(5 * size).median()
        before = before.to_numpy()[-len(new) :]
        rose = low > self.rise * np.minimum(before, typical)
        fell = high < np.maximum(before, typical) / self.fall
        if not (rose | fell).any():
            return none
        fitted_low, fitted_high = self._ends(old)
        above, below = standardised(low, fitted_low.max()), standardised(fitted_high.min(), high)
        rose, fell = rose & (above > self.margin), fell & (below > self.margin)
        count = np.arange(len(new))

        def latest(flags: np.ndarray) -> np.ndarray:
            return np.maximum.accumulate(np.where(flags, count, -1))

        starts = (rose | fell) & (count + 1 >= self._fewest)
        ends = count - latest((above > 1) | (below > 1)) >= self.patience
        if volatility is not None and (latest(starts) > latest(ends)).any():
            foreseen = 2 / np.sqrt(np.pi) * volatility()[rows[-len(new) :]]  # if Gaussian
            ratios = pd.Series(standardised(new, foreseen).clip(1e-6, 1e6))
            short, long = (
                np.log(ratios.rolling(span, min_periods=1).mean().to_numpy()) / np.log(self.lag)
                for span in (size, self.patience)
            )
            starts &= np.where(rose, short, -short) > 1
            ends |= (np.abs(long) < 1 / 4) & (count - latest(starts) >= self.patience)
        holds = latest(starts) > latest(ends)
        seen = rows[-len(new) :].searchsorted(np.arange(n_fitted, len(values) + 1))
        return np.r_[False, holds][seen]

    def failed(
        self, runs: Callable[[], Sequence[Predictions]], values: np.ndarray, start: int
    ) -> np.ndarray:
        """`broken` for every row, given a model's own predictions of them in one run or more."""

        def volatility() -> np.ndarray:
            return np.concatenate([run.density.mean_and_std()[1] / _seasons(run) for run in runs()])

        return np.r_[np.zeros(start, bool), self.broken(values, start, volatility)]

    def followed(
        self, runs: Sequence[Predictions], values: np.ndarray, broken: np.ndarray
    ) -> Predictions:
        """The last of those runs, with the stand-in's forecasts in the `broken` rows."""
        found, rows = runs[-1], slice(-len(runs[-1].memory), None)
        if not broken[rows].any():
            return found
        means = [run.conditional_mean or _no_mean(len(run.memory)) for run in runs]
        residuals = values - np.concatenate([mean.recent @ mean.lags for mean in means])
        seasons = np.concatenate([_seasons(run) for run in runs])
        locations, scales = self._tracked(residuals, seasons, broken)
        mean, locations, scales, broken = means[-1], locations[rows], scales[rows], broken[rows]
        law, ones = SkewedT(self.dof, 0.0), np.ones_like(scales)
        own = Predictions(Mixture([law], ones, scales), None, scales, partial(_simulator, law))
        own = own.with_seasonal_scale(seasons[rows]).with_mean(mean._replace(constant=locations))
        # One copy for each regime, so that the regimes' probabilities stay the model's.
        weights = found.by_regime(found.density.weights)
        copies = Mixture([law] * weights.shape[1], weights, own.density.scales, own.density.shifts)
        density = Mixture.pooled([found.density, copies], np.c_[~broken, broken])
        return found._replace(density=density, stand_in=(broken, own))

    @property
    def _fewest(self) -> int:
        """How many values since a break there are when it shows."""
        return 2 * self.window // 3

    def _ends(self, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each window's lower quartile and second largest."""
        windows = np.sort(np.lib.stride_tricks.sliding_window_view(moves, self.window))
        return windows[:, self.window // 4], windows[:, -2]

    def _tracked(
        self, residuals: np.ndarray, seasons: np.ndarray, broken: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The location and, as a column, the scale of each row, from the values before it."""
        seen, tracks = np.flatnonzero(~np.isnan(residuals)), []
        start, location, scale = 0, 0.0, 1.0
        for row in np.flatnonzero(broken):
            end = int(seen.searchsorted(row))
            last = seen[end - self._fewest : end]
            sizes = np.abs(residuals[last] - np.median(residuals[last])) / seasons[last]
            if not broken[row - 1] or np.median(sizes) > 3 * scale or 0 < sizes.max() < scale / 4:
                start = end - self._fewest  # the first break, or another
            span = seen[max(start, end - round(8 * self.half_life)) : end]
            if np.ptp(residuals[span]):
                location, scale = self._moments(residuals[span], seasons[span])
            tracks.append((location, scale))
        locations, scales = np.array(tracks)[(broken.cumsum() - 1).clip(0)].T
        return locations, scales[:, None]

    def _moments(self, residuals: np.ndarray, seasons: np.ndarray) -> tuple[float, float]:
        """Winsorised, and with the mean shrunk to 0 unless it is two standard errors away."""
        gaps = residuals - (middle := np.median(residuals))
        cap = 8 * np.median(np.abs(gaps[gaps != 0]))
        values = middle / cap + gaps.clip(-cap, cap) / cap
        weights = 0.5 ** (np.arange(len(values))[::-1] / self.half_life)
        weights /= weights.sum()
        mean = weights @ values
        noise = 4 * (weights @ (values - mean) ** 2) * (weights @ weights)
        mean *= 1 - noise / max(mean**2, noise)
        return cap * mean, cap * np.sqrt(weights @ ((values - mean) / seasons) ** 2)


NO_BREAKS = BreakRule(rise=np.inf, fall=np.inf)


def _seasons(run: Predictions) -> np.ndarray:
    return np.ones(len(run.memory)) if run.seasonal_scale is None else run.seasonal_scale


def _no_mean(size: int) -> ConditionalMean:
    return ConditionalMean(0.0, np.empty(0), np.empty((size, 0)))


def _simulator(law: Law, uniforms: np.ndarray) -> Simulate:
    draws = Sampler([law])(0, uniforms[:, 1])
    return lambda _, memory: memory[0] * draws
