"""The bases of everything that the package returns."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ..core.annotations import OneOrMore, SeriesLike
from ..core.arguments import RandomSeed, one_of
from ..core.errors import InputError
from ..core.scores import COUNTS
from ..core.summary import Summary
from ..core.value import Value
from ..risk.horizons import HorizonConstants, horizon_constants
from ..storage.layout import Key

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..risk.predictions import Predictions
    from .forecast import Forecast

MODEL_KEYS = (
    Key("data", ("time",), inherited=True),
    "loglik",
    "converged",
    "constants",
    "horizon_constants",
)


# Each concrete class states what it saves in its own `_layout`.
class Result(Value, ABC):
    """What every result can do: be summarised, drawn, saved and compared with `==`."""

    @abstractmethod
    def summary(self) -> Summary:
        """The result in words and tables.

        Returns
        -------
        str
            Plain text, which Jupyter shows as HTML.
        """

    @abstractmethod
    def plot(self) -> "Axes | Figure":
        """Draw this result's main figure.

        Returns
        -------
        matplotlib Axes or Figure
            The Axes of a figure with one panel, or else the Figure.
        """

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file that `tv.load` reads back.

        Parameters
        ----------
        path : str or path
            The file's name. If the save fails, a file that was there stays whole.
        """
        from .saving import save

        save(self, path)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().html


@dataclass(frozen=True, eq=False, repr=False)
class Scored(Result):
    """A result with a likelihood, in the units of `data`.

    Attributes
    ----------
    data : pandas.Series or pandas.DataFrame
        The values that were fitted.
    loglik : float
        Their log-likelihood.
    """

    data: pd.Series | pd.DataFrame
    loglik: float

    @property
    def n_obs(self) -> int:
        """The number of non-missing values."""
        return int(self.data.notna().to_numpy().sum())

    @abstractmethod
    def _count_parameters(self, count: str) -> int: ...

    def n_params(self, count: str = "full") -> int:
        """The number of free parameters.

        Parameters
        ----------
        count : {"full", "paper"}
            Whether each switch is a parameter, or the whole path is one.

        Returns
        -------
        int
            The number that `bic` and `aic` charge for.
        """
        return self._count_parameters(one_of("count", count, COUNTS))

    def bic(self, count: str = "full") -> float:
        """The Bayesian information criterion; lower is better.

        Parameters
        ----------
        count : {"full", "paper"}
            Whether each switch is a parameter, or the whole path is one.

        Returns
        -------
        float
            -2 loglik + n_params · ln(n_obs).
        """
        return -2 * self.loglik + self.n_params(count) * math.log(self.n_obs)

    def aic(self, count: str = "full") -> float:
        """Akaike's information criterion; lower is better.

        Parameters
        ----------
        count : {"full", "paper"}
            Whether each switch is a parameter, or the whole path is one.

        Returns
        -------
        float
            -2 loglik + 2 n_params.
        """
        return -2 * self.loglik + 2 * self.n_params(count)


@dataclass(frozen=True, eq=False, repr=False)
class Model(Scored):
    """A fitted model of one series: TV-Entropy, the ladder or a baseline.

    Attributes
    ----------
    data : pandas.Series
        The values that were fitted.
    horizon_constants : HorizonConstants
        The fixed numbers of its simulations several steps ahead, which are saved with it.
    """

    data: pd.Series
    horizon_constants: HorizonConstants = field(default_factory=horizon_constants, kw_only=True)

    if TYPE_CHECKING:  # a field of every subclass

        @property
        def converged(self) -> bool: ...

    @property
    @abstractmethod
    def label(self) -> str:
        """A short name for tables and legends."""

    @abstractmethod
    def simulate(self, n_draws: int = 1, *, random_seed: RandomSeed = None) -> np.ndarray:
        """New series as long as the data.

        Parameters
        ----------
        n_draws : int
            The number of series to simulate.
        random_seed : int, Generator or None
            One seed gives one result; None draws a new seed.

        Returns
        -------
        numpy.ndarray
            Of shape (n_draws, len(data)).
        """

    @property
    @abstractmethod
    def min_size(self) -> int:
        """The fewest non-missing values that `refit` takes."""

    @abstractmethod
    def predictions(self, future: pd.Series) -> "Predictions":
        """For the package's own use: the one-step predictive distributions of later values.

        Parameters
        ----------
        future : Series
            Checked values that follow `data`.

        Returns
        -------
        Predictions
            A row per value.
        """

    @abstractmethod
    def refit(self, history: pd.Series, start: int = 0) -> Self:
        """For the package's own use: the same kind of model of `history.iloc[start:]`.

        It does not warn: that would be lost in another process, and might be an error in this one.

        Parameters
        ----------
        history : Series
            Checked values that begin as `data` does.
        start : int
            The position of the first value to fit.

        Returns
        -------
        Model
            A new fit, started from this one.
        """

    @property
    def takes_measure(self) -> bool:
        """Whether the model was fitted with a measure of each value's volatility."""
        return False

    def given(self, measures: np.ndarray) -> Self:
        """This model, told the measures of the values that follow `data`, if it takes any.

        `predictions` and `refit` then use them. Values beyond them have none.

        Parameters
        ----------
        measures : numpy.ndarray
            One for each later value, with NaN where it is missing.

        Returns
        -------
        Model
            A copy, or this model if it takes no measure.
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
        new_data : array, list, Series or one-column DataFrame, optional
            Values that follow the fitted ones. Each is forecast from those before it.
        levels : float or floats
            The tail probabilities of the VaR and expected shortfall: 0.01 for a 99% VaR.
        horizon : int
            How many steps ahead to forecast.

        Returns
        -------
        Forecast
            A row per step, with its volatility, VaR and expected shortfall.
        """
        from .forecasting import assemble

        return assemble(
            self.label,
            self.data,
            self.predictions,
            new_data,
            levels,
            horizon,
            self.horizon_constants,
        )


def as_model(model: Any, what: str) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f"{what} must be a fitted model, not a {type(model).__name__}. Pass the result of "
            "tv.fit, tv.fit_ladder or tv.fit_baseline, or a selection's .best."
        )
    return model
