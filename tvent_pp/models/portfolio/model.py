"""A fitted portfolio."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ...core.annotations import OneOrMore, PanelLike
from ...core.arguments import RandomSeed, generator, probability, whole_number
from ...core.errors import InputError, holding_warnings
from ...core.parallel import one_thread
from ...core.summary import Summary
from ...estimation.dependence.copula import as_correlation, copula_log_density
from ...estimation.dependence.memory import memory_names
from ...markov.labels import sticky_labels
from ...risk.holdings import Weights, as_holdings, with_cash
from ...risk.horizons import MAX_HORIZON, origins_of
from ...risk.later_tables import aligned_columns, table_of, unseen_rows
from ...storage.layout import Key, Layout
from ..forecast import Forecast, with_beliefs
from ..ladder.model import Ladder
from ..ladder.simulation import LadderWalker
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
from .inputs import (
    as_returns,
    by_series,
    check_size,
    later_rows,
    warn_of_stale,
    with_rates,
    without_cash,
)
from .margins import extended_margins, own_scores, run_margins, told_margins
from .own_past import correct_hedges, with_own_hedges
from .paths import JointPaths
from .risk import CopulaSimulation

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_MOST_KEPT = 100_000_000  # values of simulated paths, which take 800 MB
_DRAWN_AT_ONCE = 8192


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(WithRegimes, Refittable):
    """Correlation regimes of several series, and forecasts of any weighted sum of them.

    Regimes are numbered from the lowest mean correlation up.

    Attributes
    ----------
    data : pandas.DataFrame
        The returns that were fitted, on one calendar, and any that `update` added.
    margins : dict of Ladder
        Each series' own model, by name. Cash, which is a constant column, has none.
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
    _factor: Ladder | None = None  # of the main factor; without it, `own_past` corrects nothing
    _simple_returns: bool = False  # whether the command made simple returns of prices, and not log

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
        Key("factor", field="_factor", default=None),
        Key("simple_returns", field="_simple_returns", default=False),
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
        diagonal = np.eye(len(self.margins), dtype=bool)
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

    def log_score(
        self, new_data: PanelLike | None = None, *, measure: PanelLike | None = None
    ) -> pd.Series:
        """Each row's joint log density, in the data's units, given the rows before it.

        Parameters
        ----------
        new_data : DataFrame, dict of Series or (T, n) array, optional
            Rows that follow the fitted ones; by default the fitted rows themselves are scored.
        measure : DataFrame or dict of Series, optional
            The measures of `new_data`, for the series that were fitted with one.

        Returns
        -------
        pandas.Series
            The density is of the values that a row has, and NaN for a row with none.
        """
        book, future = self._told(new_data, measure)
        later = None if new_data is None else future
        margins, start = run_margins(book.margins, later), 0 if later is None else len(self.data)
        scores = np.vstack([self._scores[:start], margins.scores])
        copula = [
            copula_log_density(scores[rows], matrices, self.dof)
            for rows, matrices in self._copula.correlations(scores, start)
        ]
        own = pd.DataFrame(margins.log_densities, (self.data if later is None else later).index)
        return (own.sum(axis=1, min_count=1) + np.concatenate(copula)).rename("log_score")

    def covariance(
        self,
        new_data: PanelLike | None = None,
        *,
        horizon: int = 1,
        measure: PanelLike | None = None,
    ) -> pd.DataFrame:
        """The covariance matrix of the next step, or of the sums over the next `horizon` steps.

        It is the copula's correlations, scaled by each series' forecast volatility, and is positive
        definite but for the zeros of cash. A series that has ended stays, and a warning names it.

        Parameters
        ----------
        new_data : DataFrame, dict of Series or (T, n) array, optional
            Rows that follow the fitted ones. Each then gets a matrix, from the rows before it.
        horizon, measure
            As for `forecast`, whose `cumulative` has the same rows.

        Returns
        -------
        pandas.DataFrame
            Labelled by series. With `new_data`, `.loc[date]` is that row's matrix.
        """
        horizon, names = whole_number("horizon", horizon, 1, MAX_HORIZON), self.data.columns
        book, later = self._told(new_data, measure, horizon)
        warn_of_stale(self._risky, later.iloc[: origins_of(len(later), horizon)[-1] + 1])
        margins, risky = (
            run_margins(book.margins, later, horizon),
            np.flatnonzero(self._rates.isna()),
        )
        scores, spreads = np.vstack([self._scores, margins.scores]), margins.volatilities
        matrices = np.zeros((len(later), len(names), len(names)))
        for rows, correlations in self._copula.correlations(scores, len(self.data), horizon):
            own = spreads[rows := rows - len(self.data)]
            matrices[np.ix_(rows, risky, risky)] = own[:, :, None] * own[:, None] * correlations
        block = np.ix_(range(len(later)), risky, risky)
        matrices[block] = with_own_hedges(self, matrices[block], later, horizon)
        if new_data is None:
            return pd.DataFrame(matrices[-1], names, names)
        index = pd.MultiIndex.from_product([later.index.to_flat_index(), names.to_flat_index()])
        return pd.DataFrame(matrices.reshape(-1, len(names)), index, names, copy=False)

    def forecast(
        self,
        new_data: PanelLike | None = None,
        levels: OneOrMore[float] = (0.05, 0.01),
        *,
        weights: Weights = None,
        horizon: int = 1,
        measure: PanelLike | None = None,
        n_draws: int = 8192,
        random_seed: RandomSeed = 0,
    ) -> Forecast:
        """The risk of a weighted sum of the series, with the parameters frozen.

        The copula's forecast is averaged with that of a ladder of the weighted sum itself.

        Parameters
        ----------
        new_data : DataFrame, dict of Series or (T, n) array, optional
            Rows that follow the fitted ones. Each is forecast from those before it.
        levels : float or floats
            The tail probabilities of the VaR and expected shortfall: 0.01 for a 99% VaR.
        weights : dict, Series, list or DataFrame, optional
            By default equal. They may be negative and need not sum to one; a series that is not
            named is not held, and "cash" needs no column. A DataFrame's row is held from its own
            date's return onwards.
        horizon : int
            How many steps ahead to look. The result's `cumulative` is for their sum, with the
            holdings rebalanced at every step to the weights of the first.
        measure : DataFrame or dict of Series, optional
            The measures of `new_data`, for the series that were fitted with one.
        n_draws : int
            The number of draws for each row, rounded up to a power of two. Along `new_data` with a
            horizon, each later origin needs paths of its own, and gets a quarter as many.
        random_seed : int, Generator or None
            One seed gives one result; None draws a new seed.

        Returns
        -------
        Forecast
            A row per step, with the simulation's standard errors in `errors`. `observed` is NaN
            where a series that is held has no value. A row on which nothing risky is held has no
            risk, and every test of the forecast leaves it out.
        """
        settings = weights, levels, horizon, n_draws, random_seed
        return self._forecast(self._simulation(new_data, measure, *settings))

    def track_record(self, weights: Weights = None) -> Forecast:
        """The forecasts that this portfolio made of the rows that `update` added.

        Parameters
        ----------
        weights : dict, Series, list or DataFrame, optional
            As for `forecast`.

        Returns
        -------
        Forecast
            A row per added row, one step ahead, for `tv.backtest` and `tv.plots.pit`.
        """
        if not self.n_updated:
            raise InputError(
                "This portfolio has not been updated, so it has no track record yet. Wait until "
                "book.n_updated is above 0, or use book.forecast(new_data)."
            )
        first, later = self.estimated, self._risky.iloc[-self.n_updated :]
        return self._forecast(CopulaSimulation(first, later, weights, (0.05, 0.01)))

    def simulate(
        self, n_draws: int = 1, *, horizon: int = 1, random_seed: RandomSeed = None
    ) -> np.ndarray:
        """Joint paths from today, on which the volatilities and correlations go on moving.

        They know no weights, so of the correction that `forecast` makes they have only that for
        hedges of near twins.

        Parameters
        ----------
        n_draws : int
            The number of paths.
        horizon : int
            The number of steps after the last row.
        random_seed : int, Generator or None
            One seed gives one result; None draws a new seed.

        Returns
        -------
        numpy.ndarray
            Of shape (n_draws, horizon, series), in the order of `data`'s columns.
        """
        n_draws, rng = whole_number("n_draws", n_draws, 1), generator(random_seed)
        horizon, rates = whole_number("horizon", horizon, 1, MAX_HORIZON), self._rates
        if (size := n_draws * horizon * len(rates)) > _MOST_KEPT:
            raise InputError(
                f"These paths have {size:,} values, past the limit of {_MOST_KEPT:,}. Lower "
                "n_draws or horizon, or draw them in several calls."
            )
        later = self._told(None, None, horizon)[1]
        warn_of_stale(self._risky, later.iloc[:1])
        walkers = [LadderWalker(m.predictions(later[name])) for name, m in self.margins.items()]
        scores = np.vstack([self._scores, later.iloc[:1]])
        memories = next(self._copula.memories_from(scores, len(self.data), 1))[1][:, 0]
        paths, drift = np.empty((n_draws, horizon, len(walkers))), self._copula.drift(horizon)
        with one_thread():
            for part in np.split(paths, range(_DRAWN_AT_ONCE, n_draws, _DRAWN_AT_ONCE)):
                steps = JointPaths(self.dof, len(part)).steps(walkers, 0, memories, drift, rng)
                for step, values in enumerate(steps):
                    part[:, step] = values.T
            correct_hedges(self, paths, later.index, rng)
        places = rates.isna().cumsum()[rates.notna()]  # how many risky series come before each cash
        return np.insert(paths, places, rates.dropna(), axis=2) if len(places) else paths

    def contributions(
        self,
        weights: Weights = None,
        level: float = 0.01,
        *,
        horizon: int = 1,
        n_draws: int = 8192,
        random_seed: RandomSeed = 0,
    ) -> pd.DataFrame:
        """Each series' part in the expected shortfall of the next step, or of the next steps' sum.

        A part is the series' mean weighted return when the portfolio is beyond its VaR.

        Parameters
        ----------
        weights, horizon, n_draws, random_seed
            As for `forecast`.
        level : float
            The tail probability: 0.01 for the worst 1% of outcomes.

        Returns
        -------
        pandas.DataFrame
            A row per series: its `weight`, its part `es`, its `share` of the whole, and the
            simulation's standard `error` in the part. The parts add up to the forecast's shortfall;
            a hedge has a negative share.
        """
        settings = weights, probability("level", level), horizon, n_draws, random_seed
        return self._simulation(None, None, *settings).contributions()

    def stress(
        self,
        weights: Weights = None,
        levels: OneOrMore[float] = (0.05, 0.01),
        *,
        horizon: int = 1,
        n_draws: int = 8192,
        random_seed: RandomSeed = 0,
    ) -> pd.DataFrame:
        """The risk if each regime's correlations hold over the horizon, from today's volatilities.

        Parameters
        ----------
        weights, levels, horizon, n_draws, random_seed
            As for `forecast`.

        Returns
        -------
        pandas.DataFrame
            A row per regime: its `probability` at the next step, the `volatility`, each VaR and
            shortfall, and the largest of the simulation's standard errors as `error`.
        """
        settings = weights, levels, horizon, n_draws, random_seed
        return self._simulation(None, None, *settings).under_regimes()

    def update(
        self, new_data: PanelLike | pd.Series, *, measure: PanelLike | pd.Series | None = None
    ) -> Self:
        """This portfolio with later rows added, and its parameters frozen.

        Parameters
        ----------
        new_data : DataFrame, dict of Series, (T, n) array, or one row as a Series or dict
            The later rows, or a whole history that ends with them. Rows that the portfolio has
            seen are skipped if they agree, and raise `InputError` if they were revised. A value
            that was missing is taken when it comes.
        measure : DataFrame or dict of Series, optional
            The measures of `new_data`, for the series that were fitted with one.

        Returns
        -------
        Portfolio
            One whose `forecast()` is for the step after the new rows.
        """
        new_data = without_cash(new_data, self._rates)
        rows, measures = unseen_rows(self.margins, new_data), self._measures(measure)
        if not measures and all(later.empty for _, later in rows.values()):
            return self
        check_size(max(len(later) for _, later in rows.values()), len(rows))
        told = told_margins(self.margins, measures, aligned_columns(self.margins, new_data), rows)
        margins, scores = extended_margins(told, self._scores, rows)
        risky = table_of((margin.data for margin in margins.values()), self._risky.columns)
        n_fitted = len(self.data) - self.n_updated
        start = max(n_fitted, min(kept for kept, _ in rows.values()))
        labels = self._regimes_along(scores, start)[2][1:]
        return replace(
            self,
            data=with_rates(risky, self._rates),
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

        return portfolio_tree(replace(self, data=self._risky))

    @property
    def n_obs(self) -> int:
        """The number of rows with a value."""
        return int(self._risky.notna().any(axis=1).sum())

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
            frame, risky = as_returns(history.iloc[start:])
            if risky.shape[1] < len(self.margins):
                raise InputError("A series is constant in this window. Use a longer one.")
            margins = {name: old.refit(history[name], start) for name, old in self.margins.items()}
            scores = np.column_stack([own_scores(ladder) for ladder in margins.values()])
            return with_copula(frame, margins, scores, (self.n_regimes,), None)

    def labels_along(self, filtered: np.ndarray, values: np.ndarray) -> np.ndarray:
        odds = next(iter(self.margins.values())).switch_odds
        seen = (~np.isnan(values[:, self._rates.isna()])).sum(axis=1) > 1
        return sticky_labels(filtered, seen, int(self._path[-1]), odds)

    _keywords = ("weights", "measure")

    def _rolling(self, new_data: Any, levels: tuple[float, ...], **given: Any) -> Rolling:
        told, later = self._told(new_data, given["measure"])
        rates = with_cash(self._rates, given["weights"])
        held = as_holdings(given["weights"], rates.index, later.index)
        warn_of_stale(self._risky, later, held[:, rates.isna()] != 0)
        measures = {n: m._measures_from(len(self.data)) for n, m in told.margins.items()}  # noqa: SLF001

        def forecast(book: Portfolio, rows: slice) -> Forecast:
            margins = {name: m.given(measures[name][rows]) for name, m in book.margins.items()}
            weights = pd.DataFrame(held[rows], later.index[rows], rates.index)
            book = replace(book, margins=margins)
            return self._forecast(CopulaSimulation(book, later.iloc[rows], weights, levels))

        return Rolling(told, with_rates(later, self._rates), forecast)

    def _distances(self, other: Self) -> np.ndarray:
        own, others = (np.array(book.correlations) for book in (self, other))
        return ((own[:, None] - others) ** 2).mean(axis=(2, 3))

    @cached_property
    def _rates(self) -> pd.Series:
        """The constant return of each series that is cash, and NaN for the others."""
        return self.data.iloc[0].mask(list(map(self.margins.__contains__, self.data.columns)))

    @property
    def _risky(self) -> pd.DataFrame:
        return self.data.loc[:, self._rates.isna().to_numpy()]

    def _measures(self, measure: Any) -> dict[Hashable, Any]:
        return by_series(measure, self.data.columns, "measure")

    def _told(self, new_data: Any, measure: Any, horizon: int = 1) -> tuple[Self, pd.DataFrame]:
        """This portfolio knowing the measures of the rows to forecast, and their risky columns."""
        new_data = without_cash(new_data, self._rates)
        later, columns = later_rows(self.margins, self._risky.columns, new_data, horizon)
        rows = {name: (len(self.data), column) for name, column in later.items()}
        margins = told_margins(self.margins, self._measures(measure), columns, rows)
        return replace(self, margins=margins), later

    def _simulation(
        self,
        new_data: Any,
        measure: Any,
        weights: Weights,
        levels: OneOrMore[float],
        horizon: int,
        n_draws: int,
        seed: RandomSeed,
    ) -> CopulaSimulation:
        horizon = whole_number("horizon", horizon, 1, MAX_HORIZON)
        book, later = self._told(new_data, measure, horizon)
        simulation = CopulaSimulation(book, later, weights, levels, horizon, n_draws, seed)
        last = simulation.n_steps - 1  # of the rows that are forecast from the first origin
        warn_of_stale(self._risky, later.iloc[: len(later) - last], simulation.holdings[last:] != 0)
        return simulation

    @staticmethod
    def _forecast(simulation: CopulaSimulation) -> Forecast:
        book, ((table, errors), *sums) = simulation.book, simulation.along()
        forecast = Forecast(table, simulation.levels, book.label, simulation.horizon, errors=errors)
        if sums:
            forecast = replace(forecast, _sums=sums[0][0], _sum_errors=sums[0][1])
        return with_beliefs(forecast, *book._regimes_along(simulation.scores, len(book.data)))  # noqa: SLF001

    def _regimes_along(self, scores: np.ndarray, start: int) -> tuple[np.ndarray, ...]:
        """The probabilities before and after each row from `start`; the label then, and after."""
        predicted, filtered, _ = self._copula.filtered(scores)
        seen = (~np.isnan(scores[start:])).sum(axis=1) > 1
        odds = next(iter(self.margins.values())).switch_odds
        labels = sticky_labels(filtered[start:], seen, int(self._path[start - 1]), odds)
        return predicted[start:], filtered[start:], labels

    def _labelled(self, matrix: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(matrix, names := self._risky.columns, names)
