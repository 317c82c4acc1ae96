"""The contract of an emission, against brute force, and the engine on each kind."""

import pickle
import re
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from tvent_pp.estimation.alternation import Solution, converge
from tvent_pp.estimation.baum_welch import baum_welch
from tvent_pp.estimation.densities import MaxEntEmission
from tvent_pp.estimation.emission import Emission, Estimates
from tvent_pp.estimation.growth import Effort, grow
from tvent_pp.estimation.multivariate.emission import MultivariateEmission
from tvent_pp.estimation.multivariate.scores import Scores, Transformation
from tvent_pp.estimation.problem import ChainProblem
from tvent_pp.estimation.regression.emission import Line, RegressionEmission
from tvent_pp.estimation.search import search
from tvent_pp.maxent.density import MaxEntDensity
from tvent_pp.maxent.lambda_step import DensityPrior, normalised
from tvent_pp.maxent.sample import sample_of
from tvent_pp.paths.budgets import NO_OUTLIERS
from tvent_pp.paths.segments import SegmentRule

TRUTH = np.repeat(np.int8([0, 1, 0, 1]), 100)


@dataclass(frozen=True)
class Regression(Emission):
    """Columns on one regressor. A regime is (slopes, the variance that all regimes share)."""

    x: np.ndarray
    y: np.ndarray  # (columns, times)

    def features(self):
        return self.x * self.y

    def min_size(self):
        return 5

    def costs(self, params):
        squares = [((self.y - np.outer(b, self.x)) ** 2 / v).sum(axis=0) for b, v in params]
        return (squares + len(self.y) * np.log([[2 * np.pi * v] for _, v in params])) / 2

    def fit(self, weights, previous):
        slopes = weights @ self.features().T / (weights @ self.x**2 + 1e-12)[:, None]
        squares = ((self.y - slopes[:, :, None] * self.x) ** 2).mean(axis=1)
        params = [(b, np.average(squares, weights=weights)) for b in slopes]
        return Estimates(params, (weights * self.costs(params)).sum())

    def n_params(self, params):
        return len(params) * len(self.y) + 1

    def sort_key(self, regime):
        return regime[0][0]


