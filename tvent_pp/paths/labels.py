"""The integer optimum under budgets: a dynamic programme over budgets spent, pruned by the duals.

At prices μ, a feasible path costs the Lagrangian bound, plus its regret (how far it is from the
cheapest priced path), plus the price of its unspent budget. Both extras are non-negative, so a
path within `allowance` of the bound never has a larger regret. Few states are that good.
"""

import numpy as np

from ..core.kernels import kernel

_MAX_NODE_CELLS = 40_000_000
_PASSES = 1000  # of the most labels allowed; it bounds the time for which Ctrl-C cannot get in


@kernel(nogil=True)
def cost_to_go(costs: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """[t, k]: the cheapest priced path from regime k at time t to the end, t's cost included."""
    n_regimes, n_times = costs.shape
    ahead = np.zeros((n_times + 1, n_regimes))
    for t in range(n_times - 1, -1, -1):
        entering = np.inf
        for k in range(n_regimes):
            entering = min(entering, ahead[t + 1, k] + prices[k])
        for k in range(n_regimes):
            ahead[t, k] = costs[k, t] + min(ahead[t + 1, k], entering + prices[k])
    return ahead[:n_times]


@kernel(nogil=True)
def best_within(
    ahead: np.ndarray, prices: np.ndarray, budgets: np.ndarray, allowance: float, max_labels: int
) -> tuple[np.ndarray, bool]:
    """The best feasible path whose regret is within `allowance`, and whether the search was whole.

    The path is empty if there is none, or if the search outgrew `max_labels`.
    """
    n_times, n_regimes = ahead.shape
    # A node is a switch: its parent, time and regime, then the budget spent so far.
    nodes, n_nodes = np.zeros((1024, 3 + n_regimes), np.int32), 0
    # A label is a live state: its latest node and its regret.
    node_of, regret_of = np.empty(max_labels, np.int32), np.empty(max_labels)
    n_labels, work, cheapest = 0, 0, np.inf
    for k in range(n_regimes):
        cheapest = min(cheapest, ahead[0, k])
    for k in range(n_regimes):
        if ahead[0, k] - cheapest <= allowance:
            nodes[n_nodes, 0], nodes[n_nodes, 2] = -1, k
            node_of[n_labels], regret_of[n_labels] = n_nodes, ahead[0, k] - cheapest
            n_nodes, n_labels = n_nodes + 1, n_labels + 1
    slots, new_regrets = np.empty(4 * max_labels + 64, np.int32), np.empty(max_labels)
    onward, lowest, path = np.empty(n_regimes), np.empty(n_regimes), np.empty(0, np.int8)
    # While no label can switch, a regime's labels all gain the same regret: it is noted in `owed`.
    owed, reachable = np.zeros(n_regimes), np.zeros(n_regimes, np.bool_)
    for k in range(n_regimes):
        lowest[k] = ahead[0, k] - cheapest
    for t in range(1, n_times):
        entering, eventful = np.inf, t == n_times - 1
        for k in range(n_regimes):
            entering = min(entering, ahead[t, k] + prices[k])
        for k in range(n_regimes):
            onward[k] = min(ahead[t, k], entering + prices[k]) - owed[k]
        for j in range(n_regimes):
            leaving = np.inf
            for k in range(n_regimes):
                leaving = min(leaving, lowest[k] + prices[k] - onward[k]) if k != j else leaving
            reachable[j] = leaving + prices[j] + ahead[t, j] <= allowance
            eventful = eventful or reachable[j]
        for k in range(n_regimes):
            owed[k] = ahead[t, k] - onward[k]
        if not eventful:
            continue
        for label in range(n_labels):
            new_regrets[label] = regret_of[label] + owed[nodes[node_of[label], 2]]
        n_before, work = n_labels, work + n_labels
        if work > _PASSES * max_labels + 100 * n_times:
            return path, False
        for j in range(n_regimes):
            if not reachable[j]:
                continue
            arrival = prices[j] + ahead[t, j]
            if n_nodes + n_before >= len(nodes):
                n_nodes = _compact(nodes, n_nodes, node_of[:n_labels])
                if 2 * (n_nodes + n_before) > len(nodes):
                    if 2 * nodes.size > _MAX_NODE_CELLS:
                        return path, False
                    nodes = _grown(nodes, max(len(nodes), n_nodes + n_before))
            mask = 15
            while mask < 2 * n_before:
                mask = 2 * mask + 1
            slots[: mask + 1] = -1
            for label in range(n_before):
                if nodes[node_of[label], 2] == j:
                    slots[_slot(slots, mask, nodes, node_of, node_of[label])] = label
            first_new = n_labels
            for label in range(n_before):
                parent = node_of[label]
                k = nodes[parent, 2]
                regret = regret_of[label] + prices[k] - onward[k] + arrival
                if k == j or regret > allowance:
                    continue
                if nodes[parent, 3 + k] >= budgets[k] or nodes[parent, 3 + j] >= budgets[j]:
                    continue
                nodes[n_nodes, 0], nodes[n_nodes, 1], nodes[n_nodes, 2] = parent, t, j
                for i in range(n_regimes):
                    nodes[n_nodes, 3 + i] = nodes[parent, 3 + i] + (i == k) + (i == j)
                slot = _slot(slots, mask, nodes, node_of, n_nodes)
                rival = slots[slot]
                if rival >= 0 and new_regrets[rival] <= regret + 1e-12:
                    continue
                if rival >= first_new:
                    node_of[rival], new_regrets[rival] = n_nodes, regret
                else:
                    if n_labels == max_labels:
                        return path, False
                    if rival >= 0:  # it may still switch at this time, so it is only marked
                        new_regrets[rival] = np.inf
                    node_of[n_labels], new_regrets[n_labels] = n_nodes, regret
                    slots[slot] = n_labels
                    n_labels += 1
                n_nodes += 1
        n_alive = 0
        for k in range(n_regimes):
            owed[k], lowest[k] = 0.0, np.inf
        for label in range(n_labels):
            if new_regrets[label] <= allowance:
                node_of[n_alive], regret_of[n_alive] = node_of[label], new_regrets[label]
                k = nodes[node_of[n_alive], 2]
                lowest[k], n_alive = min(lowest[k], regret_of[n_alive]), n_alive + 1
        n_labels = n_alive
        if n_labels == 0:
            return path, True
    node, best = 0, np.inf
    for label in range(n_labels):
        excess = regret_of[label]
        for k in range(n_regimes):
            excess += prices[k] * (budgets[k] - nodes[node_of[label], 3 + k])
        if excess < best:
            node, best = node_of[label], excess
    path, end = np.empty(n_times, np.int8), n_times
    while node >= 0:
        path[nodes[node, 1] : end] = nodes[node, 2]
        node, end = nodes[node, 0], nodes[node, 1]
    return path, True


@kernel
def _compact(nodes: np.ndarray, n_nodes: int, live: np.ndarray) -> int:
    """Drop the nodes that no live label descends from, renumber `live`, and count the rest."""
    place, n_kept = np.zeros(n_nodes, np.int32), 0
    for node in live:
        while node >= 0 and not place[node]:
            place[node], node = 1, nodes[node, 0]
    for node in range(n_nodes):
        if place[node]:
            for column in range(nodes.shape[1]):
                nodes[n_kept, column] = nodes[node, column]
            if nodes[n_kept, 0] >= 0:
                nodes[n_kept, 0] = place[nodes[n_kept, 0]]
            place[node], n_kept = n_kept, n_kept + 1
    for label in range(len(live)):
        live[label] = place[live[label]]
    return n_kept


@kernel
def _grown(nodes: np.ndarray, needed: int) -> np.ndarray:
    larger = np.empty((2 * needed, nodes.shape[1]), np.int32)
    for row in range(len(nodes)):
        for column in range(nodes.shape[1]):
            larger[row, column] = nodes[row, column]
    return larger


@kernel(inline="always")
def _slot(slots: np.ndarray, mask: int, nodes: np.ndarray, node_of: np.ndarray, node: int) -> int:
    """The hash slot of the label that has spent what `node` has, or the free slot for it."""
    code = 0
    for column in range(3, nodes.shape[1]):
        code = (code * 1000003 + nodes[node, column]) & 0xFFFFFFFF
    slot = (code * 0x45D9F3B >> 13) & mask
    while slots[slot] >= 0:
        same = True
        for column in range(3, nodes.shape[1]):
            same = same and nodes[node_of[slots[slot]], column] == nodes[node, column]
        if same:
            break
        slot = (slot + 1) & mask
    return slot
