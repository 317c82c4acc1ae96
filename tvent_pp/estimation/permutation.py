"""Is persistence real? The same search on shuffled data answers, whatever the tails."""

import math
from functools import partial

import numpy as np

from ..core.arguments import draw_seeds
from ..core.parallel import parallel_map
from ..core.progress import track
from ..maxent.sample import Sample
from ..maxent.shape import Shape
from .alternation import descend
from .candidates import with_values
from .search import search
from .settings import Settings
from .starts import fresh_path

_STARTS = (0, 1, 3)  # two guesses from volatility and one from level
_ROUNDS = 4
_BATCH = 20


def permutation_p_value(
    sample: Sample,
    order: int,
    n_permutations: int,
    alpha: float,
    seed: int,
    n_jobs: int | None,
    progressbar: bool,
) -> float:
    """The share of shuffles whose two-regime fit is as good as the data's own.

    Shuffling stops once significance is out of reach (Besag and Clifford's sequential p-value).
    """
    search_seed, *seeds = draw_seeds(np.random.default_rng(seed), n_permutations + 1)
    single = search(Settings.checked(1, order).problem(sample), np.random.default_rng(0), 0, 0)
    statistic = partial(_two_regime_objective, sample, single.shapes[0], search_seed)
    observed = statistic(None)
    if observed > single.objective - 1e-3:
        return 1.0
    enough, as_good, done = max(10, math.floor(alpha * (n_permutations + 1)) + 1), 0, 0
    batches = range(0, n_permutations, _BATCH)
    for first in track(batches, len(batches), "Shuffling", progressbar):
        for objective in parallel_map(statistic, seeds[first : first + _BATCH], n_jobs=n_jobs):
            as_good, done = as_good + (objective <= observed + 1e-6), done + 1
            if as_good == enough:
                return as_good / done
    return (as_good + 1) / (n_permutations + 1)


def _two_regime_objective(sample: Sample, single: Shape, seed: int, shuffle: int | None) -> float:
    """A short search from the one-regime density. It is valid because every order gets the same."""
    if shuffle is not None:
        sample = with_values(sample, np.random.default_rng(shuffle).permutation(len(sample.u)))
    problem = Settings.checked(2, len(single.lambdas)).problem(sample)
    rng, objectives = np.random.default_rng(seed), []
    for number in _STARTS:
        shapes = problem.fit_shapes(fresh_path(sample.u, 2, number, rng), [single, single])[0]
        objectives.append(descend(problem, shapes, max_rounds=_ROUNDS).objective)
    return min(objectives)
