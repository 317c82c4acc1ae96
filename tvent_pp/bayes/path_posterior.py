"""A user's own model with the path of its Markov series given, and the mode of that posterior."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.blocking import DictToArrayBijection, RaveledVars
from pymc.pytensorf import join_nonshared_inputs, rewrite_pregrad
from pytensor.tensor import TensorVariable
from scipy.optimize import minimize

from ..core.errors import InputError
from .axes import current_shape
from .series_graph import COVARIATES, check_table, gaps_in, observed_data

_LEAST_CHANCE = 1e-12  # stands for a transition of 0, which a path may take all the same
_RESTARTS = 10
_NO_GAIN = 1e-5  # nats
_STEP = 1e-4
_N_SCORES = 16
_START = "Correct it, or give the variables an initval at which it is possible."


class Mode(NamedTuple):
    x: np.ndarray
    height: float
    converged: bool


class PathPosterior:
    """The log of prior × Π densities ^ weights × Π transitions ^ counts, by one compiled function.

    Its argument x joins the free variables on the sampler's unconstrained scale. Weights and log
    densities are (times, regimes), with the series of a batch end to end. `start` is the model's
    initial point, and `origin` the mode when every regime has an equal share of every value.
    """

    def __init__(self, model: pm.Model, series: TensorVariable, rng: np.random.Generator) -> None:
        if discrete := [variable.name for variable in model.discrete_value_vars]:
            raise InputError(
                f"The MAP step needs gradients, but {discrete[0]} is discrete. Fix it with pm.do."
            )
        if not model.free_RVs:
            raise InputError("The model has no free variable. For a path alone, use tv.solve_path.")
        self.model, self.data = model, observed_data(model, series)
        self.gaps = gaps_in(series, self.data)
        size = current_shape(transition := series.owner.inputs[2], transition.ndim)[-1]
        assert size is not None
        self.n_regimes, self._varying = size, transition.type.shape[-3] != 1
        start = model.initial_point(int(rng.integers(2**30)))
        start = {variable.name: start[variable.name] for variable in model.value_vars}
        self.start, self._layout = DictToArrayBijection.map(start)
        self.origin = self.start
        self._no_counts = [0 * each for each in self.counts(np.zeros(self.gaps.size, int))]
        self._function = self._compiled(series, start)

        even, self._units = np.full((self.gaps.size, size), 1 / size), np.ones(len(self.origin))
        check_table(model, series, self.data, self.log_densities(self.origin), _START)
        if not np.isfinite(np.r_[*self._at(self.origin, self._possible(self.origin, even))]).all():
            raise InputError(
                "The model's log-probability or its gradient is not finite at the initial point; "
                f"see model.debug(). {COVARIATES}"
            )
        for _ in range(2):  # the first units are measured where the optimiser may have stalled
            self.origin = self.mode(self.origin, even).x
            self._units, self.scores = self._probed(self._possible(self.origin, even), rng)

    def _compiled(self, series: TensorVariable, start: dict[str, np.ndarray]) -> Any:
        model = self.model
        rng, *inputs = series.owner.inputs
        chain = series.owner.op.chain(rng, *model.replace_rvs_by_values(inputs))
        table = chain.log_densities(model.rvs_to_values[series]).reshape((-1, self.n_regimes))
        weights = pt.tensor(dtype="float64", shape=(None, self.n_regimes))
        counts = [pt.tensor(dtype="float64", shape=each.shape) for each in self._no_counts]
        total = model.logp([v for v in model.basic_RVs + model.potentials if v is not series])
        total += (weights * pt.where(weights > 0, table, 0.0)).sum()
        for count, chances in zip(counts, (chain.transition, chain.initial), strict=True):
            total += (count * pt.log(chances + _LEAST_CHANCE)).sum()
        (total, table), x = join_nonshared_inputs(start, [total, table], model.value_vars)
        total, table = rewrite_pregrad([total, table])
        outputs = [total, pt.grad(total, x), table]
        return pm.compile([x, weights, *counts], outputs, on_unused_input="ignore")

    def counts(self, path: np.ndarray) -> list[np.ndarray]:
        """How often a path takes each entry of `transition`, and of `initial`."""
        held = np.eye(self.n_regimes)[path.reshape(self.gaps.shape)]
        steps = held[..., :-1, :, None] * held[..., 1:, None, :]
        return [steps if self._varying else steps.sum(axis=-3, keepdims=True), held[..., 0, :]]

    def log_densities(self, x: np.ndarray) -> np.ndarray:
        return self._function(x, np.zeros((self.gaps.size, self.n_regimes)), *self._no_counts)[2]

    def height(self, x: np.ndarray, weights: np.ndarray) -> float:
        return self._at(x, weights)[0]

    def mode(
        self, x: np.ndarray, weights: np.ndarray, counts: list[np.ndarray] | None = None
    ) -> Mode:
        """By L-BFGS from x. A weight on a value that its regime cannot give there is ignored."""
        weights = self._possible(x, weights)
        height = self._at(x, weights, counts)[0]

        def loss(step: np.ndarray) -> tuple[float, np.ndarray]:
            value, slope = self._at(x + self._units * step, weights, counts)
            if not np.isfinite(value + slope.sum()):  # a line search cannot back away from inf
                return 1.0 + step @ step, 2 * step
            return height - value, -self._units * slope

        for _ in range(_RESTARTS):
            options = {"maxcor": 30, "gtol": 1e-3, "ftol": 1e-12, "maxiter": 300}
            found = minimize(loss, np.zeros(len(x)), jac=True, method="L-BFGS-B", options=options)
            if found.fun < 0:
                x, height = x + self._units * found.x, height - found.fun
            if found.fun > -_NO_GAIN or abs(found.jac).max() <= options["gtol"]:
                return Mode(x, height, True)
        return Mode(x, height, False)

    def point(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """Each free variable, on its own scale."""
        model = self.model
        values = model.replace_rvs_by_values(model.free_RVs)
        function = pm.compile(model.value_vars, values, mode="FAST_COMPILE")
        found = function(*DictToArrayBijection.rmap(RaveledVars(x, self._layout)).values())
        return {rv.name: np.array(value) for rv, value in zip(model.free_RVs, found, strict=True)}

    def _at(
        self, x: np.ndarray, weights: np.ndarray, counts: list[np.ndarray] | None = None
    ) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            value, slope, _ = self._function(x, weights, *(counts or self._no_counts))
        return float(value), slope

    def _possible(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.where(np.isfinite(self.log_densities(x)), weights, 0.0)

    def _probed(
        self, weights: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each coordinate's standard error at `origin`, and random sums of the times' scores."""
        x, units = self.origin, self._units.copy()
        slope, table = self._function(x, weights, *self._no_counts)[1:]
        scores = np.zeros((len(table), _N_SCORES))
        for i, unit in enumerate(self._units):
            moved = x + _STEP * unit * (np.arange(len(x)) == i)
            with np.errstate(all="ignore"):
                _, slopes, tables = self._function(moved, weights, *self._no_counts)
                curvature = abs(slopes[i] - slope[i]) / (_STEP * unit)
                change = np.nan_to_num(tables - table, posinf=0, neginf=0).sum(axis=1)
            units[i] = curvature**-0.5 if 0 < curvature < np.inf else unit
            scores += np.outer(change * units[i] / unit, rng.standard_normal(_N_SCORES))
        return units, scores
