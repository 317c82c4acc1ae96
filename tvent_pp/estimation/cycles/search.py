"""The regimes of a cycle, with what merely drifts told from what breaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...paths.budgets import NO_OUTLIERS
from ...paths.segments import SegmentRule
from ...paths.viterbi import run_starts
from ..drift import against_drift
from ..growth import Effort, Trial
from ..starts import standardised_columns
from .cells import Cells, describe_cells, in_noise_units, whitened
from .changes import SHORTEST, CellEmission, cell_trials
from .period import moving_level, refined_period

_CLEAR = 3.0  # nats
_LEAST_SHIFT = 0.1  # in the series' standard deviations
_TIMING_WEIGHT = 5.0  # so that its few columns count among a thousand


class Changes(NamedTuple):
    cells: Cells
    table: np.ndarray  # the columns that count, in units that do not depend on the cells' order
    trials: list[Trial]
    level_drifts: bool  # and so was taken out
    shape_drifts: bool  # and so the best trial's switches are not breaks


def find_changes(
    values: np.ndarray, period: float, calendar: Sequence[float], effort: Effort
) -> Changes:
    """In evenly spaced values, with NaN for gaps. The `calendar` is as for `find_period`."""

    def described() -> Cells:
        return describe_cells(values, period, np.random.default_rng(effort.seed))

    def searched(cells: Cells, weight: float = 0.0) -> tuple[list[Trial], np.ndarray]:
        table = np.c_[in_noise_units(cells.moments), weight * in_noise_units(cells.timing)]
        return _trials(table, effort)

    trials, path = searched(cells := described())
    level_drifts = cells.levels.std() > 1e-9 and against_drift(cells.levels, path).lead > _CLEAR
    if level_drifts:
        values = values - moving_level(values, period)
        trials, path = searched(cells := described())
    if weight := _TIMING_WEIGHT * _timing_jumps(cells, path):
        _, path = searched(cells, weight)  # the jumps have misled the estimate of the period
        edges = [0, *cells.starts[run_starts(path)[1:]], len(values)]
        period = refined_period(values, period, edges, calendar)
        trials, path = searched(cells := described(), weight)
    table = np.c_[standardised_columns(cells.moments), weight * standardised_columns(cells.timing)]
    emission = trials[0].problem.emission
    may_drift = path.any() and (level_drifts or _is_smooth(emission, path))
    shape_drifts = may_drift and _are_breaks(emission.rows, path).mean() < 0.5
    return Changes(cells, table, trials, bool(level_drifts), bool(shape_drifts))


def _trials(
    table: np.ndarray, effort: Effort, cap: float | None = None
) -> tuple[list[Trial], np.ndarray]:
    """With the best one's path."""
    trials = cell_trials(CellEmission(*whitened(table, cap)), SegmentRule(SHORTEST), effort)
    path = max(trials, key=lambda trial: trial.log_evidence).solution.path
    return trials, np.unique(path, return_inverse=True)[1]


def _is_smooth(emission: CellEmission, path: np.ndarray) -> bool:
    """Whether a few slow cosines explain more than the regimes, each at the charge of a regime."""
    rows, count = emission.rows, int(path.max()) + 1
    left = emission.fit_path(path, [None] * count, NO_OUTLIERS, True).loss
    by_steps = np.sum(rows**2) / emission.unit - left - (count - 1) * emission.charge
    gains = np.sum(fft.dct(rows, axis=0, norm="ortho")[1 : 1 + count] ** 2, axis=1) / emission.unit
    return bool(np.cumsum(gains - emission.charge).max() > by_steps)


def _timing_jumps(cells: Cells, known: np.ndarray) -> bool:
    """Whether it has breaks that the `known` path lacks.

    The phase of many a cycle wanders by itself, or slips as the period is not quite right.
    """
    timing = in_noise_units(cells.timing)
    path = _trials(timing, Effort(range(1, 9)), 1.0)[1]
    switches = run_starts(path)[1:]
    is_new = np.abs(switches[:, None] - run_starts(known)).min(axis=1) > 1
    jumps = np.diff([part.mean(axis=0) for part in np.split(cells.timing, switches)], axis=0)
    counts = _are_breaks(timing, path) & (np.linalg.norm(jumps, axis=1) > _LEAST_SHIFT)
    return bool(counts[is_new].sum() > 0.6 * is_new.sum())


def _are_breaks(rows: np.ndarray, path: np.ndarray) -> np.ndarray:
    """For each switch, whether a step explains its two segments clearly better than a drift.

    Each is judged along the direction in which those two differ.
    """
    edges, found = [*run_starts(path), len(path)], []
    for first, middle, end in zip(edges, edges[1:], edges[2:], strict=False):
        scores = rows[first:end] @ (rows[middle:end].mean(axis=0) - rows[first:middle].mean(axis=0))
        drift = against_drift(scores, (np.arange(first, end) >= middle).astype(np.int8))
        found.append(drift.lead < -_CLEAR or len(drift.jumps) > 0)
    return np.array(found, bool)
