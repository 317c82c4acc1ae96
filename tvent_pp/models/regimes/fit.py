"""A fitted TV-Entropy model of one series."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core.arguments import RandomSeed, generator, whole_number
from ...core.summary import Summary
from ...estimation.settings import Settings
from ...maxent.density import MaxEntDensity
from ...paths.viterbi import count_switches, run_starts
from ...storage.layout import Key, Layout
from ..result import MODEL_KEYS, Model
from .constants import FilterConstants, filter_constants
from .description import fit_summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...risk.predictions import Predictions


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Model):
    """Regimes and their densities, in the data's own units. Regime 0 is the calmest.

    Attributes
    ----------
    densities : one `MaxEntDensity` per regime.
    trace : the objective (minus the log-likelihood, plus penalties) after each round.
    converged : whether the path settled and every density's optimiser converged.
    path_optimal, lp_gap : whether the path is proven best for these densities, and its distance
        in nats from the linear programme's bound.
    resolution : the width over which each value was spread because of ties; 0 without ties.
    """

    _path: np.ndarray
    densities: tuple[MaxEntDensity, ...]
    settings: Settings
    trace: np.ndarray
    converged: bool
    path_optimal: bool
    lp_gap: float
    resolution: float
    constants: FilterConstants = field(default_factory=filter_constants, kw_only=True)

    _layout = Layout(
        "Fit",
        *MODEL_KEYS,
        Key("regimes", ("time",), "_path"),
        Key("densities", ("regime",)),
        "settings",
        Key("trace", ("round",)),
        "path_optimal",
        "lp_gap",
        "resolution",
    )

    @property
    def label(self) -> str:
        return "TV-Entropy"

    @property
    def regimes(self) -> pd.Series:
        """The regime at each time. A missing value keeps the regime before it."""
        return pd.Series(self._path.astype(np.int64), index=self.data.index, name="regime")

    @property
    def n_regimes(self) -> int:
        return len(self.densities)

    @property
    def n_switches(self) -> int:
        return count_switches(self._path)

    @property
    def support(self) -> tuple[float, float]:
        return self.densities[0].support

    @property
    def lambdas(self) -> np.ndarray:
        """(regimes, order): the coefficients of u, u², … on [-1, 1], padded with zeros."""
        table = np.zeros((self.n_regimes, max(self.settings.order)))
        for row, density in zip(table, self.densities, strict=True):
            row[: len(density.lambdas)] = density.lambdas
        return table

    @property
    def orders(self) -> tuple[int, ...]:
        """Each regime's number of coefficients, less trailing zeros."""
        return tuple(density.order for density in self.densities)

    @property
    def volatility(self) -> np.ndarray:
        """Each regime's standard deviation."""
        return np.array([density.std() for density in self.densities])

    def segments(self) -> pd.DataFrame:
        """A row per unbroken segment: its regime, first and last label, length and volatility."""
        starts = run_starts(self._path)
        ends, regimes = np.r_[starts[1:], len(self._path)], self._path[starts].astype(np.int64)
        index = self.data.index
        return pd.DataFrame(
            {
                "regime": regimes,
                "start": index[starts],
                "end": index[ends - 1],
                "length": ends - starts,
                "volatility": self.volatility[regimes],
            }
        )

    def summary(self) -> Summary:
        return fit_summary(self)

    def simulate(self, n_draws: int = 1, *, random_seed: RandomSeed = None) -> np.ndarray:
        """(n_draws, len(data)) new values along the fitted path."""
        rng = generator(random_seed)
        draws = np.empty((whole_number("n_draws", n_draws, 1), len(self._path)))
        for regime, density in enumerate(self.densities):
            inside = self._path == regime
            draws[:, inside] = density.rvs((len(draws), int(inside.sum())), rng)
        return draws

    def forecast(
        self,
        new_data: Any = None,
        levels: Sequence[float] = (0.05, 0.01),
        *,
        horizon: int = 1,
        method: str = "filter",
    ) -> Any:
        """Risk for the next step, or along `new_data`. `method` is "filter" or "paper"."""
        from .filtering import forecast_regimes

        return forecast_regimes(self, new_data, levels, horizon, method)

    @property
    def min_size(self) -> int:
        return self.settings.min_size

    def predictions(self, future: pd.Series) -> "Predictions":
        from .filtering import filter_predictions

        return filter_predictions(self, future)

    def refit(self, history: pd.Series, start: int = 0) -> "Fit":
        from .fitting import refit

        return refit(self, history, start)

    def regime_probabilities(self, **options: Any) -> pd.DataFrame:
        """Each regime's probability at each time, given all the data."""
        from ...bayes.path_uncertainty import path_probabilities

        return path_probabilities(self, **options)

    def switch_intervals(self, prob: float = 0.9, **options: Any) -> pd.DataFrame:
        """A row per switch, with an interval for its date."""
        from ...bayes.path_uncertainty import switch_intervals

        return switch_intervals(self, prob, **options)

    def to_pymc(self, **options: Any) -> Any:
        """An ordinary `pm.Model` of the coefficients given the path."""
        from ...bayes.model import to_pymc

        return to_pymc(self, **options)

    def sample_posterior(self, *args: Any, **options: Any) -> Any:
        """NUTS draws of the coefficients, conditional on the path."""
        from ...bayes.posterior import sample_posterior

        return sample_posterior(self, *args, **options)

    def to_arviz(self) -> Any:
        """The MAP fit as an ArviZ `DataTree` with a single draw."""
        from ...bayes.trees import fit_tree

        return fit_tree(self)

    def _count_parameters(self, count: str) -> int:
        return sum(self.orders) + (self.n_switches if count == "full" else 1)

    def plot(self, ax: "Axes | None" = None, *, units: str = "") -> "Axes":
        """The series in its regimes' colours: see `tv.plots.regimes`."""
        from ...plots.timeline import regimes

        return regimes(self, ax, units=units)
