"""Is persistence real? The same search on shuffled data answers, whatever the tails."""

import math
from functools import partial

import numpy as np

from ..core.arguments import draw_seeds
from ..core.parallel import parallel_map
from ..core.progress import track
from .candidates import with_values
from .sample import Sample
from .search import search
from .settings import Settings

_STARTS = 4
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
    statistic = partial(_two_regime_objective, sample, order, search_seed)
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


def _two_regime_objective(sample: Sample, order: int, seed: int, shuffle: int | None) -> float:
    if shuffle is not None:
        sample = with_values(sample, np.random.default_rng(shuffle).permutation(len(sample.u)))
    problem = Settings.checked(2, order).problem(sample)
    return search(problem, np.random.default_rng(seed), _STARTS, 0).objective
