"""The regimes' distributions in a Markov mixture, and their table of log densities."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.utils import CheckParameterValue
from pytensor.gradient import disconnected_grad
from pytensor.graph import Constant, Variable
from pytensor.scalar import Switch
from pytensor.tensor import TensorVariable
from pytensor.tensor.basic import Alloc
from pytensor.tensor.random.op import RandomVariable

from ..core.errors import InputError
from .axes import current_value


class Components(NamedTuple):
    """A distribution for each regime, or one that is `stacked` along its last batch axis."""

    dists: Sequence[TensorVariable]
    stacked: bool
    n_core: int = 0  # the axes of one value: 1 for a vector

    @classmethod
    def checked(cls, comp_dists: Any) -> Self:
        stacked = not isinstance(comp_dists, list | tuple)
        dists = [comp_dists] if stacked else list(comp_dists)
        ops = [getattr(getattr(dist, "owner", None), "op", None) for dist in dists]
        if not ops or not all(
            isinstance(op, RandomVariable | SymbolicRandomVariable) for op in ops
        ):
            raise InputError(
                "comp_dists must be a distribution made by .dist(), as pm.Poisson.dist(rates) is, "
                "or a list of them."
            )
        model = pm.Model.get_context(error_if_none=False)
        if named := [dist.name for dist in dists if model and dist in model.basic_RVs]:
            raise InputError(
                f"comp_dists holds {named[0]}, a variable of the model. Make each component by "
                ".dist(), with no name."
            )
        if len({(dist.dtype.startswith("float"), dist.owner.op.ndim_supp) for dist in dists}) > 1:
            raise InputError(
                "comp_dists must be all continuous or all discrete, and their values must have "
                "the same number of axes."
            )
        return cls(dists, stacked, dists[0].owner.op.ndim_supp)

    @property
    def is_discrete(self) -> bool:
        return not self.dists[0].dtype.startswith("float")

    def resized(self, lengths: Sequence[Any], n_regimes: Any) -> Self:
        """With a value for each series and time."""
        size = (*lengths, n_regimes) if self.stacked else tuple(lengths)
        return self._replace(dists=[change_dist_size(dist, size) for dist in self.dists])

    def by_regime(self, tensors: Sequence[TensorVariable]) -> TensorVariable:
        """One for each of `dists` and of its shape, as (..., times, regimes, ...)."""
        return tensors[0] if self.stacked else pt.stack(tensors, axis=-1 - self.n_core)

    def gaps(self, value: TensorVariable) -> TensorVariable:
        """(..., times): where the whole value is NaN."""
        return self._throughout(pt.isnan(value))

    def log_densities(self, value: TensorVariable) -> TensorVariable:
        """The table (..., times, regimes). A missing value has a row of zeros."""
        gaps, filled = self.gaps(value), value
        complete = isinstance(value, Constant) and not np.isnan(value.data).any()
        if not complete:
            # A value that was seen stands in, since one outside the support spoils the gradient.
            core = tuple(value.shape)[gaps.ndim :]
            seen = disconnected_grad(value).reshape((-1, *core))[gaps.ravel().argmin()]
            seen = pt.where(pt.isnan(seen), 0.5, seen)
            filled = pt.where(pt.shape_padright(gaps, self.n_core), seen, value)
        terms = self._logps(filled)
        table = terms[0] if self.stacked else pt.stack(terms, axis=-1)
        if self.is_discrete:
            whole = self._throughout(pt.eq(filled, pt.floor(filled)))
            table = pt.where(whole[..., None], table, -np.inf)
        return table if complete else pt.where(gaps[..., None], 0.0, table)

    def ruled_out(self, values: np.ndarray) -> np.ndarray:
        """(..., times): values that no component gives, whatever its free parameters are."""
        odd = np.isinf(values) | (self.is_discrete & (values > np.floor(values)))
        finite = np.isfinite(values)
        masks = [_ruled_out(term) for term in self._logps(pt.constant(np.where(finite, values, 0)))]
        masks = [np.atleast_1d(mask).all(axis=-1) if self.stacked else mask for mask in masks]
        by_all = np.all(np.broadcast_arrays(*masks), axis=0)
        return ~self._throughout(~odd) | (by_all & self._throughout(finite))

    def _logps(self, value: TensorVariable) -> list[TensorVariable]:
        value = value.astype("int64") if self.is_discrete else value
        value = pt.expand_dims(value, -1 - self.n_core) if self.stacked else value
        return [pm.logp(dist, value, warn_rvs=False) for dist in self.dists]

    def _throughout(self, flags: Any) -> Any:
        return flags.all(axis=tuple(range(-self.n_core, 0))) if self.n_core else flags


def _ruled_out(logp: TensorVariable) -> np.ndarray:
    """Where a test of the value alone gives -inf, which is how PyMC writes a support."""
    if (node := logp.owner) is None:
        return np.array(False)
    if isinstance(node.op, CheckParameterValue | Alloc):
        return _ruled_out(node.inputs[0])
    if not isinstance(getattr(node.op, "scalar_op", None), Switch):
        return np.array(False)
    test, *branches = node.inputs
    plain = [pt.get_underlying_scalar_constant_value(b, raise_not_constant=False) for b in branches]
    masks = [_ruled_out(b) if isinstance(b, Variable) else np.isneginf(b) for b in plain]
    if (known := current_value(test)) is not None:
        return np.where(known, *masks)
    # A parameter decides. A constant branch is then a bound that moves, or a limiting case.
    masks = [mask for mask, b in zip(masks, plain, strict=True) if isinstance(b, Variable)]
    return np.all(np.broadcast_arrays(*masks), axis=0) if masks else np.array(False)
