"""Each regime's typical cycle, and what it makes of the next value."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...calendars.harmonics import harmonics
from ...paths.viterbi import run_starts
from .period import moving_level

_MOST_PHASES = 1024
_MOST_HARMONICS = 100
_MOST_LAGS = 6  # besides those of a period ago
_ROWS_PER_LAG = 10
_QUIETEST = 0.15  # of a regime's usual noise, at any phase


class Profiles(NamedTuple):
    """In regime k, x = means[k] + d, and d[t] = Σ_j coefficients[k, j]·d[t - lags[j]] + noise.

    The noise is an innovation times scales[k]. Both tables are at evenly spaced phases.
    """

    means: np.ndarray
    scales: np.ndarray
    lags: np.ndarray
    coefficients: np.ndarray
    n_params: int

    def one_step(self, values: np.ndarray, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(regimes, times) means and scales of each value given earlier ones, had a regime held."""
        means, scales = at_phases(self.means, phases), at_phases(self.scales, phases)
        for k in range(len(means)):
            expected, widths = self.carried(values - means[k], np.full(len(values), k))
            means[k], scales[k] = means[k] + expected, scales[k] * widths
        return means, scales

    def along(
        self, values: np.ndarray, phases: np.ndarray, path: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """`one_step` on a known path."""
        own = path, np.arange(len(path))
        means = at_phases(self.means, phases)[own]
        expected, widths = self.carried(values - means, path)
        return means + expected, at_phases(self.scales, phases)[own] * widths

    def carried(self, departures: np.ndarray, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What earlier departures predict of each, and how much wider a gap before it makes that.

        A missing one counts as predicted, and the first as having held before.
        """
        gaps, reach = np.isnan(departures), int(self.lags.max(initial=0))
        known = np.r_[np.full(reach, departures[gaps.argmin()]), departures]
        doubts, variances = np.zeros(len(known)), np.ones(len(gaps))
        for t in np.flatnonzero(gaps | np.roll(gaps, 1)).tolist() if reach else ():
            weights, earlier = self.coefficients[path[t]], reach + t - self.lags
            # Errors within a gap move together, so they add up before they are squared.
            variances[t] += min(weights @ doubts[earlier], doubts[reach + t - 1]) ** 2
            if gaps[t]:
                known[reach + t], doubts[reach + t] = weights @ known[earlier], variances[t] ** 0.5
        expected = np.zeros(len(gaps))
        for lag, weights in zip(self.lags, self.coefficients.T, strict=True):
            expected += weights[path] * known[reach - lag : -lag]
        return expected, np.sqrt(variances)

    def walk(
        self, before: np.ndarray, phases: np.ndarray, regimes: np.ndarray, shocks: np.ndarray
    ) -> np.ndarray:
        """(steps, paths) values after those `before`, which have no gap and reach the last lag.

        The `phases` are of both.
        """
        means, scales = at_phases(self.means, phases), at_phases(self.scales, phases)
        values = list(before)
        for t, (regime, shock) in enumerate(zip(regimes, shocks, strict=True), len(before)):
            constants = means[:, t] - np.vecdot(self.coefficients, means[:, t - self.lags])
            value = constants[regime] + scales[regime, t] * shock
            for lag, weights in zip(self.lags, self.coefficients.T, strict=True):
                value += weights[regime] * values[t - lag]
            values.append(value)
        return np.array(values[len(before) :])


def at_phases(table: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Each row at these shares of a cycle."""
    grid = np.arange(table.shape[1]) / table.shape[1]
    return np.array([np.interp(phases, grid, row, period=1.0) for row in table])


def fit_profiles(
    values: np.ndarray, phases: np.ndarray, path: np.ndarray, period: float, drifts: bool = False
) -> Profiles:
    """By least squares, with as many harmonics and lags as each regime's values support.

    If the level `drifts`, the autoregression follows it, and the regimes have none of their own.
    """
    size = min(round(period) if period % 1 == 0 else math.ceil(4 * period), _MOST_PHASES)
    waves = harmonics(np.arange(size), size, min(int(period), _MOST_HARMONICS))
    basis, bins = np.column_stack([np.ones(size), *waves.values()]), np.rint(phases * size)
    bins, own, count = bins.astype(int) % size, (path, np.arange(len(path))), int(path.max()) + 1

    def curves(of: np.ndarray, caution: float) -> tuple[np.ndarray, int]:
        seen = ~np.isnan(of)
        shared, n_terms = _curve(basis, bins[seen], of[seen], caution)
        table = np.tile(shared, (count, 1))
        for k in range(count) if count > 1 else ():  # a short regime keeps the shared cycle
            own = bins[seen & (path == k)]
            change, more = _curve(basis, own, of[seen & (path == k)] - shared[own], caution)
            table[k], n_terms = shared + change, n_terms + more - (k == 0)
        return table, n_terms

    # A level that drifts would tilt the cycle, so it is taken out of a first fit's residuals.
    level = moving_level(values - at_phases(curves(values, 2)[0], phases)[own], period)
    means, n_means = curves(values - level, 2)
    if drifts:
        means += np.nanmean(values) - means.mean(axis=1, keepdims=True)
    lags, coefficients = _autoregressions(values - at_phases(means, phases)[own], path, period)
    plain = Profiles(means, np.ones(means.shape), lags, coefficients, 0)
    expected, widths = plain.along(values, phases, path)
    sizes, n_scales = curves(abs(values - expected) / widths + 1e-9 * np.nanstd(values), 4)
    sizes = np.maximum(sizes, _QUIETEST * np.abs(sizes).mean(axis=1, keepdims=True))
    return plain._replace(
        scales=sizes / np.sqrt(np.mean(sizes**2, axis=1, keepdims=True)),
        n_params=int(n_means + n_scales - 2 * count + np.count_nonzero(coefficients)),
    )


def dated_exactly(
    values: np.ndarray, phases: np.ndarray, path: np.ndarray, period: float, reach: int, least: int
) -> np.ndarray:
    """Each switch moved, by up to `reach`, to where the two cycles predict the values best.

    Every segment keeps `least` values.
    """
    means, scales = fit_profiles(values, phases, path, period).one_step(values, phases)
    seen, edges = ~np.isnan(values), [*run_starts(path), len(path)]
    errors, counts = ((values - means) / scales) ** 2, np.r_[0, seen.cumsum()]
    usual = np.array([np.median(row[seen & (path == k)]) for k, row in enumerate(errors)])[:, None]
    usual = np.maximum(usual, 1e-18 * np.nanvar(values))
    costs = np.log(scales) + np.log(usual) / 2 + 3 * np.log1p(errors / usual / 10)  # Student's t
    regimes = path[edges[:-1]]
    for i in range(1, len(regimes)):
        rows = np.arange(max(edges[i] - reach, edges[i - 1]), min(edges[i] + reach, edges[i + 1]))
        gains = np.nan_to_num(costs[regimes[i], rows] - costs[regimes[i - 1], rows])
        room = np.minimum(counts[rows] - counts[edges[i - 1]], counts[edges[i + 1]] - counts[rows])
        if (allowed := (room >= least) & seen[rows]).any():
            edges[i] = rows[allowed][(gains.cumsum() - gains)[allowed].argmax()]
    return np.repeat(regimes, np.diff(edges))


def _curve(
    basis: np.ndarray, bins: np.ndarray, values: np.ndarray, caution: float
) -> tuple[np.ndarray, int]:
    """The first so many waves, each of which must gain `caution` times what chance would."""
    centre, size = values.mean(), len(values)
    counts, sums = (np.bincount(bins, each, len(basis)) for each in (None, values - centre))
    # The ridge holds a wave that the phases seen so far cannot tell from a slower one.
    lower = np.linalg.cholesky(basis.T * counts @ basis + 0.01 * np.eye(basis.shape[1]))
    scores = linalg.solve_triangular(lower, sums @ basis, lower=True)
    terms = np.arange(1, min(len(scores), max(size // 2, 1)) + 1)
    left = (size * values.var() - (scores**2).cumsum()[terms - 1]).clip(1e-300)
    best = terms[np.argmin(np.log(left) - caution * np.log1p(-terms / (size + 1)))]
    weights = linalg.solve_triangular(lower[:best, :best].T, scores[:best])
    curve = basis[:, :best] @ weights
    # Waves round off a jump. A phase that they clearly miss gets its own mean.
    missed = sums / counts.clip(1) - curve
    is_missed = (counts > 2) & (counts * missed**2 > 4.5 * caution * left[best - 1] / size)
    return centre + curve + is_missed * missed, int(best + is_missed.sum())


def _autoregressions(
    departures: np.ndarray, path: np.ndarray, period: float
) -> tuple[np.ndarray, np.ndarray]:
    """The lags that any regime uses, and each one's coefficients, of the form that BIC prefers."""
    near = np.arange(1, min(_MOST_LAGS, round(period) - 1) + 1)
    lags = np.r_[near, round(period), round(period) + 1]
    earlier = np.arange(len(path))[:, None] - lags
    design, table = np.where(earlier < 0, np.nan, departures[earlier]), []
    complete = ~np.isnan(design.sum(axis=1) + departures) & (path[earlier[:, -1]] == path)
    for k in range(int(path.max()) + 1):
        x, y = design[complete & (path == k)], departures[complete & (path == k)]
        products, moments, options = x.T @ x, y @ x, [(0.0, np.zeros(len(lags)))]
        for order in range(1, len(near) + 1):
            for used in (np.arange(order), np.r_[:order, -2, -1]):
                if len(y) >= _ROWS_PER_LAG * len(used) and y.any():
                    row = np.zeros(len(lags))
                    row[used] = np.linalg.lstsq(products[np.ix_(used, used)], moments[used])[0]
                    left = max(1 - row @ moments / (y @ y), 1e-12)
                    bic = len(y) * math.log(left) + len(used) * math.log(len(y))
                    options.append((bic, row / max(row.sum(), 1)))  # never explosive in level
        table.append(min(options, key=lambda option: option[0])[1])
    used = np.any(table, axis=0)
    return lags[used], np.array(table)[:, used]
