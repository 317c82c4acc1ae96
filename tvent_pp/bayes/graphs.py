"""MaxEnt log densities, tail masses and quantiles as PyTensor graphs, on [-1, 1].

`lam` has the coefficients along its last axis, and its other axes broadcast against the values.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba.extending import register_jitable
from pytensor.gradient import disconnected_grad, disconnected_type
from pytensor.graph import Constant, Variable
from pytensor.tensor import TensorVariable
from pytensor.tensor.subtensor import AdvancedSubtensor

from ..core.errors import InputError
from ..core.limits import MAX_ORDER
from ..maxent.integrals import log_masses, unit_quantiles
from ..maxent.logprob import log_kernel, log_normaliser
from ..maxent.polynomial import power_table
from ..maxent.quadrature import padded_rule
from .kernel_op import KernelOp, ShapedKernelOp, Shapes, is_connected


@register_jitable
def _power_table(u: np.ndarray, row: np.ndarray) -> np.ndarray:
    return power_table(u, row.shape)


class Powers(ShapedKernelOp):
    """Several times quicker than `pow`, and quicker to compile than products written out.

    The order is the length of the second argument, as JAX knows lengths before it knows values.
    """

    kernel = _power_table
    takes = (("float64", 1), ("float64", 1))
    gives = (("float64", 2),)

    def result_shapes(self, *shapes: tuple[Any, ...]) -> Shapes:
        return [(*shapes[0], *shapes[1])]

    def stacked(self, batch: tuple[Any, ...], *inputs: TensorVariable) -> list[TensorVariable]:
        u, row = inputs
        return [pt.broadcast_to(u, (*batch, u.shape[-1])).ravel(), pt.zeros(row.shape[-1])]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        (table,), (weights,) = outputs, cotangents
        higher = weights[:, 1:] * pt.arange(2, inputs[1].shape[0] + 1) * table[:, :-1]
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


class _ByRows(ShapedKernelOp):
    """Its first arguments are a table of coefficients, and the row of it for each value."""

    def result_shapes(self, *shapes: tuple[Any, ...]) -> Shapes:
        return [shapes[1], (*shapes[1], shapes[0][1])][: len(self.gives)]

    def stacked(self, batch: tuple[Any, ...], *inputs: TensorVariable) -> list[TensorVariable]:
        table, rows, *others = super().stacked(batch, *inputs)
        if inputs[0].ndim == 2:
            return [inputs[0], rows, *others]
        member = pt.arange(rows.shape[0]) // inputs[1].shape[-1]
        return [table, rows + member * inputs[0].shape[-2], *others]


class Quantiles(_ByRows):
    kernel = unit_quantiles
    takes = (("float64", 2), ("int64", 1), ("float64", 1))
    gives = (("float64", 1),)


class LogMasses(_ByRows):
    kernel = log_masses
    takes = (("float64", 2), ("int64", 1), ("float64", 1), ("float64", 1))
    gives = (("float64", 1), ("float64", 2))

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        (table, rows, lower, upper), (value, moments) = inputs, outputs
        weight = cotangents[0] if is_connected(cotangents[0]) else pt.zeros_like(value)
        by_value, at_ends = -weight[:, None] * moments, [weight, weight]
        if is_connected(along := cotangents[1]):
            # The moments' slopes are minus their covariances, which take moments twice as high.
            higher = self(pt.concatenate([table, pt.zeros_like(table)], 1), rows, lower, upper)[1]
            power, mean = pt.arange(table.shape[1]), (along * moments).sum(axis=1)
            products = (higher[:, power[:, None] + power + 1] * along[:, None, :]).sum(axis=2)
            by_value += mean[:, None] * moments - products
            at_ends = [weight + (along * powers(end, table)).sum(1) - mean for end in inputs[2:]]
        log_mass = pt.where(lower < upper, value, np.inf)
        at_lower, at_upper = (
            pt.where(lower < upper, share, 0.0)
            * pt.exp(log_kernel(table[rows], powers(end, table)) - log_mass)
            for share, end in zip(at_ends, (lower, upper), strict=True)
        )
        by_row = pt.zeros_like(table)[rows].inc(pt.where((lower < upper)[:, None], by_value, 0.0))
        return [by_row, disconnected_type(), -at_lower, at_upper]

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[True, True], [False, False], [True, True], [True, True]]


def checked_parameters(lam: Any, lower: Any, upper: Any) -> list[TensorVariable]:
    """Float tensors. What is already a number is checked now, and the rest in the logp."""
    try:
        tensors = [as_floats(value) for value in (lam, lower, upper)]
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


def _as_tensor(value: Any) -> TensorVariable:
    """Lists may nest, and may mix numbers with tensors."""
    if isinstance(value, list | tuple) and _holds_tensor(value):
        return pt.stack([_as_tensor(item) for item in value])
    return pt.as_tensor(value if isinstance(value, Variable) else np.asarray(value))


def _holds_tensor(value: Any) -> bool:
    nested = isinstance(value, list | tuple)
    return any(map(_holds_tensor, value)) if nested else isinstance(value, Variable)


def as_floats(value: Any) -> TensorVariable:
    tensor = _as_tensor(value)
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
    order = lam.type.shape[-1] or lam.shape[-1]
    shape = (known or length for known, length in zip(u.type.shape, u.shape, strict=True))
    table = Powers()(u.ravel(), pt.zeros(order, dtype="float64")).reshape((*shape, order))
    return pt.specify_shape(table, (*u.type.shape, lam.type.shape[-1]))


def unit_log_density(u: TensorVariable, lam: TensorVariable) -> TensorVariable:
    # Axes of length 1 are set aside, as a vectorised index would forget that they broadcast.
    single = [axis for axis, length in enumerate(lam.type.shape[:-1]) if length == 1]
    table, rows = _distinct(lam.squeeze(single) if single else lam)
    if lam.ndim - len(single) > 2:  # so many densities that all their nodes would take much room
        log_z = _whole_log_masses(table)
    else:
        nodes, log_weights = Nodes()(table)
        log_z = log_normaliser(table, powers(nodes, lam), log_weights)
    return log_kernel(lam, powers(u, lam)) - pt.expand_dims(log_z[rows], single)


def _whole_log_masses(table: TensorVariable) -> TensorVariable:
    ones = pt.ones(table.shape[:1], dtype="float64")
    return LogMasses()(table, _row_numbers(table), -ones, ones)[0]


def unit_log_share(start: Any, end: Any, lam: TensorVariable) -> TensorVariable:
    """The log probability of an interval. It has its own quadrature, so far tails stay exact."""
    table, rows = _distinct(lam)
    log_z = _whole_log_masses(table)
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
    if lam.ndim == 1:
        return lam[None], pt.constant(0, dtype="int64")
    if lam.ndim == 2:
        return lam, _row_numbers(lam)
    table = lam.reshape((-1, lam.shape[-1]))
    rows = _row_numbers(table).reshape(tuple(lam.shape)[:-1], ndim=lam.ndim - 1)
    return table, pt.specify_shape(rows, lam.type.shape[:-1])


def _row_numbers(table: TensorVariable) -> TensorVariable:
    if table.type.shape[0] is not None:
        return pt.as_tensor(np.arange(table.type.shape[0]))
    # JAX refuses an arange of unknown length, and PyTensor would make one of any plainer form.
    return pt.isinf(disconnected_grad(table[:, 0])).astype("int64").clip(1, 2).cumsum() - 1


def _shaped_as(flat: TensorVariable, model: TensorVariable) -> TensorVariable:
    return pt.specify_shape(flat.reshape(model.shape, ndim=model.ndim), model.type.shape)
