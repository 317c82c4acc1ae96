"""Which axes of a distribution's arguments are time, and which a batch of series.

An axis that the data lack would count each value many times over, so it is refused. Lengths that
cannot be known yet are checked when the graph runs.
"""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import convert_dims, convert_shape, shape_from_dims
from pymc.pytensorf import constant_fold
from pytensor.compile import SharedVariable
from pytensor.graph import Constant, Variable, graph_inputs
from pytensor.tensor import TensorVariable

from ..core.errors import InputError, TVEntropyWarning, warn

if TYPE_CHECKING:
    from .components import Components

type Lengths = tuple[int | None, ...]

_CORE_AXES = {"lam": 2, "transition": 2, "lower": 0, "upper": 0, "initial": 1}
_STEPS = {"lam": "tables", "transition": "matrices, one matrix fewer than it has values"}
_MATCH = "Give it one entry for all, or one for each, and the data no needless axis of length 1."


def with_time_axes(
    given: Mapping[str, TensorVariable], steps: Any, time_varying: bool, options: Mapping[str, Any]
) -> list[TensorVariable]:
    """The arguments of a Markov series, each but `initial` with an axis of time."""
    (n_values,), batch = _lengths([steps]), _batch(options, n_core=1)
    leading = {name: current_shape(x, x.ndim - _CORE_AXES[name]) for name, x in given.items()}
    timed = {name for name in given if time_varying and leading[name] and name != "initial"}
    if "lam" in timed and not _lam_has_time(leading, batch, n_values):
        timed.remove("lam")
    found = []
    for name, tensor in given.items():
        lengths, remedy = leading[name], _MATCH
        if name in timed:
            _check_time(name, lengths[-1], n_values)
            lengths = lengths[:-1]
        elif name == "initial":
            remedy = "It holds the first regime's probabilities, and has no axis of time."
        else:
            tensor = pt.expand_dims(tensor, len(lengths))
            remedy = f"If {name} changes from step to step, pass time_varying=True."
            could_be_time = n_values and lengths and lengths[-1] in {n_values, n_values - 1} - {1}
            if could_be_time and batch is None and not time_varying:
                warn(
                    f"{name} has an axis as long as the series, which is taken as a batch of "
                    f"{lengths[-1]:,} separate series. {remedy} For a batch, give its shape.",
                    TVEntropyWarning,
                )
        _check_fits(name, lengths, batch, "series", remedy)
        found.append(tensor)
    return found


def check_batch(given: Mapping[str, TensorVariable], options: Mapping[str, Any]) -> None:
    """For a distribution of single values, whose arguments' axes are all a batch."""
    if any(tensor.ndim for tensor in given.values()):
        batch = _batch(options, n_core=0)
        for name, tensor in given.items():
            _check_fits(name, current_shape(tensor, tensor.ndim), batch, "values", _MATCH)


def check_observed(options: Mapping[str, Any], exact: bool = False) -> None:
    """PyMC would stretch the data's axes of length 1 to those of `shape`, `size` or `dims`."""
    observed, asked = options["observed"], _batch(options, n_core=0)
    if asked is None and options.get("dims") is not None:
        asked = _lengths(shape_from_dims(convert_dims(options["dims"]), pm.modelcontext(None)))
    if asked:
        is_tensor = isinstance(observed, Variable)
        lengths = current_shape(observed, observed.ndim) if is_tensor else np.shape(observed)
        wrong = {a for a, b in zip(lengths, asked, strict=False) if b not in (None, a)} - {None}
        if 1 in wrong or (exact and (wrong or len(lengths) < len(asked))):
            harm = ", which would count the same data many times" if 1 in wrong else ""
            raise InputError(
                f"observed has the shape {lengths}, but shape, size or dims ask for {asked}{harm}. "
                "Make the two agree."
            )


