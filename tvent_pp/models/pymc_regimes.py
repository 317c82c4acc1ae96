"""`tv.find_regimes`: the paper's alternation, on a user's own PyMC model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from ..bayes.path_posterior import PathPosterior
from ..bayes.series_graph import checked_model, find_series, observed_data, row_labels
from ..core.annotations import OneOrMore
from ..core.arguments import RandomSeed, generator, non_negative, per_regime, whole_number
from ..core.errors import ConvergenceWarning, DataWarning, InputError, warn
from ..core.summary import Summary, counted
from ..estimation.alternation import MAX_ITER, Solution, descend
from ..estimation.code_length import switch_price
from ..estimation.problem import ChainProblem
from ..estimation.search import DEFAULT_STARTS, from_path, search
from ..estimation.starts import split_by
from ..paths.solve import check_path_size, solve_chain
from ..paths.viterbi import count_switches, fill_gaps, run_starts
from .pymc_emission import WINDOWS, ModelEmission


@dataclass(frozen=True, eq=False, repr=False)
class FoundRegimes:
    """What `tv.find_regimes` returns."""

    regimes: pd.Series
    point: dict[str, np.ndarray]
    n_regimes: int
    _n_times: int

    def segments(self) -> pd.DataFrame:
        """A row per unbroken run of one regime: `regime`, `start`, `end` and `length`.

        For a batch, a column for each of its axes comes first.
        """
        path, index = self.regimes.to_numpy(), self.regimes.index
        starts = np.union1d(run_starts(path), np.arange(0, len(path), self._n_times))
        ends, n_batch = np.r_[starts[1:], len(path)], index.nlevels - 1
        times = index.get_level_values(-1) if n_batch else index
        levels = [index.get_level_values(i)[starts] for i in range(n_batch)]
        series = {level.name or f"series_{i}": level for i, level in enumerate(levels)}
        runs = {"regime": path[starts], "start": times[starts], "end": times[ends - 1]}
        return pd.DataFrame(series | runs | {"length": ends - starts})

    def to_arviz(self) -> xr.DataTree:
        """`point` as a trace of one draw, as for `tv.regime_probabilities`."""
        import arviz as az

        return az.from_dict({"posterior": {k: v[None, None] for k, v in self.point.items()}})

    def summary(self) -> Summary:
        segments = self.segments()
        sizes = segments.groupby("regime")["length"].agg(segments="size", length="sum")
        return Summary.of(
            f"{counted(self.n_regimes, 'regime')} in {counted(len(segments), 'segment')}",
            sizes.reindex(pd.RangeIndex(self.n_regimes, name="regime"), fill_value=0),
            f"point holds {', '.join(self.point)}. To start every chain there, use "
            'pm.sample(initvals=found.point, init="adapt_diag").',
        )

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().html


def find_regimes(
    model: pm.Model | None = None,
    max_switches: OneOrMore[int] | None = None,
    *,
    switch_cost: float | None = None,
    name: str | None = None,
    n_starts: int = DEFAULT_STARTS,
    random_seed: RandomSeed = 0,
) -> FoundRegimes:
    """The best path of regimes and the best parameters of your own model, as `pm.find_MAP` is.

    It alternates a MAP step, on the model's own log-probability and priors, with the Γ-step of
    `tv.solve_path`. With neither a budget nor a price, the path pays its code length.

    Parameters
    ----------
    model : pymc.Model, optional
        One with an observed `tv.MarkovMixture` or `tv.RegimeSwitching`. By default that of the
        enclosing `with` block.
    max_switches : int, or one per regime, optional
        How often each series may enter or leave a regime.
    switch_cost : float, optional
        A price per switch, in nats, instead of a budget.
    name : str, optional
        That of the series, if the model has several. The others' paths stay summed out.
    n_starts : int
        The number of random starts.
    random_seed : int or numpy.random.Generator
        For those starts.

    Returns
    -------
    FoundRegimes
        `regimes` is the path, a Series, and `segments()` its runs. `point` maps each free variable
        to its value, and serves as `initvals`. `to_arviz()` gives it as a trace of one draw.

    Notes
    -----
    The Γ-step does not use `transition`, whose variables are fitted to the final path. The mode is
    that on the sampler's unconstrained scale, so it never lies on a bound. Regimes that the model
    treats alike are numbered upwards by level or by spread, whichever differs more.

    `pm.sample` moves each coordinate of `initvals` by up to 1 at random, which can swap two
    regimes. Give it `init="adapt_diag"` to prevent that.

    Examples
    --------
    >>> import pymc as pm, tvent_pp as tv
    >>> with pm.Model():
    ...     transition = pm.Dirichlet("transition", [[20, 1], [1, 20]])
    ...     rates, counts = pm.Exponential("rates", 0.2, shape=2), [1, 0, 2] * 4 + [9, 7, 12] * 3
    ...     y = tv.MarkovMixture("y", transition, pm.Poisson.dist(rates), observed=counts)
    ...     found = tv.find_regimes(n_starts=2)
    >>> found.segments()["length"].tolist(), found.point["rates"].round().tolist()
    ([12, 9], [1.0, 9.0])
    """
    model, rng = checked_model("find_regimes", model), generator(random_seed)
    series, n_starts = find_series(model.observed_RVs, name), whole_number("n_starts", n_starts, 1)
    if max_switches is not None and switch_cost is not None:
        raise InputError("Give only one of max_switches (a budget) and switch_cost (a price).")
    price = None if switch_cost is None else non_negative("switch_cost", switch_cost)
    if np.count_nonzero(~np.isnan(observed_data(model, series))) < 2:
        raise InputError(f"{series.name} has fewer than two values, so no regimes to find.")
    posterior = PathPosterior(model, series, rng)
    emission, size, gaps = ModelEmission(posterior), posterior.n_regimes, posterior.gaps
    check_path_size(gaps.size, size)
    budgets = None
    if max_switches is not None:
        budgets = np.array(per_regime("max_switches", max_switches, size, whole_number))

    best = _searched(emission, price, budgets, n_starts, rng)
    path, x = best.path, best.params[0].x
    if budgets is None or not np.ptp(budgets):  # unequal budgets have fixed the labels
        path, x = emission.relabelled(path, x)
    path, x, converged = _settled(emission, path, x, price, budgets)
    if not converged:
        warn(
            "find_regimes did not converge. A prior may be improper, or a regime may have shrunk "
            "onto one repeated value; check its point, and tighten the priors.",
            ConvergenceWarning,
        )
    if empty := sorted(set(range(size)) - set(path[emission.seen].tolist())):
        warn(
            f"The path never visits the regimes {empty}, so their parameters describe nothing. "
            "Use fewer regimes, or a lower switch_cost if regimes are brief.",
            DataWarning,
        )
    regimes = pd.Series(path, row_labels(model, series, gaps.shape), np.int64, "regime")
    return FoundRegimes(regimes, posterior.point(x), size, gaps.shape[-1])


def _searched(
    emission: ModelEmission,
    price: float | None,
    budgets: np.ndarray | None,
    n_starts: int,
    rng: np.random.Generator,
) -> Solution:
    """The series of a batch lie end to end here, and share their budgets."""
    count, size = emission.n_series, emission.posterior.n_regimes
    shared = None if budgets is None else tuple((count * budgets + count - 1).tolist())
    problem = ChainProblem(emission, size, price, shared)
    guesses = [split_by(row, size, w, rng) for row in emission.features()[:3] for w in WINDOWS]
    known = [from_path(problem, guess) for guess in guesses]
    known.append(descend(problem, emission.regimes(emission.posterior.start)))
    return search(problem, rng, n_starts, known=known)


def _settled(
    emission: ModelEmission,
    path: np.ndarray,
    x: np.ndarray,
    price: float | None,
    budgets: np.ndarray | None,
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The last alternation, with an exact Γ-step for each series on its own."""
    size = emission.posterior.n_regimes
    for _ in range(MAX_ITER):
        x, _, converged = emission.whole_mode(path, x)
        tables = emission.costs(emission.regimes(x)), path, emission.seen
        rows = []
        for costs, row, seen in zip(
            *(np.split(t, emission.n_series, -1) for t in tables), strict=True
        ):
            each = switch_price(len(row), count_switches(row), size) if price is None else price
            found = solve_chain(costs.copy(), np.full(size, each / 2), budgets, "auto", row).path
            rows.append(fill_gaps(found[seen], seen) if seen.any() else found)
        if np.array_equal(last := path, path := np.concatenate(rows)):
            return last, x, converged
    return path, x, False
