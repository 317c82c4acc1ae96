"""The MaxEnt log-probability, in PyTensor. The Λ-step and the PyMC distributions both build on it.

The density is exp(-Σ_j c_j z^j) / Z. Its arguments are powers of z, (z, z², …), along the last
axis: the log-probability is linear in them, so a sample's mean powers give its mean
log-probability. Z is a quadrature sum over nodes from `quadrature.py`.
"""

from functools import cache
from typing import Any

import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable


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
def loss_function() -> Any:
    """(coefficients, moments, node_powers, log_weights) → loss, log Z, each node's share of Z."""
    coefficients, moments, log_weights = pt.dvectors("coefficients", "moments", "log_weights")
    node_powers = pt.dmatrix("node_powers")
    loss = -log_probability(coefficients, moments, node_powers, log_weights)
    log_z = log_normaliser(coefficients, node_powers, log_weights)
    masses = pt.exp(log_node_masses(coefficients, node_powers, log_weights) - log_z)
    inputs = [coefficients, moments, node_powers, log_weights]
    return pytensor.function(inputs, [loss, log_z, masses], mode="NUMBA", trust_input=True)


@cache
def loss_for_numba() -> Any:
    """`loss_function` in a form that a kernel can call, and keep in its own cache."""
    from pytensor.link.numba.dispatch import numba_funcify

    with pytensor.config.change_flags(numba__cache=False):
        return numba_funcify(loss_function().maker.fgraph)
