"""What a model must say about new values, for the shared code to make a forecast of it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .conditional_mean import ConditionalMean, respond
from .mixture import Mixture

_PLACES = np.array([-1.5, -0.5, 0.0, 0.5, 1.5])  # in standard deviations
_SHAPE_WEIGHT = 3.0

# (the first step's regime for each path, the memory) → values of shape (steps, paths)
type Simulate = Callable[[np.ndarray, np.ndarray], np.ndarray]
# (first rows, steps, paths, a generator) → for each of those rows, values of shape (steps, paths)
type Futures = Callable[[Sequence[int], int, int, np.random.Generator], Iterator[np.ndarray]]


class Predictions(NamedTuple):
    """A row per new value. All but `filtered` depend on earlier values alone.

    `density` includes `seasonal_scale` and `conditional_mean`, and `simulator` leaves them out.
    """

    density: Mixture  # a component per regime, or several such sets of components in turn
    filtered: np.ndarray | None  # regime probabilities once the row's value is known
    memory: np.ndarray  # (rows, m): positive numbers, such as variances, that the future depends on
    simulator: Callable[[np.ndarray], Simulate] | None  # from uniforms of shape (steps, 2, paths)
    seasonal_scale: np.ndarray | None = None  # a calendar's multipliers
    conditional_mean: ConditionalMean | None = None
    state: Any = None  # after the last row: all that the model needs to go on from there
    # After a break in scale: the rows that another forecaster takes, and its `Predictions`.
    stand_in: tuple[np.ndarray, Any] | None = None
    futures: Futures | None = None  # in place of a simulator, where each row has its own future

    def by_regime(self, of_components: np.ndarray) -> np.ndarray:
        """(rows, regimes) sums of a (rows, components) array, such as `density.weights`."""
        n_regimes = 1 if self.filtered is None else self.filtered.shape[1]
        n_sets = of_components.shape[1] // n_regimes
        return of_components.reshape(len(of_components), n_sets, n_regimes).sum(axis=1)

    def distances(self, other: "Predictions") -> np.ndarray:
        """(these regimes, the other's) how unlike their densities are, at the first row."""
        (own_means, own_stds, own_shapes), (means, stds, shapes) = map(_profiles, (self, other))
        # Squares, so that regimes which all drift the same way keep their order.
        distances = np.log(own_stds[:, None] / stds) ** 2
        distances += ((own_means[:, None] - means) / stds.mean()) ** 2
        return distances + ((_SHAPE_WEIGHT * (own_shapes[:, None] - shapes)) ** 2).sum(axis=2)

    def after(self, start: int) -> "Predictions":
        rows, mean = np.arange(start, len(self.memory)), self.conditional_mean
        futures = self.futures
        return Predictions(
            self.density.take(rows),
            None if self.filtered is None else self.filtered[rows],
            self.memory[rows],
            self.simulator,
            None if self.seasonal_scale is None else self.seasonal_scale[rows],
            None if mean is None else mean.take(rows),
            self.state,
            self.stand_in and (self.stand_in[0][rows], self.stand_in[1].after(start)),
            futures and (lambda firsts, *rest: futures([start + row for row in firsts], *rest)),
        )

    def with_seasonal_scale(self, seasonal_scale: np.ndarray) -> "Predictions":
        laws, weights, scales = self.density.laws, self.density.weights, self.density.scales
        density = Mixture(laws, weights, scales * seasonal_scale[:, None])
        return self._replace(density=density, seasonal_scale=seasonal_scale)

    def with_mean(self, mean: ConditionalMean) -> "Predictions":
        """From predictions of the innovations to those of the values. Apply it last."""
        laws, weights, scales = self.density.laws, self.density.weights, self.density.scales
        density = Mixture(laws, weights, scales, mean.ahead(1))
        return self._replace(density=density, conditional_mean=mean)

    def simulate(self, n_draws: int, rng: np.random.Generator) -> np.ndarray:
        """(n_draws, rows) values, from the state before the first row."""
        if self.stand_in and self.stand_in[0][0]:
            return self.stand_in[1].simulate(n_draws, rng)
        if self.futures:
            return next(self.futures([0], len(self.memory), n_draws, rng)).T
        assert self.simulator is not None
        probabilities = self.by_regime(self.density.weights[:1])[0]
        regimes = rng.choice(len(probabilities), n_draws, p=probabilities / probabilities.sum())
        simulate = self.simulator(rng.random((len(self.memory), 2, n_draws)))
        draws = simulate(regimes, self.memory[0])
        if self.seasonal_scale is not None:
            draws = draws * self.seasonal_scale[:, None]
        if (mean := self.conditional_mean) is not None:
            draws = respond(mean.lags, draws + np.ravel(mean.constant)[0], mean.recent[:1].T)
        return np.ascontiguousarray(draws.T)


def _profiles(predictions: Predictions) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each regime's mean, standard deviation and standardised cdf, at the first row."""
    assert predictions.filtered is not None
    density, n_regimes = predictions.density, predictions.filtered.shape[1]
    laws, scales = density.laws[:n_regimes], density.scales[0, :n_regimes]
    alone = Mixture(laws, np.eye(n_regimes), scales, density.shifts[0, :n_regimes])
    means, stds = alone.mean_and_std()
    return means, stds, np.column_stack([alone.cdf(means + z * stds) for z in _PLACES])
