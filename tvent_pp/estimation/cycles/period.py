"""Whether a series repeats, and after how many steps."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import fft

from ...paths.viterbi import count_switches, viterbi

_FEWEST_REPEATS = 6
_FEWEST_ON_CALENDAR = 3
_AMPLE_REPEATS = 20  # with which a cycle needs no help from the calendar
_SHORTEST = 3
_WEAKEST = 0.1  # the share of the variation within one period that must come back in the next
_CLEAR = 2.5  # standard errors, at a lag that needs no search
_ODDS = 200  # against a false cycle among all the lags that are searched
_NEAR = 0.01  # how far from a calendar's period an estimate may be, and be taken for it
_HARMONICS = 6
_LONG_STRETCH = 20
_FEWEST_SQUARE_WAVES = 10.5


def find_period(
    values: np.ndarray, calendar: Sequence[float] = (), suspected: bool = False
) -> float | None:
    """The rough length of the cycle in evenly spaced values, with NaN for gaps; or None.

    A lag's strength is 1 - d(lag) / (the mean of d up to it), where d is the mean squared
    difference at that lag, scaled to be 1 for unrelated values. Levels that move or wander raise d,
    so they have no strength. The `calendar` has the lengths that the dates make likely. A cycle
    that is `suspected` on other grounds needs less evidence.

    References
    ----------
    de Cheveigné and Kawahara (2002). YIN, a fundamental frequency estimator for speech and music.
    Journal of the Acoustical Society of America 111(4), 1917-1930.
    """
    if len(values) < _SHORTEST * _FEWEST_ON_CALENDAR or (x := _standardised(values)) is None:
        return None
    d, errors = _variogram(x)
    lags = np.arange(len(d))
    within = np.r_[1.0, (d[1:].cumsum() / lags[1:]).clip(1e-12, 1)]
    strength = 1 - d / within
    is_peak = (d <= np.roll(d, 1)) & (d < np.roll(d, -1)) & (strength > _WEAKEST)
    is_peak[[*range(_SHORTEST), -1]] = False
    is_peak &= (d < d[2]) | (0.8 * d[1] < d[2])  # a mere zigzag is an autoregression's to explain
    is_dated = np.zeros(len(d), bool)
    for known in calendar:
        is_dated |= abs(lags - known) < 0.6 + 3 * _NEAR * known
    is_dated &= (lags * _FEWEST_ON_CALENDAR <= len(x)) & (len(x) < lags * _AMPLE_REPEATS)
    peaks = np.flatnonzero(is_peak & (is_dated | (lags * _FEWEST_REPEATS <= len(x))))
    peaks = peaks[strength[peaks] >= strength[peaks].max(initial=0) / 2]
    for lag in peaks[np.argsort(d[peaks], kind="stable")][:5].tolist():
        period = _fundamental(d, lag, within[lag], len(x))
        correlations = 1 - d[1:lag] / within[lag]  # Bartlett's formula, up to their first zero
        inflation = 1 + 2 * (correlations[: np.argmax(correlations < 0)] ** 2).sum()
        error = errors[lag] * math.sqrt(inflation)
        bar = math.sqrt(2 * math.log(_ODDS * max(len(x) / _FEWEST_REPEATS / inflation, 1)))
        # An autoregression can swing back once, but a cycle goes on.
        later = strength[round(1.75 * period) : round(4.2 * period)].max(initial=0)
        goes_on, score = later > max(strength[lag] / 2, _CLEAR * error), math.atanh(strength[lag])
        is_clear = score > _CLEAR * error if is_dated[lag] else goes_on and score > bar * error
        is_clear |= suspected and later > strength[lag] / 2 and score > _CLEAR * error
        if is_clear and not _is_steps(x[~np.isnan(x)], d[1], d[lag], len(x) / period):
            return period
    return None


def refined_period(
    values: np.ndarray, period: float, edges: Sequence[int], calendar: Sequence[float] = ()
) -> float:
    """The length at which the harmonics have most power, with a phase of its own between `edges`.

    A calendar's length, or a whole one, is preferred if it does about as well.
    """
    from scipy.optimize import minimize_scalar

    if period in calendar:
        return calendar[calendar.index(period)]
    x, seen = (
        np.nan_to_num(values - moving_level(values, period)),
        np.float64(1) * ~np.isnan(values),
    )
    count, times = max(min(int((period - 0.5) / 2), _HARMONICS), 1), np.arange(len(x))

    def power(length: float, starts: np.ndarray) -> float:
        """The squares that each wave explains by itself, as in Lomb's periodogram."""
        first, wave, total = np.exp(2j * np.pi / length * times), np.ones(len(x)), 0.0
        sizes = np.add.reduceat(seen, starts) + 0.1
        for _ in range(count):
            wave = wave * first
            sums, skews = (np.add.reduceat(terms, starts) for terms in (x * wave, seen * wave**2))
            gains = sizes * abs(sums) ** 2 - (sums**2 * skews.conj()).real
            total += 2 * np.sum(gains / (sizes**2 - abs(skews) ** 2))
        return total

    # Each round has longer pieces, and so a narrower peak, which the last round has bracketed.
    longest, cycles = max(np.diff(edges)) / period, 4.0
    while True:
        pieces = [(a, b, math.ceil((b - a) / (cycles * period))) for a, b in pairwise(edges)]
        starts = np.concatenate([np.linspace(a, b, n, False).astype(int) for a, b, n in pieces])
        reach = 0.25 * period / cycles
        period = minimize_scalar(
            lambda length, starts=starts: -power(length, starts),
            bounds=(period - reach, period + reach),
            options={"xatol": reach / 300},
        ).x
        if cycles >= longest:
            break
        cycles *= 3
    for known in calendar:
        if abs(period / known - 1) < max(_NEAR, 0.1 / longest):
            return known
    best, whole = power(period, starts), round(period)
    # The likelihood ratio, or a slip so small that correlated noise could well have made it.
    fits = best - power(whole, starts) < 8 * (x @ x - best) / len(x)
    slip = abs(whole / period - 1) * len(x) / period  # in cycles, from end to end
    return whole if (fits and slip < 0.1) or slip < 0.02 else float(period)


