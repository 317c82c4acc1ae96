"""The bases of everything that the package returns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ..core.arguments import RandomSeed, one_of
from ..core.errors import InputError
from ..core.scores import COUNTS
from ..core.summary import Summary
from ..core.value import Value
from ..risk.horizons import HorizonConstants, horizon_constants
from ..storage.layout import Key

if TYPE_CHECKING:
    from ..risk.predictions import Predictions
    from .forecast import Forecast

MODEL_KEYS = (
    Key("data", ("time",), inherited=True),
    "loglik",
    "converged",
    "constants",
    "horizon_constants",
)


class Result(Value, ABC):
    """A value that can be summarised, drawn and saved.

    Each concrete class states what it saves in its own `_layout`.
    """

    @abstractmethod
    def summary(self) -> Summary:
        """The result in words and tables: a string that Jupyter shows as HTML."""

    @abstractmethod
    def plot(self) -> Any:
        """Draw this result's main figure."""

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file that `tv.load` reads back."""
        from .saving import save

        save(self, path)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().html


@dataclass(frozen=True, eq=False, repr=False)
class Scored(Result):
    """A result with a likelihood, in the units of `data`."""

    data: Any
    loglik: float

    @property
    def n_obs(self) -> int:
        """The number of non-missing values."""
        return int(self.data.notna().to_numpy().sum())

    @abstractmethod
    def _count_parameters(self, count: str) -> int: ...

    def n_params(self, count: str = "full") -> int:
        """Free parameters. "full" counts every switch; "paper" counts a whole path as one."""
        return self._count_parameters(one_of("count", count, COUNTS))

    def bic(self, count: str = "full") -> float:
        """The Bayesian information criterion; lower is better."""
        return -2 * self.loglik + self.n_params(count) * math.log(self.n_obs)

    def aic(self, count: str = "full") -> float:
        """Akaike's information criterion; lower is better."""
        return -2 * self.loglik + 2 * self.n_params(count)


@dataclass(frozen=True, eq=False, repr=False)
class Model(Scored):
    """A fitted model of one series: TV-Entropy, the ladder or a baseline."""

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
        """New series as long as the data, in an array of shape (n_draws, len(data))."""

    @property
    @abstractmethod
    def min_size(self) -> int:
        """The fewest non-missing values that `refit` takes."""

    @abstractmethod
    def predictions(self, future: pd.Series) -> "Predictions":
        """The one-step predictive distributions of checked values that follow `data`."""

    @abstractmethod
    def refit(self, history: pd.Series, start: int = 0) -> Self:
        """The same kind of model of `history.iloc[start:]`, where `history` begins as `data` does.

        It does not warn: that would be lost in another process, and might be an error in this one.
        """

    def forecast(
        self,
        new_data: Any = None,
        levels: Sequence[float] = (0.05, 0.01),
        *,
        horizon: int = 1,
    ) -> "Forecast":
        """Risk for the next `horizon` steps, or along `new_data` with the parameters frozen."""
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
