"""A fitted regression with regimes."""

import math
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ...calendars.labels import following_labels
from ...core.annotations import OneOrMore, PanelLike, SeriesLike
from ...core.arguments import RandomSeed, generator, whole_number
from ...core.containers import has_labels
from ...core.errors import DataWarning, InputError, holding_warnings, input_name, warn
from ...core.series import as_series, label_text
from ...core.summary import Summary, abridged, counted
from ...markov.filtering import forward_filter
from ...maxent.density import MaxEntDensity
from ...paths.viterbi import count_switches
from ...risk.horizons import MAX_HORIZON
from ...risk.inputs import as_levels
from ...risk.later import as_future, joined, unseen
from ...risk.laws import VANISHING_WEIGHT, Bounded, Law, Normal, SkewedT, StudentTMixture
from ...risk.predictions import Predictions
from ...risk.scale_breaks import NO_BREAKS, BreakRule
from ...risk.units import warn_of_units
from ...storage.layout import Key, Layout
from ..forecast import Forecast, forecast_of
from ..ladder.model import Ladder
from ..model import MODEL_KEYS
from ..refittable import Rolling
from ..with_regimes import RegimeModel, RegimeWords
from .description import regime_words, regression_summary
from .history import History
from .inputs import as_exog, exog_ahead, is_dated, lined_up, refuse_revised
from .terms import RegressionSettings, Terms

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

