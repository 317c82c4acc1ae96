"""A fitted TV-Entropy model of one series."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.annotations import OneOrMore, SeriesLike
from ...core.arguments import RandomSeed, generator, one_of
from ...core.summary import Summary
from ...estimation.settings import ORDERS, Settings
from ...maxent.density import MaxEntDensity
from ...paths.viterbi import count_switches
from ...storage.layout import Key, Layout
from ..forecast import Forecast
from ..model import MODEL_KEYS
from ..with_regimes import RegimeModel, RegimeWords
from .adjustment import NO_ADJUSTMENT, Adjustment
from .description import fit_summary, regime_words
from .filtering import Chain, FilterConstants, filter_chain, forecast_regimes, paper_predictions

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr
    from matplotlib.axes import Axes

    from ...risk.predictions import Predictions


@dataclass(frozen=True, eq=False, repr=False)
class Fit(RegimeModel):
    """Regimes and their densities, in the data's own units. Regime 0 is the calmest.

    Attributes
    ----------
    densities : tuple of MaxEntDensity
        One per regime.
    settings : Settings
        The orders, priors and form of persistence that the fit used.
    trace : numpy.ndarray
        The objective (minus the log-likelihood, plus penalties) after each round.
    converged : bool
        Whether the path settled and every density's optimiser converged.
    path_optimal : bool
        Whether the path is proven best for these densities.
    lp_gap : float
        The path's distance in nats from the linear programme's bound.
    resolution : float
        The width over which each value was spread because of ties; 0 without ties.
    constants : FilterConstants
        The fixed numbers of its forecasts, which are saved with it.
    adjustment : Adjustment
        How the values become `innovations`.
    automatic : tuple of str
        Which of "order" and "switch_cost" the data chose. A refit chooses them again.
    dynamics : str or None
        For a selection's best fit, that selection's `dynamics`; otherwise None.
    drifts : bool
        Whether that selection found a mean that moves smoothly.
    """

    _path: np.ndarray
    densities: tuple[MaxEntDensity, ...]
    settings: Settings
    trace: np.ndarray
    converged: bool
    path_optimal: bool
    lp_gap: float
    resolution: float
    constants: FilterConstants = field(default_factory=FilterConstants, kw_only=True)
    adjustment: Adjustment = field(default_factory=Adjustment, kw_only=True)
    automatic: tuple[str, ...] = field(default=(), kw_only=True)
    dynamics: str | None = field(default=None, kw_only=True)
    drifts: bool = field(default=False, kw_only=True)

    _layout = Layout(
        "Fit",
        *MODEL_KEYS,
        Key("regimes", ("time",), "_path"),
        Key("densities", ("regime",)),
        "settings",
        Key("trace", ("round",)),
        Key("adjustment", default=NO_ADJUSTMENT),
        Key("automatic", default=()),
        Key("dynamics", default=None),
        Key("drifts", default=False),
    )

    @property
    def label(self) -> str:
        return "TV-Entropy"

    @property
    def expected_durations(self) -> pd.Series:
        """The mean number of steps for which each regime lasts; infinite if there is only one."""
        with np.errstate(divide="ignore"):
            steps = 1 / (1 - self._chain.transition.diagonal())
        return self._by_regime(steps, "duration")

    @cached_property
    def _chain(self) -> Chain:
        return self.estimated._chain if self.n_updated else filter_chain(self)  # noqa: SLF001

    def _markov_chain(self) -> tuple[np.ndarray, np.ndarray]:
        return self._chain.transition, self._chain.first

    def _log_densities(self) -> np.ndarray:
        values = self.adjustment.innovations(self.data)
        return np.column_stack([law.logpdf(values) for law in self._chain.laws])

    def _figures(self) -> dict[str, np.ndarray]:
        return {"volatility": self.volatility, "mean": self.means}

    def _words(self) -> list[RegimeWords]:
        return regime_words(self)

    @property
    def n_regimes(self) -> int:  # without the chain, which most candidates never need
        return len(self.densities)

    @property
    def n_switches(self) -> int:
        """How many times the regime changes."""
        return count_switches(self._path)

    @property
    def support(self) -> tuple[float, float]:
        """The lower and upper end of every regime's density."""
        return self.densities[0].support

    @property
    def lambdas(self) -> np.ndarray:
        """(regimes, order): the coefficients of u, u², … on [-1, 1], padded with zeros."""
        width = max(*self.settings.order, ORDERS[-1] * ("order" in self.automatic))
        table = np.zeros((self.n_regimes, width))
        for row, density in zip(table, self.densities, strict=True):
            row[: len(density.lambdas)] = density.lambdas
        return table

    @property
    def orders(self) -> tuple[int, ...]:
        """Each regime's number of coefficients, less trailing zeros."""
        return tuple(density.order for density in self.densities)

    @property
    def volatility(self) -> np.ndarray:
        """Each regime's standard deviation: that of its `innovations`."""
        return np.array([density.std() for density in self.densities])

    @property
    def means(self) -> np.ndarray:
        """Each regime's mean; under an autoregression, that of the values in it."""
        means = np.array([density.mean() for density in self.densities])
        if self.autoregression:
            data = self.adjustment.without_ticks(self.estimated.data)
            observed = data.groupby(self.estimated.regimes.to_numpy()).mean().dropna()
            means[observed.index] = observed
        return means

    @property
    def autoregression(self) -> tuple[float, ...]:
        """The coefficients of the values one, two, … steps before; empty without such a term."""
        return self.adjustment.lags

    @property
    def period(self) -> float | None:
        """The length of the cycle in steps, if `tv.select` found that the series repeats."""
        return None

    @property
    def innovations(self) -> pd.Series:
        """What the densities describe: usually the values themselves.

        Any autoregression or cycle is subtracted, and any time-of-day pattern divided out. They
        are NaN where a value is missing, stale or a bad tick, or too early for an autoregression.
        """
        data = self.data
        return pd.Series(self.adjustment.innovations(data), data.index, name=data.name)

    def summary(self) -> Summary:
        return fit_summary(self)

    def _replicate(self, n_draws: int, rng: np.random.Generator) -> np.ndarray:
        draws = np.empty((n_draws, len(self._path)))
        for regime, density in enumerate(self.densities):
            inside = self._path == regime
            draws[:, inside] = density.rvs((len(draws), int(inside.sum())), rng)
        return self.adjustment.series_from(draws, self.data)

    def forecast(
        self,
        new_data: SeriesLike | None = None,
        levels: OneOrMore[float] = (0.05, 0.01),
        *,
        horizon: int = 1,
        method: str = "filter",
    ) -> "Forecast":
        """Risk for the next `horizon` steps, or along `new_data` with the densities frozen.

        Parameters
        ----------
        new_data : array, list, Series or one-column DataFrame, optional
            Values that follow the fitted ones. Each is forecast from those before it.
        levels : float or floats
            The tail probabilities of the VaR and expected shortfall: 0.01 for a 99% VaR.
        horizon : int
            How many steps ahead to forecast.
        method : {"filter", "paper"}
            "filter" weighs every regime by its probability; "paper" assumes that today's holds.

        Returns
        -------
        Forecast
            A row per step, with its volatility, VaR and expected shortfall.
        """
        return forecast_regimes(self, new_data, levels, horizon, method)

    @property
    def min_size(self) -> int:
        return self.settings.min_size + 2 * len(self.autoregression)

    def _predict(self, future: pd.Series) -> "Predictions":
        found = self._chain.along(self.adjustment.later(self.data, future), self._end.state)
        return self.adjustment.restored(found, self.data, future)

    def _predict_by_paper(self, future: pd.Series) -> "Predictions":
        return paper_predictions(self, future)

    def _predict_data(self) -> "Predictions":
        found = self._chain.along(self.adjustment.innovations(self.data))
        return self.adjustment.restored_in_sample(found, self.data)

    def refit(self, history: pd.Series, start: int = 0) -> "Fit":
        from .fitting import refit

        return refit(self, history, start)

    def regime_probabilities(
        self, *, draws: int | None = None, random_seed: RandomSeed = 0
    ) -> pd.DataFrame:
        """Each regime's probability at each time, with hindsight. The last row is `current`.

        Parameters
        ----------
        draws : int, optional
            Average over this many sampled paths instead, with the densities varying too. That is
            another estimate, which need not end at `current`, of the rows before any `update`.
        random_seed : int, Generator or None
            One seed gives one result; None draws a new seed.

        Returns
        -------
        pandas.DataFrame
            A row per time and a column per regime. A missing value repeats the row before it.
        """
        if draws is None:
            generator(random_seed)
            return super().regime_probabilities()
        from ..posterior.path_uncertainty import path_probabilities

        return path_probabilities(self.estimated, draws=draws, random_seed=random_seed)

    def switch_intervals(
        self, prob: float = 0.9, *, draws: int | None = None, random_seed: RandomSeed = 0
    ) -> pd.DataFrame:
        """An interval for the date of each switch.

        Parameters
        ----------
        prob : float
            The share of the sampled dates that an interval holds.
        draws : int, optional
            The number of paths to sample; by default 300, or fewer for a very long series.
        random_seed : int, Generator or None
            One seed gives one result; None draws a new seed.

        Returns
        -------
        pandas.DataFrame
            A row per switch: `date`, `lower`, `upper`, `from_regime`, `to_regime`, and the
            `probability` that a sampled path has such a switch at all.
        """
        from ..posterior.path_uncertainty import switch_intervals

        return switch_intervals(self.estimated, prob, draws=draws, random_seed=random_seed)

    def to_pymc(self, *, l1_rate: OneOrMore[float] | None = None) -> "pm.Model":
        """An ordinary PyMC model of the coefficients given the path.

        Parameters
        ----------
        l1_rate : float, or one per regime, optional
            Laplace priors of this rate replace the fit's own. Unlike flat priors, they can be drawn
            from.

        Returns
        -------
        pymc.Model
            With a vector `lam_<k>` per regime, their table `lam`, and the observed `y`.
        """
        from ..posterior.pymc_model import to_pymc

        return to_pymc(self.estimated, l1_rate=l1_rate)

    def sample_posterior(
        self,
        draws: int = 1000,
        *,
        path: str = "conditional",
        tune: int | None = None,
        chains: int = 4,
        cores: int = 1,
        target_accept: float | None = None,
        nuts_sampler: str | None = None,
        pointwise: bool = True,
        random_seed: RandomSeed = None,
        progressbar: bool = True,
    ) -> "xr.DataTree":
        """NUTS draws of each regime's coefficients and moments, under the fit's own prior.

        Parameters
        ----------
        draws : int
            Draws to keep from each chain.
        path : {"conditional", "marginal"}
            "conditional" takes the fitted path as known, so its intervals are too narrow.
            "marginal" sums over all paths of a Markov chain, and draws its `transition` too.
        tune : int, optional
            Tuning steps before the draws: 400, or 150 for "marginal", which has a pilot run.
        chains : int
            The number of chains.
        cores : int
            How many chains run at once.
        target_accept : float, optional
            The acceptance rate to which the step size is tuned: 0.99, or 0.95 for "marginal".
        nuts_sampler : {"pymc", "nutpie"}, optional
            Whose NUTS to run.
        pointwise : bool
            False leaves out `log_likelihood` and `posterior_predictive`, which hold a value per
            draw and time.
        random_seed : int, Generator or None
            One seed gives one result; None draws a new seed.
        progressbar : bool
            Whether long work shows its progress.

        Returns
        -------
        xarray.DataTree
            The draws and the sampler's statistics, in the groups that ArviZ reads.
        """
        from ...bayes.nuts import checked_run
        from ..posterior.sampling import conditional_posterior, marginal_posterior

        samplers = {"conditional": conditional_posterior, "marginal": marginal_posterior}
        sampler = samplers[one_of("path", path, samplers)]
        if tune is None:
            tune = 150 if path == "marginal" else 400
        if target_accept is None:
            target_accept = 0.95 if path == "marginal" else 0.99
        options = draws, tune, chains, cores, target_accept, nuts_sampler, pointwise, progressbar
        run = checked_run(self.estimated.n_obs, *options)
        return sampler(self.estimated, run, generator(random_seed))

    def to_arviz(self) -> "xr.DataTree":
        """The MAP fit as an ArviZ `DataTree` with a single draw.

        Returns
        -------
        xarray.DataTree
            The groups that ArviZ reads. One draw carries no uncertainty.
        """
        from ..trees import fit_tree

        return fit_tree(self.estimated)

    def _count_parameters(self, count: str) -> int:
        return (
            sum(self.orders)
            + self.adjustment.n_parameters
            + (self.estimated.n_switches if count == "full" else 1)
        )

    def plot(self, ax: "Axes | None" = None, *, units: str = "") -> "Axes":
        from ...plots.timeline import regimes

        return regimes(self, ax, units=units)
