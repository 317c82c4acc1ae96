"""The Γ-step with a shortest segment, an exact number of switches, or both.

A segment begins with a whole window of `min_length` times, and then grows a time at once. An exact
number of switches adds a layer for each, so the work is O(times · regimes · switches).
"""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..core.arguments import whole_number
from ..core.errors import InputError
from ..core.kernels import kernel
from ..core.limits import MAX_PATH_CELLS
from ..core.summary import counted
from .viterbi import run_starts, viterbi


class SegmentRule(NamedTuple):
    """What every path must obey. The default allows all."""

    min_length: int = 1
    n_breaks: int | None = None

    @property
    def is_free(self) -> bool:
        return self.min_length == 1 and self.n_breaks is None

    @property
    def min_size(self) -> int:
        """The fewest times that hold such a path."""
        return self.min_length * ((self.n_breaks or 0) + 1)

    def allows(self, path: np.ndarray) -> bool:
        if self.is_free:
            return True
        lengths = np.diff(run_starts(path), append=len(path))
        return bool(lengths.min() >= self.min_length) and self.n_breaks in (None, len(lengths) - 1)

    def regime_counts(self, counts: Iterable[int], n_times: int) -> list[int]:
        """Those numbers of regimes that one path can visit."""
        most = n_times // self.min_length if self.n_breaks is None else self.n_breaks + 1
        return [count for count in counts if 1 + bool(self.n_breaks) <= count <= most]

    def visits_within(self, budgets: Sequence[int]) -> list[int] | None:
        """Each segment's regime on some path that also keeps these budgets; None if none does."""
        if not self.n_breaks:
            return [0]
        regimes = range(len(budgets))
        for first, last in product(regimes, repeat=2):
            left, visits = [b - (k == first) - (k == last) for k, b in enumerate(budgets)], [first]
            while len(visits) < self.n_breaks and min(left) >= 0:
                barred = visits[-1], last if len(visits) == self.n_breaks - 1 else None
                # The regime with most visits left goes next, as it needs the others between them.
                rank = [(k not in barred, left[k] // 2, k == last) for k in regimes]
                visits.append(rank.index(max(rank)))
                left[visits[-1]] -= 2
            if min(left) >= 0 and np.diff([*visits, last]).all():
                return [*visits, last]
        return None

    def cheapest(self, costs: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, float]:
        """As `viterbi`, among the paths that are allowed. There must be one."""
        if self.is_free:
            return viterbi(costs, prices)
        return self._sweep(costs, prices, 1 if self.n_breaks is None else 2)[:2]

    def cost_to_go(self, costs: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """[switches to come, t, k]: the cheapest priced path from a segment of k that begins at t.

        Without `n_breaks` there is one layer, for any number of switches.
        """
        return self._sweep(costs[:, ::-1], prices, (self.n_breaks or 0) + 1)[2][:, ::-1]

    def summed(self, costs: np.ndarray, price: float) -> float:
        """ln Σ exp(-cost - price·switches), over the paths that are allowed."""
        costs, n_layers = np.ascontiguousarray(costs), (self.n_breaks or 0) + 1
        windows = window_sums(costs, self.min_length)
        return _summed(costs, windows, price, n_layers, self.n_breaks is None)

    def describe(self) -> str:
        """In words; empty if it allows all."""
        exact = self.n_breaks is not None
        parts = [f"exactly {counted(self.n_breaks or 0, 'switch', 'switches')}"] * exact
        parts += [f"segments of {self.min_length:,} values or more"] * (self.min_length > 1)
        return " and ".join(parts)

    def notes(self) -> list[str]:
        """For a summary."""
        text = (
            f"As asked, the fitted path has {self.describe()}. Probabilities, forecasts and the "
            "labels of later values are not bound by that."
        )
        return [] if self.is_free else [text]

    def _sweep(
        self, costs: np.ndarray, prices: np.ndarray, n_kept: int
    ) -> tuple[np.ndarray, float, np.ndarray]:
        if costs.shape[1] < self.min_size or (self.n_breaks and len(costs) == 1):
            raise InputError(f"No path of this length has {self.describe()}.")
        costs, n_layers = np.ascontiguousarray(costs), (self.n_breaks or 0) + 1
        values = np.empty((n_kept, costs.shape[1] + 1, len(costs)))
        windows, is_cyclic = window_sums(costs, self.min_length), self.n_breaks is None
        path, value = _cheapest(costs, windows, prices, n_layers, is_cyclic, values)
        return path, value, values


ANY_SEGMENTS = SegmentRule()


def segment_rule(
    min_length: Any,
    n_breaks: Any,
    n_times: int,
    n_regimes: Sequence[int] | None = None,
    budgets: Sequence[int] | None = None,
) -> SegmentRule:
    """From a user's arguments, for `n_times` usable values and any one of `n_regimes`."""
    shortest = 1 if min_length is None else whole_number("min_length", min_length, 1)
    breaks = None if n_breaks is None else whole_number("n_breaks", n_breaks)
    rule, has = SegmentRule(shortest, breaks), f"the data has {counted(n_times, 'usable value')}"
    if shortest > n_times:
        raise InputError(f"min_length={shortest} is too long: {has}. Lower it.")
    if breaks and rule.min_size > n_times:
        raise InputError(
            f"n_breaks={breaks} makes {breaks + 1:,} segments, which need {rule.min_size:,} values"
            f"{f' at min_length={shortest}' * (shortest > 1)}, and {has}. Lower n_breaks to "
            f"{n_times // shortest - 1}"
            + f", or min_length to {n_times // (breaks + 1)}" * (breaks < n_times)
            + "."
        )
    if breaks and 2 * n_times * breaks > MAX_PATH_CELLS:
        raise InputError(
            f"n_breaks={breaks} is too many to search for when {has}. Ask for "
            f"{MAX_PATH_CELLS // (2 * n_times)} at most, or split the data."
        )
    if n_regimes and not rule.is_free and not rule.regime_counts(n_regimes, n_times):
        if max(n_regimes) == 1:
            raise InputError(
                f"n_breaks={breaks} needs two regimes to switch between. Raise n_regimes."
            )
        count = min(count for count in n_regimes if count > 1)
        most = n_times // shortest if breaks is None else breaks + 1
        cause = f"min_length={shortest} leaves room for" if breaks is None else f"{n_breaks=} makes"
        raise InputError(
            f"{count} regimes need {count} segments, and {cause} {most}. Lower n_regimes to {most}."
        )
    if budgets is not None and rule.visits_within(budgets) is None:
        raise InputError(
            f"No path has n_breaks={breaks} within max_switches={list(budgets)}, as a switch "
            "spends one from both of its regimes. Raise max_switches, or leave it out."
        )
    return rule


@kernel(nogil=True)
def window_sums(costs: np.ndarray, length: int) -> np.ndarray:
    """[k, t]: the sum of `length` costs from t on.

    It is the end of one block and the start of the next. A difference of running sums would lose
    every digit after one vast cost.
    """
    n_regimes, n_times = costs.shape
    sums = np.zeros((n_regimes, n_times - length + 1))
    for k in range(n_regimes):
        for block in range(0, sums.shape[1], length):
            total = 0.0
            for t in range(block + length - 1, block - 1, -1):
                total += costs[k, t]
                if t < sums.shape[1]:
                    sums[k, t] = total
            total = 0.0
            for t in range(block + 1, min(block + length, sums.shape[1])):
                total += costs[k, t + length - 1]
                sums[k, t] += total
    return sums


@kernel(nogil=True)
def _cheapest(
    costs: np.ndarray,
    windows: np.ndarray,
    prices: np.ndarray,
    n_layers: int,
    is_cyclic: bool,
    values: np.ndarray,
) -> tuple[np.ndarray, float]:
    """A switch leads to the next layer, or if `is_cyclic` to the same one.

    values[layer, t, k] becomes the cheapest path of t times that ends with a whole segment of k.
    It holds the latest layers, as many as fit.
    """
    n_regimes, n_times = costs.shape
    length = n_times - windows.shape[1] + 1
    entered = np.zeros((n_layers, n_times + 1), np.uint32)
    sources = np.empty((n_layers, n_times + 1, 2), np.int8)  # the two cheapest regimes to leave
    for layer in range(n_layers):
        now, before = values[layer % len(values)], values[(layer - 1) % len(values)]
        for end in range(length):
            for k in range(n_regimes):
                now[end, k] = np.inf
        for end in range(length, n_times + 1):
            start, best, second, leaver, other, mask = end - length, np.inf, np.inf, 0, 0, 0
            for k in range(n_regimes if is_cyclic or layer else 0):
                leaving = before[start, k] + prices[k]
                if leaving < best:
                    best, second, leaver, other = leaving, best, k, leaver
                elif leaving < second:
                    second, other = leaving, k
            for k in range(n_regimes):
                arriving = (second if k == leaver else best) + prices[k] if start or layer else 0.0
                arriving += windows[k, start]
                staying = now[end - 1, k] + costs[k, end - 1]
                mask |= (arriving < staying) << k
                now[end, k] = min(arriving, staying)
            entered[layer, end] = mask
            sources[layer, end, 0], sources[layer, end, 1] = leaver, other
    layer, end, regime, path = n_layers - 1, n_times, 0, np.empty(n_times, np.int8)
    last = values[layer % len(values), n_times]
    for k in range(n_regimes):
        if last[k] < last[regime]:
            regime = k
    value = last[regime]
    while end > 0:
        if entered[layer, end] >> regime & 1:
            path[end - length : end] = regime
            regime = sources[layer, end, 1 if sources[layer, end, 0] == regime else 0]
            layer, end = max(layer - 1, 0), end - length
        else:
            path[end - 1], end = regime, end - 1
    return path, value


@kernel(nogil=True)
def _summed(
    costs: np.ndarray, windows: np.ndarray, price: float, n_layers: int, is_cyclic: bool
) -> float:
    """The recursion of `_cheapest`, with sums of probabilities in place of minima."""
    n_regimes, n_times = costs.shape
    length = n_times - windows.shape[1] + 1
    logs, others = np.full((2, n_times + 1, n_regimes), -np.inf), np.empty(n_regimes)
    for layer in range(n_layers):
        now, before = logs[layer % 2], logs[0 if is_cyclic else 1 - layer % 2]
        for end in range(length, n_times + 1):
            start, earlier, later = end - length, -np.inf, -np.inf
            for k in range(n_regimes):
                others[k], earlier = earlier, _log_sum(earlier, before[start, k])
            for k in range(n_regimes - 1, -1, -1):
                arriving = _log_sum(others[k], later) - price if start or layer else 0.0
                later = _log_sum(later, before[start, k])
                staying = now[end - 1, k] - costs[k, end - 1]
                now[end, k] = _log_sum(arriving - windows[k, start], staying)
    total = -np.inf
    for k in range(n_regimes):
        total = _log_sum(total, logs[(n_layers - 1) % 2, n_times, k])
    return total


@kernel
def _log_sum(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high + math.log1p(math.exp(low - high)) if low > high - 36 else high