type Exog = SeriesLike | PanelLike | float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regression(RegimeModel):
    """In regime k, y = terms · coefficients[k] + noise. Regimes are numbered as they first appear.

    Attributes
    ----------
    noise : {"switching", "shared", "ladder"}
        How the noise varies.
    dof : float
        The degrees of freedom if the noise is Student's t; otherwise infinite.
    autocorrelation : float
        The share of one row's noise that carries on into the next, if the evidence found any.
    converged : bool
        Whether EM converged, and any ladder's fit.
    """

    noise: str
    dof: float
    autocorrelation: float
    converged: bool
    _path: np.ndarray
    _exog: np.ndarray  # `given` adds rows beyond those of `data`
    _terms: Terms
    _settings: RegressionSettings
    _coefficients: np.ndarray
    _errors: np.ndarray
    _changes: np.ndarray
    _scales: np.ndarray  # the noise's deviation, over the ladder's volatility if there is one
    _densities: tuple[MaxEntDensity, ...] | None  # of the noise over that, above order 2
    _ladder: Ladder | None  # of the fitted rows' residuals
    _transition: np.ndarray
    _other_paths: float = 0.0  # `markov_loglik` less `loglik`
    _keeps_line: bool = False  # whether forecasts hold the regime, as a trend broke for good
    break_rule: BreakRule = field(default_factory=lambda: NO_BREAKS)  # y moves with its terms

    _layout = Layout(
        "Regression",
        *(key for key in MODEL_KEYS if key != "constants"),
        Key("regimes", ("time",), "_path"),
        Key("exog", ("time", "regressor"), "_exog"),
        Key("terms", field="_terms"),
        Key("settings", field="_settings"),
        Key("coefficients", ("regime", "term"), "_coefficients"),
        Key("standard_errors", ("regime", "term"), "_errors"),
        Key("changes", ("term",), "_changes"),
        Key("scales", ("regime",), "_scales"),
        Key("densities", ("regime",), "_densities"),
        Key("ladder", field="_ladder"),
        Key("transition", ("regime", "next_regime"), "_transition"),
        Key("other_paths", field="_other_paths"),
        Key("keeps_line", field="_keeps_line", default=False),
    )

    @property
    def label(self) -> str:
        return "Regression"

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row per regime and a column per term, in the data's units."""
        return self._by_term(self._coefficients)

    @property
    def standard_errors(self) -> pd.DataFrame:
        """Of `coefficients`. They allow for the doubt about which regime held when."""
        return self._by_term(self._errors)

    @property
    def changes(self) -> pd.Series:
        """Whether each term, and then "noise", has a value of its own in each regime."""
        flags = [*self._changes, self.noise == "switching" and self.n_regimes > 1]
        return pd.Series(
            flags, pd.Index([*self._terms.names, "noise"], name="term"), bool, "changes"
        )

    @property
    def markov_loglik(self) -> float:
        """Of the complete rows, with the path summed out. `loglik` takes the path as known."""
        return self.loglik + self._other_paths

    @property
    def exog(self) -> pd.DataFrame:
        """The regressors at each row of `data`."""
        rows = self._exog[: len(self.data)]
        return pd.DataFrame(rows, self.data.index, list(self._terms.exog), copy=True)

    @property
    def residuals(self) -> pd.Series:
        """Each value less its own regime's line; NaN in a row that was skipped."""
        history = self._history
        values = history.values - history.lines[np.arange(len(self._path)), self._path]
        return pd.Series(
            np.where(history.complete, values, np.nan), self.data.index, name="residual"
        )

    @property
    def volatility(self) -> np.ndarray:
        """The deviation of what is new in each regime's noise; under a ladder, over all rows."""
        return self._scales * np.sqrt(np.mean(self._fitted_volatility**2))

    def summary(self) -> Summary:
        return regression_summary(self)

    def plot(self, ax: "Axes | None" = None, *, units: str = "") -> "Axes | Figure":  # type: ignore[override]
        """The series with its fit, and each term's coefficient through time with a 90% interval.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Draw only the first term that changes, here.
        units
            As for `Fit.plot`.

        Returns
        -------
        matplotlib Figure, or `ax`
            What was drawn on.
        """
        from ...plots.coefficients import coefficient_paths

        return coefficient_paths(self, ax, units)

    def forecast(
        self,
        new_data: SeriesLike | None = None,
        levels: OneOrMore[float] = (0.05, 0.01),
        *,
        horizon: int = 1,
        exog: Exog = None,
    ) -> Forecast:
        """The next `horizon` steps, or along `new_data`, given their regressors.

        Parameters
        ----------
        new_data, levels, horizon
            As for `Fit.forecast`.
        exog : number, array, Series, DataFrame or dict, optional
            The regressors of each row that is forecast, if the model has any.

        Returns
        -------
        Forecast
            A row per step, with its mean, volatility, VaR and expected shortfall.
        """
        levels, horizon = as_levels(levels), whole_number("horizon", horizon, 1, MAX_HORIZON)
        told, future = self._told(new_data, exog, horizon)
        return forecast_of(self, self.label, told._predict(future), future, levels, horizon)  # noqa: SLF001

    def update(self, new_data: SeriesLike | float, *, exog: Exog = None) -> Self:
        """This model with later rows added, and its parameters frozen.

        Parameters
        ----------
        new_data : number, array, list, Series or one-column DataFrame
            The later values, or a whole history that ends with them, as for any model.
        exog : number, array, Series, DataFrame or dict, optional
            Their regressors, if the model has any.

        Returns
        -------
        Regression
            Whose `regimes` go on with the labels that each new row got on its own day.
        """
        if not self._terms.exog or new_data is None:
            self._exog_table(exog)
            updated = super().update(new_data)
            self._warn_of_jump(updated.data.index[len(self.data) :])
            return updated
        what = input_name.get()
        given = as_series([new_data] if isinstance(new_data, Real) else new_data, what)
        if given.empty:
            return self
        table, labelled = self._exog_table(exog), has_labels(new_data)
        if dated := labelled and is_dated(given.index) and is_dated(self.data.index):
            fitted = self.estimated.exog  # its rows with a gap hold no value, and never will
            given = given.mask(given.index.isin(fitted.index[fitted.isna().any(axis=1)]))
        if not (dated and is_dated(table.index)):
            table = pd.DataFrame(
                lined_up(table, given.index, what, labelled), given.index, table.columns
            )
        kept, later = unseen(self, given if dated else new_data)
        known = self.exog.iloc[:kept]
        if dated:
            refuse_revised(known, table)
        elif (size := min(end := len(given) - len(later), kept)) > 0:
            # Positions may start anywhere, so the values of y say which rows are the same.
            again, own = slice(end - size, end), slice(kept - size, kept)
            same = given.to_numpy()[again] == self.data.to_numpy()[own]
            refuse_revised(known.iloc[own][same], table.iloc[again].set_axis(known.index[own]))
        if later.empty:
            return self
        if labelled and kept < len(self.data):  # rows that are taken again keep their regressors
            both = pd.concat([self.exog.iloc[kept:].set_axis(table.columns, axis=1), table])
            rows = both[~both.index.duplicated(keep="last")].reindex(later.index).to_numpy()
        else:
            rows = lined_up(table, later.index, what) if dated else table.to_numpy()[-len(later) :]
        self._check_units(rows, later.index)
        self._warn_of_jump(later.index)
        return self.rewound(kept).given(rows).extended(_without_gaps(later, rows))

    def simulate(
        self,
        n_draws: int = 1,
        *,
        horizon: int | None = None,
        exog: Exog = None,
        random_seed: RandomSeed = None,
    ) -> np.ndarray:
        """Paths from today, or new series along the fitted path and regressors.

        Parameters
        ----------
        n_draws, horizon, random_seed
            As for `Fit.simulate`.
        exog : number, array, Series, DataFrame or dict, optional
            The regressors of the steps ahead, if the model has any.

        Returns
        -------
        numpy.ndarray
            Of shape (n_draws, horizon), or (n_draws, len(data)).
        """
        n_draws, rng = whole_number("n_draws", n_draws, 1), generator(random_seed)
        if horizon is None:
            if exog is not None:
                raise InputError("exog= is for the steps after the last value. Give horizon too.")
            return self._history.replicas(n_draws, rng)
        told, future = self._told(None, exog, whole_number("horizon", horizon, 1))
        return told._predict(future).simulate(n_draws, rng)  # noqa: SLF001

    def switch_intervals(
        self, prob: float = 0.9, *, draws: int = 300, random_seed: RandomSeed = 0
    ) -> pd.DataFrame:
        """An interval for the date of each fitted switch, given the coefficients.

        Parameters
        ----------
        prob, draws, random_seed
            As for `Fit.switch_intervals`.

        Returns
        -------
        pandas.DataFrame
            As for a fit: `date`, `lower`, `upper`, `from_regime`, `to_regime` and `probability`.
        """
        from ..posterior.path_uncertainty import intervals_given_parameters

        return intervals_given_parameters(self.estimated, prob, draws, random_seed)

    def to_pymc(self) -> "pm.Model":
        """An ordinary PyMC model of the coefficients and the noise's scale, given the path.

        Returns
        -------
        pymc.Model
            With the table `coefficients`, `scale` and the observed `y`, under wide priors.
        """
        from .pymc_model import regression_model

        return regression_model(self.estimated)

    def to_arviz(self) -> "xr.DataTree":
        """The estimates as an ArviZ `DataTree` with a single draw.

        Returns
        -------
        xarray.DataTree
            The groups that ArviZ reads. One draw carries no uncertainty.
        """
        from ..trees import regression_tree

        return regression_tree(self.estimated, self.estimated._row_logliks())  # noqa: SLF001

    @property
    def min_size(self) -> int:
        from .fitting import fewest_rows

        return fewest_rows(self._terms, self._settings) + self._terms.lags

    def refit(self, history: pd.Series, start: int = 0) -> "Regression":
        from .fitting import estimate_regression

        if not is_dated(history.index) and (known := self.data.index).dtype.kind in "iu":
            ahead = following_labels(known, max(len(history) - len(known), 0))
            history = history.set_axis(known.append(ahead)[: len(history)])  # it has only positions
        places = self._terms.places(history.index, len(self.data) - self.n_updated)
        terms = replace(self._terms, origin=int(places[start]))
        with holding_warnings():
            exog = self._exog_of(len(history))[start:]
            return estimate_regression(history.iloc[start:], exog, terms, self._settings)

    @property
    def estimated(self) -> Self:
        first = super().estimated
        return first.given(self._exog[:0]) if len(first._exog) > len(first.data) else first  # noqa: SLF001

    def given(self, measures: np.ndarray, start: int | None = None) -> Self:
        if not self._terms.exog:
            return self
        told = replace(self, _exog=np.r_[self._exog[: len(self.data)], measures])
        vars(told).update(_end=self._end, _fitted_volatility=self._fitted_volatility)
        if self.n_updated:
            vars(told).update(_before_updates=self.estimated)
        return told

    _keywords = ("exog",)

    def _rolling(self, new_data: Any, levels: tuple[float, ...], **given: Any) -> Rolling:
        told, future = self._told(new_data, given["exog"])
        return told._rolling_along(future, levels)  # noqa: SLF001

    def _told(self, new_data: Any, exog: Exog, horizon: int = 1) -> tuple[Self, pd.Series]:
        """This model knowing the regressors of the values to forecast, and those values."""
        table, future = self._exog_table(exog), as_future(self, new_data, horizon)
        self._warn_of_jump(future.index)
        if not self._terms.exog:
            return self, future
        if is_dated(table.index) and is_dated(self.data.index):
            refuse_revised(self.exog, table)
        if new_data is None:
            dated, table = is_dated(table.index), exog_ahead(table, self.data.index, horizon)
            future = future.set_axis(table.index)
            if dated:  # its dates must follow the model's, as those of later values must
                context = copy_context()
                context.run(input_name.set, "exog")
                context.run(as_future, self, future)
            if (gaps := table.isna().any()).any():
                raise InputError(
                    f"exog lacks a value of {gaps.idxmax()!r} for a step ahead. Give it."
                )
        rows = lined_up(table, future.index, input_name.get(), has_labels(new_data))
        if len(rows) > 1:  # any one step of a scenario may be of any size
            self._check_units(rows, future.index, may_jump=True)
        return self.given(rows), _without_gaps(future, rows)

    def _check_units(self, rows: np.ndarray, labels: pd.Index, may_jump: bool = False) -> None:
        for (name, known), later in zip(self.exog.items(), rows.T, strict=True):
            what = f"exog's column {name!r}"
            warn_of_units(known, pd.Series(later, labels), what, may_jump=may_jump)

    def _warn_of_jump(self, later: pd.Index) -> None:
        """Skipped dates have their own warning. Numbers may skip steps, or count from elsewhere."""
        known = self.data.index
        if not (self._terms.is_timed and len(later)) or is_dated(known):
            return
        places = self._terms.places(known.append(later[:1]), len(known) - self.n_updated)
        if (steps := int(places[-1] - places[-2])) > 1:
            warn(
                f"The label {later[0]} comes {steps:,} steps after the model's last, {known[-1]}, "
                "and the trend and the seasons move on as far. If it is the very next step, pass "
                "the values as an array.",
                DataWarning,
            )

    def _exog_table(self, exog: Exog) -> pd.DataFrame:
        if exog is None and self._terms.exog:
            raise self._lacks_exog()
        if exog is not None and not self._terms.exog:
            raise InputError("This regression was fitted without exog. Leave exog out.")
        return pd.DataFrame() if exog is None else as_exog(exog, self._terms.exog)

    def _exog_of(self, length: int) -> np.ndarray:
        if self._terms.exog and len(self._exog) < length:
            raise self._lacks_exog()
        return self._exog[:length] if self._terms.exog else np.empty((length, 0))

    def _lacks_exog(self) -> InputError:
        return InputError(
            f"The values of {abridged(list(map(repr, self._terms.exog)), 6)} after "
            f"{label_text(self.data.index[-1])} are missing, and this regression needs them. Pass "
            "them as exog=, a row for each step, to its forecast or update."
        )

    def _distances(self, other: "Regression") -> np.ndarray:
        """(these regimes, the other's) mean squared gaps between their lines, on these rows."""
        gaps = self._coefficients[:, None] - other.coefficients.to_numpy()
        squares = ((gaps @ self._history.design.T / self.volatility.mean()) ** 2).mean(axis=2)
        return squares + np.log(self.volatility[:, None] / other.volatility) ** 2

    def _measures_from(self, start: int) -> np.ndarray:
        return self._exog[start:]

    def _by_row(self, length: int, labels: np.ndarray | None = None) -> dict[str, Any]:
        ladder = self._ladder and self._ladder.rewound(length)
        return super()._by_row(length, labels) | {"_exog": self._exog_of(length), "_ladder": ladder}

    def _predict(self, future: pd.Series) -> Predictions:
        return History(self, joined(self.data, future)).predictions().after(len(self.data))

    def _predict_data(self) -> Predictions:
        return self._history.predictions()

    @cached_property
    def _history(self) -> History:
        return History(self, self.data)

    @cached_property
    def _fitted_volatility(self) -> np.ndarray:
        return self._ladder.conditional_volatility.to_numpy() if self._ladder else np.ones(1)

    @cached_property
    def _laws(self) -> list[Law]:
        """For forecasts. The next of n + 1 values lies beyond the others in 2 of n + 1 cases."""
        return self._with_tail(2 / (len(self.data) - self.n_updated + 1))

    def _with_tail(self, weight: float) -> list[Law]:
        if self.dof < math.inf:
            return [SkewedT(self.dof, 0.0)] * len(self._scales)
        if self._densities is None:
            return [StudentTMixture(Normal(), weight)] * len(self._scales)
        return [StudentTMixture(Bounded(density), weight) for density in self._densities]

    def _row_logliks(self) -> np.ndarray:
        table = self._history.log_densities(self._with_tail(VANISHING_WEIGHT))
        return table[np.arange(len(table)), self._path]

    def _scored(self) -> Self:
        table = self._history.evidence(self._with_tail(VANISHING_WEIGHT))
        loglik = float(np.nansum(self._row_logliks()))
        summed = forward_filter(table, *self._markov_chain()).loglik
        return replace(self, loglik=loglik, _other_paths=summed - loglik)

    def _markov_chain(self) -> tuple[np.ndarray, np.ndarray]:
        ones = np.ones(len(self._transition))
        stationary = np.linalg.solve(np.diag(ones) - self._transition.T + 1, ones)
        return np.array(self._transition), stationary

    def _log_densities(self) -> np.ndarray:
        return self._history.evidence(self._laws)

    def _figures(self) -> dict[str, np.ndarray]:
        taken = "regime", "start", "end", "length", "volatility", "probability"
        return {
            f"{name}_slope" if name in taken else name: values
            for name, values in zip(self._terms.names, self._coefficients.T, strict=True)
        } | {"volatility": self.volatility}

    def _words(self) -> list[RegimeWords]:
        return regime_words(self)

    def _count_parameters(self, count: str) -> int:
        of_noise = self._densities[0].order - 1 if self._densities else 1
        own = int(self._changes.sum()) + of_noise * (self.noise == "switching")
        fixed = len(self._changes) + of_noise + (self.dof < math.inf) + (self.autocorrelation > 0)
        switches = count_switches(self._path[: len(self.data) - self.n_updated])
        path = switches if count == "full" else int(self.n_regimes > 1)
        ladder = self._ladder.n_params() if self._ladder else 0
        return fixed + (self.n_regimes - 1) * own + path + ladder

    def _by_term(self, values: np.ndarray) -> pd.DataFrame:
        regimes = pd.RangeIndex(len(values), name="regime")
        return pd.DataFrame(values, regimes, pd.Index(self._terms.names, name="term"), copy=True)


def _without_gaps(later: pd.Series, exog: np.ndarray) -> pd.Series:
    """With no value where a regressor is missing, as such a row is skipped."""
    gaps = np.isnan(exog).any(axis=1)
    if gaps.any():
        warn(
            f"exog has a gap in {counted(int(gaps.sum()), 'row')}, first at "
            f"{label_text(later.index[gaps.argmax()])}. Such a row is skipped: it is not scored, "
            "and its forecast is wider for the unknown regressor.",
            DataWarning,
        )
    return later.mask(gaps)
