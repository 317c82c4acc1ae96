"""Numba kernels on exp(-Σ_j c_j z^j), j from 1: masses, moments, quantiles and draws."""

import numpy as np

from ..core.kernels import kernel
from .polynomial import substitute
from .quadrature import CELLS_PER_PANEL, N_NODES, panel_nodes, panels


@kernel
def _energy(coefficients: np.ndarray, z: float) -> float:
    total = 0.0
    for j in range(len(coefficients) - 1, -1, -1):
        total = (total + coefficients[j]) * z
    return total


@kernel(error_model="numpy")
def _masses(coefficients: np.ndarray, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The panels' nodes and their masses, relative to the density at the lowest energy."""
    nodes, masses, _ = panel_nodes(pieces)
    energies, lowest = np.empty(len(nodes)), np.inf
    for i in range(len(nodes)):
        energies[i] = _energy(coefficients, nodes[i])
        lowest = min(lowest, energies[i])
    for i in range(len(nodes)):
        masses[i] *= np.exp(lowest - energies[i])
    return nodes, masses, lowest


@kernel(error_model="numpy")
def log_mass(coefficients: np.ndarray, lower: float, upper: float, moments: np.ndarray) -> float:
    """The log of the integral over an interval. Writes the mean of z, z², … on it to `moments`."""
    nodes, masses, lowest = _masses(coefficients, panels(coefficients, lower, upper))
    total = 0.0
    moments[:] = 0.0
    for i in range(len(nodes)):
        term = masses[i]
        total += term
        for j in range(len(moments)):
            term *= nodes[i]
            moments[j] += term
    for j in range(len(moments)):
        moments[j] /= total
    return np.log(total) - lowest


@kernel(error_model="numpy")
def log_masses(
    table: np.ndarray, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`log_mass` of `table[rows[i]]` on each interval, and the moments; -inf if it is empty."""
    values, moments = np.empty(len(rows)), np.zeros((len(rows), table.shape[1]))
    last = np.full(len(table), -1)
    for i in range(len(rows)):
        before = last[rows[i]]
        if before >= 0 and lower[before] == lower[i] and upper[before] == upper[i]:
            values[i] = values[before]  # truncation asks for one interval at every observation
            for j in range(table.shape[1]):
                moments[i, j] = moments[before, j]
        elif lower[i] >= upper[i]:
            values[i] = -np.inf
        else:
            values[i] = log_mass(table[rows[i]], lower[i], upper[i], moments[i])
        last[rows[i]] = i
    return values, moments


@kernel(error_model="numpy")
def unit_quantiles(table: np.ndarray, rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return quantiles(table, rows, shares, -1.0, 1.0)


@kernel(error_model="numpy")
def quantiles(
    table: np.ndarray, rows: np.ndarray, shares: np.ndarray, lower: float, upper: float
) -> np.ndarray:
    """The quantile of `table[rows[i]]` at each share."""
    first, following = np.full(len(table), -1), np.empty(len(rows), np.int64)
    for i in range(len(rows)):  # a linked list per row, so that each is integrated once
        following[i], first[rows[i]] = first[rows[i]], i
    out = np.full(len(rows), np.nan)
    for row in range(len(table)):
        i = first[row]
        if i < 0:
            continue
        pieces = panels(table[row], lower, upper)
        _, masses, lowest = _masses(table[row], pieces)
        below = np.zeros(len(pieces) + 1)
        for piece in range(len(pieces)):
            below[piece + 1] = below[piece] + masses[piece * N_NODES :][:N_NODES].sum()
        while i >= 0:
            if shares[i] <= 0 or shares[i] >= 1:
                out[i] = lower if shares[i] <= 0 else upper
            elif shares[i] > 0 and below[-1] > 0:
                piece = _bracket(below, shares[i] * below[-1])
                wanted = shares[i] * below[-1] - below[piece]
                out[i] = _invert(table[row], lowest, pieces[piece, 0], pieces[piece, 1], wanted)
            i = following[i]
    return out


@kernel
def _bracket(edges: np.ndarray, value: float) -> int:
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle] <= value else (low, middle)
    return low


@kernel(error_model="numpy")
def _invert(
    coefficients: np.ndarray, lowest: float, start: float, end: float, mass: float
) -> float:
    """Where the mass from a panel's start reaches `mass`: Newton's method within a bracket."""
    low, high, z = start, end, (start + end) / 2
    piece = np.full((1, 2), start)
    for _attempt in range(100):
        piece[0, 1], gap = z, -mass
        nodes, weights, _ = panel_nodes(piece)
        for i in range(N_NODES):
            gap += weights[i] * np.exp(lowest - _energy(coefficients, nodes[i]))
        low, high = (z, high) if gap < 0 else (low, z)
        step = gap / np.exp(lowest - _energy(coefficients, z))
        if abs(step) < 1e-9 * (end - start):
            return min(max(z - step, low), high)
        z = z - step if low < z - step < high else (low + high) / 2
    return z


@kernel(error_model="numpy")
def rejection_draws(
    table: np.ndarray, lower: float, upper: float, count: int, rng: np.random.Generator
) -> np.ndarray:
    """`count` exact draws for each row, under a step envelope. Far quicker than `quantiles`."""
    out, order = np.empty((len(table), count)), table.shape[1]
    polynomial, local = np.zeros(order + 1), np.empty(order + 1)
    for row in range(len(table)):
        coefficients = table[row]
        for j in range(order):
            polynomial[j + 1] = coefficients[j]
        pieces = panels(coefficients, lower, upper)
        n_cells = len(pieces) * CELLS_PER_PANEL
        middles, halves, floors = np.empty(n_cells), np.empty(n_cells), np.empty(n_cells)
        for cell in range(n_cells):
            piece, place = divmod(cell, CELLS_PER_PANEL)
            halves[cell] = (pieces[piece, 1] - pieces[piece, 0]) / (2 * CELLS_PER_PANEL)
            middles[cell] = pieces[piece, 0] + (2 * place + 1) * halves[cell]
            substitute(polynomial, middles[cell], halves[cell], local)
            floors[cell] = local[0]
            for j in range(order):
                floors[cell] -= abs(local[j + 1])
        below, lowest = np.zeros(n_cells + 1), floors.min()
        for cell in range(n_cells):
            below[cell + 1] = below[cell] + halves[cell] * np.exp(lowest - floors[cell])
        filled = 0
        while filled < count:
            cell = _bracket(below, rng.random() * below[-1])
            z = out[row, filled] = middles[cell] + halves[cell] * (2 * rng.random() - 1)
            filled += not rng.random() > np.exp(floors[cell] - _energy(coefficients, z))
    return out
