"""The Γ-step of a panel: paths tied over time and, at each time, to each other.

Viterbi on one series at a time is monotone, but no single series can leave a wrong consensus.
So sweeps alternate with splices, in which all series take a proposal over the best set of times,
and in small panels with exact fusions (`fusion.py`).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np

from .budgets import Step, solve_budgeted
from .coupling import (
    Links,
    carry_through_gaps,
    costs_by_time,
    disagreement,
    pulled_costs,
    splice,
    tally,
)
from .direct import Graph, check_size, solve_direct
from .fusion import BLOCK, fuse
from .viterbi import switch_usage, viterbi

_SHIFTS = (4, -4, 32, -32)
_MAX_ROUNDS = 50
_MAX_FUSED_SERIES = 3 * BLOCK  # in a larger panel one block hardly moves the consensus
_MAX_FUSED_CELLS = 400_000
_FORBIDDING = 100.0
_TOLERANCE = 1e-6  # nats per value


@dataclass(frozen=True)
class PanelStep:
    """One Γ-step's problem. A switch pays `time_weight` × the prices of its two regimes."""

    costs: np.ndarray  # (series, regimes, times), 0 where a value is missing
    present: np.ndarray  # (series, times)
    prices: np.ndarray  # (series, regimes)
    time_weight: float
    links: Links
    budgets: np.ndarray | None = None  # per regime, for each series

    def value(self, labels: np.ndarray) -> float:
        """The objective of labels that do not switch in gaps; inf past a budget."""
        return self._value(labels, self._by_time(labels))

    def usage(self, labels: np.ndarray) -> np.ndarray:
        return np.array([switch_usage(row, self.prices.shape[1]) for row in labels])

    def solve(self, incumbent: np.ndarray | None = None, *, thorough: bool = True) -> np.ndarray:
        """Labels no worse than `incumbent`. Without `thorough`, one round of the main moves."""
        if self.links.absent or self.prices.shape[1] == 1:
            return self._sweep(incumbent, exact=thorough)
        labels = self._sweep(self._pooled) if incumbent is None else incumbent
        if not thorough:
            return self._sweep(self._spliced(labels, thorough))
        labels = self._settled(labels)
        if len(labels) > _MAX_FUSED_SERIES or labels.size > _MAX_FUSED_CELLS:
            return labels
        # Local optima from unlike starts are each right somewhere, and fusion takes those parts.
        regimes = range(self.prices.shape[1])
        proposals = [np.full_like(labels, regime) for regime in regimes]
        if len(regimes) > 2 or len(labels) > BLOCK or self.budgets is not None:
            proposals[:0] = [self._settled(self._independent), *map(self._without, regimes)]
        for _ in range(_MAX_ROUNDS):
            before, labels = labels, self._fused(labels, proposals)
            if labels is before:
                break
            labels = self._settled(labels)
        return labels

    def conditional_costs(self, labels: np.ndarray) -> Iterator[np.ndarray]:
        """Each series' costs given the others' labels. Its own row may change before the next."""
        links, prices, present = self.links, self.prices, self.present
        if links.absent:
            yield from self.costs
        elif links.uniform:
            crowd = self._crowd(labels, np.arange(len(labels)), np.full(len(labels), links.uniform))
            for i, costs in enumerate(self.costs):
                tally(crowd, labels[i], present[i], prices[i], -links.uniform)
                yield pulled_costs(costs, crowd, present[i], prices[i])
                tally(crowd, labels[i], present[i], prices[i], links.uniform)
        else:
            for i, costs in enumerate(self.costs):
                row = slice(links.starts[i], links.starts[i + 1])
                crowd = self._crowd(labels, links.neighbours[row], links.weights[row])
                yield pulled_costs(costs, crowd, present[i], prices[i])

    def solve_directly(self, incumbent: np.ndarray | None = None) -> Step:
        """The exact step, as one programme for HiGHS. Its path is (series, times)."""
        n_series, n_regimes, n_times = self.costs.shape
        matrix = np.triu(self.links.matrix())
        pairs = np.argwhere(matrix)
        check_size(n_series * n_times, (len(pairs) + n_series) * n_times, n_regimes)
        nodes = np.arange(n_series * n_times).reshape(n_series, n_times)
        pair, time = np.nonzero(self.present[pairs].all(axis=1))
        n_steps = n_series * (n_times - 1)
        graph = Graph(
            np.r_[
                np.c_[nodes[:, :-1].ravel(), nodes[:, 1:].ravel()],
                nodes[pairs[pair], time[:, None]],
            ],
            np.r_[np.full(n_steps, self.time_weight), matrix[*pairs[pair].T]],
            np.r_[np.repeat(np.arange(n_series), n_times - 1), np.full(len(pair), -1)],
        )
        step = solve_direct(
            self.costs.transpose(1, 0, 2).reshape(n_regimes, -1),
            graph,
            np.repeat(self.prices.T, n_times, axis=1),
            None if self.budgets is None else np.tile(self.budgets, (n_series, 1)),
            incumbent=None if incumbent is None else incumbent.ravel(),
        )
        return step._replace(path=carry_through_gaps(step.path.reshape(nodes.shape), self.present))

    def _settled(self, labels: np.ndarray) -> np.ndarray:
        value = self.value(labels)
        for _ in range(_MAX_ROUNDS):
            labels = self._sweep(self._spliced(labels, True))
            before, value = value, self.value(labels)
            if before - value < _TOLERANCE * labels.size:
                break
        return labels

    def _without(self, regime: int) -> np.ndarray:
        """Good labels that avoid one regime."""
        costs = self.costs.copy()
        costs[:, regime] += _FORBIDDING
        return replace(self, costs=costs).solve(thorough=False)

    def _fused(self, labels: np.ndarray, proposals: list[np.ndarray]) -> np.ndarray:
        """Mix in each proposal, exactly, over a block of series with the rest held."""
        matrix, value, everyone = self.links.matrix(), self.value(labels), np.arange(len(labels))
        for block in np.array_split(everyone, -(-len(labels) // BLOCK)):
            costs, present, prices = self.costs[block], self.present[block], self.prices[block]
            for row, i in enumerate(block if len(block) < len(labels) else ()):
                others = np.setdiff1d(everyone, block)
                crowd = self._crowd(labels, others, matrix[i, others])
                costs[row] = pulled_costs(costs[row], crowd, present[row], prices[row])
            terms = costs, present, prices, self._switch_prices[block], matrix[np.ix_(block, block)]
            for proposal in proposals:
                options = np.array([labels[block], proposal[block]])
                mixed = labels.copy()
                mixed[block] = carry_through_gaps(fuse(options, *terms), present)
                if (lower := self.value(mixed)) < value - 1e-9:
                    labels, value = mixed, lower
        return labels

    def _crowd(self, labels: np.ndarray, members: np.ndarray, weights: np.ndarray) -> np.ndarray:
        crowd = np.zeros((2, *self.costs.shape[1:]))
        for j, weight in zip(members, weights, strict=True):
            tally(crowd, labels[j], self.present[j], self.prices[j], weight)
        return crowd

    def _proposals(self, labels: np.ndarray, thorough: bool) -> Iterator[np.ndarray]:
        yield self._pooled
        yield self._independent
        times = np.arange(labels.shape[1])
        for shift in _SHIFTS if thorough else _SHIFTS[2:]:
            yield labels.take((times - shift).clip(0, times[-1]), axis=1)
        if thorough:
            regimes = range(self.prices.shape[1])
            for regime in regimes:
                yield np.full_like(labels, regime)
            for old, new in permutations(regimes, 2) if len(regimes) > 2 else ():
                if abs(old - new) <= 2:
                    yield np.where(labels == old, np.int8(new), labels)

    def _spliced(self, labels: np.ndarray, thorough: bool) -> np.ndarray:
        by_time = self._by_time(labels)
        value = self._value(labels, by_time)
        for proposal in self._proposals(labels, thorough):
            both = np.array([by_time, self._by_time(proposal)])
            taken = splice(labels, proposal, both, self._lifetimes, self._switch_prices)
            if taken.any():
                mixed = carry_through_gaps(np.where(taken, proposal, labels), self.present)
                mixed_by_time = np.where(taken, both[1], both[0])
                if (lower := self._value(mixed, mixed_by_time)) < value:
                    labels, by_time, value = mixed, mixed_by_time, lower
        return labels

    def _sweep(self, labels: np.ndarray | None, *, exact: bool = False) -> np.ndarray:
        """Each series in turn takes its best path given the others; with no labels, given none."""
        new = np.zeros(self.present.shape, np.int8) if labels is None else labels.copy()
        for i, costs in enumerate(self.costs if labels is None else self.conditional_costs(new)):
            if self.budgets is None:
                new[i] = viterbi(costs, self.time_weight * self.prices[i])[0]
            else:
                new[i] = solve_budgeted(costs, self.budgets, incumbent=new[i], exact=exact).path
        return carry_through_gaps(new, self.present)

    def _by_time(self, labels: np.ndarray) -> np.ndarray:
        paid = disagreement(labels, self.present, self.prices, self.links)[0]
        return costs_by_time(self.costs, labels) + paid

    def _value(self, labels: np.ndarray, by_time: np.ndarray) -> float:
        usage = self.usage(labels)
        if self.budgets is not None and (usage > self.budgets).any():
            return np.inf
        return float(by_time.sum() + self.time_weight * (usage * self.prices).sum())

    @cached_property
    def _independent(self) -> np.ndarray:
        return self._sweep(None)

    @cached_property
    def _pooled(self) -> np.ndarray:
        """The best single path for all. A value counts no more than leaving for it would cost."""
        dearest = 2 * self.prices.max(axis=1)
        caps = 2 * self._switch_prices.max(axis=1) * 2 + self.links.degrees() * dearest
        total = np.zeros(self.costs.shape[1:])
        for costs, cap in zip(self.costs, caps, strict=True):
            total += np.minimum(costs - costs.min(axis=0), cap)
        if self.budgets is None:
            path = viterbi(total, self._switch_prices.sum(axis=0))[0]
        else:
            path = solve_budgeted(total, self.budgets, exact=False).path
        return carry_through_gaps(np.tile(path, (len(self.costs), 1)), self.present)

    @cached_property
    def _switch_prices(self) -> np.ndarray:
        """Under budgets a splice is guided by a usual price, and then checked."""
        if self.budgets is None:
            return self.time_weight * self.prices
        return np.full(self.prices.shape, np.log(self.costs.shape[2]) / 4)

    @cached_property
    def _lifetimes(self) -> np.ndarray:
        last = self.present.shape[1] - 1 - self.present[:, ::-1].argmax(axis=1)
        return np.c_[self.present.argmax(axis=1), last]
