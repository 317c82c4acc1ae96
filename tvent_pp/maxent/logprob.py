"""The MaxEnt log-probability, in PyTensor. The Λ-step and the PyMC distributions both build on it.

The density is exp(-Σ_j c_j z^j) / Z. Its arguments are powers of z, (z, z², …), along the last
axis: the log-probability is linear in them, so a sample's mean powers give its mean
log-probability. Z is a quadrature sum over nodes from `quadrature.py`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import pytensor
import pytensor.tensor as pt
from numba.core.environment import Environment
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
    return _log_sum(log_node_masses(coefficients, node_powers, log_weights))[0]


def _log_sum(log_masses: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
    """The log of the masses' sum, and each mass over the largest."""
    peak = pytensor.gradient.disconnected_grad(pt.max(log_masses, axis=-1))
    masses = pt.exp(log_masses - peak[..., None])
    return peak + pt.log(pt.sum(masses, axis=-1)), masses


@cache
def loss_function() -> Any:
    """(coefficients, moments, node_powers, log_weights) → loss, log Z, relative node masses."""
    coefficients, moments, log_weights = pt.dvectors("coefficients", "moments", "log_weights")
    node_powers = pt.dmatrix("node_powers")
    log_z, masses = _log_sum(log_node_masses(coefficients, node_powers, log_weights))
    inputs = [coefficients, moments, node_powers, log_weights]
    outputs = [log_z - log_kernel(coefficients, moments), log_z, masses]
    # The sum is stable already, and that rewrite would take every exponential twice.
    mode = pytensor.compile.get_mode("NUMBA").excluding("local_log_sum_exp")
    return pytensor.function(inputs, outputs, mode=mode, trust_input=True)


@cache
def loss_for_numba(*types: Any) -> Any:
    """`loss_function` in a form that a kernel can call, and keep in its own cache.

    Without fast maths: each kernel that holds a copy would reorder the sums in its own way, and
    the process that compiles them would get other digits than later ones.
    """
    from pytensor.link.numba.dispatch import numba_funcify

    with (
        _without_modules(),
        pytensor.config.change_flags(numba__cache=False, numba__fastmath=False),
    ):
        function = numba_funcify(loss_function().maker.fgraph)
        function.compile(types)
    return function


@contextmanager
def _without_modules() -> Iterator[None]:
    """What is compiled in this block can be loaded from a kernel's cache without PyTensor.

    Numba saves the module of each function within a kernel, if it knows it, and imports them all
    on loading. Only code that handles Python objects needs them. If Numba moves this private
    table, loading is merely slower.
    """
    known = getattr(Environment, "_memo", {})
    before = set(known)
    yield
    for name, environment in list(known.items()):
        module = environment.globals.get("__name__", "")
        if name not in before and module.startswith("pytensor") and not environment.consts:
            del known[name]
