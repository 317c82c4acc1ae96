"""A TV-Entropy fit whose regimes are those of a cycle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ...core.arguments import RandomSeed
from ...core.errors import InputError
from ...estimation.cycles.profiles import at_phases
from ...markov.filtering import forward_filter
from ...risk.later import joined
from ...risk.laws import standardised
from ...risk.mixture import Mixture
from ...risk.path_risk import even_uniforms, regime_paths
from ...risk.predictions import Predictions
from ...risk.sampling import Sampler
from ...storage.layout import Key, Layout
from ..regimes.filtering import paper_regimes
from ..regimes.fit import Fit
from .cycle import Cycle
from .description import drawing

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class CycleFit(Fit):
    """A `Fit` in which each regime has a typical cycle, and its density is that of the noise."""

    adjustment: Cycle = field(kw_only=True)
    # How much of a value's log density counts as evidence on the regime. The values of one cycle
    # have more in common than the forecasts know, so they would count too often.
    _weight: float = field(default=1.0, kw_only=True)

    _layout = Layout("CycleFit", *Fit._layout, Key("weight", field="_weight"))  # noqa: SLF001

    @property
    def period(self) -> float:
        return self.adjustment.period

    @property
    def means(self) -> np.ndarray:
        return self.adjustment.means.mean(axis=1)

    def _by_row(self, length: int, labels: np.ndarray | None = None) -> dict[str, Any]:
        fields = super()._by_row(length, labels)
        return fields | {"adjustment": replace(self.adjustment, path=fields["_path"])}

    def _log_densities(self) -> np.ndarray:
        return self._weight * self._by_regime_densities(self.data)[0]

    def _by_regime_densities(self, rows: pd.Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(rows, regimes) log densities, means and scales."""
        cycle = self.adjustment
        values = cycle.usable(rows)
        means, scales = cycle.profiles.one_step(values, cycle.phases(rows.index))
        shocks = standardised(values - means, scales)
        heights = [law.logpdf(own) for law, own in zip(self._chain.laws, shocks, strict=True)]
        return (heights - np.log(scales)).T, means.T, scales.T

    def _predict(self, future: pd.Series) -> Predictions:
        return self._along(joined(self.data, future)).after(len(self.data))

    def _predict_data(self) -> Predictions:
        return self._along(self.data)

    def _predict_by_paper(self, future: pd.Series) -> Predictions:
        return self._along(joined(self.data, future), by_paper=True).after(len(self.data))

    def _along(self, rows: pd.Series, by_paper: bool = False) -> Predictions:
        cycle, (laws, transition, first) = self.adjustment, self._chain
        log_densities, means, scales = self._by_regime_densities(rows)
        predicted, filtered, _ = forward_filter(self._weight * log_densities, transition, first)
        if by_paper:
            later = slice(len(self.estimated.data), None)
            chosen = paper_regimes(self.estimated, self._weight * log_densities[later])
            predicted[later], filtered[later] = chosen[:-1], chosen[1:]
            transition = np.eye(len(laws))

        def futures(
            firsts: Sequence[int], n_steps: int, n_draws: int, rng: np.random.Generator
        ) -> Iterator[np.ndarray]:
            phases, draw = cycle.phases(rows.index), Sampler(laws)
            values = cycle.without_gaps(cycle.usable(rows), phases, filtered.argmax(axis=1))
            for_regimes, for_shocks = even_uniforms(n_steps, n_draws, rng)
            for row in firsts:
                regimes = regime_paths(predicted[row], transition, for_regimes)
                yield cycle.walk(row, values, phases, regimes, draw(regimes, for_shocks))

        density = Mixture(laws, predicted, scales, means)
        return Predictions(density, filtered, np.empty((len(rows), 0)), None, futures=futures)

    def refit(self, history: pd.Series, start: int = 0) -> "CycleFit":
        from .selecting import refit

        return refit(self, history, start)

    def _distances(self, other: Self) -> np.ndarray:
        own, others = (at_phases(fit.adjustment.means, np.arange(64) / 64) for fit in (self, other))
        # A window may begin at another phase.
        gaps = [own[:, None] - np.roll(others, shift, axis=1) for shift in range(64)]
        squares = min((np.mean(gap**2, axis=2) for gap in gaps), key=lambda s: s.min(axis=0).sum())
        sizes = np.log(self.volatility[:, None] / other.volatility) ** 2
        return squares / np.mean(self.volatility**2) + sizes

    def regime_probabilities(
        self, *, draws: int | None = None, random_seed: RandomSeed = 0
    ) -> pd.DataFrame:
        # With the cycles as they are fitted, sampled paths would only approach the smoother.
        fit = self if draws is None else self.estimated
        return Fit.regime_probabilities(fit, random_seed=random_seed)

    def switch_intervals(
        self, prob: float = 0.9, *, draws: int | None = None, random_seed: RandomSeed = 0
    ) -> pd.DataFrame:
        from ..posterior.path_uncertainty import intervals_given_parameters

        return intervals_given_parameters(self.estimated, prob, draws, random_seed)

    def sample_posterior(self, draws: int = 1000, **options: Any) -> "xr.DataTree":
        if options.get("path") == "marginal":
            raise InputError(
                'path="marginal" moves single values between regimes, and these regimes are of '
                'whole cycles. Use path="conditional", and switch_intervals() for the dates.'
            )
        return super().sample_posterior(draws, **options)

    def plot(self, ax: "Axes | None" = None, *, units: str = "") -> "Axes | Figure":  # type: ignore[override]
        from ...plots.cycles import regimes_and_cycles

        return (
            super().plot(ax, units=units) if ax else regimes_and_cycles(self, drawing(self), units)
        )
