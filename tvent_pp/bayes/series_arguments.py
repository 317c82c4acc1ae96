"""Checking a Markov series' chain and data, with errors that name the argument or the date."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import convert_dims, convert_shape, get_support_shape_1d
from pymc.logprob.utils import ParameterValueError
from pytensor.graph import Variable
from pytensor.graph.traversal import explicit_graph_inputs
from pytensor.tensor import TensorVariable

from ..core.errors import InputError
from ..core.series import label_text
from .axes import check_observed, current_shape, current_value
from .components import Components
from .graphs import as_floats


class NotProbabilitiesError(InputError, ParameterValueError):
    """Also PyMC's own error, which the logp raises if the fault shows only then."""


def with_observed(options: Mapping[str, Any]) -> dict[str, Any]:
    """A named variable's options, with any data ready for PyMC and a `shape` for a `size`."""
    options = dict(options)
    if options.get("observed") is not None:
        options["observed"] = _with_gaps(options["observed"])
        check_observed(options, exact=True)
    if (size := convert_shape(options.get("size"))) is not None and options.get("shape") is None:
        whole = getattr(options.get("observed"), "shape", None)
        if dims := convert_dims(options.get("dims")):
            whole = [pm.modelcontext(None).dim_lengths.get(dim) for dim in dims]
        if whole is not None:
            options |= {"size": None, "shape": (*size, *tuple(whole)[len(tuple(size)) :])}
    return options


def _with_gaps(observed: Any) -> Any:
    """PyMC would impute the gaps of an array, one parameter each, but leaves a constant alone."""
    if isinstance(observed, Variable):
        return observed
    try:
        if isinstance(observed, pd.Series | pd.DataFrame):
            values = observed.to_numpy(np.float64, na_value=np.nan)
        else:
            values = np.ma.filled(np.ma.asarray(observed, np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError(
            "observed must hold numbers, with NaN for a missing value. Give categories as codes."
        ) from None
    return pt.constant(values) if np.isnan(values).any() else values


def series_shape(components: Components, shape: Any) -> tuple[Any, ...] | None:
    """A variable's `shape`, without the axes of one value."""
    if (shape := convert_shape(shape)) is None:
        return None
    shape, n_core = tuple(shape), components.n_core
    for dist in components.dists if n_core else ():
        own, asked = current_shape(dist, dist.ndim)[-n_core:], [*map(current_value, shape)]
        pairs = zip(own[::-1], asked[::-1], strict=False)
        if len(shape) <= n_core or any(None not in (a, b) and a != b for a, b in pairs):
            raise InputError(
                f"comp_dists gives values of the shape {own}, so observed needs one of those for "
                f"each time, in its last axes. Its shape is {np.array(asked).tolist()}."
            )
    return shape[: len(shape) - n_core]


def chain_arguments(
    transition: Any, initial: Any, steps: Any, time_varying: bool, shape: Any
) -> list[TensorVariable]:
    """`transition`, `initial` and `steps`, as tensors."""
    transition = _tensor("transition", transition)
    lengths = current_shape(transition, transition.ndim)
    if transition.ndim < 2 or len(set(lengths[-2:]) - {None}) > 1:
        raise InputError(
            f"transition has the shape {lengths}. It needs a row and a column for each regime."
        )
    _check_probabilities("transition", transition)
    if initial is None:
        count = transition.type.shape[-1] or transition.shape[-1]
        initial = pt.ones(count, dtype="float64") / pt.cast(count, "float64")
    else:
        initial = _tensor("initial", initial)
        own = current_shape(initial, initial.ndim)
        if not own or len({own[-1], lengths[-1]} - {None}) > 1:
            raise InputError(
                f"initial has the shape {own} and transition {lengths}. It needs a value for each "
                "row of transition."
            )
        _check_probabilities("initial", initial)
    if convert_shape(shape) == ():
        raise InputError("observed, shape or dims must have an axis of time.")
    steps = get_support_shape_1d(steps, shape=shape)
    if steps is None and time_varying and transition.ndim > 2:
        steps = transition.shape[-3] + 1
    if steps is None:
        raise InputError("The series has no length. Give observed, shape, dims or steps.")
    return [transition, initial, pt.as_tensor(steps, ndim=0).astype("int64")]


def _tensor(name: str, value: Any) -> TensorVariable:
    try:
        return as_floats(value)
    except (NotImplementedError, TypeError, ValueError):
        raise InputError(
            f"{name} must be an array, a tensor, or lists of equal length that hold numbers or "
            "tensors."
        ) from None


def _check_probabilities(name: str, tensor: TensorVariable) -> None:
    """Random ones must have the sum 1 at every draw of the prior, so one draw shows a fault."""
    shares, when = current_value(tensor), ""
    with np.errstate(all="ignore"):
        if shares is not None:
            wrong = ~(abs(shares.sum(axis=-1) - 1) < 1e-6) | (shares < 0).any(axis=-1)
        elif list(explicit_graph_inputs([tensor])):
            return
        else:
            try:
                shares, when = tensor.copy().eval(mode="FAST_COMPILE"), " in a draw of the prior"
            except (NotImplementedError, ValueError):  # as from a flat prior
                return
            wrong = abs(shares.sum(axis=-1) - 1) > 1e-6 * np.maximum(abs(shares).sum(axis=-1), 1)
    if wrong.any():
        first = np.argwhere(wrong)[0].tolist()
        row, which = shares[*first], f"{name}{first or ''}"
        remedy = "Row i is for the regime that follows regime i. " * (name == "transition")
        raise NotProbabilitiesError(
            f"{which} is {np.round(row, 6).tolist()}{when}, with the sum {row.sum():.7g}, but must "
            f"hold probabilities of sum 1. {remedy}pm.Dirichlet gives such rows."
        )


def given_labels(options: Mapping[str, Any]) -> list[Any]:
    """For each axis of `observed` that has them: the model's coordinates, or else pandas'."""
    if dims := convert_dims(options.get("dims")):
        return [pm.modelcontext(None).coords.get(dim) for dim in dims]
    return list(getattr(options["observed"], "axes", ()))


def check_values(components: Components, observed: Any, labels: Sequence[Any]) -> None:
    """Refuse data that have no likelihood at any parameters."""
    if (values := current_value(observed)) is not None:
        values = np.asarray(values, np.float64)
        remedy = "Correct it, set it to NaN, or give comp_dists a component that can."
        refuse_values("observed", values, components.ruled_out(values), labels, remedy)


def refuse_values(
    name: str, values: np.ndarray, impossible: np.ndarray, labels: Sequence[Any], remedy: str
) -> None:
    """Raise at the first vector with a part missing, or the first value that is `impossible`."""
    blank = np.isnan(values).reshape(*impossible.shape, -1)
    if (partial := blank.any(axis=-1) & ~blank.all(axis=-1)).any():
        raise InputError(
            f"The value of {name} at {first_place(partial, labels)} is missing in part. Only whole "
            "values are summed out, so fill that part in, or set all of it to NaN."
        )
    if impossible.any():
        value = np.ravel(values[impossible][0])
        raise InputError(
            f"The value {' '.join(f'{x:g}' for x in value)} of {name}, at "
            f"{first_place(impossible, labels)}, lies outside the support, so no regime can have "
            f"given it. {remedy}"
        )


def first_place(flags: np.ndarray, labels: Sequence[Any]) -> str:
    place = np.argwhere(flags)[0]
    axes = zip(place, [*labels, *[None] * len(place)], strict=False)
    return ", ".join(label_text(i if axis is None else axis[i]) for i, axis in axes)
