"""Composite Gauss-Legendre rules for exp(-polynomial), with panels that follow its scale.

An interval is halved until each piece is either negligible or provably smooth enough, by the
Bernstein-ellipse bound on a Gauss rule's error. So a peak of any width, and a far second bump,
are both found without a grid.
"""

import numpy as np

from ..core.kernels import kernel
from .polynomial import substitute

N_NODES = 16
CELLS_PER_PANEL = 16  # for step envelopes and running integrals, which need a finer cut
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(N_NODES)
_LOG_WEIGHTS = np.log(_WEIGHTS)
_ELLIPSE_RADIUS = 2.125  # of the ellipse with ρ = 4, on which 16 nodes have an error of ρ^-32
_RULE_DIGITS = 44.0  # 32 ln ρ
_WANTED_DIGITS = 23.0  # nats; the bound is loose, and the error is in practice near rounding
_NEGLIGIBLE = 36.0
_MAX_DEPTH = 48
_MAX_PANELS = 256


@kernel
def panels(coefficients: np.ndarray, lower: float, upper: float) -> np.ndarray:
    """Sorted (start, end) rows covering the mass of exp(-Σ_j c_j z^j), j from 1, on the interval.

    Far pieces are kept while they could matter to a moment up to the polynomial's order.
    """
    order = len(coefficients)
    energy, local = np.zeros(order + 1), np.empty(order + 1)
    for j in range(order):
        energy[j + 1] = coefficients[j]
    pending, following = np.empty(2 * _MAX_PANELS), np.empty(2 * _MAX_PANELS)
    kept = np.empty((_MAX_PANELS, 2))
    pending[0], half, n_pending, n_kept = (lower + upper) / 2, (upper - lower) / 2, 1, 0
    log_mass = -np.inf  # the largest lower bound on log Z so far
    for depth in range(_MAX_DEPTH):
        crowded = n_kept + 2 * n_pending > _MAX_PANELS or depth == _MAX_DEPTH - 1
        n_following, log_width = 0, np.log(2 * half)
        for middle in pending[:n_pending]:
            substitute(energy, middle, half, local)
            swing, dip, reach = 0.0, 0.0, 0.0
            for j in range(order, 0, -1):
                swing += abs(local[j])
                dip += abs(local[j]) if j % 2 or local[j] < 0 else 0.0
                reach = (reach + abs(local[j])) * _ELLIPSE_RADIUS
            # Within 1/swing of the middle, the energy rises by at most 1.
            log_mass = max(log_mass, log_width - local[0] - 1 - np.log(max(swing, 1.0)))
            share = log_width - local[0] - log_mass + order * np.log(max(abs(middle) + half, 1.0))
            if share + dip < -_NEGLIGIBLE:
                continue
            if crowded or not share + reach - _RULE_DIGITS > -_WANTED_DIGITS:
                place = n_kept
                while place > 0 and kept[place - 1, 0] > middle:
                    kept[place, 0], kept[place, 1] = kept[place - 1, 0], kept[place - 1, 1]
                    place -= 1
                kept[place, 0], kept[place, 1] = middle - half, middle + half
                n_kept += 1
            else:
                following[n_following] = middle - half / 2
                following[n_following + 1] = middle + half / 2
                n_following += 2
        if n_following == 0:
            break
        pending, following, n_pending, half = following, pending, n_following, half / 2
    return kept[:n_kept].copy()


@kernel
def panel_nodes(pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes of each (start, end) row in turn, their weights, and the weights' logs."""
    size = len(pieces) * N_NODES
    nodes, weights, log_weights = np.empty(size), np.empty(size), np.empty(size)
    for piece in range(len(pieces)):
        half = (pieces[piece, 1] - pieces[piece, 0]) / 2
        log_half = np.log(half)
        for i in range(N_NODES):
            at = piece * N_NODES + i
            nodes[at] = pieces[piece, 0] + half * (1 + _NODES[i])
            weights[at], log_weights[at] = half * _WEIGHTS[i], log_half + _LOG_WEIGHTS[i]
    return nodes, weights, log_weights


@kernel
def padded_rule(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's nodes on [-1, 1] and their log weights, padded with weightless nodes."""
    found = [panel_nodes(panels(table[row], -1.0, 1.0)) for row in range(len(table))]
    longest = N_NODES
    for rule in found:
        longest = max(longest, len(rule[0]))
    nodes, log_weights = np.zeros((len(table), longest)), np.full((len(table), longest), -np.inf)
    for row, rule in enumerate(found):
        for i in range(len(rule[0])):
            nodes[row, i], log_weights[row, i] = rule[0][i], rule[2][i]
    return nodes, log_weights
