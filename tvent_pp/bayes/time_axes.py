"""Telling an axis of time from a batch of series, in the arguments of `tv.RegimeSwitching`."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.exceptions import NotConstantValueError
from pymc.pytensorf import constant_fold
from pytensor.tensor import TensorVariable

from ..core.errors import InputError, TVEntropyWarning, warn


def check_time_axes(
    transition: TensorVariable, lower: TensorVariable, upper: TensorVariable, steps: TensorVariable
) -> None:
    """Lengths that are not known yet are checked when the graph runs."""
    lengths = {"transition": transition.type.shape[-3]}
    lengths |= {"lower": lower.type.shape[-1], "upper": upper.type.shape[-1]}
    if (n_values := _known(steps)) is None:
        return
    for name, length in lengths.items():
        wanted = n_values - (name == "transition")
        if length not in (None, 1, wanted):
            what = "matrices, one between each value and the next" if wanted < n_values else "ends"
            raise InputError(
                f"With time_varying=True, a series of {n_values:,} values needs {wanted:,} {what}, "
                f"but the time axis of {name} has the length {length:,}."
            )


def check_batch_axes(
    transition: TensorVariable,
    lower: TensorVariable,
    upper: TensorVariable,
    steps: TensorVariable,
    shape: Any,
    size: Any,
) -> None:
    """Refuse leading axes that the batch of series lacks, and question those as long as time."""
    batch = _axes(size) if shape is None else _axes(shape)[:-1]
    leading = {"transition": transition.type.shape[:-2]}
    leading |= {"lower": lower.type.shape, "upper": upper.type.shape}
    for name, lengths in leading.items():
        if not lengths:
            continue
        remedy = f"If {name} changes from step to step, pass time_varying=True."
        if shape is None and size is None:
            if lengths[-1] not in (None, 1) and _known(steps) in (lengths[-1], lengths[-1] + 1):
                warn(
                    f"{name} has an axis as long as the series, which is taken as a batch of "
                    f"{lengths[-1]:,} separate series. {remedy} For a batch, give its shape.",
                    TVEntropyWarning,
                )
        elif len(lengths) > len(batch) or any(
            length not in (None, 1) and _known(wanted) not in (None, length)
            for length, wanted in zip(lengths[::-1], batch[::-1], strict=False)
        ):
            raise InputError(
                f"{name} has the leading axes {lengths}, which stand for a batch of separate "
                f"series, but the data hold no such batch. {remedy}"
            )


def _axes(shape: Any) -> tuple[Any, ...]:
    if shape is None:
        return ()
    is_scalar = not isinstance(shape, list | tuple) and np.ndim(shape) == 0
    return (shape,) if is_scalar else tuple(shape)


def _known(length: Any) -> int | None:
    try:
        return int(constant_fold([pt.as_tensor(length)])[0])
    except NotConstantValueError:
        return None
