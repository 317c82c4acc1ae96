"""`tv.MaxEnt`, the PyMC distribution."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.continuous import BoundedContinuous, bounded_cont_transform
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from .axes import check_batch, check_observed
from .dispatch import register_private
from .graphs import (
    checked_parameters,
    from_unit,
    to_unit,
    unit_log_density,
    unit_log_share,
    unit_quantile,
)

NO_TRANSFORM = "a latent variable is sampled without its interval transform, and may diverge"
_SUPPORT = "lower < upper"


class MaxEntRV(SymbolicRandomVariable):
    name = "maxent"
    extended_signature = "[rng],[size],(m),(),()->[rng],()"
    _print_name = ("MaxEnt", "\\operatorname{MaxEnt}")

    @classmethod
    def rv_op(cls, lam: Any, lower: Any, upper: Any, *, size: Any = None, rng: Any = None) -> Any:
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        parameters = [pt.as_tensor(value) for value in (lam, lower, upper)]
        if rv_size_is_none(size):
            size = implicit_size_from_params(*parameters, ndims_params=cls.ndims_params)
        lam, lower, upper = (parameter.type() for parameter in parameters)
        next_rng, share = pt.random.uniform(size=size, rng=rng, return_next_rng=True)
        draws = from_unit(unit_quantile(share, lam), lower, upper)
        draws = check_parameters(draws, lower < upper, msg=_SUPPORT, can_be_replaced_by_ninf=False)
        op = cls(inputs=[rng, size, lam, lower, upper], outputs=[next_rng, draws])
        return op(rng, size, *parameters)


class MaxEnt(BoundedContinuous):
    """The maximum-entropy density exp(-Σ_j lam_j u^j) / Z, with u = x mapped to [-1, 1].

    Parameters
    ----------
    lam : tensor_like of shape (..., order)
        The coefficients of u, u², …, as in `fit.lambdas`. The order is 1 to 12.
    lower, upper : tensor_like
        The finite ends of the support, as in `fit.support`.

    Examples
    --------
    >>> import pymc as pm
    >>> import tvent_pp as tv
    >>> with pm.Model() as model:
    ...     lam = pm.Normal("lam", 0, 10, shape=4)
    ...     y = tv.MaxEnt("y", lam, lower=-5, upper=5, observed=[0.3, -1.2, 0.8])
    >>> model.observed_RVs == [y]
    True
    """

    rv_type = MaxEntRV
    rv_op = MaxEntRV.rv_op
    bound_args_indices = (3, 4)  # after the generator, the size and lam

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        if kwargs.get("observed") is not None:
            check_observed(kwargs)
        return super().__new__(cls, *args, **kwargs)

    @classmethod
    def dist(
        cls, lam: TensorLike, lower: TensorLike = -1.0, upper: TensorLike = 1.0, **kwargs: Any
    ) -> TensorVariable:
        """The distribution without a name, for `pm.draw`, `pm.logp` and mixtures.

        Parameters
        ----------
        lam, lower, upper : tensor_like
            As for the class.
        **kwargs
            PyMC's own, such as `shape` and `size`.

        Returns
        -------
        TensorVariable
            A random variable that belongs to no model.
        """
        lam, lower, upper = checked_parameters(lam, lower, upper)
        check_batch({"lam": lam[..., 0], "lower": lower, "upper": upper}, kwargs)
        return super().dist([lam, lower, upper], **kwargs)

    # PyMC registers these as plain functions.

    def support_point(rv: Any, size: Any, lam: Any, lower: Any, upper: Any) -> TensorVariable:
        median = from_unit(unit_quantile(0.5, lam), lower, upper)
        return median if rv_size_is_none(size) else pt.full(size, median)

    def logp(value: Any, lam: Any, lower: Any, upper: Any) -> TensorVariable:
        inside = unit_log_density(_on_unit(value, lower, upper), lam) - pt.log((upper - lower) / 2)
        density = pt.where((value < lower) | (value > upper), -np.inf, inside)
        return check_parameters(density, lower < upper, msg=_SUPPORT)

    def logcdf(value: Any, lam: Any, lower: Any, upper: Any) -> TensorVariable:
        share = unit_log_share(-1.0, _on_unit(value, lower, upper), lam)
        return check_parameters(share, lower < upper, msg=_SUPPORT)

    def logccdf(value: Any, lam: Any, lower: Any, upper: Any) -> TensorVariable:
        share = unit_log_share(_on_unit(value, lower, upper), 1.0, lam)
        return check_parameters(share, lower < upper, msg=_SUPPORT)

    def icdf(value: Any, lam: Any, lower: Any, upper: Any) -> TensorVariable:
        quantile = check_icdf_value(from_unit(unit_quantile(value, lam), lower, upper), value)
        return check_icdf_parameters(quantile, lower < upper, msg=_SUPPORT)


def _on_unit(value: Any, lower: Any, upper: Any) -> TensorVariable:
    # An infinite bound from pm.Truncated would put NaN in the gradient of the support's ends.
    return to_unit(pt.clip(value, lower, upper), lower, upper)


@register_private(transforms, "_default_transform", MaxEntRV, NO_TRANSFORM)
def _interval_transform(op: MaxEntRV, rv: TensorVariable) -> Any:
    return bounded_cont_transform(op, rv, MaxEnt.bound_args_indices)
