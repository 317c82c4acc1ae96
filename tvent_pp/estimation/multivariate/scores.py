"""Features of any units as scores on one scale, by a transformation that later rows keep."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse, special
from scipy.signal import lfilter

from ...core.value import Value
from ...storage.layout import Key, Layout
from ..dependence.copula import FARTHEST_SCORE
from ..dependence.gaps import Gaps

N_LAGS = 2
_KNOTS = special.ndtr(np.linspace(-4, 4, 161))
_EDGES = special.ndtr(np.linspace(-2, 2, 9))
_PERSISTENT = 0.8  # the autocorrelation above which a column's steps matter more than its ranks
_NUGGETS = 0.01, 0.05  # shares of a step's variance, or columns that repeat each other would rule
_RANKS_MUST_GAIN = 0.1  # nats a step, as they bend to any sample
_FACTORS = 2
_FAR = 1000.0  # in ranges: how far a persistent column's scale carries on past its extremes


@dataclass(frozen=True, eq=False, repr=False)
class Transformation(Value):
    """Each column's normal scores, as a broken line. All arrays begin with an axis of columns.

    A tied value stands for a stretch of the normal law. It gets that stretch's mean, and carries
    its variance as noise, so a run of one value has a finite likelihood.
    """

    values: np.ndarray
    scores: np.ndarray
    noise: np.ndarray
    stale_noise: np.ndarray  # added where a persistent column repeats its last value
    edges: np.ndarray  # the scores between the bins that describe a shape
    # With a `memory`, the last lag is a moving average of the past that decays at that rate. It is
    # then replaced by what all columns' lags predict, with the weights `mixing`.
    mixing: np.ndarray
    memory: float = 0.0

    _layout = Layout(
        "MultivariateTransformation",
        *(Key(name, ("feature", "knot")) for name in ("values", "scores", "noise")),
        Key("stale_noise", ("feature",)),
        Key("edges", ("feature", "edge")),
        Key("mixing", ("lag", "other_feature", "feature")),
    )

    @classmethod
    def of(cls, table: np.ndarray) -> Self:
        columns = (_knots(column[~np.isnan(column)]) for column in _flushed(table).T)
        values, scores, noise, stale, edges = map(np.array, zip(*columns, strict=True))
        return cls(values, scores, noise, stale, edges, np.zeros((N_LAGS, 0, len(values))))

    def remembering(self, table: np.ndarray, memory: float) -> tuple[Self, int]:
        """With lags from a longer past and the slowest factors; and how many slopes that adds."""
        sample = Scores(replace(self, memory=memory), table)
        lags, size = sample.lags, table.shape[1]
        factors = np.linalg.eigh(lags[-1].T @ lags[-1])[1][:, size - min(_FACTORS, size - 1) :]
        shared, mixing = lags @ factors, np.zeros((N_LAGS, size, size))
        for j, seen in enumerate(sample.seen.T):
            terms = np.concatenate([shared[:, seen], lags[:, seen, j, None]], axis=2)
            design = np.hstack([*terms, np.ones((seen.sum(), 1))])
            slopes = np.linalg.lstsq(design, sample.values[seen, j], rcond=1e-4)[0][:-1]
            slopes = slopes.reshape(N_LAGS, -1)
            slopes[0, -1] = 0  # the first lag keeps a slope of its own
            slopes /= np.einsum("lti,li->t", terms, slopes).std() + 1e-12
            mixing[..., j] = slopes @ np.c_[factors, np.arange(size) == j].T
        return replace(self, mixing=mixing, memory=memory), N_LAGS * factors.size


class Scores(Gaps):
    """A table's scores as (times, columns), with 0 in each gap. No row looks at a later one."""

    def __init__(self, transformation: Transformation, table: np.ndarray) -> None:
        super().__init__(np.isnan(table))
        self.edges, memory = transformation.edges, transformation.memory
        self.values, self.noise = np.zeros((2, *table.shape))
        self.lags = np.zeros((N_LAGS, *table.shape))  # in each column's own steps, over its gaps
        for j, (column, seen) in enumerate(zip(_flushed(table).T, self.seen.T, strict=True)):
            x, knots = column[seen], transformation.values[j]
            self.values[seen, j] = z = np.interp(x, knots, transformation.scores[j])
            self.lags[:, seen, j] = z[(np.arange(len(z)) - np.c_[1 : N_LAGS + 1]).clip(0)]
            if memory and len(z):
                last, start = self.lags[-1, seen, j], [memory * z[0]]
                self.lags[-1, seen, j] = lfilter([1 - memory], [1, -memory], last, zi=start)[0]
            stale = (z == self.lags[0, seen, j]) * transformation.stale_noise[j]
            self.noise[seen, j] = np.interp(x, knots, transformation.noise[j]) + stale
        if transformation.mixing.size:
            self.lags[-1] = np.einsum("lti,lij->tj", self.lags, transformation.mixing) * self.seen

    def residuals(self, slopes: np.ndarray) -> np.ndarray:
        return self.values - np.einsum("lj,ltj->tj", slopes, self.lags)

    @cached_property
    def bins(self) -> sparse.csr_array:
        """(times, columns × bins): 1 where a value falls."""
        size, width = len(self.edges), self.edges.shape[1] + 1
        places = sum(self.values > edge for edge in self.edges.T) + width * np.arange(size)
        parts = np.ones(self.sizes.sum()), places[self.seen], np.r_[0, self.sizes.cumsum()]
        return sparse.csr_array(parts, (len(places), size * width))


