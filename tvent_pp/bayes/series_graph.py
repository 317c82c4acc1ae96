"""Finding a Markov series in a user's model, and evaluating its chain at posterior draws."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.logprob.utils import ParameterValueError
from pymc.pytensorf import collect_default_updates, reseed_rngs
from pytensor.graph import ancestors, clone_replace
from pytensor.tensor import TensorVariable

from ..core.errors import InputError
from .axes import current_shape
from .markov_mixture import MarkovMixtureRV
from .markov_ops import flat_chains
from .series_arguments import first_place, refuse_values

REMEDY = (
    "Give the model, and the data, that trace was sampled with, or widen the support and sample "
    "again."
)
COVARIATES = "Check the model's data for NaN: covariates need a value at every time, blank or not."


def checked_model(caller: str, model: pm.Model | None) -> pm.Model:
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if model is None:
        raise InputError(f"Call {caller} inside `with model:`, or give model=.")
    if not hasattr(model, "basic_RVs"):
        raise InputError(f"model must be a pm.Model, not a {type(model).__name__}.")
    return model


def posterior_of(trace: xr.DataTree, by_draw: bool = True) -> xr.Dataset:
    if "posterior" not in getattr(trace, "children", ()):
        raise InputError("trace must be the DataTree that pm.sample returned.")
    if by_draw and not {"chain", "draw"} <= set(trace["posterior"].dims):
        raise InputError("trace has no draws by chain and draw. Give what pm.sample returned.")
    return trace["posterior"].to_dataset()


def markov_series(variables: list[TensorVariable]) -> list[TensorVariable]:
    return [rv for rv in variables if isinstance(rv.owner.op, MarkovMixtureRV)]


def find_series(variables: list[TensorVariable], name: str | None) -> TensorVariable:
    found = {rv.name: rv for rv in markov_series(variables)}
    if not found:
        raise InputError("The model has no observed tv.MarkovMixture or tv.RegimeSwitching.")
    if name is None and len(found) == 1:
        return next(iter(found.values()))
    if name not in found:
        raise InputError(
            f"name must be one of the model's Markov series, {list(found)}, not {name!r}."
        )
    return found[name]


def observed_data(model: pm.Model, observed: TensorVariable) -> np.ndarray:
    return np.asarray(pt.as_tensor(model.rvs_to_values[observed]).eval(mode="FAST_COMPILE"))


def axis_labels(model: pm.Model, series: TensorVariable, shape: tuple[int, ...]) -> list[pd.Index]:
    """For as many of the series' axes as `shape` has."""
    dims = model.named_vars_to_dims.get(series.name) or (None,) * series.ndim
    axes = [
        pd.Index(model.coords.get(dim) or range(length), name=dim)
        for dim, length in zip(dims, shape, strict=False)
    ]
    if tuple(map(len, axes)) != shape:
        raise InputError(
            f"The data of {series.name} have the shape {shape}, but its dims {dims} have "
            f"{tuple(map(len, axes))} labels. Give its pm.Data those dims, and pm.set_data the "
            "new coords."
        )
    return axes


def time_shape(series: TensorVariable, value: np.ndarray) -> tuple[int, ...]:
    """(..., times), without the axes of one value."""
    return value.shape[: value.ndim + 1 - series.owner.op.ndim_supp]


def gaps_in(series: TensorVariable, value: np.ndarray) -> np.ndarray:
    return np.isnan(value).reshape(*time_shape(series, value), -1).all(axis=-1)


def row_labels(model: pm.Model, series: TensorVariable, shape: tuple[int, ...]) -> pd.Index:
    """A row for each time; for a batch, for each series and time."""
    axes = axis_labels(model, series, shape)
    return axes[0] if len(axes) == 1 else pd.MultiIndex.from_product(axes)


def check_table(
    model: pm.Model, series: TensorVariable, value: np.ndarray, table: np.ndarray, remedy: str
) -> None:
    """Refuse log densities under which some value has no likelihood."""
    if np.isfinite(table).all():
        return
    table = table.reshape(*time_shape(series, value), -1)
    labels = axis_labels(model, series, table.shape[:-1])
    refuse_values(series.name, value, np.isneginf(table).all(axis=-1), labels, remedy)
    if (invalid := ~(table < np.inf).all(axis=-1)).any():
        raise InputError(
            f"{series.name} has no finite density at {first_place(invalid, labels)}. {COVARIATES}"
        )


def check_possible(name: str, logliks: np.ndarray) -> None:
    """The gradient of a log-likelihood of -inf is 0, and no set of probabilities."""
    if not np.isfinite(logliks).all():
        raise InputError(f"No path of regimes can give {name} at some draws. {REMEDY}")


def at_each_draw(
    trace: xr.DataTree,
    model: pm.Model,
    series: TensorVariable,
    further: Callable[..., list[TensorVariable]] | None = None,
    seed: int = 0,
) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
    """The series and the arguments of `marginals`; just once if no draw bears on them.

    With `further`, it is what that makes of the series, those arguments and the variable's inputs.
    """
    # Observed variables, this one or any that drives it, stand for their data and are not drawn.
    needed = set(ancestors([series, *series.owner.inputs], blockers=model.basic_RVs))
    known = [variable for variable in model.observed_RVs if variable in needed]
    free = [variable for variable in model.free_RVs if variable in needed]
    inputs = {variable: variable.type(variable.name) for variable in known + free}
    value, own = inputs[series], clone_replace(list(series.owner.inputs), inputs)
    chain = series.owner.op.chain(*own)
    table = chain.checked(chain.log_densities(value))
    chains = flat_chains(table, chain.transition, chain.initial)[1]
    outputs = [value, *chains, *(further(value, chains, own) if further else ())]
    if updates := collect_default_updates(outputs) if further else {}:
        reseed_rngs(list(updates), seed)
    function = pytensor.function(
        list(inputs.values()), outputs, updates=updates, on_unused_input="ignore"
    )
    data = [observed_data(model, variable) for variable in known]
    draws = [_draws(trace, variable) for variable in free]
    runs = tuple(trace["posterior"].sizes.get(dim) for dim in ("chain", "draw"))
    for place in np.ndindex(runs) if draws or further else [()]:
        try:
            found, *results = function(*data, *(values[place] for values in draws))
        except ParameterValueError as error:
            raise InputError(
                f"{series.name} has invalid parameters at some draws: "
                f"{str(error).splitlines()[0]}. {COVARIATES}"
            ) from None
        except (AssertionError, ValueError) as error:
            raise InputError(
                f"The arguments of {series.name} do not fit its data: "
                f"{str(error).splitlines()[0].rstrip('.')}. After pm.set_data, every covariate "
                "must be a pm.Data of the new length."
            ) from error
        check_table(model, series, found, results[0], REMEDY)
        yield found, results[3:] or [np.array(x, np.float64, order="C") for x in results]


def _draws(trace: xr.DataTree, variable: TensorVariable) -> Any:
    if variable.name not in trace["posterior"]:
        raise InputError(f"trace has no draws of {variable.name}. Sample this model first.")
    draws = trace["posterior"][variable.name].transpose("chain", "draw", ...).to_numpy()
    shape = current_shape(variable, variable.ndim)
    if None not in shape and draws.shape[2:] != shape:
        raise InputError(
            f"{variable.name} has the shape {shape} in the model, but {draws.shape[2:]} in trace. "
            "Sample again with these data, blanks included."
        )
    return draws.astype(variable.dtype, copy=False)
