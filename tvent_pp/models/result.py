"""The bases of everything that the package returns."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd

from ..core.arguments import one_of
from ..core.scores import COUNTS
from ..core.summary import Summary
from ..core.value import Value

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
