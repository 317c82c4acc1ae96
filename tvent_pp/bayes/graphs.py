"""MaxEnt log densities, tail masses and quantiles as PyTensor graphs, on [-1, 1].

`lam` has the coefficients along its last axis, and its other axes broadcast against the values.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph import Constant
from pytensor.tensor import TensorVariable
from pytensor.tensor.subtensor import AdvancedSubtensor

from ..core.errors import InputError
from ..core.limits import MAX_ORDER
from ..maxent.integrals import log_masses, unit_quantiles
from ..maxent.logprob import log_kernel, log_normaliser
from ..maxent.polynomial import power_table
from ..maxent.quadrature import padded_rule
from .kernel_op import KernelOp, first_cotangent


class Powers(KernelOp):
    """Several times quicker than `pow`, and quicker to compile than products written out."""

    kernel = power_table
    takes = (("float64", 1), ("int64", 1))
    gives = (("float64", 2),)

    def infer_shape(self, node: Any, shapes: Any) -> list[tuple[Any, ...]]:
        return [(shapes[0][0], node.inputs[1][0])]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        (table,), (weights,) = outputs, cotangents
        higher = weights[:, 1:] * pt.arange(2, inputs[1][0] + 1) * table[:, :-1]
        return [weights[:, 0] + higher.sum(axis=1), disconnected_type()]

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[True], [False]]


class Nodes(KernelOp):
    """An integral does not depend on where its nodes are, so they carry no gradient."""

    kernel = padded_rule
    takes = (("float64", 2),)
    gives = (("float64", 2), ("float64", 2))

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [disconnected_type()]

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[False, False]]


class Quantiles(KernelOp):
    kernel = unit_quantiles
    takes = (("float64", 2), ("int64", 1), ("float64", 1))
    gives = (("float64", 1),)


class LogMasses(KernelOp):
    kernel = log_masses
    takes = (("float64", 2), ("int64", 1), ("float64", 1), ("float64", 1))
    gives = (("float64", 1), ("float64", 2))

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        (table, rows, lower, upper), (value, moments) = inputs, outputs
        weight = pt.where(lower < upper, first_cotangent(self, cotangents), 0.0)
        log_mass = pt.where(lower < upper, value, np.inf)
        at_lower, at_upper = (
            weight * pt.exp(log_kernel(table[rows], powers(end, table)) - log_mass)
            for end in (lower, upper)
        )
        by_row = pt.zeros_like(table)[rows].inc(-weight[:, None] * moments)
        return [by_row, disconnected_type(), -at_lower, at_upper]

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[True, True], [False, False], [True, True], [True, True]]


def checked_parameters(lam: Any, lower: Any, upper: Any) -> list[TensorVariable]:
    """Float tensors. What is already a number is checked now, and the rest in the logp."""
    try:
        tensors = [_as_floats(value) for value in (lam, lower, upper)]
    except (NotImplementedError, TypeError, ValueError):
        raise InputError("lam, lower and upper must be numbers, arrays or tensors.") from None
    lam, lower, upper = tensors
    if lam.ndim == 0 or lam.type.shape[-1] not in (None, *range(1, MAX_ORDER + 1)):
        raise InputError(
            f"lam must have 1 to {MAX_ORDER} coefficients along its last axis, "
            f"but its shape is {lam.type.shape}."
        )
    for name, tensor in zip(("lam", "lower", "upper"), tensors, strict=True):
        if isinstance(tensor, Constant) and not np.isfinite(tensor.data).all():
            raise InputError(f"{name} must be finite: a MaxEnt density has a bounded support.")
    return tensors


def _as_floats(value: Any) -> TensorVariable:
    tensor = pt.as_tensor(value)
    if isinstance(tensor, Constant):
        return pt.constant(tensor.data.astype(np.float64))
    return tensor.astype("float64")


def to_unit(x: Any, lower: TensorVariable, upper: TensorVariable) -> TensorVariable:
    """Values outside the support go to its ends, where powers cannot overflow."""
    return pt.clip(2 * (x - lower) / (upper - lower) - 1, -1.0, 1.0)


def from_unit(u: TensorVariable, lower: TensorVariable, upper: TensorVariable) -> TensorVariable:
    return pt.clip(lower + (upper - lower) * (u + 1) / 2, lower, upper)


def powers(u: TensorVariable, lam: TensorVariable) -> TensorVariable:
    """u, u², … along a new last axis, as many as `lam` has coefficients."""
    table = Powers()(u.ravel(), lam.shape[-1:]).reshape((*u.shape, lam.shape[-1]))
    return pt.specify_shape(table, (*u.type.shape, lam.type.shape[-1]))


def unit_log_density(u: TensorVariable, lam: TensorVariable) -> TensorVariable:
    table, rows = _distinct(lam)
    nodes, log_weights = Nodes()(table)
    log_z = log_normaliser(table, powers(nodes, lam), log_weights)
    return log_kernel(lam, powers(u, lam)) - log_z[rows]


def unit_log_share(start: Any, end: Any, lam: TensorVariable) -> TensorVariable:
    """The log probability of an interval. It has its own quadrature, so far tails stay exact."""
    table, rows = _distinct(lam)
    ones = pt.ones(table.shape[:1], dtype="float64")
    log_z = LogMasses()(table, pt.arange(table.shape[0]), -ones, ones)[0]
    rows, start, end = pt.broadcast_arrays(rows, pt.as_tensor(start), pt.as_tensor(end))
    inside = LogMasses()(table, rows.ravel(), start.ravel(), end.ravel())[0]
    return _shaped_as(inside - log_z[rows.ravel()], rows)


def unit_quantile(share: Any, lam: TensorVariable) -> TensorVariable:
    table, rows = _distinct(lam)
    rows, share = pt.broadcast_arrays(rows, pt.as_tensor(share))
    return _shaped_as(Quantiles()(table, rows.ravel(), share.ravel()), rows)


def _distinct(lam: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
    """A matrix of coefficients, and the row of it for each density in `lam`.

    For `table[regimes]` this is the table itself: one integral per regime, not per observation.
    """
    node = lam.owner
    if node and isinstance(node.op, AdvancedSubtensor) and node.inputs[0].ndim == 2:
        by_rows = node.op.idx_list in ((0,), (0, slice(None)))
        if by_rows and node.inputs[1].dtype.startswith("int"):
            table, rows = node.inputs
            return table, rows.astype("int64") % table.shape[0]
    table = lam.reshape((-1, lam.shape[-1]))
    rows = pt.arange(table.shape[0]).reshape(tuple(lam.shape)[:-1], ndim=lam.ndim - 1)
    return table, pt.specify_shape(rows, lam.type.shape[:-1])


def _shaped_as(flat: TensorVariable, model: TensorVariable) -> TensorVariable:
    return pt.specify_shape(flat.reshape(model.shape, ndim=model.ndim), model.type.shape)
