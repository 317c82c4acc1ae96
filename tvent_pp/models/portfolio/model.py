"""A fitted portfolio."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ...core.annotations import OneOrMore, PanelLike
from ...core.arguments import RandomSeed, probability, whole_number
from ...core.errors import holding_warnings
from ...core.summary import Summary
from ...estimation.dependence.copula import as_correlation, copula_log_density
from ...estimation.dependence.memory import memory_names
from ...markov.labels import sticky_labels
from ...risk.holdings import Weights, as_holdings
from ...risk.later_tables import table_of, unseen_rows
from ...storage.layout import Key, Layout
from ..forecast import Forecast, with_beliefs
from ..ladder.model import Ladder
from ..recursive import MIN_SIZE
from ..refittable import Refittable, Rolling
from ..with_regimes import RegimeWords, WithRegimes
from .copula import Copula
from .description import (
    correlation_text,
    mean_correlations,
    moving_correlation,
    portfolio_summary,
    regime_names,
)
from .inputs import as_returns, check_size, later_rows, warn_of_stale
from .margins import density_of, extended_margins, run_margins, scores_of
from .risk import CopulaSimulation

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(WithRegimes, Refittable):
    """Correlation regimes of several series, and forecasts of any weighted sum of them.

    Regimes are numbered from the lowest mean correlation up.

    Attributes
    ----------
    data : pandas.DataFrame
        The returns that were fitted, on one calendar, and any that `update` added.
    margins : dict of Ladder
        Each series' own model, by name.
    table : pandas.DataFrame
        Each number of regimes that was tried, with its log evidence over one regime.
    penalties : numpy.ndarray
        The graphical lasso's penalty in each regime.
    converged : bool
        Whether every series' fit, every network and the copula's fit converged.
    n_updated : int
        How many rows `update` has added since the parameters were estimated.
    """

    data: pd.DataFrame
    margins: dict[Hashable, Ladder]
    table: pd.DataFrame
    penalties: np.ndarray
    converged: bool
    n_updated: int
    _copula: Copula
    _scores: np.ndarray
    _path: np.ndarray

    _layout = Layout(
        "Portfolio",
        Key("data", ("time", "series")),
        Key("regimes", ("time",), "_path"),
        Key(
            "correlations",
            ("regime", "series", "other_series"),
            derive=lambda self: np.array(self.correlations),
        ),
        Key("scores", ("time", "series"), "_scores"),
        Key("margins", ("series",)),
        Key("table", ("candidate",)),
        Key("penalties", ("regime",)),
        Key("copula", field="_copula"),
    )

    @property
    def label(self) -> str:
        """A short name for tables and legends."""
        return "Portfolio"

    def _markov_chain(self) -> tuple[np.ndarray, np.ndarray]:
        return self._copula.chain()

    def _log_densities(self) -> np.ndarray:
        is_blank = np.isnan(self._scores).all(axis=1, keepdims=True)
        return np.where(is_blank, np.nan, self._copula.log_densities(self._scores))

    def _figures(self) -> dict[str, np.ndarray]:
        return {"correlation": mean_correlations(self)}

    def _words(self) -> list[RegimeWords]:
        figures = (correlation_text(self, each) for each in mean_correlations(self))
        return list(map(RegimeWords, regime_names(self), figures))

    @property
    def correlations(self) -> tuple[pd.DataFrame, ...]:
        """Each regime's correlations, once every series' own volatility is taken out."""
        return tuple(map(self._labelled, self._copula.regime_correlations()))

    @property
    def partial_correlations(self) -> tuple[pd.DataFrame, ...]:
        """Each regime's correlations with all other series held fixed: 0 off its network."""
        diagonal = np.eye(self.data.shape[1], dtype=bool)
        partial = np.where(diagonal, 1.0, 0.0 - as_correlation(self._copula.precisions))
        return tuple(map(self._labelled, partial))

    @property
    def dof(self) -> float:
        """The copula's degrees of freedom. The fewer, the more often series crash together."""
        return self._copula.dof

    @property
    def memory(self) -> pd.Series:
        """The weight of each memory of the past in the forecast of the next correlations."""
        names = pd.Index(memory_names(self._copula.half_lives), name="memory")
        return pd.Series(self._copula.weights, names, name="weight", copy=True)

    def rolling_correlation(self, window: int = 63) -> pd.Series:
        """The mean correlation over a moving window, with each series' own volatility taken out.

        Parameters
        ----------
        window : int
            The number of rows, up to and including each.

        Returns
        -------
        pandas.Series
            NaN where under half of the window has two or more values.
        """
        moving = moving_correlation(self._scores, whole_number("window", window, 2))
        return moving.set_axis(self.data.index).rename("correlation")

    def log_score(self, new_data: PanelLike | None = None) -> pd.Series:
        """Each row's joint log density, in the data's units, given the rows before it.

        Parameters
        ----------
        new_data : DataFrame, dict of Series or (T, n) array, optional
            Rows that follow the fitted ones; by default the fitted rows themselves are scored.

        Returns
        -------
        pandas.Series
            The density is of the values that a row has, and NaN for a row with none.
        """
        later = None if new_data is None else later_rows(self.margins, self.data.columns, new_data)
        margins, start = run_margins(self.margins, later), 0 if later is None else len(self.data)
        scores = np.vstack([self._scores[:start], margins.scores])
        copula = [
            copula_log_density(scores[rows], matrices, self.dof)
            for rows, matrices in self._copula.correlations(scores, start)
        ]
        own = pd.DataFrame(margins.log_densities, (self.data if later is None else later).index)
        return (own.sum(axis=1, min_count=1) + np.concatenate(copula)).rename("log_score")

    def covariance(self, new_data: PanelLike | None = None) -> pd.DataFrame:
        """The next step's covariance matrix, which is always positive definite.

        It is the copula's correlations, scaled by each series' forecast volatility. A series that
        has ended keeps its row and column, and a warning names it.

        Parameters
        ----------
        new_data : DataFrame, dict of Series or (T, n) array, optional
            Rows that follow the fitted ones. Each then gets a matrix, from the rows before it.

        Returns
        -------
        pandas.DataFrame
            Labelled by series. With `new_data`, `.loc[date]` is that row's matrix.
        """
        later = later_rows(self.margins, self.data.columns, new_data)
        warn_of_stale(self.data, later)
        margins, names = run_margins(self.margins, later), self.data.columns
        scores, spreads = np.vstack([self._scores, margins.scores]), margins.volatilities
        matrices = spreads[:, :, None] * spreads[:, None, :]
        for rows, correlations in self._copula.correlations(scores, len(self.data)):
            matrices[rows - len(self.data)] *= correlations
        if new_data is None:
            return self._labelled(matrices[0])
        index = pd.MultiIndex.from_product([later.index.to_flat_index(), names.to_flat_index()])
        return pd.DataFrame(matrices.reshape(-1, len(names)), index, names, copy=False)

    def forecast(
        self,
        new_data: PanelLike | None = None,
        levels: OneOrMore[float] = (0.05, 0.01),
        *,
        weights: Weights = None,
        n_draws: int = 8192,
        random_seed: RandomSeed = 0,
    ) -> Forecast:
        """The risk of a weighted sum of the series, one step ahead, with the parameters frozen.

        Parameters
        ----------
        new_data : DataFrame, dict of Series or (T, n) array, optional
            Rows that follow the fitted ones. Each is forecast from those before it.
        levels : float or floats
            The tail probabilities of the VaR and expected shortfall: 0.01 for a 99% VaR.
        weights : dict, Series, list or DataFrame, optional
            By default equal. They may be negative and need not sum to one; a series that is not
            named is not held. A DataFrame's row is held from its own date's return onwards.
        n_draws : int
            The number of draws for each row, rounded up to a power of two.
        random_seed : int, Generator or None
            One seed gives one result; None draws a new seed.

        Returns
        -------
        Forecast
            A row per step, with the simulation's standard errors in `errors`. `observed` is NaN
            where a series that is held has no value. A row on which nothing is held has no risk,
            and every test of the forecast leaves it out.
        """
        return self._forecast(self._simulation(new_data, weights, levels, n_draws, random_seed))

    def _forecast(self, simulation: CopulaSimulation) -> Forecast:
        table, errors = simulation.along()
        forecast = Forecast(table, simulation.levels, self.label, errors=errors)
        return with_beliefs(forecast, *self._regimes_along(simulation.scores, len(self.data)))

    def contributions(
        self,
        weights: Weights = None,
        level: float = 0.01,
        *,
        n_draws: int = 8192,
        random_seed: RandomSeed = 0,
    ) -> pd.DataFrame:
        """Each series' part in the next step's expected shortfall.

        A part is the series' mean weighted return when the portfolio is beyond its VaR.

        Parameters
        ----------
        weights, n_draws, random_seed
            As for `forecast`.
        level : float
            The tail probability: 0.01 for the worst 1% of steps.

        Returns
        -------
        pandas.DataFrame
            A row per series: its `weight`, its part `es`, its `share` of the whole, and the part's
            standard `error`. The parts add up to the forecast's shortfall; a hedge has a negative
            share.
        """
        level = probability("level", level)
        return self._simulation(None, weights, level, n_draws, random_seed).contributions()

    def stress(
        self,
        weights: Weights = None,
        levels: OneOrMore[float] = (0.05, 0.01),
        *,
        n_draws: int = 8192,
        random_seed: RandomSeed = 0,
    ) -> pd.DataFrame:
        """The next step's risk under each regime's correlations, at today's volatilities.

        Parameters
        ----------
        weights, levels, n_draws, random_seed
            As for `forecast`.

        Returns
        -------
        pandas.DataFrame
            A row per regime: its `probability` at the next step, the `volatility`, each VaR and
            shortfall, and the largest of their standard errors as `error`.
        """
        return self._simulation(None, weights, levels, n_draws, random_seed).under_regimes()

    def update(self, new_data: PanelLike | pd.Series) -> Self:
        """This portfolio with later rows added, and its parameters frozen.

        Parameters
        ----------
        new_data : DataFrame, dict of Series, (T, n) array, or one row as a Series or dict
            The later rows, or a whole history that ends with them. Rows that the portfolio has
            seen are skipped if they agree, and raise `InputError` if they were revised. A value
            that was missing is taken when it comes.

        Returns
        -------
        Portfolio
            One whose `forecast()` is for the step after the new rows.
        """
        rows = unseen_rows(self.margins, new_data)
        if all(later.empty for _, later in rows.values()):
            return self
        check_size(max(len(later) for _, later in rows.values()), len(rows))
        margins, scores = extended_margins(self.margins, self._scores, rows)
        n_fitted = len(self.data) - self.n_updated
        start = max(n_fitted, min(kept for kept, _ in rows.values()))
        labels = self._regimes_along(scores, start)[2][1:]
        return replace(
            self,
            data=table_of((margin.data for margin in margins.values()), self.data.columns),
            margins=margins,
            n_updated=len(scores) - n_fitted,
            _scores=scores,
            _path=np.r_[self._path[:start], labels].astype(np.int8),
        )

    @property
    def estimated(self) -> Self:
        """This portfolio as it was before any `update`."""
        size = len(self.data) - self.n_updated
        return replace(
            self,
            data=self.data.iloc[:size],
            margins={name: margin.rewound(size) for name, margin in self.margins.items()},
            n_updated=0,
            _scores=self._scores[:size],
            _path=self._path[:size],
        )

    def summary(self) -> Summary:
        return portfolio_summary(self)

    def plot(self) -> "Figure":
        """The regimes over time, and each one's correlations and network.

        Returns
        -------
        matplotlib.figure.Figure
            As drawn by `tv.plots.correlation_regimes`.
        """
        from ...plots.correlations import correlation_regimes

        return correlation_regimes(self)

    def to_arviz(self) -> "xr.DataTree":
        """The fit as an ArviZ `DataTree` with a single draw.

        Returns
        -------
        xarray.DataTree
            Each regime's matrices, the data, the path, and each row's `log_score` as its
            log-likelihood. One draw carries no uncertainty.
        """
        from ..trees import portfolio_tree

        return portfolio_tree(self)

    @property
    def n_obs(self) -> int:
        """The number of rows with a value."""
        return int(self.data.notna().any(axis=1).sum())

    @property
    def loglik(self) -> float:
        """The sum of `log_score()`."""
        return float(self.log_score().sum())

    @property
    def min_size(self) -> int:
        return MIN_SIZE

    def refit(self, history: pd.DataFrame, start: int = 0) -> "Portfolio":
        from .fitting import with_copula

        with holding_warnings():
            frame = as_returns(history.iloc[start:])
            margins = {name: old.refit(history[name], start) for name, old in self.margins.items()}
            scores = [scores_of(density_of(m, None), m.data.to_numpy()) for m in margins.values()]
            return with_copula(frame, margins, np.column_stack(scores), (self.n_regimes,), None)

    def labels_along(self, filtered: np.ndarray, values: np.ndarray) -> np.ndarray:
        odds = next(iter(self.margins.values())).switch_odds
        return sticky_labels(filtered, (~np.isnan(values)).sum(axis=1) > 1, self._path[-1], odds)

    _keywords = ("weights",)

    def _rolling(self, new_data: Any, levels: tuple[float, ...], **given: Any) -> Rolling:
        later = later_rows(self.margins, self.data.columns, new_data)
        held = as_holdings(given["weights"], later.columns, later.index)
        warn_of_stale(self.data, later, held != 0)

        def forecast(book: Portfolio, rows: slice) -> Forecast:
            weights = pd.DataFrame(held[rows], later.index[rows], later.columns)
            parts = book.margins, book._copula, book._scores, later.iloc[rows]
            return book._forecast(CopulaSimulation(*parts, weights, levels, 8192, 0))

        return Rolling(self, later, forecast)

    def _distances(self, other: Self) -> np.ndarray:
        own, others = (np.array(book.correlations) for book in (self, other))
        return ((own[:, None] - others) ** 2).mean(axis=(2, 3))

    def _simulation(
        self,
        new_data: PanelLike | None,
        weights: Weights,
        levels: OneOrMore[float],
        n_draws: int,
        seed: RandomSeed,
    ) -> CopulaSimulation:
        later = later_rows(self.margins, self.data.columns, new_data)
        simulation = CopulaSimulation(
            self.margins, self._copula, self._scores, later, weights, levels, n_draws, seed
        )
        warn_of_stale(self.data, later, simulation.holdings != 0)
        return simulation

    def _regimes_along(self, scores: np.ndarray, start: int) -> tuple[np.ndarray, ...]:
        """The probabilities before and after each row from `start`; the label then, and after."""
        predicted, filtered, _ = self._copula.filtered(scores)
        seen = (~np.isnan(scores[start:])).sum(axis=1) > 1
        odds = next(iter(self.margins.values())).switch_odds
        labels = sticky_labels(filtered[start:], seen, int(self._path[start - 1]), odds)
        return predicted[start:], filtered[start:], labels

    def _labelled(self, matrix: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(matrix, self.data.columns, self.data.columns)
