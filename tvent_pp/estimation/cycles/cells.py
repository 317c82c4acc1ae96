"""Cells, which are stretches of whole cycles, and the numbers that describe each of them."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...calendars.harmonics import harmonics

_MOST_CELLS = 120
_PROJECTIONS = 100  # for each span of windows, raw and standardised
_MOST_TAPS = 32  # a longer window is made of the means of as many parts
_MOST_WINDOWS = 2_000  # of a cell, from its start
_DAMPED = 7


class Cells(NamedTuple):
    """Those that have at least half of their values. A last, partial one is left out."""

    starts: np.ndarray
    width: float
    levels: np.ndarray
    moments: np.ndarray  # (cells, many), whatever the phase at which things happen
    timing: np.ndarray  # (cells, 4 or fewer): how the first two harmonics depart from the usual


def describe_cells(values: np.ndarray, period: float, rng: np.random.Generator) -> Cells:
    """By the share of a cell's windows whose random projection is above a random quantile.

    References
    ----------
    Dempster, Schmidt and Webb (2021). MiniRocket: a very fast (almost) deterministic transform for
    time series classification. KDD 2021, 248-257.
    """
    size, width = len(values), period * math.ceil(len(values) / period / _MOST_CELLS)
    edges = np.rint(width * np.arange(int(size / width + 0.02) + 1)).astype(int).clip(max=size)
    kept = np.diff(np.r_[0, np.isnan(values).cumsum()][edges]) <= width / 2
    starts, ends = edges[:-1][kept], edges[1:][kept]
    if width > _MOST_WINDOWS:
        ends = np.minimum(ends, starts + round(period * math.ceil(_MOST_WINDOWS / period)))
    times = [np.arange(start, end) for start, end in zip(starts, ends, strict=True)]
    x = _filled(values, round(period))
    x = (x - x.mean()) / x.std()
    cuts = np.quantile(x, (np.arange(50) + 0.5) / 50)
    shares = [np.array([(x[rows, None] > cuts).mean(axis=0) for rows in times])]
    for power in range(2, max(int(math.log2(min(width, max(64, period)))), 2) + 1):
        shares.append(_window_shares(x, times, period, 2**power, rng))
    waves = np.column_stack([np.ones(size), *harmonics(np.arange(size), period, 2).values()])
    rest = x - waves @ np.linalg.lstsq(waves, x)[0]
    timing = np.array([rest[rows] @ waves[rows, 1:] / len(rows) for rows in times])
    levels = np.array([rest[rows].mean() for rows in times])
    return Cells(starts, width, levels, np.hstack(shares), timing)


def _filled(values: np.ndarray, period: int) -> np.ndarray:
    """A gap gets the value of the cycle before, which keeps the noise as it is."""
    phases = np.arange(len(values)) % period
    filled = pd.Series(values).groupby(phases).ffill().groupby(phases).bfill()
    return filled.interpolate(limit_direction="both").to_numpy()


def _window_shares(
    x: np.ndarray, times: list[np.ndarray], period: float, span: int, rng: np.random.Generator
) -> np.ndarray:
    part, taps = max(span // _MOST_TAPS, 1), min(span, _MOST_TAPS)
    means = np.convolve(x, np.ones(part) / part, "valid").astype(np.float32)
    weights = rng.standard_normal((2, taps, _PROJECTIONS), np.float32)
    inward = round(period * math.ceil(span / 2 / period))

    def projections(centres: np.ndarray) -> np.ndarray:
        first = centres - span // 2  # past an end, the same phase further in stands in
        first += inward * (first < 0) - inward * (first > len(x) - span)
        windows = means[first[:, None] + part * np.arange(taps)]
        windows -= windows.mean(axis=1, keepdims=True)
        shapes = windows / (windows.std(axis=1, keepdims=True) + 1e-4)
        return np.hstack([windows @ weights[0], shapes @ weights[1]])

    # A little above a window's own, so that rounding cannot decide between equal windows.
    quantiles = projections(rng.integers(len(x), size=2 * _PROJECTIONS)).diagonal() + 1e-4
    return np.array([(projections(rows) > quantiles).mean(axis=0) for rows in times], np.float64)


def in_noise_units(table: np.ndarray) -> np.ndarray:
    """Each column over its noise. A floor keeps the columns that hardly move from counting."""
    noise = np.sqrt(np.mean(_differences(table) ** 2, axis=0))
    floor = 0.1 * np.median(noise[noise > 0]) if noise.any() else 1.0
    return (table - table.mean(axis=0)) / (noise + floor)


def whitened(table: np.ndarray, cap: float | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The rows on their noise's principal axes, and its variance on each, which is at most 1.

    The noisiest few axes are damped to the level of the next, or to `cap`. Whitening them all would
    magnify axes whose noise is too small to have been measured.
    """
    rows = principal_scores(table) if table.shape[1] > len(table) else table
    steps = _differences(rows)
    variances, axes = np.linalg.eigh(steps.T @ steps / len(steps))
    variances = variances.clip(1e-9)
    cap = cap or variances[-1 - min(_DAMPED, len(rows) // 4, table.shape[1] - 1)]
    factors = 1 / np.maximum(variances, cap)
    return rows @ axes * np.sqrt(factors), variances * factors


def principal_scores(table: np.ndarray) -> np.ndarray:
    """The same rows on as many axes as there are rows, the widest last."""
    sizes, axes = np.linalg.eigh(table @ table.T)
    return axes * np.sqrt(sizes.clip(0))


def _differences(table: np.ndarray) -> np.ndarray:
    """Of cells one and two apart. Neither a break nor dependence within a cycle adds much."""
    return np.vstack([table[1:] - table[:-1], table[2:] - table[:-2]]) / math.sqrt(2)
