"""The base of models whose likelihood is a product of their own one-step forecasts."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ..core.arguments import RandomSeed, generator, whole_number
from ..core.errors import ConvergenceWarning, DataWarning, warn
from ..core.result import Model
from ..core.summary import Summary, extent
from .assembly import assemble
from .outlook import Outlook
from .result import Forecast

MIN_SIZE = 50
MANY_TIES = 0.4


@dataclass(frozen=True, eq=False, repr=False)
class RecursiveModel(Model):
    """A baseline or the ladder.

    Attributes
    ----------
    params : the estimates by name, in the data's units.
    converged : whether the optimiser converged.
    """

    params: dict[str, float]
    converged: bool

    @property
    def conditional_volatility(self) -> pd.Series:
        """The standard deviation of each fitted value, given those before it."""
        density = self._in_sample().density
        return pd.Series(density.mean_and_std()[1], self.data.index, name="volatility")

    def forecast(
        self,
        new_data: Any = None,
        levels: Sequence[float] = (0.05, 0.01),
        *,
        horizon: int = 1,
    ) -> Forecast:
        """Risk for the next `horizon` steps, or along `new_data` with the parameters frozen."""
        return assemble(self.label, self.data, self._outlook, new_data, levels, horizon)

    def simulate(self, n_draws: int = 1, *, random_seed: RandomSeed = None) -> np.ndarray:
        """(n_draws, len(data)) new values, from the state in which the data began."""
        n_draws = whole_number("n_draws", n_draws, 1)
        return self._in_sample().simulate(n_draws, generator(random_seed))

    def summary(self) -> Summary:
        name = self.data.name
        facts = (
            f"{extent(self.data)}. Log-likelihood {self.loglik:.2f}; "
            f"BIC {self.bic():.2f} with {self.n_params()} parameters."
            f"{'' if self.converged else ' This fit did not converge.'}"
        )
        estimates = pd.Series(self.params, name="estimate").rename_axis("parameter").to_frame()
        title = f"{self.label} fit{'' if name is None else f' of {name}'}"
        return Summary.of(title, self._description(), estimates, facts)

    @abstractmethod
    def _description(self) -> str: ...

    @abstractmethod
    def _run(self, values: np.ndarray) -> Outlook:
        """The outlook on values that begin where the fitted data began."""

    @abstractmethod
    def _refit(self, series: pd.Series) -> Self:
        """The same kind of model of other data, started from this one. It does not warn."""

    def _in_sample(self) -> Outlook:
        return self._run(self.data.to_numpy())

    def _outlook(self, future: pd.Series) -> Outlook:
        return self._run(np.r_[self.data, future]).after(len(self.data))

    def _own_loglik(self) -> float:
        values = self.data.to_numpy()
        seen = np.flatnonzero(~np.isnan(values))
        return float(self._in_sample().density.take(seen).logpdf(values[seen]).sum())


def tied_share(series: pd.Series) -> float:
    """The share of the commonest value."""
    return float(series.value_counts(normalize=True).iloc[0])


def warn_if_unsuited(series: pd.Series) -> None:
    if (share := tied_share(series)) > MANY_TIES:
        warn(
            f"{share:.0%} of the values are the same, as for a pegged or stale price. The ladder "
            "and the baselines take them for calm, so their likelihood is inflated and their VaR "
            "can be far off. Use tv.fit, which spreads ties, or weekly returns.",
            DataWarning,
        )
    if abs(series.mean()) > series.std():
        warn(
            f"The data has a mean of {series.mean():.3g}, more than its standard deviation, and "
            "this model is centred on zero. Subtract the mean first.",
            DataWarning,
        )


def warn_if_unconverged(model: RecursiveModel) -> None:
    if not model.converged:
        warn(
            f"The {model.label} fit did not converge, so its likelihood may be too low. Look for "
            "outliers or long runs of one value, or use more data or a simpler model.",
            ConvergenceWarning,
        )