def _flushed(table: np.ndarray) -> np.ndarray:
    """A line between two values next to the smallest float would have an infinite slope."""
    return np.where(np.abs(table) < 1e-280, 0.0, table)


def _knots(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float, np.ndarray]:
    levels, of_row, counts = np.unique(x, return_inverse=True, return_counts=True)
    upper = counts.cumsum() / len(x)
    bounds = special.ndtri(np.r_[0, upper]).clip(-9, 9)
    heights = np.exp(-(bounds**2) / 2) / np.sqrt(2 * np.pi) * len(x)
    scores = -np.diff(heights) / counts
    noise = (1 - np.diff(bounds * heights) / counts - scores**2).clip(0) * (counts > 1)
    knots = np.r_[0, upper.searchsorted(_KNOTS), len(levels) - 1]
    span, stale = levels[-1] - levels[0], 0.0
    ends = np.array([-FARTHEST_SCORE, FARTHEST_SCORE])
    if np.mean(np.diff(scores[of_row]) ** 2) > 2 * (1 - _PERSISTENT) * scores[of_row].var():
        noise, reach = noise + _NUGGETS[0], span
    else:
        # Ranks stretch the levels that a slow column happened to linger at, which would pass for
        # regimes of spread. So it gets the scale on which its steps are most alike.
        scales = [(scores, _RANKS_MUST_GAIN), ((levels - levels[0]) / span, 0.0)]
        if levels[0] > 0:
            scales.append((np.log(levels), 0.0))
        scores = min(scales, key=lambda each: _unevenness(np.diff(each[0][of_row])) + each[1])[0]
        scores = (scores - scores[of_row].mean()) / scores[of_row].std()
        steps = np.diff(scores[of_row])
        usual = np.mean(steps[steps != 0] ** 2)
        # The more often it repeats, the likelier that it was filled forward over a usual step.
        stale = usual * np.mean(steps == 0) ** 2
        noise, reach = np.full(len(levels), _NUGGETS[1] * usual / 2), _FAR * span
        ends = scores[[0, -1]] + np.array([-_FAR, _FAR]) * (scores[-1] - scores[0])
    return (
        np.r_[levels[0] - reach, levels[knots], levels[-1] + reach],
        np.r_[ends[0], scores[knots], ends[1]],
        np.pad(noise[knots], 1, "edge"),
        stale,
        bounds[1 + upper.searchsorted(_EDGES)],
    )


def _unevenness(steps: np.ndarray) -> float:
    """Minus the log-likelihood of Laplace steps, with the scale's Jacobian, up to a constant."""
    sizes = np.abs(steps[steps != 0])
    return float(np.log(sizes.mean()) - np.log(sizes).mean())
