"""A fitted regression along its rows and later ones: its filter, and its simulated paths."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...markov.filtering import forward_filter
from ...risk.laws import Law, standardised
from ...risk.mixture import Mixture
from ...risk.path_risk import even_uniforms, regime_paths
from ...risk.predictions import Predictions
from ...risk.sampling import Sampler
from .terms import carried_noise, with_gaps_filled

if TYPE_CHECKING:
    from .model import Regression


class History:
    """Each regime's mean and scale at every row of `y`, which begins as the model's data does.

    A later row's depend only on its own regressors, and on the rows before it.
    """

    # ruff: noqa: SLF001
    def __init__(self, model: "Regression", y: pd.Series) -> None:
        self.model, self.values = model, y.to_numpy()
        self.n_fitted = len(model.data) - model.n_updated
        design = model._terms.design(y, model._exog_of(len(y)), self.n_fitted)
        self.complete = ~np.isnan(design).any(axis=1) & ~np.isnan(self.values)
        self.design, variances = with_gaps_filled(design, self.n_fitted)
        self.lines = self.design @ model._coefficients.T
        last, shares, self.widths = carried_noise(self.complete, model.autocorrelation)
        left = np.nan_to_num(self.values[last, None] - self.lines[last])
        self.means = self.lines + shares[:, None] * left
        self.doubts = np.sqrt(variances @ model._coefficients.T**2)
        self.volatility = np.ones(len(y))
        self.ladder: Predictions | None = None  # of the later rows' noise
        if model._ladder is not None:
            self._follow_ladder(y.index[self.n_fitted :])

    @property
    def scales(self) -> np.ndarray:
        return np.hypot((self.widths * self.volatility)[:, None] * self.model._scales, self.doubts)

    def log_densities(self, laws: Sequence[Law]) -> np.ndarray:
        """(rows, regimes), of every value, even one that lacks an earlier value for a lag."""
        scales = self.scales
        shocks = standardised(self.values[:, None] - self.means, scales)
        heights = [law.logpdf(z) for law, z in zip(laws, shocks.T, strict=True)]
        return np.column_stack(heights) - np.log(scales)

    def evidence(self, laws: Sequence[Law]) -> np.ndarray:
        """`log_densities` of the complete rows alone, and NaN for the others."""
        return np.where(self.complete[:, None], self.log_densities(laws), np.nan)

    def predictions(self) -> Predictions:
        laws = self.model._laws
        predicted, filtered, _ = forward_filter(self.evidence(laws), *self.model._markov_chain())
        if self.model._keeps_line:
            last = carried_noise(self.complete, 0.0)[0]
            predicted = np.r_[predicted[: self.n_fitted], filtered[last[self.n_fitted :]]]
        density = Mixture(laws, predicted, self.scales, self.means)
        return Predictions(
            density, filtered, np.empty((len(filtered), 0)), None, futures=self.futures
        )

    def replicas(self, n_draws: int, rng: np.random.Generator) -> np.ndarray:
        """(n_draws, rows) new values, along the fitted path, regressors and volatility."""
        regimes = np.repeat(self.model._path[:, None].astype(np.intp), n_draws, axis=1)
        shocks = Sampler(self.model._laws)(regimes, rng.random(regimes.shape))
        return self._walk(0, regimes, shocks * self.volatility[:, None]).T

    def futures(
        self, origins: Sequence[int], horizon: int, n_draws: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """(steps, n_draws) values from each of these later rows on, given the rows before it."""
        predicted, transition = self.predictions().density.weights, self.model._transition
        if self.model._keeps_line:
            transition = np.eye(len(transition))
        sampler, seed = Sampler(self.model._laws), rng.integers(2**63)
        for_regimes, for_shocks = even_uniforms(horizon, n_draws, rng)
        for origin in origins:
            regimes = regime_paths(predicted[origin], transition, for_regimes)
            if self.ladder is None:
                shocks = sampler(regimes, for_shocks)
            else:
                ahead = _first_rows(self.ladder.after(origin - self.n_fitted), horizon)
                shocks = ahead.simulate(n_draws, np.random.default_rng(seed)).T
                shocks -= ahead.density.take(np.arange(1)).mean_and_std()[0]
            yield self._walk(origin, regimes, shocks)

    def _walk(self, origin: int, regimes: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        model, rows = self.model, slice(origin, origin + len(regimes))
        columns, lines = model._terms.lag_columns, self.lines[rows]
        lags, recent = model._coefficients[:, columns], list(self.design[origin, columns])
        fixed = lines - self.design[rows, columns] @ lags.T
        if rho := model.autocorrelation:  # a model has this or lags, never both
            fixed = np.vstack([self.means[origin], lines[1:] - rho * lines[:-1]])
            lags, recent = np.full((len(lags), 1), rho), [0.0]
        shocks[0] *= self.widths[origin]
        values = np.take_along_axis(fixed, regimes, 1) + model._scales[regimes] * shocks
        for now, regime in zip(values, regimes, strict=True) if recent else ():
            now += sum(lags[regime, j] * before for j, before in enumerate(recent))
            recent = [now, *recent[:-1]]
        return values

    def _follow_ladder(self, labels: pd.Index) -> None:
        """The ladder needs residuals, which need the regimes, which need the ladder.

        So they take two turns each, from the last fitted volatility. No pass looks ahead.
        """
        ladder, later = self.model._ladder, slice(self.n_fitted, None)
        assert ladder is not None
        fitted = self.model._fitted_volatility
        self.volatility = np.r_[fitted, np.full(len(labels), fitted[-1])]
        for _ in range(min(2, len(self.model._scales)) if len(labels) else 0):
            expected = (self.predictions().filtered * self.means).sum(axis=1)
            residuals = np.where(self.complete, (self.values - expected) / self.widths, np.nan)[
                later
            ]
            self.ladder = ladder.predictions(pd.Series(residuals, labels))
            self.volatility[later] = self.ladder.density.mean_and_std()[1]


def _first_rows(found: Predictions, count: int) -> Predictions:
    """Enough of them for `simulate` to draw this many steps."""
    if found.stand_in and found.stand_in[0][0]:
        found = found.stand_in[1]
    seasons = None if found.seasonal_scale is None else found.seasonal_scale[:count]
    return found._replace(memory=found.memory[:count], seasonal_scale=seasons)
