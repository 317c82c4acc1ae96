"""Fitted regimes of several features."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ...core.annotations import PanelLike
from ...core.errors import holding_warnings
from ...core.summary import Summary
from ...estimation.multivariate.emission import Laws
from ...estimation.multivariate.scores import Scores, Transformation
from ...markov.filtering import forward_filter
from ...markov.labels import sticky_labels
from ...risk.later import as_future, joined
from ...risk.later_tables import aligned_columns, for_each, table_of, unseen_rows
from ...storage.layout import Key, Layout
from ..forecast import Forecast, with_beliefs
from ..refittable import Refittable, Rolling
from ..with_regimes import RegimeWords, WithRegimes
from .description import leading_columns, multivariate_summary, regime_words
from .inputs import MIN_ROWS, check_size, histories, without_unused

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Multivariate(WithRegimes, Refittable):
    """One path of regimes through several features.

    Regimes are numbered from the one in which the features vary least.

    Attributes
    ----------
    data : pandas.DataFrame
        The features that were fitted, on one calendar, and any rows that `update` added.
    table : pandas.DataFrame
        Each number of regimes that was found, with its log evidence over one regime.
    converged : bool
        Whether the regimes' estimates converged.
    min_length, n_breaks : int
        What the fitted path had to obey. `n_breaks` is None if it was free.
    switch_odds : float
        A real-time label holds until another regime is this many times as likely.
    n_updated : int
        How many rows `update` has added since the parameters were estimated.
    """

    data: pd.DataFrame
    table: pd.DataFrame
    converged: bool
    min_length: int
    n_breaks: int | None
    switch_odds: float
    n_updated: int
    _used: pd.Series  # by each column that was given
    _kept: np.ndarray  # by each column of `data`; the fields below are of those kept
    _transformation: Transformation
    _laws: Laws
    _one_regime: Laws
    _transition: np.ndarray
    _gains: np.ndarray
    _path: np.ndarray

    _layout = Layout(
        "Multivariate",
        Key("data", ("time", "feature")),
        Key("regimes", ("time",), "_path"),
        Key("table", ("candidate",)),
        Key("used", ("given",), "_used"),
        Key("kept", ("feature",), "_kept"),
        Key("transformation", field="_transformation"),
        Key("laws", field="_laws"),
        Key("one_regime", field="_one_regime"),
        Key("transition", ("regime", "next_regime"), "_transition"),
        Key("gains", ("kept_feature",), "_gains"),
    )

    @property
    def label(self) -> str:
        """A short name for tables and legends."""
        return "Features"

    @property
    def means(self) -> pd.DataFrame:
        """Each feature's mean in each regime, in its own units; NaN where it has no value."""
        return self._fitted_rows().mean()

    @property
    def volatility(self) -> pd.DataFrame:
        """Each feature's standard deviation in each regime, in its own units."""
        return self._fitted_rows().std(ddof=0)

    @property
    def correlations(self) -> tuple[pd.DataFrame, ...]:
        """Each regime's correlations. A feature that stands still in it has 0 with the others."""
        same = np.eye(self.data.shape[1], dtype=bool)
        return tuple(rows.corr().fillna(0.0).mask(same, 1.0) for _, rows in self._fitted_rows())

    @property
    def importance(self) -> pd.Series:
        """Each feature's share of the likelihood that the regimes gain.

        It counts the feature's own mean, spread and shape, and half of each of its correlations.
        A feature that was dropped has 0, as all have under one regime.
        """
        shares = np.zeros(len(self._kept))
        shares[self._kept] = self._gains / (self._gains.sum() or 1)
        return pd.Series(shares, self.data.columns, name="importance")

    @property
    def n_obs(self) -> int:
        """The number of fitted rows that have a value."""
        return int(self.estimated.data.notna().any(axis=1).sum())

    @property
    def loglik(self) -> float:
        """The fitted rows' log-likelihood with the path summed out, less that of one regime."""
        return forward_filter(self.estimated._log_densities(), *self._markov_chain()).loglik  # noqa: SLF001

    @property
    def estimated(self) -> Self:
        """This model as it was before any `update`."""
        size = len(self.data) - self.n_updated
        return replace(self, data=self.data.iloc[:size], n_updated=0, _path=self._path[:size])

    def update(self, new_data: PanelLike | pd.Series) -> Self:
        """This model with later rows added. Its parameters and its transformation stay frozen.

        Parameters
        ----------
        new_data : DataFrame, dict of Series, (T, n) array, or one row as a Series or dict
            The later rows, or a whole history that ends with them. Rows that the model has seen
            are skipped if they agree, and raise `InputError` if they were revised.

        Returns
        -------
        Multivariate
            Each new row's label in `regimes` rests on the rows up to it alone, and `current` has
            the probabilities after the last.
        """
        known = histories(self.data, self.n_updated)
        rows = unseen_rows(known, without_unused(new_data, self._used))
        if all(later.empty for _, later in rows.values()):
            return self
        check_size(max(len(later) for _, later in rows.values()), len(rows))
        wholes = (joined(known[name].data.iloc[:kept], new) for name, (kept, new) in rows.items())
        data, n_fitted = table_of(wholes, self.data.columns), len(self.data) - self.n_updated
        start = max(n_fitted, min(kept for kept, _ in rows.values()))
        _, filtered, scores = (each[start:] for each in self._filtered(data.to_numpy()))
        labels = sticky_labels(filtered, ~np.isnan(scores), self._path[start - 1], self.switch_odds)
        path = np.r_[self._path[:start], labels[1:]].astype(np.int8)
        return replace(self, data=data, n_updated=len(data) - n_fitted, _path=path)

    def summary(self) -> Summary:
        return multivariate_summary(self)

    def plot(self) -> "Figure":
        """The most important features through time, with each regime's mean and spread.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each of up to five features.
        """
        from ...plots.features import feature_regimes

        return feature_regimes(self, leading_columns(self, 5))

    def to_arviz(self) -> "xr.DataTree":
        """The fit as an ArviZ `DataTree` with a single draw.

        Returns
        -------
        xarray.DataTree
            Each regime's means, volatilities and correlations, the data and the path. The
            log-likelihood is each row's given those before it, less that under one regime.
        """
        from ..trees import multivariate_tree

        return multivariate_tree(self, self._filtered(self.data.to_numpy())[2])

    @property
    def min_size(self) -> int:
        return max(MIN_ROWS, self.min_length * self.n_regimes)

    def refit(self, history: pd.DataFrame, start: int = 0) -> Any:
        from .fitting import fit_multivariate

        with holding_warnings():
            return fit_multivariate(
                history.iloc[start:], self.n_regimes, min_length=self.min_length
            )

    def labels_along(self, filtered: np.ndarray, values: np.ndarray) -> np.ndarray:
        seen = ~np.isnan(values[:, self._kept]).all(axis=1)
        return sticky_labels(filtered, seen, int(self._path[-1]), self.switch_odds)

    def _rolling(self, new_data: Any, levels: tuple[float, ...], **given: Any) -> Rolling:
        known = histories(self.data, self.n_updated)
        columns = aligned_columns(known, without_unused(new_data, self._used))
        later = table_of(for_each(as_future, known, columns).values(), self.data.columns)
        check_size(*later.shape)
        return Rolling(self, later, lambda model, rows: model._along(later.iloc[rows]))  # noqa: SLF001

    def _along(self, later: pd.DataFrame) -> Forecast:
        values = later[self.data.columns].to_numpy()
        whole = self._filtered(np.vstack([self.data, values]))
        predicted, filtered, scores = (each[len(self.data) :] for each in whole)
        forecast = Forecast(pd.DataFrame({"log_score": scores}, later.index), (), self.label)
        return with_beliefs(forecast, predicted, filtered, self.labels_along(filtered, values))

    def _distances(self, other: Self) -> np.ndarray:
        names = self.data.columns.intersection(other.data.columns)
        spreads, weights = other.data[names].std(), (self.importance + other.importance)[names]
        roots, profiles = np.sqrt(weights.to_numpy() + 1e-6), []
        for model in (self, other):
            means, stds = model.means[names] / spreads, model.volatility[names] / spreads
            matrices = np.array([each.loc[names, names] for each in model.correlations])
            pairs = (matrices * np.outer(roots, roots)).reshape(len(means), -1)
            profiles.append(np.c_[means * roots, np.log(stds + 0.05) * roots, pairs])
        return np.nansum((profiles[0][:, None] - profiles[1]) ** 2, axis=2)

    def _filtered(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The probabilities before and after each row, and its log score: NaN if it is empty."""
        log_densities = self._log_densities(table)
        predicted, filtered, _ = forward_filter(log_densities, *self._markov_chain())
        peaks = log_densities.max(axis=1)
        scores = peaks + np.log((predicted * np.exp(log_densities - peaks[:, None])).sum(axis=1))
        return predicted, filtered, scores

    def _log_densities(self, table: np.ndarray | None = None) -> np.ndarray:
        """Over one regime's, so that neither the transformation nor a dropped column matters."""
        table = self.data.to_numpy() if table is None else table
        sample = Scores(self._transformation, table[:, self._kept])
        found = self._laws.log_densities(sample) - self._one_regime.log_densities(sample)
        return np.ascontiguousarray(np.where(sample.sizes > 0, found, np.nan).T)

    def _markov_chain(self) -> tuple[np.ndarray, np.ndarray]:
        counts = np.bincount(self._path[: len(self._path) - self.n_updated])
        return self._transition.copy(), counts / counts.sum()

    def _figures(self) -> dict[str, np.ndarray]:
        means = self.means
        return {f"mean_{name}": means[name].to_numpy() for name in leading_columns(self, 3)}

    def _words(self) -> list[RegimeWords]:
        return regime_words(self)

    def _fitted_rows(self) -> Any:
        fitted = self.estimated
        rows = fitted.data.reset_index(drop=True)
        return rows.groupby(pd.Index(fitted.regimes, name="regime"))
