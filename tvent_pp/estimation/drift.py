"""Does the mean move in steps, or drift? A path's regimes against a smooth mean, by evidence.

The smooth means are a local level, the same with a slope, and a smooth trend, each over a grid of
time scales. Both sides get Gaussian noise with its outliers pulled in, and have their means
integrated out. A drift may also jump where the path switches, if the jump pays its code length.
"""

import math
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..core.kernels import kernel
from ..core.limits import MAX_REGIMES
from ..paths.viterbi import count_switches, run_starts
from .autoregression import innovations
from .code_length import code_length, switch_price
from .evidence import gain_from_other_paths

_JUMPS_MARGIN = 1.0  # nats, by which a drift with jumps must beat every simpler account
_FAR = 3.5  # deviations, to which an outlier is pulled in
_QUICKEST, _SCALE_STEP = 0.1, 1.7  # of the time scales; the quickest level is a bare random walk
_ROUNDS = 3  # of choosing the jumps
_UNIT_ROOT = 14.0  # about the 5% point of Dickey and Fuller's n·(1 - φ)
_STEADY = 3.0  # standard errors
_N_BLOCKS, _SLOW_SHARE = 10, 0.25
_NO_LAGS = np.empty(0)


class Drift(NamedTuple):
    lead: float  # the nats of evidence by which a drift without jumps beats the path's means
    lead_alone: float  # the same, if it may not take the size of its noise from the path
    jumps: np.ndarray  # of a drift that beats both; none if there is no such drift


def against_drift(x: np.ndarray, path: np.ndarray, lags: np.ndarray = _NO_LAGS) -> Drift:
    """For values without gaps, with a regime for each, and the autoregression that these share.

    Each side may give every regime its own noise, and a drift may do without the autoregression.
    """
    first, path = len(lags), np.unique(path[len(lags) :], return_inverse=True)[1]
    x, scales = _without_outliers((x - x.mean()) / x.std(), path, lags)
    y, switches, count = innovations(x, lags), run_starts(path)[1:], len(scales)
    price, own, means = math.log(len(y)) / 2, scales[path], _means(y, path)[path]
    # Each way of numbering the regimes is another path with the same segments.
    for_path = code_length(len(y), len(switches), count) - math.lgamma(count)
    for_scales = (count - 1) * price
    spread = max((1 - lags.sum()) ** 2 * x.var(), means.var(), 1e-12)
    shared, separate = (_by_steps(y, path, each, spread) for each in (np.ones(len(y)), own))
    by_steps = max(shared, separate - for_scales) - for_path - first * price
    if len(switches):  # what a drift pays to know the size of the noise from the path
        for_scales += for_path - gain_from_other_paths(_costs(y - means, scales), path)
    alone, scaled, with_jumps = [], [], [(_JUMPS_MARGIN, switches[:0])]
    for values, paid in [(x, 0.0), (y, first * price)][: 1 + bool(first)]:
        skipped, to_beat = len(values) - len(y), by_steps + paid
        rival = _SmoothMeans(values, np.ones(len(values)), skipped)
        alone.append(rival.evidence(switches[:0])[0] - to_beat)
        for jumps in rival.jumps_among(switches + skipped):
            smooth, flat = np.array(rival.evidence(jumps)) - code_length(len(y), len(jumps), 2)
            if smooth > flat + _JUMPS_MARGIN:  # steps that never recur are still steps
                with_jumps.append((smooth - to_beat, jumps - skipped + first))
        if len(switches):
            rival = _SmoothMeans(values, np.pad(own, (skipped, 0), "edge"), skipped)
            scaled.append(rival.evidence(switches[:0])[0] - for_scales - to_beat)
    lead, (jumping, jumps) = max(alone + scaled), max(with_jumps, key=itemgetter(0))
    return Drift(lead, max(alone), jumps if jumping > lead + _JUMPS_MARGIN else jumps[:0])


