"""`tv.RegimeSwitching`, a series with its Markov path summed out."""

from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.shape_utils import (
    get_support_shape_1d,
    implicit_size_from_params,
    rv_size_is_none,
)
from pymc.distributions.transforms import Interval, _default_transform
from pymc.pytensorf import normalize_rng_param
from pytensor.graph import Variable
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
    For `az.loo` and `az.compare`, use `tv.compute_log_likelihood` in the place of PyMC's.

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
        batch, chains = flat_chains(value, *parameters[:5])
        loglik = Marginals()(*chains)[0]
        loglik = loglik.reshape(batch, ndim=len(batch)) if batch else loglik[0]
        return check_parameters(loglik, *conditions, msg=_CONDITIONS)


def _with_gaps(observed: Any) -> Any:
    """PyMC would impute the gaps of an array, one parameter each, but leaves a constant alone."""
    if isinstance(observed, Variable):
        return observed
    if isinstance(observed, pd.Series | pd.DataFrame):
        values = observed.to_numpy(np.float64, na_value=np.nan)
    else:
        values = np.ma.filled(np.ma.asarray(observed, np.float64), np.nan)
    return pt.constant(values) if np.isnan(values).any() else values


def flat_chains(
    value: Any, lam: Any, transition: Any, lower: Any, upper: Any, initial: Any
) -> tuple[tuple[Any, ...], list[TensorVariable]]:
    """The batch's shape, and the arguments of `marginals`. NaN is a missing value."""
    ends, missing = (lower[..., None], upper[..., None]), pt.isnan(value)[..., None]
    filled = pt.where(missing, ends[0], value[..., None])
    densities = pt.where(missing, 0.0, log_density(filled, lam[..., None, :, :], *ends))
    corners = densities[..., 0, 0], transition.sum(axis=(-3, -2, -1)), initial[..., 0]
    batch, n_regimes = tuple(pt.broadcast_shape(*corners)), lam.shape[-2]
    return batch, [
        _flat(densities, batch, value.shape[-1], n_regimes),
        _flat(transition, batch, transition.shape[-3], n_regimes, n_regimes),
        _flat(initial, batch, n_regimes),
    ]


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
