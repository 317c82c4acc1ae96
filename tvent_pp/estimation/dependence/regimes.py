"""The search for correlation regimes: Λ-steps and Γ-steps in turn, scored by evidence.

While it searches, a regime's matrix is drawn towards the pooled one, by as much as the evidence
favours. That needs no solver, and charges a regime only for what sets it apart.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...paths.viterbi import count_switches, path_cost, viterbi
from ..code_length import TYPICAL_SWITCHES, code_length, switch_price
from ..evidence import gain_from_other_paths, is_persistent
from .copula import as_correlation, t_log_density
from .gaps import StudentTEStep, TScores

_WINDOWS = (20, 80)  # rows in the blocks whose correlations suggest a split
_MOST_BLOCKS = 200
_FINALISTS = 2
_MAX_ROUNDS = 12
_PARTS = 8


class RegimeCandidate(NamedTuple):
    path: np.ndarray
    fits: list[StudentTEStep]  # the sample under each regime's correlations
    correlations: np.ndarray
    held_out_costs: np.ndarray  # (regimes, times): no row's cost uses that row's own values
    evidence: float


def search_regimes(
    sample: TScores, pooled: np.ndarray, counts: Sequence[int]
) -> list[RegimeCandidate]:
    """The best state found with 1, 2, ... regimes, until the evidence falls within `counts`."""
    problem = _RegimeSearch(sample, pooled)
    states = [problem.one_regime]
    while len(states) < max(counts):
        starts = (problem.lambda_step(path, fits) for path, fits in problem.splits(states[-1]))
        tried: list[RegimeCandidate] = []
        for start in starts:
            if (state := problem.next_state(start)) is not None:
                tried = sorted([*tried, state], key=lambda state: -state.evidence)[:_FINALISTS]
        if not tried:
            break
        states.append(max(map(problem.alternate, tried), key=lambda state: state.evidence))
        rivals = [state.evidence for state in states[:-1] if len(state.fits) in counts]
        if rivals and len(states) in counts and states[-1].evidence < max(rivals):
            break
    return states


def gamma_step(costs: np.ndarray, n_switches: int) -> np.ndarray | None:
    """The cheapest path at the code length's price; None if a regime is empty or does not last."""
    n_regimes, n_times = costs.shape
    price = switch_price(n_times, n_switches, n_regimes)
    path = viterbi(costs, np.full(n_regimes, price / 2))[0]
    return path if np.bincount(path, minlength=n_regimes).all() and is_persistent(path) else None


def pooled_weight(ratios: np.ndarray, sizes: np.ndarray, n_free: int) -> tuple[float, float, float]:
    """The pooled matrix's best weight in rows, the regimes' matrices' price, and their misfit.

    `ratios` are the eigenvalues of each regime's own matrix over the pooled one. This is Laplace's
    approximation, for regimes scattered around a centre of `n_free` estimated entries.
    """
    size = ratios.shape[1]
    strengths = np.geomspace(size + 2, 100 * (size + sizes.sum()), 40)[:, None]
    shares = sizes / (sizes + strengths)
    fitted = 1 + shares[..., None] * (ratios - 1)
    misfit = (np.log(fitted) + ratios / fitted).sum(axis=2) @ sizes / 2
    distance = (strengths * (np.log(fitted) + 1 / fitted - 1).sum(axis=2)).sum(axis=1) / 2
    of_centre = np.log((shares * strengths).sum(axis=1) / sizes.sum())
    price = distance + n_free / 2 * (np.log1p(sizes / strengths).sum(axis=1) + of_centre)
    best = (misfit + price).argmin()
    return float(strengths[best, 0]), float(price[best]), float(misfit[best])


