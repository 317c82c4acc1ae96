"""One Newton step of the Λ-step: plain, or proximal under an l1 rate or bound."""

import numpy as np

from ..core.kernels import kernel

_BARRIER_POINTS = 96
_BARRIER_START = 3.0  # standard deviations
_BARRIER_SLACK = 40.0  # nats by which a tail may rise above the centre


@kernel
def _cholesky(hessian: np.ndarray) -> np.ndarray:
    """The lower factor, with the least relative ridge that rounding allows."""
    size = len(hessian)
    factor, ridge = np.zeros((size, size)), 1e-15
    while ridge < 1e3:
        definite = True
        for i in range(size):
            for j in range(i + 1):
                rest = hessian[i, j] + (ridge * hessian[i, i] + 1e-300 if i == j else 0.0)
                for k in range(j):
                    rest -= factor[i, k] * factor[j, k]
                if i != j:
                    factor[i, j] = rest / factor[j, j]
                else:
                    definite = definite and rest > 0
                    factor[i, i] = np.sqrt(rest) if rest > 0 else 1.0
        if definite:
            break
        ridge *= 30
    return factor


@kernel
def _forward(lower: np.ndarray, vector: np.ndarray) -> np.ndarray:
    solution = vector.copy()
    for i in range(len(vector)):
        for j in range(i):
            solution[i] -= lower[i, j] * solution[j]
        solution[i] /= lower[i, i]
    return solution


@kernel
def _backward(lower: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Solve with the transpose of `lower`."""
    solution = vector.copy()
    for i in range(len(vector) - 1, -1, -1):
        for j in range(i + 1, len(vector)):
            solution[i] -= lower[j, i] * solution[j]
        solution[i] /= lower[i, i]
    return solution


@kernel
def inner(a: np.ndarray, b: np.ndarray) -> float:
    """Over the length of `b`."""
    total = 0.0
    for i in range(len(b)):
        total += a[i] * b[i]
    return total


@kernel
def plain_step(gradient: np.ndarray, hessian: np.ndarray) -> tuple[np.ndarray, float]:
    """The Newton step, and the decrease that its slope promises."""
    factor = _cholesky(hessian)
    whitened = _forward(factor, gradient)
    return -_backward(factor, whitened), inner(whitened, whitened)


@kernel
def lasso_target(
    gradient: np.ndarray,
    hessian: np.ndarray,
    to_local: np.ndarray,
    lambdas: np.ndarray,
    rate: float,
    bound: float,
) -> np.ndarray:
    """The λ that minimises the quadratic model plus rate·|λ|₁, within |λ|₁ ≤ bound.

    `gradient` and `hessian` are in the regime's own basis, `to_local @ λ`.
    """
    factor, size = _cholesky(hessian), len(lambdas)
    columns, target = np.zeros((size, size)), -_forward(factor, gradient)
    for j in range(size):
        for i in range(size):
            for k in range(size):
                columns[j, i] += factor[k, i] * to_local[k, j]
            target[i] += columns[j, i] * lambdas[j]
    return _homotopy(columns, target, rate, bound)


@kernel
def _homotopy(columns: np.ndarray, target: np.ndarray, rate: float, bound: float) -> np.ndarray:
    """Follow the lasso's piecewise linear path down from an infinite rate: its zeros are exact."""
    size = len(target)
    signs, solution = np.zeros(size), np.zeros(size)
    level = np.inf
    for _ in range(40 * size):
        active = np.flatnonzero(signs)
        basis, triangle = _orthogonalise(columns, active)
        projection, residual, drift = np.zeros(len(active)), target.copy(), np.zeros(size)
        whitened_signs = _forward(triangle, signs[active])
        for a in range(len(active)):
            projection[a] = inner(basis[a], residual)
            for i in range(size):
                residual[i] -= projection[a] * basis[a, i]
                drift[i] += whitened_signs[a] * basis[a, i]
        # On this piece λ = base - level·slope, and a column's correlation is linear in the level.
        base, slope = _backward(triangle, projection), _backward(triangle, whitened_signs)
        floor = rate
        if len(active) and bound < np.inf:
            excess = inner(signs[active], base) - bound
            floor = max(rate, excess / inner(whitened_signs, whitened_signs))
        event, changed, sign = floor, -1, 0.0
        for a in range(len(active)):
            if signs[active[a]] * slope[a] < 0 and base[a] / slope[a] > event:
                event, changed, sign = base[a] / slope[a], active[a], 0.0
        for j in range(size):
            if signs[j] == 0:
                offset, growth = inner(columns[j], residual), inner(columns[j], drift)
                side = 1.0 if offset > 0 else -1.0
                if side * growth < 1 and abs(offset) / (1 - side * growth) > event:
                    event, changed, sign = abs(offset) / (1 - side * growth), j, side
        level = min(level, event)
        solution[:] = 0.0
        for a in range(len(active)):
            solution[active[a]] = base[a] - level * slope[a]
        if changed < 0:
            break
        signs[changed] = sign
    norm = np.abs(solution).sum()
    return solution * (bound / norm) if norm > bound else solution


@kernel
def _orthogonalise(columns: np.ndarray, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal rows Q and a lower triangle R with columns[active] = R Q."""
    basis = np.empty((len(active), columns.shape[1]))
    triangle = np.zeros((len(active), len(active)))
    for a in range(len(active)):
        for i in range(columns.shape[1]):
            basis[a, i] = columns[active[a], i]
        for _ in range(2):  # twice is enough for nearly collinear columns
            for b in range(a):
                overlap = inner(basis[a], basis[b])
                triangle[a, b] += overlap
                for i in range(columns.shape[1]):
                    basis[a, i] -= overlap * basis[b, i]
        triangle[a, a] = np.sqrt(inner(basis[a], basis[a])) + 1e-300
        for i in range(columns.shape[1]):
            basis[a, i] /= triangle[a, a]
    return basis, triangle


@kernel
def tail_barrier(
    coefficients: np.ndarray, lower: float, upper: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """A log barrier against a tail turning upwards, with its gradient and Hessian."""
    order = len(coefficients)
    value, gradient, hessian = 0.0, np.zeros(order), np.zeros((order, order))
    powers = np.empty(order)
    for end in (lower, upper):
        if abs(end) <= _BARRIER_START:
            continue
        for i in range(_BARRIER_POINTS):
            z = end * (_BARRIER_START / abs(end)) ** (i / (_BARRIER_POINTS - 1))
            for j in range(order):
                powers[j] = z * powers[j - 1] if j else z
            height = _BARRIER_SLACK + inner(coefficients, powers)
            if not height > 0:
                return np.inf, gradient, hessian
            value -= np.log(height)
            for j in range(order):
                gradient[j] -= powers[j] / height
                for k in range(order):
                    hessian[j, k] += powers[j] * powers[k] / height**2
    return value / _BARRIER_POINTS, gradient / _BARRIER_POINTS, hessian / _BARRIER_POINTS
