"""`tv.MarkovMixture`, a series of any PyMC distributions with its Markov path summed out."""

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable, support_point
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.random.utils import normalize_size_param

from .axes import check_components, current_value, with_time_axes
from .components import Components
from .dispatch import register_private
from .graphs import as_floats
from .markov_ops import PriorPaths, chain_loglik, flat
from .maxent_distribution import NO_TRANSFORM, MaxEntRV
from .series_arguments import (
    chain_arguments,
    check_values,
    given_labels,
    series_shape,
    with_observed,
)

CONDITIONS = "initial and each row of transition must be probabilities of sum 1"


class Chain(NamedTuple):
    """A variable's inputs, in the form that its density needs."""

    size: TensorVariable
    transition: TensorVariable  # (..., 1 or times - 1, regimes, regimes)
    initial: TensorVariable
    components: Components

    def of_length(self, n_times: Any) -> Components:
        """Only plain ones are resized: a `pm.CustomDist` would get its first parameters back."""
        if all(isinstance(d.owner.op, RandomVariable | MaxEntRV) for d in self.components.dists):
            return self.components.resized((*self.size, n_times), _length(self.transition, -1))
        return self.components

    def log_densities(self, value: TensorVariable) -> TensorVariable:
        return self.of_length(_length(value, -1 - self.components.n_core)).log_densities(value)

    def logp(self, value: TensorVariable) -> TensorVariable:
        return self.checked(chain_loglik(self.log_densities(value), self.transition, self.initial))

    def checked(self, result: TensorVariable, **options: Any) -> TensorVariable:
        """`result`, on condition that the probabilities are valid."""
        tables = self.transition, self.initial
        sums = [pt.abs(shares.sum(axis=-1) - 1) < 1e-6 for shares in tables]
        signs = [shares >= 0 for shares in tables]
        return check_parameters(result, *signs, *sums, msg=CONDITIONS, **options)


class MarkovMixtureRV(SymbolicRandomVariable):
    """Its inputs are rng, size, transition, initial and steps, and then those of the regimes.

    Here those are the components. A subclass may hold their parameters instead.
    """

    name = "markov_mixture"
    _print_name = ("MarkovMixture", "\\operatorname{MarkovMixture}")

    @classmethod
    def chain(
        cls, _rng: Any, size: Any, transition: Any, initial: Any, _steps: Any, *regimes: Any
    ) -> Chain:
        return Chain(size, transition, initial, cls.components(size, *regimes))

    @staticmethod
    def components(size: Any, *regimes: TensorVariable) -> Components:
        extra = regimes[0].ndim - size.type.shape[0] - 1  # the axes of the regimes and of one value
        # For the logp, PyMC expands a `pm.CustomDist` into Ops that do not know their axes.
        n_core = getattr(regimes[0].owner.op, "ndim_supp", max(extra - (len(regimes) == 1), 0))
        return Components(regimes, extra > n_core, n_core)

    @staticmethod
    def values(rng: Any, path: Any, components: Components, *regimes: Any, wanted: Any) -> Any:
        """The next generator, and random values along a path. Only those `wanted` need be right."""
        axis, index = -1 - components.n_core, pt.shape_padright(path, components.n_core + 1)
        return rng, pt.take_along_axis(components.by_regime(regimes), index, axis).squeeze(axis)

    @classmethod
    def rv_op(
        cls,
        *arguments: Any,
        size: Any = None,
        rng: Any = None,
        components: Components | None = None,
        dtype: str | None = None,
    ) -> Any:
        """`components` are given if they are the last arguments, and not yet of the right size."""
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        transition, initial, steps, *regimes = map(pt.as_tensor, arguments)
        if rv_size_is_none(size):
            unsized = components or cls.components(size, *regimes)
            n_axes = [3, 1] + [1 + unsized.stacked + unsized.n_core] * len(unsized.dists)
            size = implicit_size_from_params(
                transition, initial, *unsized.dists, ndims_params=n_axes
            )
        batch = tuple(size)
        if components:
            regimes = list(components.resized((*batch, steps), _length(transition, -1)).dists)
        outer = [transition, initial, steps, *regimes]
        chain = cls.chain(rng, size, *outer)
        transition, initial, steps, *regimes = inner = [tensor.type() for tensor in outer]
        next_rng, shares = pt.random.uniform(size=(*batch, steps), rng=rng, return_next_rng=True)
        paths = PriorPaths()(
            flat(shares, batch, 1), flat(transition, batch, 3), flat(initial, batch, 1)
        ).reshape((*batch, steps))
        next_rng, draws = cls.values(next_rng, paths, chain.components, *regimes, wanted=1)
        draws = chain._replace(transition=transition, initial=initial).checked(
            draws.astype(dtype or draws.dtype), can_be_replaced_by_ninf=False
        )
        # PyMC reads only which inputs are parameters, and how many axes a series has.
        series = ",".join("tabc"[: 1 + chain.components.n_core])
        signature = f"[rng],[size],(s,k,k),(k),(){',()' * len(regimes)}->[rng],({series})"
        op = cls([rng, size, *inner], [next_rng, draws], extended_signature=signature)
        return op(rng, size, *outer)

    def rebuild_rv(self, *arguments: Any, **options: Any) -> Any:
        regimes = [pt.as_tensor(value) for value in arguments[3:]]
        if type(self) is MarkovMixtureRV:
            stacked = regimes[0].ndim > self.output_types[1].ndim
            options["components"] = Components(regimes, stacked, self.ndim_supp - 1)
        return self.rv_op(*arguments, dtype=self.output_types[1].dtype, **options)


