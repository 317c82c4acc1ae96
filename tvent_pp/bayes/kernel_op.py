"""A PyTensor Op whose work is one Numba kernel, under any back end's `perform` or compiled."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from ..core.kernels import kernels_version


class KernelOp(Op):
    """Subclasses give a kernel and the (dtype, ndim) of its arguments and results."""

    __props__ = ()
    kernel: ClassVar[Callable[..., Any]]
    takes: ClassVar[Sequence[tuple[str, int]]]
    gives: ClassVar[Sequence[tuple[str, int]]]

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [
            pt.as_tensor(value, ndim=ndim).astype(dtype)
            for value, (dtype, ndim) in zip(inputs, self.takes, strict=True)
        ]
        outputs = [pt.tensor(dtype=dtype, shape=(None,) * ndim) for dtype, ndim in self.gives]
        return Apply(self, tensors, outputs)

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: Sequence[Any]) -> None:
        results = type(self).kernel(*(np.array(value, order="C") for value in inputs))
        for cell, result in zip(outputs, results if len(outputs) > 1 else [results], strict=True):
            cell[0] = result


def first_cotangent(op: KernelOp, cotangents: Sequence[Any]) -> Any:
    """For an Op whose other results are the first one's derivatives, and have none themselves."""
    if not all(isinstance(cotangent.type, DisconnectedType) for cotangent in cotangents[1:]):
        raise NotImplementedError(f"{op} has no second derivative.")
    return cotangents[0]


@register_funcify_default_op_cache_key(KernelOp)
def _compile(op: KernelOp, node: Any = None, **_: Any) -> tuple[Callable[..., Any], int]:
    kernel = type(op).kernel
    # Copies are writable and contiguous, so each kernel is compiled for one signature only.
    wrappers = {
        1: lambda a: kernel(a.copy()),
        2: lambda a, b: kernel(a.copy(), b.copy()),
        3: lambda a, b, c: kernel(a.copy(), b.copy(), c.copy()),
        4: lambda a, b, c, d: kernel(a.copy(), b.copy(), c.copy(), d.copy()),
    }
    wrapper = wrappers[len(op.takes)]
    wrapper.__name__ = type(op).__name__
    return numba_njit(wrapper), int(kernels_version(), 16)
