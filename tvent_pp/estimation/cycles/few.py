"""A change among so few cycles that no shuffle of them could show it."""

import numpy as np
from scipy import special

_MOST_PHASES = 48


def lone_break(values: np.ndarray, period: float, alpha: float) -> tuple[int, float] | None:
    """About where the cycle's shape or size changes once, and the p-value; None above `alpha`.

    It is an analysis of variance of whole cycles, each less its own level. Their values are
    dependent, so the degrees of freedom are Greenhouse and Geisser's, (tr S)² / tr S² for the
    covariance S of the residual cycles. Bonferroni's rule allows for the search.
    """
    size, count = min(int(period), _MOST_PHASES), int(len(values) / period + 0.02)
    cells, seen = (np.arange(len(values)) * size / period).astype(int), ~np.isnan(values)
    sums, numbers = (np.bincount(cells, w, count * size) for w in (np.nan_to_num(values), seen))
    table = (sums / np.where(numbers, numbers, np.nan))[: count * size].reshape(count, size)
    times = np.flatnonzero(~np.isnan(table).any(axis=1))
    table = table[times] - table[times].mean(axis=1, keepdims=True)
    found = []
    for first in range(2, len(times) - 1):
        for skipped in (0, 1):  # the change may come within a cycle, which then belongs to neither
            before, after = table[:first], table[first + skipped :]
            if len(after) >= 2:
                place = period * (times[first] + skipped / 2)
                kept = np.delete(times, slice(first, first + skipped))
                found.append((_p_value(before, after, kept), round(place)))
    p_value, place = min(found, default=(1.0, 0))
    p_value *= max(len(found), 1)
    return (place, max(p_value, 1e-300)) if p_value <= alpha else None


def _p_value(before: np.ndarray, after: np.ndarray, times: np.ndarray) -> float:
    """1 unless the step also leaves clearly less than a steady change would."""
    rest = np.vstack([before - before.mean(axis=0), after - after.mean(axis=0)])
    both = np.vstack([before, after])
    both, times = both - both.mean(axis=0), times - times.mean()
    total, within = np.sum(both**2), np.sum(rest**2)
    by_line = np.sum((times @ both) ** 2) / (times @ times)
    if total < 1e-18 or not within < 0.8 * (total - by_line):
        return 1.0
    within, spare = max(within, 1e-12 * total), len(rest) - 2
    dof = np.clip(within**2 / max(np.sum((rest @ rest.T) ** 2), 1e-300), 1, spare)
    return float(special.fdtrc(dof, dof * spare, spare * (total - within) / within))
