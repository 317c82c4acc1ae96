"""The integer optimum under budgets and a rule on the segments: a programme over budgets spent.

A state is the budgets spent and the last regime, with the cheapest cost of reaching each time so.
As in `labels.py`, a state is dropped once its Lagrangian bound is no better than a known path.
"""

from collections.abc import Sequence

import numpy as np

from ..core.kernels import kernel
from .segments import SegmentRule, window_sums

type State = tuple[tuple[int, ...], int]
type Layer = dict[State, tuple[np.ndarray, np.ndarray]]

_MAX_CELLS = 20_000_000  # states × times


def dated_path(costs: np.ndarray, visits: Sequence[int], min_length: int) -> np.ndarray:
    """The cheapest path whose segments have these regimes."""
    windows, ends, beginnings = window_sums(costs, min_length), _at_outset(costs), []
    for k in visits:
        ends, began = _one_more_segment(ends, costs[k], windows[k])
        beginnings.append(began)
    path, end = np.empty(costs.shape[1], np.int8), costs.shape[1]
    for k, began in zip(visits[::-1], beginnings[::-1], strict=True):
        path[began[end] : end], end = k, began[end]
    return path


def best_segments(
    costs: np.ndarray,
    rule: SegmentRule,
    prices: np.ndarray,
    budgets: np.ndarray,
    to_beat: float,
    width: int,
) -> tuple[np.ndarray | None, bool]:
    """The best feasible path that costs less than `to_beat`, and whether the search was whole.

    It keeps the `width` most promising states for each number of switches.
    """
    ahead, windows = rule.cost_to_go(costs, prices), window_sums(costs, rule.min_length)
    regimes, layers, path, whole = range(len(costs)), list[Layer](), None, True
    starts = {((0,) * len(costs), k): _at_outset(costs) for k in regimes}
    room = _MAX_CELLS // costs.shape[1]
    while starts:
        to_come = 0 if rule.n_breaks is None else rule.n_breaks - len(layers)
        bounds = {
            (spent, k): (before + ahead[to_come, :, k]).min() + prices @ (spent - budgets)
            for (spent, k), before in starts.items()
        }
        alive = sorted((each for each in starts if bounds[each] < to_beat), key=bounds.__getitem__)
        kept = alive[: min(width, room)]
        whole, room = whole and len(kept) == len(alive), room - len(kept)
        layers.append({s: _one_more_segment(starts[s], costs[s[1]], windows[s[1]]) for s in kept})
        starts = {}
        for (spent, k), (ends, _) in layers[-1].items():
            if to_come == 0 and ends[-1] < to_beat:
                path, to_beat = _traced(layers, (spent, k)), ends[-1]
            for j in regimes if to_come or rule.n_breaks is None else ():
                if j != k and spent[k] < budgets[k] and spent[j] < budgets[j]:
                    state = _spending(spent, k, j, 1), j
                    starts[state] = np.minimum(starts.get(state, ends), ends)
    return path, whole


def _at_outset(costs: np.ndarray) -> np.ndarray:
    return np.r_[0.0, np.full(costs.shape[1], np.inf)]


def _spending(spent: tuple[int, ...], one: int, other: int, change: int) -> tuple[int, ...]:
    return tuple(count + change * (k in (one, other)) for k, count in enumerate(spent))


def _traced(layers: list[Layer], state: State) -> np.ndarray:
    end = len(layers[-1][state][0]) - 1
    path = np.empty(end, np.int8)
    for number in range(len(layers) - 1, -1, -1):
        (spent, k), start = state, layers[number][state][1][end]
        path[start:end], end = k, start
        if number:
            before = layers[number - 1]
            sources = [(_spending(spent, k, j, -1), j) for j in range(len(spent)) if j != k]
            state = min((before[each][0][end], each) for each in sources if each in before)[1]
    return path


@kernel(nogil=True)
def _one_more_segment(
    before: np.ndarray, costs: np.ndarray, windows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From the cost of the first t times, for each t: that with one more segment, and its start."""
    length = len(before) - len(windows)
    ends, began = np.full(len(before), np.inf), np.zeros(len(before), np.int32)
    for end in range(length, len(before)):
        arriving = before[end - length] + windows[end - length]
        staying = ends[end - 1] + costs[end - 1]
        ends[end] = min(arriving, staying)
        began[end] = end - length if arriving < staying else began[end - 1]
    return ends, began
