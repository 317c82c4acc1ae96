"""The Λ-step's loss: PyTensor's log-probability, compiled into one kernel with its quadrature.

For a sample's mean powers m, the loss is c·m + log Z(c). Its gradient is m - E[z^j], and its
Hessian Cov(z^i, z^j). The graph is built only while that kernel compiles, so a later process does
not even import PyTensor.
"""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba.core.errors import NumbaError
from numba.extending import overload

from ..core.kernels import kernel
from .polynomial import power_table
from .quadrature import panel_nodes, panels

type Loss = tuple[float, float, np.ndarray, np.ndarray]

_in_use = threading.Lock()  # a PyTensor function keeps its arguments in itself


@cache
def compiled_loss() -> Callable[[np.ndarray, np.ndarray, float, float], Loss]:
    """(coefficients, moments, lower, upper) → loss, log Z, gradient, Hessian.

    The loss is minus the mean log-probability. One function serves every order and thread.
    """
    try:
        _loss(np.zeros(1), np.zeros(1), -1.0, 1.0)
    except (ImportError, AttributeError, TypeError, NumbaError):
        return _loss.py_func  # slower, but asks no more of PyTensor than to call a function
    return _loss


@kernel
def _loss(coefficients: np.ndarray, moments: np.ndarray, lower: float, upper: float) -> Loss:
    nodes, _, log_weights = panel_nodes(panels(coefficients, lower, upper))
    node_powers = power_table(nodes, coefficients.shape)
    loss, log_z, masses = _graph(coefficients, moments, node_powers, log_weights)
    gradient, hessian = _derivatives(moments, nodes, masses)
    return loss.item(), log_z.item(), gradient, hessian


def _graph(coefficients: Any, moments: Any, node_powers: Any, log_weights: Any) -> Any:
    from .logprob import loss_function

    with _in_use:
        return loss_function()(coefficients, moments, node_powers, log_weights)


@overload(_graph)
def _graph_in_a_kernel(coefficients: Any, moments: Any, node_powers: Any, log_weights: Any) -> Any:
    from .logprob import loss_for_numba

    compiled = loss_for_numba(coefficients, moments, node_powers, log_weights)

    def call(coefficients: Any, moments: Any, node_powers: Any, log_weights: Any) -> Any:
        return compiled(coefficients, moments, node_powers, log_weights)

    return call


@kernel(error_model="numpy")
def _derivatives(
    moments: np.ndarray, nodes: np.ndarray, masses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A moment gap and a covariance, as loops because matrix products are slow to compile."""
    order, size = len(moments), len(nodes)
    gradient, hessian = moments.copy(), np.empty((order, order))
    centred, weighted = np.empty((order, size)), np.empty(size)
    power, weights, share = nodes.copy(), nodes.copy(), 1 / masses.sum()
    for node in range(size):
        weights[node] = masses[node] * share
    for i in range(order):
        mean = _dot(weights, power)
        gradient[i] -= mean
        for node in range(size):
            centred[i, node] = gap = power[node] - mean
            weighted[node], power[node] = weights[node] * gap, power[node] * nodes[node]
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = _dot(weighted, centred[j])
    return gradient, hessian


@kernel
def _dot(x: np.ndarray, y: np.ndarray) -> float:
    """In four fixed lanes. Left to the compiler, the order differs once a kernel is cached."""
    a = b = c = d = 0.0
    for quad in range(len(x) // 4):
        i = 4 * quad
        a, b = a + x[i] * y[i], b + x[i + 1] * y[i + 1]
        c, d = c + x[i + 2] * y[i + 2], d + x[i + 3] * y[i + 3]
    for i in range(len(x) // 4 * 4, len(x)):
        a += x[i] * y[i]
    return (a + b) + (c + d)
