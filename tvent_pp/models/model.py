"""What every fitted model of one series can do: forecast, update and simulate."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from ..calendars.labels import following_labels
from ..core.annotations import OneOrMore, SeriesLike
from ..core.arguments import RandomSeed, generator, whole_number
from ..core.errors import InputError
from ..markov.labels import sticky_labels
from ..risk.horizons import HorizonConstants
from ..risk.later import as_future, joined, unseen
from ..risk.scale_breaks import BreakRule
from ..risk.units import break_text
from ..storage.layout import Key
from .forecast import Forecast, assemble, forecast_of
from .refittable import Refittable, Rolling
from .result import Scored

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..risk.predictions import Predictions


MODEL_KEYS = (
    Key("data", ("time",), inherited=True),
    "loglik",
    "converged",
    "constants",
    "horizon_constants",
    Key("n_updated", default=0),
    Key("switch_odds", default=3.0),
    Key("break_rule", default=BreakRule(12, 10.0, 8.0, 2.0, 3.0, 100, 15.0, 6.0)),
)


class End(NamedTuple):
    """Where a model stands after its last row."""

    state: Any  # as in `Predictions`
    probabilities: np.ndarray  # of each regime
    label: int


@dataclass(frozen=True, eq=False, repr=False)
class Model(Scored, Refittable):
    """A fitted model of one series: TV-Entropy, the ladder or a baseline.

    Attributes
    ----------
    data : pandas.Series
        The values that were fitted, and any that `update` added.
    horizon_constants : HorizonConstants
        The fixed numbers of its simulations several steps ahead, which are saved with it.
    n_updated : int
        How many rows `update` has added since the parameters were estimated.
    switch_odds : float
        How many times as likely another regime must be before a real-time label moves to it.
    break_rule : BreakRule
        When later values have left the fitted scale for good, and what then forecasts them.
    """

    data: pd.Series
    horizon_constants: HorizonConstants = field(default_factory=HorizonConstants, kw_only=True)
    n_updated: int = field(default=0, kw_only=True)
    switch_odds: float = field(default=3.0, kw_only=True)  # not chosen on the benchmark's regimes
    break_rule: BreakRule = field(default_factory=BreakRule, kw_only=True)

    _keywords: ClassVar[tuple[str, ...]] = ("measure",)

    @property
    @abstractmethod
    def label(self) -> str:
        """A short name for tables and legends."""

    @property
    def conditional_volatility(self) -> pd.Series:
        """The standard deviation of each value of `data`, given those before it."""
        density = self._in_sample().density
        return pd.Series(density.mean_and_std()[1], self.data.index, name="volatility")

    def simulate(
        self, n_draws: int = 1, *, horizon: int | None = None, random_seed: RandomSeed = None
    ) -> np.ndarray:
        """Paths from today, or new series as long as the data.

        Parameters
        ----------
        n_draws : int
            The number of paths to simulate.
        horizon : int, optional
            Draw this many steps after the last value, as `forecast` sees them. Without it, a
            TV-Entropy fit draws along its fitted path, and other models from where the data began.
        random_seed : int, Generator or None
            One seed gives one result; None draws a new seed.

        Returns
        -------
        numpy.ndarray
            Of shape (n_draws, horizon), or (n_draws, len(data)).
        """
        n_draws, rng = whole_number("n_draws", n_draws, 1), generator(random_seed)
        if horizon is None:
            return self._replicate(n_draws, rng)
        labels = following_labels(self.data.index, whole_number("horizon", horizon, 1))
        return self.predictions(pd.Series(np.nan, labels)).simulate(n_draws, rng)

    def _replicate(self, n_draws: int, rng: np.random.Generator) -> np.ndarray:
        return self._in_sample().simulate(n_draws, rng)

    def _in_sample(self) -> "Predictions":
        """The one-step predictions of `data` itself."""
        found = self._predict_data()
        broken = self._broken(lambda: [found], self.data.iloc[:0])[:-1].copy()
        broken[: len(self.data) - self.n_updated] = False
        return self.break_rule.followed([found], self.data.to_numpy(), broken)

    def _broken(self, runs: Callable[[], list["Predictions"]], later: pd.Series) -> np.ndarray:
        """`BreakRule.failed` along `data` and then `later`.

        The check of later values and their forecast ask in turn, so the last answer is kept.
        """
        asked, broken = vars(self).get("_last_scan", (None, None))
        if not later.equals(asked):
            start = self.estimated._watched_from  # noqa: SLF001
            broken = self.break_rule.failed(runs, np.r_[self.data, later], start)
            vars(self)["_last_scan"] = later.copy(), broken
        return broken

    @cached_property
    def _watched_from(self) -> int:
        return self.break_rule.watched_from(self.data.to_numpy())

    def _break_note(self, later: pd.Series | None = None) -> str:
        """Sentences, after a space, if it fails to follow a break now or along `later`."""
        later = self.data.iloc[:0] if later is None else later
        parts = [later] if len(later) else []
        broken = self._broken(lambda: [self._predict_data(), *map(self._predict, parts)], later)
        if not broken[len(self.data) + len(parts) :].any():
            return ""
        row = np.flatnonzero(broken[1:] & ~broken[:-1])[-1] - len(self.data)
        return " " + break_text(self.data.index[row] if row < 0 else later.index[row])

    @abstractmethod
    def _predict_data(self) -> "Predictions":
        """`_in_sample` by the model alone."""

    def update(self, new_data: SeriesLike | float) -> Self:
        """This model with later values added, and its parameters frozen.

        It warns if trading days were skipped, or if the values seem to be on another scale.

        Parameters
        ----------
        new_data : number, array, list, Series or one-column DataFrame
            The later values, or a whole history that ends with them. Rows that the model has seen
            are skipped if they agree, and raise `InputError` if they were revised. A value that was
            missing is taken when it comes. Values without dates get the series' next ones.

        Returns
        -------
        Model
            A model of the same kind, whose `forecast()` is for the step after the new values.
        """
        kept, later = unseen(self, new_data)
        return self.rewound(kept).extended(later)

    def rewound(self, length: int) -> Self:
        """For the package's own use: this model as it was after its first `length` rows.

        Of the fitted rows, only last ones without a value may go.
        """
        if length >= len(self.data):
            return self
        first = self.estimated
        if length < (n_fitted := len(first.data)):
            return replace(first, data=first.data.iloc[:length], **first._by_row(length))  # noqa: SLF001
        return first.given(self._measures_from(n_fitted)).extended(self.data.iloc[n_fitted:length])

    def extended(self, later: pd.Series, predictions: "Predictions | None" = None) -> Self:
        """For the package's own use: `update` with values that are checked and new.

        `loglik` gains their log scores. Pass their `predictions` if those are at hand.
        """
        if later.empty:
            return self
        predictions, values = predictions or self.predictions(later), later.to_numpy()
        seen, filtered = np.flatnonzero(~np.isnan(values)), predictions.filtered
        labels = None if filtered is None else self.labels_along(filtered, values)[1:]
        model = replace(
            self,
            data=joined(self.data, later),
            loglik=self.loglik + float(predictions.density.take(seen).logpdf(values[seen]).sum()),
            n_updated=self.n_updated + len(later),
            **self._by_row(len(self.data) + len(later), labels),
        )
        vars(model).update(_end=_end_of(predictions, labels), _before_updates=self.estimated)
        return model

    def _by_row(self, length: int, labels: np.ndarray | None = None) -> dict[str, Any]:
        """The other fields that hold a value per row, cut or continued by `labels` to `length`."""
        return {}

    @property
    def estimated(self) -> Self:
        """This model as it was before any `update`."""
        return self._before_updates if self.n_updated else self

    # The two caches below follow from the fields. An update hands them on, so that its cost does
    # not grow with the history; a loaded model works them out once.
    @cached_property
    def _before_updates(self) -> Self:
        data, later = self.data.iloc[: -self.n_updated], self.data.iloc[-self.n_updated :]
        model = replace(self, data=data, n_updated=0, **self._by_row(len(data)))
        seen = np.flatnonzero(later.notna())
        told = model.given(self._measures_from(len(data)))
        scores = told.predictions(later).density.take(seen).logpdf(later.to_numpy()[seen])
        return replace(model, loglik=self.loglik - float(scores.sum()))

    @cached_property
    def _end(self) -> End:
        return self._end_after(self._in_sample())

    def _end_after(self, in_sample: "Predictions") -> End:
        if (filtered := in_sample.filtered) is None:
            return _end_of(in_sample, None)
        seen, first = self.data.notna().to_numpy(copy=True), int(filtered[0].argmax())
        return _end_of(in_sample, sticky_labels(filtered, seen, first, self.switch_odds))

    def track_record(self) -> "Forecast":
        """The forecasts that this model made of the values that `update` added.

        Returns
        -------
        Forecast
            A row per added value, one step ahead, for `tv.backtest` and `tv.plots.pit`.
        """
        if not self.n_updated:
            raise InputError(
                "This model has not been updated, so it has no track record yet. Wait until "
                "model.n_updated is above 0, or use model.forecast(new_data)."
            )
        later = self.data.iloc[-self.n_updated :]
        first = self.estimated.given(self._measures_from(len(self.data) - len(later)))
        return forecast_of(first, self.label, first.predictions(later), later, (0.05, 0.01))

    def _measures_from(self, start: int) -> np.ndarray:
        return np.empty(0)

    def labels_along(self, filtered: np.ndarray, values: np.ndarray) -> np.ndarray:
        """For the package's own use: the real-time label now, and after each later value."""
        return sticky_labels(filtered, ~np.isnan(values), self._end.label, self.switch_odds)

    def predictions(self, future: pd.Series) -> "Predictions":
        """For the package's own use: the one-step distributions of checked later values."""
        found = self._predict(future)
        runs = cache(lambda: [self._predict_data(), found])
        if not (broken := self._broken(runs, future)[:-1])[len(self.data) :].any():
            return found
        return self.break_rule.followed(runs(), np.r_[self.data, future], broken)

    @abstractmethod
    def _predict(self, future: pd.Series) -> "Predictions":
        """`predictions` by the model alone."""

    def _rolling(self, new_data: Any, levels: tuple[float, ...], **given: Any) -> Rolling:
        from .measured import with_measures

        future = as_future(self, new_data)
        told = with_measures({0: self}, given["measure"], new_data, future)[0]
        return told._rolling_along(future, levels)  # noqa: SLF001

    def _rolling_along(self, future: pd.Series, levels: tuple[float, ...]) -> Rolling:
        measures = self._measures_from(len(self.data))

        def forecast(model: Model, rows: slice) -> Forecast:
            predictions = model.given(measures[rows]).predictions(future.iloc[rows])
            return forecast_of(model, self.label, predictions, future.iloc[rows], levels)

        return Rolling(self, future, forecast)

    def _distances(self, other: Self) -> np.ndarray:
        own, others = (each._predict(as_future(each, None)) for each in (self, other))  # noqa: SLF001
        return own.distances(others)

    @property
    def takes_measure(self) -> bool:
        """Whether the model was fitted with a measure of each value's volatility."""
        return False

    def given(self, measures: np.ndarray, start: int | None = None) -> Self:
        """For the package's own use: this model, told the measures of the values after `data`.

        `predictions` and `refit` then use them, if the model takes any. NaN is a missing one, and
        values beyond them have none. If measures of `data` itself came late, they begin at `start`.
        """
        return self

    def forecast(
        self,
        new_data: SeriesLike | None = None,
        levels: OneOrMore[float] = (0.05, 0.01),
        *,
        horizon: int = 1,
    ) -> "Forecast":
        """Risk for the next `horizon` steps, or along `new_data` with the parameters frozen.

        Parameters
        ----------
        new_data, levels, horizon
            As for `Fit.forecast`.

        Returns
        -------
        Forecast
            A row per step, with its volatility, VaR and expected shortfall.
        """
        return assemble(self, self.label, self.predictions, new_data, levels, horizon)

    def plot(self, ax: "Axes | None" = None, *, units: str = "") -> "Axes":
        """The series over time, with its regimes or its volatility.

        A TV-Entropy fit and an HMM draw it in their regimes' colours: see `tv.plots.regimes`. A fit
        of a cycle returns a Figure, with the typical cycles below. Other models draw lines at twice
        the conditional volatility.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        units : str
            The name of the data's units, such as "%", for the axis labels.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from ..plots.timeline import conditional_volatility

        return conditional_volatility(self, ax, units=units)


def _end_of(predictions: "Predictions", labels: np.ndarray | None) -> End:
    if predictions.filtered is None or labels is None:
        return End(predictions.state, np.ones(1), 0)
    return End(predictions.state, predictions.filtered[-1].copy(), int(labels[-1]))


def resized_path(path: np.ndarray, length: int, labels: np.ndarray | None) -> np.ndarray:
    """`path` cut to `length`, or continued by `labels`."""
    return path[:length] if labels is None else np.concatenate([path, labels.astype(path.dtype)])


def as_model(model: Any, what: str) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f"{what} must be a fitted model, not a {type(model).__name__}. Pass the result of "
            "tv.fit, tv.fit_ladder or tv.fit_baseline, or a selection's .best."
        )
    return model
