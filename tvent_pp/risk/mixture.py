"""A predictive density for each row, and the risk figures that follow from it."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import special

from ..core.levels import level_suffix
from .laws import Law, standardised

_NEGLIGIBLE_WEIGHT = 1e-18
_MAX_STEPS = 200
_LAST_GAP = 1e-4  # relative; the Newton step that follows squares it
_FAR_MEAN = 1e4  # in standard deviations


class Mixture:
    """In row t, a value is shifts[t, k] + scales[t, k]·(a draw of laws[k]) with weights[t, k]."""

    def __init__(
        self,
        laws: Sequence[Law],
        weights: np.ndarray,
        scales: np.ndarray | float = 1.0,
        shifts: np.ndarray | float = 0.0,
    ) -> None:
        self.laws, self.weights = tuple(laws), weights
        self.scales = np.broadcast_to(scales, weights.shape)
        self.shifts = np.broadcast_to(shifts, weights.shape)

    @classmethod
    def pooled(cls, parts: Sequence["Mixture"], shares: np.ndarray) -> Self:
        """The mixture of mixtures, with a column of `shares` for each."""
        return cls(
            [law for part in parts for law in part.laws],
            np.hstack([part.weights * shares[:, [i]] for i, part in enumerate(parts)]),
            np.hstack([part.scales for part in parts]),
            np.hstack([part.shifts for part in parts]),
        )

    def take(self, rows: np.ndarray) -> "Mixture":
        return Mixture(self.laws, self.weights[rows], self.scales[rows], self.shifts[rows])

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        terms = np.full(self.weights.shape, -np.inf)
        for law, cells in self._components(0.0):
            height = law.logpdf(standardised(x[cells[0]] - self.shifts[cells], self.scales[cells]))
            terms[cells] = np.log(self.weights[cells]) + height - np.log(self.scales[cells])
        peak = terms.max(axis=1)
        return peak + np.log(np.exp(terms - peak[:, None]).sum(axis=1))

    def pdf(self, x: np.ndarray) -> np.ndarray:
        return self._sum(x, lambda law, z, scales, _: np.exp(law.logpdf(z)) / scales)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self._sum(x, lambda law, z, *_: law.cdf(z))

    def partial_mean(self, x: np.ndarray) -> np.ndarray:
        def term(law: Law, z: np.ndarray, scales: np.ndarray, shifts: np.ndarray) -> np.ndarray:
            return scales * law.partial_mean(z) + (shifts * law.cdf(z) if shifts.any() else 0.0)

        return self._sum(x, term)

    def mean_and_std(self) -> tuple[np.ndarray, np.ndarray]:
        means, variances = self._moments()
        spreads, centres = self.scales * np.sqrt(variances), self.shifts + self.scales * means
        mean, unit = (self.weights * centres).sum(axis=1), spreads.max(axis=1, keepdims=True)
        squares = (spreads / unit) ** 2 + ((centres - mean[:, None]) / unit) ** 2
        return mean, unit[:, 0] * np.sqrt((self.weights * squares).sum(axis=1))

    def ppf(self, level: float) -> np.ndarray:
        """Newton's method on the log-odds of a lower value, within Cantelli's bounds."""
        mean, std = self.mean_and_std()
        odds = math.sqrt(level / (1 - level))
        low, high = mean - std / odds, mean + std * odds
        quantile, active = mean + std * special.ndtri(level), np.arange(len(mean))
        narrowest = (self.scales * np.sqrt(self._moments()[1])).min(axis=1)
        for step in range(_MAX_STEPS):
            part, x = self.take(active), quantile[active]
            below = part.cdf(x).clip(1e-300, 1 - 1e-16)
            height = part.pdf(x)
            gap = special.logit(below) - special.logit(level)
            low[active] = np.where(gap < 0, x, low[active])
            high[active] = np.where(gap > 0, x, high[active])
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                newton = x - gap * below * (1 - below) / height
            # Newton's steps can cycle across a kink, so late ones alternate with halving.
            usable = (newton >= low[active]) & (newton <= high[active]) & (step < 6 or step % 2 > 0)
            # Halving on a log scale, as the components' widths can differ by a factor of 1e100.
            ends = np.arcsinh(np.array([low[active], high[active]]) / narrowest[active])
            middle = narrowest[active] * np.sinh(ends.mean(axis=0))
            quantile[active] = np.where(usable, newton, middle)
            active = active[~(usable & (np.abs(gap) < _LAST_GAP)) & (quantile[active] != x)]
            if not len(active):
                break
        return quantile

    def variance_shares(self) -> np.ndarray:
        """Each component's part in its row's variance, leaving the means aside."""
        spreads = self.scales * np.sqrt(self._moments()[1])
        parts = self.weights * (spreads / spreads.max(axis=1, keepdims=True)) ** 2
        return parts / parts.sum(axis=1, keepdims=True)

    def _moments(self) -> np.ndarray:
        moments = [law.moments() for law, _ in self._runs]
        return np.repeat(moments, [run.stop - run.start for _, run in self._runs], axis=0).T

    def _sum(
        self, x: np.ndarray, term: Callable[[Law, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    ) -> np.ndarray:
        total = np.zeros(len(x))
        for law, cells in self._components(_NEGLIGIBLE_WEIGHT):
            rows, scales, shifts = cells[0], self.scales[cells], self.shifts[cells]
            terms = term(law, standardised(x[rows] - shifts, scales), scales, shifts)
            total += np.bincount(rows, self.weights[cells] * terms, len(x))
        return total

    def _components(self, least: float) -> Iterator[tuple[Law, tuple[np.ndarray, np.ndarray]]]:
        """Each law, with the rows and columns at which it has weight."""
        for law, run in self._runs:
            rows, columns = np.nonzero(self.weights[:, run] > least)
            if len(rows):
                yield law, (rows, columns + run.start)

    @cached_property
    def _runs(self) -> list[tuple[Law, slice]]:
        """Neighbours that share a law, as a ladder's rungs do, are evaluated in one call."""
        laws = self.laws
        starts = [k for k in range(len(laws)) if not k or laws[k] is not laws[k - 1]]
        return [(laws[a], slice(a, b)) for a, b in pairwise([*starts, len(laws)])]


