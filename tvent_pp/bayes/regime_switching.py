"""`tv.RegimeSwitching`, a series with its Markov path summed out, and the path's recovery."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.shape_utils import (
    get_support_shape_1d,
    implicit_size_from_params,
    rv_size_is_none,
)
from pymc.distributions.transforms import Interval, _default_transform
from pymc.pytensorf import normalize_rng_param
from pytensor.graph import Variable, ancestors
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from ..core.errors import InputError
from ..markov.gradients import curvatures, marginals
from ..markov.sampling import prior_paths
from .graphs import as_floats, checked_parameters, from_unit, unit_quantile
from .kernel_op import ShapedKernelOp, Shapes, is_connected
from .maxent_distribution import log_density
from .time_axes import check_batch_axes, check_time_axes

_CONDITIONS = "lower < upper, and initial and each row of transition are probabilities of sum 1"


class Marginals(ShapedKernelOp):
    kernel = marginals
    takes = (("float64", 3), ("float64", 4), ("float64", 2))
    gives = (("float64", 1), *takes)

    def result_shapes(self, *shapes: tuple[Any, ...]) -> Shapes:
        return [shapes[0][:1], *shapes]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        weight, *direction = (
            cotangent if is_connected(cotangent) else pt.zeros_like(output)
            for cotangent, output in zip(cotangents, outputs, strict=True)
        )
        slopes = [pt.shape_padright(weight, slope.ndim - 1) * slope for slope in outputs[1:]]
        if not any(map(is_connected, cotangents[1:])):
            return slopes
        return [a + b for a, b in zip(slopes, Curvatures()(*inputs, *direction), strict=True)]


class Curvatures(ShapedKernelOp):
    kernel = curvatures
    takes = Marginals.takes * 2
    gives = Marginals.takes

    def result_shapes(self, *shapes: tuple[Any, ...]) -> Shapes:
        return list(shapes[:3])


class PriorPaths(ShapedKernelOp):
    kernel = prior_paths
    takes = (("float64", 2), ("float64", 4), ("float64", 2))
    gives = (("int64", 2),)

    def result_shapes(self, *shapes: tuple[Any, ...]) -> Shapes:
        return [shapes[0]]


class RegimeSwitchingRV(SymbolicRandomVariable):
    """The transitions and both ends of the support have a time axis, which may be of length 1."""

    name = "regime_switching"
    extended_signature = "[rng],[size],(k,m),(s,k,k),(a),(b),(k),()->[rng],(t)"
    _print_name = ("RegimeSwitching", "\\operatorname{RegimeSwitching}")

    @classmethod
    def rv_op(cls, *arguments: Any, size: Any = None, rng: Any = None) -> Any:
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        parameters = [pt.as_tensor(value) for value in arguments]
        if rv_size_is_none(size):
            size = implicit_size_from_params(*parameters, ndims_params=cls.ndims_params)
        inner = [parameter.type() for parameter in parameters]
        lam, transition, lower, upper, initial, steps = inner
        batch, n_regimes = tuple(size), lam.shape[-2]
        next_rng, shares = pt.random.uniform(size=(2, *batch, steps), rng=rng, return_next_rng=True)
        paths = PriorPaths()(
            _flat(shares[0], batch, steps),
            _flat(transition, batch, transition.shape[-3], n_regimes, n_regimes),
            _flat(initial, batch, n_regimes),
        )
        table = _flat(lam, batch, n_regimes, lam.shape[-1]).reshape((-1, lam.shape[-1]))
        rows = paths + n_regimes * pt.arange(paths.shape[0])[:, None]
        u = unit_quantile(shares[1].ravel(), table[rows.ravel()]).reshape((*batch, steps))
        draws = check_parameters(
            from_unit(u, lower, upper),
            *_conditions(transition, lower, upper, initial),
            msg=_CONDITIONS,
            can_be_replaced_by_ninf=False,
        )
        return cls(inputs=[rng, size, *inner], outputs=[next_rng, draws])(rng, size, *parameters)


class RegimeSwitching(Continuous):
    """A series whose MaxEnt regime follows a Markov chain, with the path summed out.

    Parameters
    ----------
    lam : tensor_like of shape (..., regimes, order)
        Each regime's coefficients, as in `fit.lambdas`.
    transition : tensor_like of shape (..., regimes, regimes)
        Row i holds the probabilities of the regime that follows regime i.
    lower, upper : tensor_like
        The finite ends of the support that the regimes share.
    initial : tensor_like of shape (..., regimes), optional
        The probabilities of the first regime; equal by default.
    steps : int, optional
        The series' length, where `observed`, `shape` or `dims` does not give it.
    time_varying : bool
        If True, `transition` may be (..., steps - 1, regimes, regimes), where matrix t leads from
        value t to value t + 1. `lower` and `upper` may be (..., steps), which moves the support
        with a regression mean. If False, all leading axes are a batch of separate series.

    Notes
    -----
    A NaN or masked value in `observed` is summed out: time passes, and nothing is learned.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> import pymc as pm
    >>> import pytensor.tensor as pt
    >>> with pm.Model() as model:
    ...     stay = pm.Beta("stay", 20, 1)
    ...     transition = pt.stacklists([[stay, 1 - stay], [1 - stay, stay]])
    ...     lam = [[0.0, 200.0], [0.0, 4.0]]  # a calm and a turbulent regime
    ...     y = tv.RegimeSwitching("y", lam, transition, -10, 10, observed=[0.1, -0.2, 6.0, -7.0])
    >>> model.observed_RVs == [y]
    True
    """

    rv_type = RegimeSwitchingRV
    rv_op = RegimeSwitchingRV.rv_op

    def __new__(cls, *args: Any, steps: Any = None, **kwargs: Any) -> Any:
        if kwargs.get("observed") is not None:
            kwargs["observed"] = _with_gaps(kwargs["observed"])
        found = {name: kwargs.get(name) for name in ("dims", "observed")}
        return super().__new__(cls, *args, steps=get_support_shape_1d(steps, **found), **kwargs)

    @classmethod
    def dist(
        cls,
        lam: TensorLike,
        transition: TensorLike,
        lower: TensorLike = -1.0,
        upper: TensorLike = 1.0,
        *,
        initial: "TensorLike | None" = None,
        steps: "TensorLike | None" = None,
        time_varying: bool = False,
        **kwargs: Any,
    ) -> TensorVariable:
        """The distribution without a name, for `pm.draw` and `pm.logp`.

        Parameters
        ----------
        lam, transition, lower, upper, initial, steps : tensor_like
            As for the class.
        time_varying : bool
            As for the class.
        **kwargs
            PyMC's own, such as `shape` and `size`.

        Returns
        -------
        TensorVariable
            A random variable that belongs to no model.
        """
        lam, lower, upper = checked_parameters(lam, lower, upper)
        if lam.ndim < 2:
            raise InputError("lam must have a row per regime. For one density, use tv.MaxEnt.")
        transition = _per_regime("transition", transition, lam, 2)
        if initial is None:
            initial = pt.ones(lam.shape[-2], dtype="float64") / lam.shape[-2]
        initial = _per_regime("initial", initial, lam, 1)
        steps = get_support_shape_1d(steps, shape=kwargs.get("shape"))
        if steps is None and time_varying and transition.ndim > 2:
            steps = transition.shape[-3] + 1
        if steps is None:
            raise InputError("The series has no length. Give observed, shape, dims or steps.")
        steps = pt.as_tensor(steps, ndim=0).astype("int64")
        if time_varying:
            transition = transition[None] if transition.ndim == 2 else transition
            lower, upper = pt.atleast_1d(lower), pt.atleast_1d(upper)
            check_time_axes(transition, lower, upper, steps)
        else:
            check_batch_axes(
                transition, lower, upper, steps, kwargs.get("shape"), kwargs.get("size")
            )
            transition, lower, upper = (
                transition[..., None, :, :],
                lower[..., None],
                upper[..., None],
            )
        return super().dist([lam, transition, lower, upper, initial, steps], **kwargs)

    # PyMC registers these as plain functions.

    def support_point(rv: Any, size: Any, *parameters: Any) -> TensorVariable:
        lam, _, lower, upper, _, steps = parameters
        median = from_unit(unit_quantile(0.5, lam[..., :1, :]), lower, upper)
        return pt.full((*tuple(size), steps), median)

    def logp(value: Any, *parameters: Any) -> TensorVariable:
        conditions = _conditions(*parameters[1:5])
        return check_parameters(_marginals(value, *parameters[:5])[0], *conditions, msg=_CONDITIONS)


def regime_probabilities(
    trace: xr.DataTree, name: str | None = None, *, model: pm.Model | None = None
) -> pd.DataFrame:
    """Each regime's probability at each time, averaged over the posterior draws in `trace`.

    Parameters
    ----------
    trace : xarray.DataTree
        What `pm.sample` returned.
    name : str, optional
        That of a `RegimeSwitching` variable. It is needed only if the model has several.
    model : pymc.Model, optional
        By default the model of the enclosing `with` block.

    Returns
    -------
    pandas.DataFrame
        A row per time and a column per regime. For a batch of series the rows have a MultiIndex.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> import xarray as xr
    >>> import pymc as pm
    >>> import pytensor.tensor as pt
    >>> with pm.Model() as model:
    ...     stay = pm.Beta("stay", 20, 1)
    ...     transition = pt.stacklists([[stay, 1 - stay], [1 - stay, stay]])
    ...     lam = [[0.0, 200.0], [0.0, 4.0]]  # a calm and a turbulent regime
    ...     y = tv.RegimeSwitching("y", lam, transition, -10, 10, observed=[0.1, -0.2, 6.0, -7.0])

    Two draws stand in here for the result of `pm.sample()`.

    >>> draws = xr.Dataset({"stay": (("chain", "draw"), [[0.90, 0.95]])})
    >>> trace = xr.DataTree.from_dict({"posterior": draws})
    >>> tv.regime_probabilities(trace, model=model).idxmax(axis=1).tolist()
    [0, 0, 1, 1]
    """
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if model is None:
        raise InputError("Call regime_probabilities inside `with model:`, or give model=.")
    series = _find_series(model, name)
    value = model.rvs_to_values[series] if series in model.observed_RVs else series
    parameters = series.owner.op.dist_params(series.owner)[:5]
    smoothed = _marginals(pt.as_tensor(value), *parameters)[1]
    needed = set(ancestors([smoothed], blockers=model.free_RVs))
    inputs = [variable for variable in model.free_RVs if variable in needed]
    if "posterior" not in getattr(trace, "children", ()):
        raise InputError("trace must be the DataTree that pm.sample returned.")
    if absent := [variable.name for variable in inputs if variable.name not in trace["posterior"]]:
        raise InputError(f"trace has no draws of {', '.join(absent)}. Sample this model first.")
    function = pm.compile(inputs, smoothed, on_unused_input="ignore")
    draws = [trace["posterior"][v.name].transpose("chain", "draw", ...).to_numpy() for v in inputs]
    places = list(np.ndindex(draws[0].shape[:2])) if draws else [()]
    mean: Any = sum(function(*(values[place] for values in draws)) for place in places) / len(
        places
    )

    dims = model.named_vars_to_dims.get(series.name) or (None,) * series.ndim
    axes = [
        pd.Index(model.coords.get(dim) or range(length), name=dim)
        for dim, length in zip(dims, mean.shape[:-1], strict=True)
    ]
    index = axes[0] if len(axes) == 1 else pd.MultiIndex.from_product(axes)
    columns = pd.RangeIndex(mean.shape[-1], name="regime")
    return pd.DataFrame(mean.reshape(len(index), -1), index, columns)


def _with_gaps(observed: Any) -> Any:
    """PyMC would impute the gaps of an array, one parameter each, but leaves a constant alone."""
    if isinstance(observed, Variable):
        return observed
    if isinstance(observed, pd.Series | pd.DataFrame):
        values = observed.to_numpy(np.float64, na_value=np.nan)
    else:
        values = np.ma.filled(np.ma.asarray(observed, np.float64), np.nan)
    return pt.constant(values) if np.isnan(values).any() else values


def _find_series(model: Any, name: str | None) -> TensorVariable:
    found = {rv.name: rv for rv in model.basic_RVs if isinstance(rv.owner.op, RegimeSwitchingRV)}
    if name is None and len(found) == 1:
        return next(iter(found.values()))
    if name not in found:
        raise InputError(
            f"name must be one of the model's RegimeSwitching variables, {list(found)}, "
            f"not {name!r}."
        )
    return found[name]


def _marginals(
    value: Any, lam: Any, transition: Any, lower: Any, upper: Any, initial: Any
) -> tuple[TensorVariable, TensorVariable]:
    """The log-likelihood of each series, and its smoothed probabilities. NaN is a missing value."""
    ends, missing = (lower[..., None], upper[..., None]), pt.isnan(value)[..., None]
    filled = pt.where(missing, ends[0], value[..., None])
    densities = pt.where(missing, 0.0, log_density(filled, lam[..., None, :, :], *ends))
    corners = densities[..., 0, 0], transition.sum(axis=(-3, -2, -1)), initial[..., 0]
    batch, n_regimes = tuple(pt.broadcast_shape(*corners)), lam.shape[-2]
    loglik, smoothed, _, _ = Marginals()(
        _flat(densities, batch, value.shape[-1], n_regimes),
        _flat(transition, batch, transition.shape[-3], n_regimes, n_regimes),
        _flat(initial, batch, n_regimes),
    )
    if not batch:
        return loglik[0], smoothed[0]
    return loglik.reshape(batch, ndim=len(batch)), smoothed.reshape((*batch, -1, n_regimes))


def _flat(tensor: TensorVariable, batch: tuple[Any, ...], *core: Any) -> TensorVariable:
    """Broadcast over the batch, whose axes then become one."""
    if not batch:
        return tensor[None]
    return pt.broadcast_to(tensor, (*batch, *core)).reshape((-1, *core))


def _conditions(transition: Any, lower: Any, upper: Any, initial: Any) -> list[TensorVariable]:
    sums = [pt.abs(shares.sum(axis=-1) - 1) < 1e-6 for shares in (transition, initial)]
    return [lower < upper, transition >= 0, initial >= 0, *sums]


def _per_regime(name: str, value: Any, lam: TensorVariable, n_axes: int) -> TensorVariable:
    try:
        tensor = as_floats(value)
    except (NotImplementedError, TypeError, ValueError):
        raise InputError(
            f"{name} must be an array, a tensor, or lists of equal length that hold numbers or "
            "tensors."
        ) from None
    lengths = {*tensor.type.shape[-n_axes:], lam.type.shape[-2]} - {None}
    if tensor.ndim < n_axes or len(lengths) > 1:
        raise InputError(
            f"{name} has the shape {tensor.type.shape} and lam {lam.type.shape}. It needs "
            f"{'a row and a column' if n_axes == 2 else 'a value'} for each row of lam."
        )
    return tensor


class _SeriesInterval(Interval):
    """The logp is one number per series, and so must the Jacobian be."""

    ndim_supp = 1

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return super().log_jac_det(value, *inputs).sum(axis=-1)


@_default_transform.register(RegimeSwitchingRV)
def _interval_transform(op: RegimeSwitchingRV, rv: TensorVariable) -> Any:
    return _SeriesInterval(bounds_fn=lambda *inputs: inputs[4:6])
