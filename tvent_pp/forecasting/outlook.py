"""What a model must say about new values, for the shared code to make a forecast of it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .mixture import Mixture

# (the first step's regime for each path, the memory) → values of shape (steps, paths)
type Walk = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Outlook(NamedTuple):
    """A row per new value. All but `filtered` depend on earlier values alone."""

    density: Mixture  # a component per regime
    filtered: np.ndarray | None  # regime probabilities once the row's value is known
    memory: np.ndarray  # (rows, m): positive numbers, such as variances, that the future depends on
    walker: Callable[[np.ndarray], Walk]  # from uniforms of shape (steps, 2, paths)
    rhythm: np.ndarray | None = None  # a calendar's multipliers, in `density` but not in a walk

    def after(self, start: int) -> "Outlook":
        rows = np.arange(start, len(self.memory))
        filtered = None if self.filtered is None else self.filtered[rows]
        rhythm = None if self.rhythm is None else self.rhythm[rows]
        return Outlook(self.density.take(rows), filtered, self.memory[rows], self.walker, rhythm)

    def with_rhythm(self, rhythm: np.ndarray) -> "Outlook":
        laws, weights, scales = self.density.laws, self.density.weights, self.density.scales
        density = Mixture(laws, weights, scales * rhythm[:, None])
        return self._replace(density=density, rhythm=rhythm)

    def simulate(self, n_draws: int, rng: np.random.Generator) -> np.ndarray:
        """(n_draws, rows) values, from the state before the first row."""
        chances = self.density.weights[0]
        regimes = rng.choice(len(chances), n_draws, p=chances / chances.sum())
        walk = self.walker(rng.random((len(self.memory), 2, n_draws)))
        draws = np.ascontiguousarray(walk(regimes, self.memory[0]).T)
        return draws if self.rhythm is None else draws * self.rhythm