class MarkovMixture(Distribution):
    """`pm.Mixture` with memory: a series whose component follows a Markov chain.

    Its density is Σ_s initial[s_1] f(y_1 | s_1) Π_t transition[s_{t-1}, s_t] f(y_t | s_t), over all
    paths s, where f(· | k) is component k. A compiled filter gives that sum and its gradient.

    Parameters
    ----------
    transition : tensor_like of shape (..., regimes, regimes)
        Row i holds the probabilities of the regime that follows regime i.
    comp_dists : unnamed distribution, or a list of them
        Made by `.dist()`: one for each regime, or one whose last batch axis counts the regimes.
        The axes before that broadcast against (..., steps), so parameters may vary in time.
    initial : tensor_like of shape (..., regimes), optional
        The probabilities of the first regime; equal by default.
    steps : int, optional
        The series' length, where `observed`, `shape` or `dims` does not give it.
    time_varying : bool
        If True, `transition` may be (..., steps - 1, regimes, regimes), where matrix t leads from
        value t to value t + 1. If False, all its leading axes are a batch of separate series.

    Notes
    -----
    The series has the shape (..., steps), or (..., steps, n) if the components give vectors. A NaN
    or masked value in `observed` is summed out: time passes, and nothing is learned. Counts in a
    `pm.Data` must be floats if they are ever to hold NaN.

    For `az.loo` and `az.compare`, use `tv.compute_log_likelihood` in the place of PyMC's.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     transition = pm.Dirichlet("transition", [[20, 1], [1, 20]])
    ...     rates = pm.Gamma("rates", [2, 16], 2)
    ...     y = tv.MarkovMixture("y", transition, pm.Poisson.dist(rates), observed=[0, 1, 9, 7])
    >>> model.observed_RVs == [y]
    True
    """

    rv_type = MarkovMixtureRV
    rv_op = MarkovMixtureRV.rv_op

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        options = with_observed(kwargs)
        if (observed := options.get("observed")) is not None:
            options["labelled_data"] = observed, given_labels(kwargs)
            if isinstance(observed, TensorVariable) and observed.dtype.startswith("float"):
                options["dtype"] = observed.dtype  # or PyMC would turn NaN into a count
        return super().__new__(cls, *args, **options)

    @classmethod
    def dist(
        cls,
        transition: TensorLike,
        comp_dists: TensorVariable | Sequence[TensorVariable],
        initial: "TensorLike | None" = None,
        *,
        steps: "TensorLike | None" = None,
        time_varying: bool = False,
        **kwargs: Any,
    ) -> TensorVariable:
        """The distribution without a name, for `pm.draw` and `pm.logp`.

        Parameters
        ----------
        transition, comp_dists, initial, steps, time_varying
            As for the class.
        **kwargs
            PyMC's own, such as `shape` and `size`.

        Returns
        -------
        TensorVariable
            A random variable that belongs to no model.
        """
        components, data = Components.checked(comp_dists), kwargs.pop("labelled_data", None)
        axes = {"size": kwargs.get("size"), "shape": series_shape(components, kwargs.get("shape"))}
        transition, initial, steps = chain_arguments(
            transition, initial, steps, time_varying, axes["shape"]
        )
        check_components(components, current_value(transition.shape[-1]), steps, axes)
        given = {"transition": transition, "initial": initial}
        arguments = [*with_time_axes(given, steps, time_varying, axes), steps, *components.dists]
        if data:
            check_values(components, *data)
        return super().dist(arguments, components=components, **kwargs)

    # PyMC registers these as plain functions.

    def support_point(rv: Any, *inputs: Any) -> TensorVariable:
        components = rv.owner.op.chain(*inputs).of_length(inputs[4])
        first = support_point(components.dists[0])
        return pt.take(first, 0, axis=-1 - components.n_core) if components.stacked else first

    def logp(value: Any, *inputs: Any) -> TensorVariable:
        return MarkovMixtureRV.chain(*inputs).logp(value)


def _length(tensor: TensorVariable, axis: int) -> Any:
    return tensor.type.shape[axis] or tensor.shape[axis]


class _SeriesInterval(transforms.Interval):
    """The logp is one number per series, and so must the Jacobian be."""

    ndim_supp = 1

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return super().log_jac_det(value, *inputs).sum(axis=-1)


@register_private(transforms, "_default_transform", MarkovMixtureRV, NO_TRANSFORM)
def _interval_transform(op: MarkovMixtureRV, rv: TensorVariable) -> Any:
    """A latent series stays in the least interval that holds every component's support."""

    def bounds(*inputs: Any) -> list[Any]:
        dists, stacked, _ = op.chain(*inputs).components
        found: list[Any] = []
        for ends, sign in zip(zip(*map(_ends, dists), strict=True), (-1, 1), strict=True):
            if any(end is None for end in ends):
                found.append(None)
                continue
            outermost = reduce(pt.maximum, [sign * as_floats(end) for end in ends])
            found.append(sign * (pt.atleast_1d(outermost).max(axis=-1) if stacked else outermost))
        return found

    is_free = op.ndim_supp > 1 or all(end is None for end in bounds(*rv.owner.inputs))
    return None if is_free else _SeriesInterval(bounds_fn=bounds)


def _ends(dist: TensorVariable) -> Sequence[Any]:
    transform = transforms._default_transform(dist.owner.op, dist)  # noqa: SLF001
    if isinstance(transform, IntervalTransform):
        return transform.args_fn(*dist.owner.inputs)
    return {LogTransform: (0, None), LogOddsTransform: (0, 1)}.get(type(transform), (None, None))
