"""Judging candidates by blocked cross-validation or by the block bootstrap."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arguments import draw_seeds
from ..core.errors import InputError
from ..core.parallel import parallel_map
from ..markov.smoothing import soft_path
from ..maxent.sample import UnitSample
from ..paths.viterbi import count_switches
from .candidates import Grid, fit_candidates, unit_bic, with_values

N_FOLDS = 5


def block_folds(n_times: int) -> np.ndarray:
    """Each time's fold. Blocks of about T^⅓ values are dealt out in turn."""
    return np.arange(n_times) // max(1, round(n_times ** (1 / 3))) % N_FOLDS


def held_out_loglik(
    costs: np.ndarray, evidence: np.ndarray, held: np.ndarray, n_switches: int
) -> np.ndarray:
    """Log densities on [-1, 1] of the `held` values, from the regime costs at all other times.

    `costs` and `evidence` are (regimes, times); the latter may add a pull from other series. The
    regimes are mixed by their probabilities, as one hard path is too often wrong to score well. A
    uniform floor of one value's weight keeps a single outlier from deciding the comparison.
    """
    n_regimes, n_times = costs.shape
    known = evidence.copy()
    known[:, held] = 0.0
    rate = min((n_switches + 0.5) / n_times * n_regimes / max(n_regimes - 1, 1), 1.0)
    weights = soft_path(known, rate)[:, held]
    mixture = (weights * np.exp(-costs[:, held])).sum(axis=0)
    return np.log((1 - 1 / n_times) * mixture + 0.5 / n_times)


def cross_validate(
    sample: UnitSample, grid: Grid, seed: int, n_jobs: int | None, progressbar: bool
) -> np.ndarray:
    """Each candidate's held-out log-likelihood, in the data's units. No fold sees the full fit."""
    scores = parallel_map(
        partial(_score_fold, sample, grid, seed),
        range(N_FOLDS),
        n_jobs=n_jobs,
        progressbar=progressbar,
        description="Cross-validating",
    )
    return np.sum(scores, axis=0) - sample.log_jacobian


def bootstrap_frequencies(
    sample: UnitSample,
    grid: Grid,
    count: str,
    n_resamples: int,
    seed: int,
    n_jobs: int | None,
    progressbar: bool,
) -> np.ndarray:
    """How often each candidate has the lowest BIC on a circular block resample."""
    quick = grid._replace(n_starts=max(2, grid.n_starts // 3))
    bics = parallel_map(
        partial(_resampled_bics, sample, quick, count),
        draw_seeds(np.random.default_rng(seed), n_resamples),
        n_jobs=n_jobs,
        progressbar=progressbar,
        description="Bootstrapping",
    )
    winners = [first_lowest(row) for row in bics]
    return np.bincount(winners, minlength=len(bics[0])) / n_resamples


def first_lowest(scores: Sequence[float] | np.ndarray) -> int:
    """The position of the lowest score; among equals, the first, which is the simplest model."""
    return int(np.argmax(np.asarray(scores) <= np.min(scores) + 1e-6))


def _score_fold(sample: UnitSample, grid: Grid, seed: int, fold: int) -> list[float]:
    folds = block_folds(len(sample.u))
    known, held = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
    (length, n_breaks), scores = grid.rule, []
    length = max(length * len(known) // len(folds), 1)  # a segment loses its share of the values
    if n_breaks and n_breaks >= len(known):
        raise InputError(
            f"{n_breaks=} is too many for the {len(known)} values of a fold. Lower it."
        )
    grid = grid._replace(rule=grid.rule._replace(min_length=length))
    for problem, found in fit_candidates(with_values(sample, known), grid, seed):
        costs = replace(problem.emission, sample=sample).costs(found.params)[np.unique(found.path)]
        scores.append(float(held_out_loglik(costs, costs, held, count_switches(found.path)).sum()))
    return scores


def _resampled_bics(sample: UnitSample, grid: Grid, count: str, seed: int) -> list[float]:
    n_times = len(sample.u)
    length = round(n_times ** (2 / 3))  # long, as each joint between blocks adds a false switch
    starts = np.random.default_rng(seed).integers(n_times, size=(n_times // length + 1, 1))
    resample = with_values(sample, ((starts + np.arange(length)) % n_times).ravel()[:n_times])
    # A resample repeats values, so it has ties of its own.
    resample = resample.with_ties_spread()
    return [unit_bic(candidate, count) for candidate in fit_candidates(resample, grid, seed)]