@cache
def poisson_of_the_manual():
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n([^`]*class Poisson[^`]*)```", page)[1], globals())
    return globals()["Poisson"]


# Each gives an emission, a regime's log density by another route, and parameters near given ones.
def maxent(rng, path):
    sample = sample_of(rng.normal(0, 1 + 3 * path), (-20.0, 20.0))

    def nudged(params):
        moves = 1 + 0.02 * rng.normal(size=(len(params), 4))
        return [normalised(*s[:2], s.energy[1:] * m) for s, m in zip(params, moves, strict=True)]

    emission = MaxEntEmission(sample, (DensityPrior(4),))
    return emission, lambda shape: MaxEntDensity((-1.0, 1.0), *shape).logpdf(sample.u), nudged


def poisson(rng, path):
    counts = rng.poisson(2 + 6 * path)
    return (
        poisson_of_the_manual()(counts),
        lambda rate: stats.poisson.logpmf(counts, rate),
        lambda params: params * rng.lognormal(0, 0.02, len(params)),
    )


def regression(rng, path):
    x = rng.normal(size=len(path))
    y = np.array([2.0 * path, 1.0 - path]) * x + rng.normal(0, 0.5, (2, len(path)))

    def nudged(params):
        variance = params[0][1] * rng.lognormal(0, 0.02)
        return [(slopes + rng.normal(0, 0.02, 2), variance) for slopes, _ in params]

    def logpdf(regime):
        return stats.norm.logpdf(y, np.outer(regime[0], x), np.sqrt(regime[1])).sum(axis=0)

    return Regression(x, y), logpdf, nudged


def lines(rng, path, dof=np.inf, switching=False):
    """A shared constant, which lies far from the regressor's mean, and a slope that changes."""
    x = rng.normal(3, 1, len(path))
    y = 1 + (0.5 + path) * x + rng.normal(0, 0.5, len(path))
    rows = np.array([1 + 0 * x, x - x.mean(), y])
    emission = RegressionEmission(rows, (0.0, x.mean()), (False, True), (), switching, dof)

    def nudged(params):
        const, scales = rng.normal(0, 0.02), rng.lognormal(0, 0.02, 2)
        return [
            Line(np.add(b, [const + x.mean() * step, step]), scale * scales[k * switching], changes)
            for k, ((b, scale, changes), step) in enumerate(
                zip(params, rng.normal(0, 0.02, 2), strict=True)
            )
        ]

    def logpdf(line):
        return stats.t.logpdf(y, dof, line.coefficients @ rows[:2], line.scale)

    return emission, logpdf, nudged


def robust_lines(rng, path):
    return lines(rng, path, 5.0, True)


every_emission = pytest.mark.parametrize("make", [maxent, poisson, regression, lines, robust_lines])


@every_emission
def test_the_contract(make):
    rng = np.random.default_rng(0)
    emission, logpdf, nudged = make(rng, TRUTH)
    assert emission.features().shape[1] == len(TRUTH) and np.isfinite(emission.features()).all()
    weights = rng.dirichlet([1, 1], len(TRUTH)).T * np.eye(2)[TRUTH].T.clip(0.1)
    params, loss, converged = emission.fit(weights, [None, None])
    costs = pickle.loads(pickle.dumps(emission)).costs(params)
    np.testing.assert_allclose(costs, [-logpdf(regime) for regime in params], atol=1e-9)
    assert converged and loss == pytest.approx((weights * costs).sum())
    assert all((weights * emission.costs(nudged(params))).sum() > loss for _ in range(50))
    assert emission.sort_key(params[0]) < emission.sort_key(params[1])
    assert 0 < emission.n_params(params[:1]) < emission.n_params(params)

    outliers, hard = np.array([3, 150]), np.eye(2)[TRUTH].T
    hard[:, outliers] = 0
    on_path = emission.fit_path(TRUTH, params, outliers, True)
    assert on_path.loss == pytest.approx(emission.fit(hard, params).loss)
    for previous in ([None] * 3, [*params, params[0]]):  # the third regime is empty
        assert np.isfinite(
            emission.costs(emission.fit_path(TRUTH, previous, NO_OUTLIERS, False)[0])
        ).all()


@every_emission
@pytest.mark.parametrize("form", [{}, {"switch_cost": 2.0}, {"budgets": (1, 1)}])
def test_the_search_is_as_good_as_trying_every_break(make, form):
    emission = make(np.random.default_rng(1), np.repeat([0, 1], 40))[0]
    problem, times = ChainProblem(emission, 2, **form), np.arange(80)
    found = converge(problem, search(problem, np.random.default_rng(0)))
    paths = [np.int8(times >= cut) for cut in range(12, 69)]
    best = min(problem.fit(path, [None, None], thorough=True).loss for path in paths)
    assert found.objective <= best + 1e-6 and (np.diff(found.trace) < 1e-8).all()


@every_emission
@pytest.mark.parametrize("path", [TRUTH, 0 * TRUTH], ids=["two", "one"])
def test_the_evidence_finds_the_regimes(make, path):
    emission = make(np.random.default_rng(2), path)[0]
    trials = grow(ChainProblem(emission, 1), Effort(range(1, 6)))
    problem, found, _ = max(trials, key=lambda trial: trial.log_evidence)
    assert problem.n_regimes == path.max() + 1
    labels = np.argsort(problem.regimes_in_order(found))[found.path]
    assert np.mean(labels == path) > 0.95


@every_emission
@pytest.mark.parametrize("rule", [(1, 0), (1, 1), (15, 5), (70, None)], ids=str)
def test_every_trial_keeps_the_rule(make, rule):
    emission, rule = make(np.random.default_rng(2), TRUTH)[0], SegmentRule(*rule)
    trials = grow(ChainProblem(emission, 1, rule=rule), Effort(range(1, 4), n_starts=4))
    assert max(trial.log_evidence for trial in trials) > -np.inf
    for problem, found, _ in trials:
        assert rule.allows(found.path) and rule.allows(converge(problem, found).path)


@pytest.mark.parametrize("path", [TRUTH, 0 * TRUTH], ids=["two", "one"])
def test_the_engine_finds_regimes_of_several_features(path):
    """Their costs hold each row out of its own regime, so the exact sums do not apply."""
    table = np.random.default_rng(2).normal(size=(len(path), 3)) * (1 + 2 * path[:, None])
    emission = MultivariateEmission(Scores(Transformation.of(table), table))
    trials = grow(ChainProblem(emission, 1), Effort(range(1, 4), n_starts=3))
    problem, found, _ = max(trials, key=lambda trial: trial.log_evidence)
    assert np.mean(np.argsort(problem.regimes_in_order(found))[found.path] == path) > 0.95


def test_the_engine_knows_no_density():
    code = "from tvent_pp.estimation import baum_welch, growth; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "tvent_pp.estimation.search" in loaded.stdout and "tvent_pp.maxent" not in loaded.stdout


def start_from(emission, path):
    return Solution(emission.start(path, path.max() + 1), path, (), False, np.zeros(2))


@every_emission
def test_a_round_of_em_equals_enumeration(make):
    path = np.repeat(np.int8([0, 1]), 7)
    emission = make(np.random.default_rng(3), path)[0]
    before, after = (baum_welch(emission, start_from(emission, path), n, 0.0) for n in (1, 2))
    paths = np.array(list(product((0, 1), repeat=len(path))))
    with np.errstate(divide="ignore"):
        joint = np.log(before.initial)[paths[:, 0]]
    joint += np.log(before.transition)[paths[:, :-1], paths[:, 1:]].sum(axis=1)
    joint -= emission.costs(before.params)[paths, np.arange(len(path))].sum(axis=1)
    assert before.loglik == pytest.approx(special.logsumexp(joint)) and not before.converged
    shares, members = special.softmax(joint), np.eye(2)[paths]
    weights = np.einsum("p,ptk->kt", shares, members)
    steps = np.einsum("p,pti,ptj->ij", shares, members[:, :-1], members[:, 1:])
    np.testing.assert_allclose(before.probabilities, weights, atol=1e-9)
    np.testing.assert_allclose(after.transition, steps / steps.sum(axis=1)[:, None], atol=1e-9)
    expected = emission.fit(weights, before.params).params
    np.testing.assert_allclose(emission.costs(after.params), emission.costs(expected), rtol=1e-4)


@pytest.mark.parametrize("prior", [DensityPrior(4), DensityPrior(4, l1_rate=0.05)])
def test_em_never_raises_its_objective(prior):
    x = np.random.default_rng(4).normal(0, 1 + 0.7 * TRUTH).round(1)
    emission = MaxEntEmission(sample_of(x), (prior,))
    found = baum_welch(emission, start_from(emission, np.roll(TRUTH, 40)))
    penalty = prior.l1_rate * sum(shape.l1_norm for shape in found.params)
    assert found.converged and len(found.trace) > 3 and (np.diff(found.trace) < 1e-7).all()
    assert found.trace[-1] == pytest.approx(penalty - found.loglik)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_em_of_gaussians_agrees_with_hmmlearn():
    from hmmlearn.hmm import GaussianHMM

    rng = np.random.default_rng(5)
    path = np.cumsum(rng.random(1500) < 0.1) % 2  # too short-lived for a path to show them all
    x = rng.normal(1.5 * path, 1 + path)
    emission = MaxEntEmission(sample := sample_of(x, (-30.0, 30.0)), (DensityPrior(2),))
    found = baum_welch(emission, search(ChainProblem(emission, 2), rng), tolerance=1e-11)
    peer = GaussianHMM(2, covars_prior=0, n_iter=1000, tol=1e-8, init_params="")
    peer.startprob_, peer.transmat_ = [0.5, 0.5], [[0.9, 0.1], [0.1, 0.9]]
    peer.means_, peer.covars_ = [[0.0], [1.5]], [[1.0], [4.0]]
    peer.fit(x[:, None])
    assert found.loglik - sample.log_jacobian == pytest.approx(peer.score(x[:, None]), abs=1e-4)
    order = np.argsort([emission.sort_key(shape) for shape in found.params])
    np.testing.assert_allclose(found.transition[np.ix_(order, order)], peer.transmat_, atol=1e-3)