class _RegimeSearch:
    def __init__(self, sample: TScores, pooled: np.ndarray) -> None:
        self.sample, self.pooled = sample, pooled
        self.whitening = np.linalg.inv(np.linalg.cholesky(pooled))
        path = np.zeros(len(sample.values), np.int8)
        self.one_regime = self.lambda_step(path, [StudentTEStep(sample, pooled)])

    def alternate(self, state: RegimeCandidate) -> RegimeCandidate:
        best, visited = state, {state.path.tobytes()}
        for _ in range(_MAX_ROUNDS):
            following = self.next_state(state)
            if following is None:
                break
            state = following
            best = state if state.evidence > best.evidence else best
            if state.path.tobytes() in visited:
                break
            visited.add(state.path.tobytes())
        return best

    def next_state(self, state: RegimeCandidate) -> RegimeCandidate | None:
        path = gamma_step(state.held_out_costs, max(count_switches(state.path), TYPICAL_SWITCHES))
        return None if path is None else self.lambda_step(path, state.fits)

    def lambda_step(self, path: np.ndarray, fits: list[StudentTEStep]) -> RegimeCandidate:
        sample, sizes = self.sample, np.bincount(path)
        own = np.array([regime_correlation(fit, path == k) for k, fit in enumerate(fits)])
        ratios, size = np.linalg.eigvalsh(self.whitening @ own @ self.whitening.T), len(self.pooled)
        strength, price, _ = pooled_weight(ratios, sizes, size * (size - 1) // 2)
        shares = (sizes / (sizes + strength))[:, None, None]
        correlations = shares * own + (1 - shares) * self.pooled
        fits = [StudentTEStep(sample, correlation) for correlation in correlations]
        costs = -np.array([fit.log_density() for fit in fits])
        # A row flatters the regime that it helped to estimate, and among many series would never
        # leave it. The Sherman-Morrison formula takes the row out again.
        held_out = costs.copy()
        for k, fit in enumerate(fits):
            rows, total = path == k, sizes[k] + strength
            kept = (1 - fit.weights[rows] * fit.distances[rows] / total).clip(0.05)
            rest = 1 - 1 / total
            log_dets = fit.log_dets[rows] + np.log(kept) - sample.sizes[rows] * math.log(rest)
            distances = fit.distances[rows] * rest / kept
            held_out[k, rows] = -t_log_density(distances, log_dets, sample.sizes[rows], sample.dof)
        evidence = -path_cost(costs, path) - price
        if len(fits) > 1:
            evidence += gain_from_other_paths(costs, path)
            evidence -= code_length(len(path), count_switches(path), len(fits))
            evidence -= (len(fits) - 1) * math.log(len(path)) / 2  # or a regime's twin is free
        return RegimeCandidate(path, fits, correlations, held_out, evidence)

    def splits(self, state: RegimeCandidate) -> Iterator[tuple[np.ndarray, list[StudentTEStep]]]:
        """Paths with one regime cut in two, along the ways in which it varies most over time."""
        for k, fit in enumerate(state.fits):
            rows = np.flatnonzero(state.path == k)
            values, vectors = np.linalg.eigh(state.correlations[k])
            white = fit.shocks[rows] @ (vectors / np.sqrt(values))
            halves = [np.arange(len(rows)) >= len(rows) // 2]
            halves += [_by_blocks(white, window) for window in _WINDOWS]
            if len(values) > 2:  # among many series, the main factor would be lost in the noise
                halves.append(_by_blocks(white[:, -1:], _WINDOWS[0]))
            for half in halves:
                if half.any() and not half.all():
                    path = state.path.copy()
                    path[rows[half]] = len(state.fits)
                    yield path, [*state.fits, fit]


def log_densities_from_the_past(
    sample: TScores, pooled: np.ndarray, path: np.ndarray
) -> np.ndarray:
    """(times, regimes), with each part of the sample under regimes estimated before it.

    Filtering with these shows what regimes are worth to a forecast, which hindsight overstates.
    """
    fit, times, weight = (
        StudentTEStep(sample, pooled),
        np.arange(len(path)),
        len(pooled) + _WINDOWS[0],
    )
    log_densities = np.empty((len(path), path.max() + 1))
    for part in np.array_split(times, _PARTS):
        for k in range(path.max() + 1):
            scatter = fit.scatter((path == k) & (times < part[0])) + weight * pooled
            log_densities[part, k] = StudentTEStep(sample, as_correlation(scatter)).log_density()[
                part
            ]
    return log_densities


def regime_correlation(fit: StudentTEStep, rows: np.ndarray) -> np.ndarray:
    scatter = fit.scatter(rows)
    return as_correlation(scatter + 1e-9 * np.eye(len(scatter)))  # a series may stand still


def _by_blocks(white: np.ndarray, window: int) -> np.ndarray:
    """Each row's side of the first principal component of its block's cross moments."""
    window = max(window, -(-len(white) // _MOST_BLOCKS))
    n_blocks = len(white) // window
    if n_blocks < 2:
        return np.zeros(len(white), bool)
    blocks = white[: n_blocks * window].reshape(n_blocks, window, -1)
    moments = (blocks.transpose(0, 2, 1) @ blocks).reshape(n_blocks, -1)
    moments -= moments.mean(axis=0)
    likeness = moments @ moments.T
    np.fill_diagonal(likeness, 0.0)  # or one wild block would be the component
    component = np.linalg.eigh(likeness)[1][:, -1]
    sides = component * component[np.abs(component).argmax()] > 0
    return sides[np.minimum(np.arange(len(white)) // window, n_blocks - 1)]