def risk_columns(density: Mixture, observed: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """A column for each of `column_names`."""
    mean, std = density.mean_and_std()
    # Rounding would swallow the spread around a huge shift, so that is added last.
    shift = density.shifts[np.arange(len(mean)), density.weights.argmax(axis=1)]
    shift = np.where(np.abs(shift) > _FAR_MEAN * std, shift, 0.0)
    if shift.any():
        density = copy.copy(density)
        density.shifts = density.shifts - shift[:, None]
        mean, std = density.mean_and_std()
    columns = [std]
    for level in levels:
        quantile = density.ppf(level)
        below = density.partial_mean(quantile)
        shortfall = (mean - below) / (1 - level) if level > 0.5 else below / level
        columns += [quantile + shift, shortfall + shift]
    seen = np.flatnonzero(~np.isnan(observed))
    scores, pit = np.full((2, len(observed)), np.nan)
    if len(seen):
        scored, centred = density.take(seen), (observed - shift)[seen]
        scores[seen] = scored.logpdf(centred)
        with np.errstate(over="ignore"):
            pit[seen] = scored.cdf(centred).clip(0, 1)
    return np.column_stack([*columns, observed, scores, mean + shift, pit])


def column_names(levels: tuple[float, ...]) -> list[str]:
    risks = [f"{name}_{level_suffix(level)}" for level in levels for name in ("var", "es")]
    return ["volatility", *risks, "observed", "log_score", "mean", "pit"]


OUTCOME_COLUMNS = ["observed", "log_score", "pit"]  # NaN until a step's value is known