def with_breaks(path: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """A path of only these switches. Each segment keeps its commonest regime, if it can."""
    labels: list[int] = []
    for part in np.split(path, breaks):
        commonest = int(np.bincount(part).argmax())
        labels.append(commonest if labels[-1:] != [commonest] else commonest + MAX_REGIMES)
    numbers = np.unique(labels, return_inverse=True)[1].clip(max=MAX_REGIMES - 1)
    return np.repeat(numbers.astype(np.int8), np.diff([0, *breaks, len(path)]))


def has_trend(x: np.ndarray) -> bool:
    """Whether the values go further in one direction than a random walk of such steps would."""
    steps = np.diff(x)
    return bool(abs(steps.mean()) * math.sqrt(len(steps)) > _STEADY * steps.std())


def has_unit_root(x: np.ndarray, lags: np.ndarray) -> bool:
    """Whether the level wanders, and the autoregression does not clearly pull it back.

    A fixed season has such a root too, so much of the variance must lie between long blocks.
    """
    if len(x) * (1 - lags.sum()) > _UNIT_ROOT * max(lags @ np.arange(1, len(lags) + 1), 1.0):
        return False
    blocks = np.arange(len(x)) * _N_BLOCKS // len(x)
    return bool(len(lags) and _means(x, blocks).var() > _SLOW_SHARE * x.var())


def _means(y: np.ndarray, path: np.ndarray) -> np.ndarray:
    return np.bincount(path, y) / np.bincount(path).clip(1)


def _costs(residuals: np.ndarray, scales: np.ndarray) -> np.ndarray:
    return (residuals / scales[:, None]) ** 2 / 2 + np.log(scales)[:, None]


def _without_outliers(
    x: np.ndarray, path: np.ndarray, lags: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The values with far innovations pulled in, and each regime's noise, all in units of noise."""
    from scipy.linalg.lapack import dtbtrs

    y = pulled = innovations(x, lags)
    for _ in range(3):
        means = _means(pulled, path)[path]
        squares = (pulled - means) ** 2
        noise = max(math.sqrt(squares.mean()), 1e-9)
        # One more value of the usual size keeps a regime of ties from having no noise.
        scales = np.sqrt((np.bincount(path, squares) + noise**2) / (np.bincount(path) + 1))
        pulled = y.clip(means - _FAR * scales[path], means + _FAR * scales[path])
    bands = np.repeat(np.r_[1.0, -lags][:, None], len(y), axis=1)
    change = dtbtrs(bands, pulled - y, uplo="L")[0]  # the inverse of `innovations`
    return (x + np.pad(change, (len(lags), 0))) / noise, scales / noise


def _by_steps(y: np.ndarray, path: np.ndarray, scales: np.ndarray, spread: float) -> float:
    """The evidence for a mean in each regime, of prior variance `spread`, but for the path's code.

    As for a drift, the noise's variance is at its best, and constants are left out.
    """
    means, precisions = _means(y, path), np.bincount(path, scales**-2)
    variance = max(np.mean(((y - means[path]) / scales) ** 2), 1e-12)
    evidence = -len(y) / 2 * math.log(variance) - np.log(scales).sum()
    evidence -= np.log1p(precisions * spread / variance).sum() / 2
    evidence -= ((means - y.mean()) ** 2 / (spread + variance / precisions)).sum() / 2
    if count_switches(path):
        costs = _costs(y - means[:, None], _means(scales, path) * math.sqrt(variance))
        evidence += gain_from_other_paths(costs, path)
    return float(evidence)


class _SmoothMeans:
    """Every smooth mean of `y`, whose noise has these `scales`. The first values are not scored."""

    def __init__(self, y: np.ndarray, scales: np.ndarray, skipped: int) -> None:
        self.y, self.variances, self.skipped = y - y.mean(), scales**2, skipped
        self.spread = float(y.var())  # the prior variance of the first level, and of a jump
        slope = 12 * self.spread / len(y) ** 2  # that of a line which explains everything
        times = _QUICKEST * _SCALE_STEP ** np.arange(math.log(len(y) / _QUICKEST, _SCALE_STEP))
        # The variances of the noise, of a step in level and in slope, and of the first slope.
        grid = [(1.0, 0.0, 0.0, 0.0)]
        for time in times.tolist():
            noise, smooth = 1 / (1 + time**-2), 1 / (1 + time**-4)
            grid += [(noise, 1 - noise, 0.0, 0.0), (noise, 1 - noise, 0.0, slope)]
            grid += [(smooth, 0.0, smooth / time**4, slope + smooth / time**3)]
        self.grid = np.array(grid)

    def evidence(self, jumps: np.ndarray) -> tuple[float, float]:
        """With these jumps: for a mean that drifts between them, and for one that stays flat."""
        flat, *others = self._logliks(jumps)
        return float(logsumexp(others)) - math.log(len(others)), flat

    def jumps_among(self, switches: np.ndarray) -> list[np.ndarray]:
        """Sets of jumps worth scoring: those that pay, on starting from none and from all."""
        tried = {(): switches[:0]}
        for jumps in (switches[:0], switches) if len(switches) else ():
            for _ in range(_ROUNDS):
                best = self.grid[1 + self._logliks(jumps)[1:].argmax()]
                _, variance, steps = _filter(
                    self.y, self.variances, self._sizes(jumps), best, self.skipped
                )
                scores, informations = _smooth(steps)[:, switches]
                signs = np.where(np.isin(switches, jumps), -1, 1)
                ratios = (1 + signs * self.spread * informations).clip(1e-12)
                gains = (self.spread * scores**2 / ratios / variance - signs * np.log(ratios)) / 2
                jumps = switches[gains > switch_price(len(self.y), len(jumps), 2)]
                if tuple(jumps) in tried:
                    break
                tried[tuple(jumps)] = jumps
        return list(tried.values())[1:]

    def _sizes(self, jumps: np.ndarray) -> np.ndarray:
        return self.spread * np.bincount(np.r_[0, jumps], minlength=len(self.y))

    def _logliks(self, jumps: np.ndarray) -> np.ndarray:
        given = self.y, self.variances, self._sizes(jumps)
        return np.array([_filter(*given, model, self.skipped)[0] for model in self.grid])


@kernel(nogil=True, error_model="numpy")
def _filter(
    y: np.ndarray, variances: np.ndarray, jumps: np.ndarray, model: np.ndarray, skipped: int
) -> tuple[float, float, np.ndarray]:
    """Kalman's filter of a level and a slope: the log-likelihood at the best scale, that scale
    squared, and for each time the weighted error, its precision and the two gains.
    """
    level, slope, of_level, of_both, of_slope = 0.0, 0.0, 0.0, 0.0, model[3]
    steps, squares, logs, product = np.empty((len(y), 4)), 1e-12, 0.0, 1.0
    for t in range(len(y)):
        of_level += model[1] * variances[t] + jumps[t]
        error, noise = y[t] - level, model[0] * variances[t]
        precision = 1 / (of_level + noise)
        to_level, to_slope = of_level * precision, of_both * precision
        steps[t, 0], steps[t, 1] = error * precision, precision
        steps[t, 2], steps[t, 3] = to_level + to_slope, to_slope
        if t >= skipped:
            squares, product = squares + error * error * precision, product * precision
            if not 1e-100 < product < 1e100:
                logs, product = logs + math.log(product), 1.0
        slope += to_slope * error
        level += to_level * error + slope
        of_slope -= to_slope * of_both
        of_level = (to_level + 2 * to_slope) * noise + of_slope
        of_both = to_slope * noise + of_slope
        of_slope += model[2] * variances[t]
    variance = squares / (len(y) - skipped)
    return (logs + math.log(product) - (len(y) - skipped) * math.log(variance)) / 2, variance, steps


@kernel(nogil=True)
def _smooth(steps: np.ndarray) -> np.ndarray:
    """The disturbance smoother: the score and the information of a jump into each time."""
    out = np.empty((2, len(steps)))
    by_level, by_slope, of_level, of_both, of_slope = 0.0, 0.0, 0.0, 0.0, 0.0
    for t in range(len(steps) - 1, -1, -1):
        kept, taken = 1 - steps[t, 2], steps[t, 3]
        by_level, by_slope = steps[t, 0] + kept * by_level - taken * by_slope, by_level + by_slope
        first, second = kept * of_level - taken * of_both, kept * of_both - taken * of_slope
        of_slope += of_level + 2 * of_both
        of_level, of_both = steps[t, 1] + kept * first - taken * second, first + second
        out[0, t], out[1, t] = by_level, of_level
    return out