def moving_level(values: np.ndarray, period: float) -> np.ndarray:
    """The mean of the one period around each value; at an end or a gap, of those nearest."""
    windows = pd.Series(values).rolling(round(period), 1, center=True)
    counts = windows.count().to_numpy()
    whole = np.flatnonzero(counts >= np.median(counts[counts > 0]))
    return np.interp(np.arange(len(values)), whole, windows.mean().to_numpy()[whole])


def _standardised(values: np.ndarray) -> np.ndarray | None:
    """Less a straight line. Values too extreme to have come in every cycle are drawn in."""
    seen = ~np.isnan(values)
    ordered, spare = np.sort(values[seen]), min(_FEWEST_REPEATS // 2, int(seen.sum()) // 30)
    low, high = ordered[spare], ordered[-1 - spare]
    if not high > low:
        return None
    x, times = (values.clip(low, high) - low) / (high - low), np.linspace(-1, 1, len(values))
    x = x - np.polyval(np.polyfit(times[seen], x[seen], 1), times)
    return x / size if (size := x[seen].std()) > 1e-9 else None


def _variogram(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """d at each lag, and the standard error of a correlation there, whatever the volatility."""
    size, most = fft.next_fast_len(2 * len(x), real=True), len(x) // 2 + 2
    filled = np.nan_to_num(x)
    ones, plain, squares = fft.rfft([~np.isnan(x), filled, filled**2], size)
    spectra = abs(plain) ** 2, (ones.conj() * squares).real, abs(squares) ** 2
    products, sizes, fourths = fft.irfft(spectra, size)[:, :most]
    sizes = sizes.clip(1e-3)  # of the values that have a partner at that lag
    return (1 - products / sizes).clip(1e-12), np.sqrt(fourths.clip(0)) / sizes


def _fundamental(d: np.ndarray, lag: int, within: float, n_times: int) -> float:
    """The smallest part of `lag` at whose every multiple the series repeats about as well."""
    chance = 1 / math.sqrt(n_times)
    allowed = min((0.2 + 3 * chance) * d[lag], 0.2 * (within - d[lag]) + 2 * chance * within)
    for parts in range(lag // _SHORTEST, 1, -1):
        multiples = lag / parts * np.arange(1, parts)
        nearest = np.rint(multiples).astype(int)
        # A lag between two steps is missed by a part of a step, and of a step's difference.
        rounding = abs(multiples - nearest) * max(d[1] - d[lag], 0)
        if np.mean(d[nearest] - rounding) - d[lag] <= allowed + 1e-9:
            return lag / parts
    return lag


def _is_steps(x: np.ndarray, noise: float, unrepeated: float, repeats: float) -> bool:
    """Whether these are regimes of level, whose lengths happen to be much alike.

    Long, flat stretches then leave white noise, and they are few or do not keep time.
    """
    levels = np.linspace(np.quantile(x, 0.01), np.quantile(x, 0.99), 24)
    path = viterbi((x - levels[:, None]) ** 2 / (2 * noise), np.full(24, math.log(len(x)) / 2))[0]
    left = x - levels[path]
    return bool(
        repeats / 2 < count_switches(path) < len(x) / _LONG_STRETCH
        and left[1:] @ left[:-1] < 0.1 * left @ left
        and (repeats < _FEWEST_SQUARE_WAVES or unrepeated > left.var() + 0.2 * (1 - left.var()))
    )
