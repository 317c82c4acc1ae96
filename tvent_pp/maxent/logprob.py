"""The MaxEnt log-probability, in PyTensor. The Λ-step and the PyMC distributions both build on it.

The density is exp(-Σ_j c_j z^j) / Z. Its arguments are powers of z, (z, z², …), along the last
axis: the log-probability is linear in them, so a sample's mean powers give its mean
log-probability. Z is a quadrature sum over nodes from `quadrature.py`.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

type Kernel = Callable[..., tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]


def log_kernel(coefficients: TensorVariable, powers: TensorVariable) -> TensorVariable:
    """The unnormalised log density."""
    return -pt.sum(coefficients * powers, axis=-1)


def log_node_masses(
    coefficients: TensorVariable, node_powers: TensorVariable, log_weights: TensorVariable
) -> TensorVariable:
    """Each node's term of the normaliser. Shapes: (…, order), (…, nodes, order), (…, nodes)."""
    return log_weights + log_kernel(coefficients[..., None, :], node_powers)


def log_normaliser(
    coefficients: TensorVariable, node_powers: TensorVariable, log_weights: TensorVariable
) -> TensorVariable:
    masses = log_node_masses(coefficients, node_powers, log_weights)
    peak = pytensor.gradient.disconnected_grad(pt.max(masses, axis=-1))
    return peak + pt.log(pt.sum(pt.exp(masses - peak[..., None]), axis=-1))


def log_probability(
    coefficients: TensorVariable,
    powers: TensorVariable,
    node_powers: TensorVariable,
    log_weights: TensorVariable,
) -> TensorVariable:
    return log_kernel(coefficients, powers) - log_normaliser(coefficients, node_powers, log_weights)


@cache
def compiled_loss() -> Kernel:
    """(coefficients, moments, node_powers, log_weights) → loss, log Z, gradient, Hessian.

    The loss is minus the mean log-probability. One graph serves every order.
    """
    coefficients, moments, log_weights = pt.dvectors("coefficients", "moments", "log_weights")
    node_powers = pt.dmatrix("node_powers")
    loss = -log_probability(coefficients, moments, node_powers, log_weights)
    log_z = log_normaliser(coefficients, node_powers, log_weights)
    # The gradient is a moment gap and the Hessian a covariance; written out, they compile and run
    # three times faster than by automatic differentiation.
    mass = pt.exp(log_node_masses(coefficients, node_powers, log_weights) - log_z)
    expected = mass @ node_powers
    centred = node_powers - expected
    function = pytensor.function(
        [coefficients, moments, node_powers, log_weights],
        [loss, log_z, moments - expected, (centred.T * mass) @ centred],
        mode="NUMBA",
        trust_input=True,
    )
    # The bare Numba function keeps no state between calls, so threads can share it.
    return function.vm.jit_fn
