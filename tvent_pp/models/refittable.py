"""What a model of one series or of several supplies to `tv.rolling_forecast`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

if TYPE_CHECKING:
    from .forecast import Forecast


class Rolling(NamedTuple):
    """Checked later rows, and how a model or any refit of it forecasts them."""

    model: Any  # knowing what came with the rows, such as their measures, which a refit needs
    future: Any  # a Series or a DataFrame, like the model's `data`
    forecast: Callable[[Any, slice], "Forecast"]  # of some rows, by a model that ends before them


class Refittable(ABC):
    """A model that can be fitted again as its data grows."""

    _keywords: ClassVar[tuple[str, ...]] = ()  # those of `tv.rolling_forecast` that it takes

    if TYPE_CHECKING:
        data: Any

        @property
        def converged(self) -> bool: ...
        @property
        def loglik(self) -> float: ...
        @property
        def n_obs(self) -> int: ...

    @property
    @abstractmethod
    def min_size(self) -> int:
        """For the package's own use: the fewest rows with a value that `refit` takes."""

    @abstractmethod
    def refit(self, history: Any, start: int = 0) -> Self:
        """For the package's own use: the same kind of model of `history.iloc[start:]`.

        `history` is checked, and begins as `data` does. The search starts from this model. It does
        not warn: that would be lost in another process, and might be an error in this one.
        """

    @abstractmethod
    def labels_along(self, filtered: np.ndarray, values: np.ndarray) -> np.ndarray:
        """For the package's own use: the real-time label now, and after each later row."""

    @abstractmethod
    def _rolling(self, new_data: Any, levels: tuple[float, ...], **given: Any) -> Rolling:
        """`given` has each of `_keywords`, with None for one that the user left out."""

    @abstractmethod
    def _distances(self, other: Self) -> np.ndarray:
        """(these regimes, the other's) how unlike each pair is, as a sum of squares."""
