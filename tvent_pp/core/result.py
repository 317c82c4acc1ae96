"""The bases of everything that the package returns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .arguments import RandomSeed, one_of
from .summary import Summary

COUNTS = ("full", "paper")


class Value:
    """Immutability and equality for a `@dataclass(frozen=True, eq=False, repr=False)`.

    Arrays are read-only, and tables and dicts are handed out as copies. Field names are part of
    the saved format: renaming one needs a migration.
    """

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and value.flags.writeable:
                frozen = value.copy()
                frozen.flags.writeable = False
                object.__setattr__(self, name, frozen)

    if not TYPE_CHECKING:  # a visible __getattribute__ would make mypy accept any attribute

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            if isinstance(value, pd.Series | pd.DataFrame):
                return value.copy(deep=False)  # copy-on-write makes this cheap and safe
            return dict(value) if isinstance(value, dict) and name != "__dict__" else value

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return _same(_field_values(self), _field_values(other))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), _field_values(self))


class Result(Value, ABC):
    """A value that can be summarised, drawn and saved."""

    @abstractmethod
    def summary(self) -> Summary:
        """The result in words and tables: a string that Jupyter shows as HTML."""

    def plot(self, **options: Any) -> Any:
        """Draw this result's main figure."""
        from ..plots.dispatch import plot_result

        return plot_result(self, **options)

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file that `tv.load` reads back."""
        from ..storage.files import save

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

    @property
    @abstractmethod
    def label(self) -> str:
        """A short name for tables and legends."""

    @abstractmethod
    def simulate(self, n_draws: int = 1, *, random_seed: RandomSeed = None) -> np.ndarray:
        """New series as long as the data, in an array of shape (n_draws, len(data))."""

    @abstractmethod
    def forecast(
        self,
        new_data: Any = None,
        levels: Sequence[float] = (0.05, 0.01),
        *,
        horizon: int = 1,
    ) -> Any:
        """Risk for the next step, or along `new_data` with the parameters frozen."""


def _field_values(value: Any) -> dict[str, Any]:
    assert is_dataclass(value)
    return {field.name: getattr(value, field.name) for field in fields(value)}


def _rebuild(cls: type[Value], values: dict[str, Any]) -> Value:
    return cls(**values)


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, pd.Series | pd.DataFrame):
        same_name = isinstance(a, pd.DataFrame) or a.name == getattr(b, "name", None)
        return bool(a.equals(b) and same_name and a.index.names == b.index.names)
    if isinstance(a, np.ndarray):
        return np.array_equal(a, b, equal_nan=a.dtype.kind == "f")
    if isinstance(a, Mapping) and not hasattr(a, "equals"):
        return isinstance(b, Mapping) and list(a) == list(b) and all(_same(a[k], b[k]) for k in a)
    if isinstance(a, tuple | list):
        return isinstance(b, tuple | list) and len(a) == len(b) and all(map(_same, a, b))
    if hasattr(a, "equals"):  # a pandas index or an xarray object
        return bool(a.equals(b))
    return bool(a == b or (a != a and b != b))
