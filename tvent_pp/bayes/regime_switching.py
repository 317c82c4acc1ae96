"""`tv.RegimeSwitching`, the Markov mixture of MaxEnt densities."""

from typing import Any

import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Continuous
from pytensor.tensor import TensorLike, TensorVariable

from ..core.errors import InputError
from .axes import current_shape, with_time_axes
from .components import Components
from .graphs import checked_parameters, from_unit, unit_quantile
from .markov_mixture import MarkovMixtureRV
from .markov_ops import flat
from .maxent_distribution import MaxEntRV
from .series_arguments import chain_arguments, with_observed


class RegimeSwitchingRV(MarkovMixtureRV):
    """It holds lam, lower and upper, each with an axis of time, which may be of length 1."""

    name = "regime_switching"
    _print_name = ("RegimeSwitching", "\\operatorname{RegimeSwitching}")
    _ndim_supp = 1

    @staticmethod
    def components(size: Any, *regimes: TensorVariable) -> Components:
        lam, lower, upper = regimes
        return Components([MaxEntRV.rv_op(lam, lower[..., None], upper[..., None])], stacked=True)

    @staticmethod
    def values(rng: Any, path: Any, components: Components, *regimes: Any, wanted: Any) -> Any:
        """A quantile is dear, so only that of the path's own regime is found."""
        (lam, lower, upper), batch = regimes, tuple(path.shape)[:-1]
        rng, shares = pt.random.uniform(size=path.shape, rng=rng, return_next_rng=True)
        table = flat(lam, batch, 3).reshape((-1, lam.shape[-1]))
        firsts = pt.arange(0, table.shape[0], lam.shape[-2]).reshape((-1, lam.shape[-3]))
        rows = flat(path, batch, 1) + pt.specify_shape(firsts, (None, lam.type.shape[-3]))
        u = unit_quantile(pt.where(wanted, shares, 0.0).ravel(), table[rows.ravel()])
        draws = from_unit(u.reshape(tuple(path.shape)), lower, upper)
        return rng, check_parameters(
            draws, lower < upper, msg="lower < upper", can_be_replaced_by_ninf=False
        )


class RegimeSwitching(Continuous):
    """A series whose MaxEnt regime follows a Markov chain, with the path summed out.

    Its density is Σ_s initial[s_1] f(y_1 | s_1) Π_t transition[s_{t-1}, s_t] f(y_t | s_t), over all
    paths s, where f(· | k) is the `tv.MaxEnt` density of row k of `lam`. It is the
    `tv.MarkovMixture` of those densities.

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
        with a regression mean. `lam` may be (..., steps, regimes, order), unless its leading axes
        match the batch of series. If False, all leading axes are a batch of separate series.

    Notes
    -----
    A NaN or masked value in `observed` is summed out: time passes, and nothing is learned.
    For `az.loo` and `az.compare`, use `tv.compute_log_likelihood` in the place of PyMC's.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     stay = pm.Beta("stay", 20, 1)
    ...     transition = [[stay, 1 - stay], [1 - stay, stay]]
    ...     lam = [[0.0, 200.0], [0.0, 4.0]]  # a calm and a turbulent regime
    ...     y = tv.RegimeSwitching("y", lam, transition, -10, 10, observed=[0.1, -0.2, 6.0, -7.0])
    >>> model.observed_RVs == [y]
    True
    """

    rv_type = RegimeSwitchingRV
    rv_op = RegimeSwitchingRV.rv_op

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        return super().__new__(cls, *args, **with_observed(kwargs))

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
        transition, initial, steps = chain_arguments(
            transition, initial, steps, time_varying, kwargs.get("shape")
        )
        shape, of_lam = current_shape(transition, transition.ndim), current_shape(lam, lam.ndim)
        if len({shape[-1], of_lam[-2]} - {None}) > 1:
            raise InputError(
                f"transition has the shape {shape} and lam {of_lam}. It needs a row and a column "
                "for each row of lam."
            )
        given = {"transition": transition, "initial": initial}
        given |= {"lam": lam, "lower": lower, "upper": upper}
        transition, initial, *regimes = with_time_axes(given, steps, time_varying, kwargs)
        return super().dist([transition, initial, steps, *regimes], **kwargs)

    def logp(value: Any, *inputs: Any) -> TensorVariable:  # PyMC registers it as a plain function
        return RegimeSwitchingRV.chain(*inputs).logp(value)