def check_components(
    components: "Components", n_regimes: int | None, steps: Any, options: Mapping[str, Any]
) -> None:
    """A component's axes are those of the data, and if it is stacked, one more for the regimes."""
    (n_values,), batch = _lengths([steps]), _batch(options, n_core=1)
    for dist in components.dists:
        shape = current_shape(dist, dist.ndim)
        lengths, count = shape[: dist.ndim - components.n_core], len(components.dists)
        if components.stacked:
            lengths, count = lengths[:-1], (1, *lengths)[-1] or n_regimes or 0
        if n_regimes not in (None, count):
            axis = f"axis {-1 - components.n_core} of its shape, {shape}"
            held = f"{count} along {axis}" if components.stacked else f"a list of {count}"
            raise InputError(
                f"transition has {n_regimes} regimes, but comp_dists has {held}. Give a component "
                "for each row of transition."
            )
        data = (*([None] * len(lengths[1:]) if batch is None else batch), n_values)
        if not _fits(lengths, data):
            raise InputError(
                f"comp_dists has the shape {shape}, in which {lengths} stands for the series and "
                f"their times, but the data have {data}. Give its parameters one entry for all, or "
                "one for each; those that differ by series need an axis for time, as mu[:, None]."
            )


def _lam_has_time(leading: Mapping[str, Lengths], batch: Lengths | None, steps: int | None) -> bool:
    """Axes that match the batch of series are that batch, as in a hierarchical model."""
    lengths = leading["lam"]
    as_long = None in (lengths[-1], steps) or lengths[-1] == steps
    if batch is None:
        others = (leading[name][:-1] for name in ("transition", "lower", "upper"))
        batch = max(leading["initial"], *others, key=len)
        if not as_long:
            return False
    if not _fits(lengths, batch):
        return True
    if lengths[-1] == steps and steps not in (None, 1) and _fits(lengths[:-1], batch):
        warn(
            f"There are as many series as steps, {steps:,}, and lam is taken to differ by series. "
            "Say so with lam[..., None, :, :], or give lam[None] for one that differs by step.",
            TVEntropyWarning,
        )
    return False


def _check_time(name: str, length: int | None, n_values: int | None) -> None:
    if n_values is not None and length not in (None, 1, n := n_values - (name == "transition")):
        raise InputError(
            f"With time_varying=True, a series of {n_values:,} values needs {n:,} "
            f"{_STEPS.get(name, 'ends')}, but the time axis of {name} has the length {length:,}. "
            "Any axes before that one are a batch of series, which the data must have too."
        )


def _check_fits(name: str, lengths: Lengths, batch: Lengths | None, of: str, remedy: str) -> None:
    if batch is not None and not _fits(lengths, batch):
        held = f"a batch of {batch}" if batch else "no batch"
        raise InputError(
            f"{name} has the leading axes {lengths}, which stand for a batch of separate {of}, but "
            f"the data hold {held}, and would be counted many times or not match. {remedy}"
        )


def _fits(lengths: Lengths, batch: Lengths) -> bool:
    pairs = zip(lengths[::-1], batch[::-1], strict=False)
    return len(lengths) <= len(batch) and all(a in (None, 1, b) or b is None for a, b in pairs)


def _batch(options: Mapping[str, Any], n_core: int) -> Lengths | None:
    """From PyMC's `shape`, which ends with `n_core` other axes, or its `size`."""
    if (shape := convert_shape(options.get("shape"))) is not None:
        return _lengths(tuple(shape)[: len(tuple(shape)) - n_core])
    size = convert_shape(options.get("size"))
    return None if size is None else _lengths(size)


def current_shape(tensor: TensorVariable, n_axes: int) -> Lengths:
    return _lengths(tensor.type.shape[axis] or tensor.shape[axis] for axis in range(n_axes))


def _lengths(lengths: Iterable[Any]) -> Lengths:
    return tuple(None if value is None else int(value) for value in map(current_value, lengths))


def current_value(tensor: Any) -> Any:
    """As it is now, for `pm.Data` and dims too; None where an input or a draw decides."""
    if isinstance(tensor, Variable):
        (tensor,) = constant_fold([tensor], raise_not_constant=False)
    if not isinstance(tensor, Variable):
        return tensor
    known = all(
        isinstance(v, Constant) or (isinstance(v, SharedVariable) and hasattr(v, "ndim"))
        for v in graph_inputs([tensor])
    )
    return tensor.eval(mode="FAST_COMPILE") if known else None
