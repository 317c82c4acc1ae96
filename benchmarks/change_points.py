"""Simulated series with known switch dates, and the scores of a set of estimated dates."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

type Draw = Callable[[np.random.Generator, int], np.ndarray]


class Kind(NamedTuple):
    """`segment` is the mean length of a segment; None gives one break in the middle 40%."""

    size: int
    laws: tuple[Draw, ...]
    segment: int | None = None
    lag_one: float = 0.0
    outliers: float = 0.0  # the share of values that are replaced by 6 to 15 standard deviations

    @property
    def margin(self):
        return 10 if self.size <= 100 else 25

    def draw(self, rng):
        path = self._path(rng)
        noise = np.array([law(rng, self.size) for law in self.laws])
        means = np.array([getattr(law, "mean", 0.0) for law in self.laws])[path]
        x = lfilter([1.0], [1.0, -self.lag_one], noise[path, np.arange(self.size)] - means) + means
        hit = rng.choice(self.size, round(self.outliers * self.size), replace=False)
        x[hit] = rng.choice([-1, 1], len(hit)) * rng.uniform(6, 15, len(hit)) * x.std()
        return x, path

    def _path(self, rng):
        if len(self.laws) == 1:
            return np.zeros(self.size, int)
        if self.segment is None:
            return (np.arange(self.size) >= self.size * rng.uniform(0.3, 0.7)).astype(int)
        path, regime = [], 0
        while len(path) < self.size:
            length = round(self.segment * rng.uniform(0.5, 1.5))
            if self.size - len(path) - length < self.segment / 2:
                length = self.size
            path += [regime] * length
            regime = (regime + rng.integers(1, len(self.laws))) % len(self.laws)
        return np.array(path[: self.size])


def normal(sd=1.0, mean=0.0):
    def draw(rng, n):
        return rng.normal(mean, sd, n)

    draw.mean = mean
    return draw


def student(dof, sd=1.0):
    return lambda rng, n: sd * np.sqrt(1 - 2 / dof) * rng.standard_t(dof, n)


def skewed(shape, sign=1):
    return lambda rng, n: sign * (rng.gamma(shape, size=n) - shape) / np.sqrt(shape)


def uniform(rng, n):
    return rng.uniform(-np.sqrt(3), np.sqrt(3), n)


def two_peaks(rng, n):
    return 0.9 * rng.choice([-1, 1], n) + np.sqrt(0.19) * rng.standard_normal(n)


KINDS = {
    "One break, mean by 2 sd": Kind(100, (normal(), normal(mean=2))),
    "One break, sd times 3": Kind(100, (normal(), normal(3))),
    "The same, t(4)": Kind(250, (student(4), student(4, 3))),
    "Two regimes, sd 1 : 2": Kind(2000, (normal(), normal(2)), 150),
    "Three, t(6), sd 1 : 2 : 4": Kind(3000, (student(6), student(6, 2), student(6, 4)), 200),
    "Shape: Gaussian, skewed": Kind(2000, (normal(), skewed(2)), 400),
    "AR(1) at 0.6, no break": Kind(1000, (normal(),), lag_one=0.6),
    "Outliers, no break": Kind(1000, (normal(),), outliers=0.005),
    "Outliers, mean by 1.5 sd": Kind(500, (normal(), normal(mean=1.5)), outliers=0.01),
    "Outliers, sd 1 : 2.5": Kind(2000, (normal(), normal(2.5)), 300, outliers=0.005),
    "Shape: Gaussian, two peaks": Kind(2000, (normal(), two_peaks), 400),
    "Shape: skewed left, right": Kind(1000, (skewed(4), skewed(4, -1)), 250),
    "Shape: uniform, t(4)": Kind(2000, (uniform, student(4)), 400),
    "AR(1) at 0.5, mean by 3 sd": Kind(500, (normal(), normal(mean=3)), lag_one=0.5),
    "AR(1) at 0.7, sd 1 : 2.5": Kind(2000, (normal(), normal(2.5)), 300, lag_one=0.7),
    "AR(1) at 0.9, no break": Kind(200, (normal(),), lag_one=0.9),
    "Seven means, 2 sd apart": Kind(2000, tuple(normal(mean=2 * k) for k in range(7)), 80),
    "Two means, 1 sd apart": Kind(5000, (normal(), normal(mean=1)), 250),
    "Two, t(3), sd 1 : 3": Kind(5000, (student(3), student(3, 3)), 500),
}


def switch_dates(path):
    return np.flatnonzero(np.diff(path)) + 1


def matches(truth, found, margin):
    """How many true dates have an estimate within the margin. An estimate counts once."""
    left, count = set(found), 0
    for date in sorted(truth):
        near = [other for other in left if abs(other - date) <= margin]
        if near:
            left.remove(min(near, key=lambda other: abs(other - date)))
            count += 1
    return count


def f1(truth, found, margin):
    """1 when neither has a switch."""
    total = len(truth) + len(found)
    return 2 * matches(truth, found, margin) / total if total else 1.0


def annotated_scores(annotations, found, size):
    """F1 within 5 steps and cover, as van den Burg and Williams define them."""
    found, truths = {0, *found}, [{0, *dates} for dates in annotations]
    precision = matches(set().union(*truths), found, 5) / len(found)
    recall = np.mean([matches(truth, found, 5) / len(truth) for truth in truths])
    overlap = np.mean([cover(truth, found, size) for truth in truths])
    return 2 * precision * recall / (precision + recall), overlap


def cover(truth, found, size):
    (a, b), (c, d) = (np.array([sorted(s), [*sorted(s)[1:], size]]) for s in (truth, found))
    shared = (np.minimum(b[:, None], d) - np.maximum(a[:, None], c)).clip(0)
    overlap = shared / ((b - a)[:, None] + (d - c) - shared)
    return float((b - a) @ overlap.max(axis=1)) / size
