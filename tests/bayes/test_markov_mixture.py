"""`tv.MarkovMixture` and `tv.sample_predictions`, against SciPy's densities on every path."""

from itertools import product

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import special, stats
from scipy.optimize import approx_fprime

import tvent_pp as tv

pytestmark = pytest.mark.filterwarnings(
    "error:Numba will use object mode", "error::pymc.exceptions.ImputationWarning"
)

MOVES, FIRST = np.array([[0.8, 0.2], [0.35, 0.65]]), np.array([0.3, 0.7])
STEP_MOVES = np.random.default_rng(0).dirichlet([1, 1], (4, 2))
THETA, X = np.array([0.4, 1.7]), np.array([0.5, -1.0, 0.2, 2.0, -0.7])
REALS, COUNTS = np.array([0.1, 1.7, np.nan, 2.3, 0.6]), np.array([0, 2, np.nan, 1, 1])
PAIRS, COV = np.c_[REALS, REALS * X], np.array([[1.0, 0.3], [0.3, 0.5]])
DAYS = pd.date_range("2020", periods=5, name="day")

# The components at the parameters a, their log densities at time t in regime k, and the data.
KINDS = {
    "Student t": (
        lambda a: pm.StudentT.dist(nu=4 * a, sigma=a),
        lambda a, y, t, k: stats.t.logpdf(y, 4 * a[k], scale=a[k]),
        REALS,
    ),
    "a list of two families": (
        lambda a: [pm.Gamma.dist(a[0], 2), pm.Normal.dist(a[1] * X)],
        lambda a, y, t, k: (stats.norm(a[1] * X[t]) if k else stats.gamma(a[0], 0, 0.5)).logpdf(y),
        REALS,
    ),
    "Poisson regression": (
        lambda a: pm.Poisson.dist(pt.exp(X[:, None] * a)),
        lambda a, y, t, k: stats.poisson.logpmf(y, np.exp(X[t] * a[k])),
        COUNTS,
    ),
    "Bernoulli": (
        lambda a: [pm.Bernoulli.dist(a[0] / 2), pm.Bernoulli.dist(a[1] / 2)],
        lambda a, y, t, k: stats.bernoulli.logpmf(y, a[k] / 2),
        COUNTS.clip(0, 1),
    ),
    "Categorical": (
        lambda a: pm.Categorical.dist(logit_p=a[:, None] * [1, 0, -1]),
        lambda a, y, t, k: special.log_softmax(a[k] * np.array([1, 0, -1]))[int(y)],
        COUNTS,
    ),
    "a mixture": (
        lambda a: pm.ZeroInflatedPoisson.dist(0.7, a),
        lambda a, y, t, k: np.log(0.3 * (y == 0) + 0.7 * stats.poisson.pmf(y, a[k])),
        COUNTS,
    ),
    "MvNormal": (
        lambda a: pm.MvNormal.dist(a[:, None] * [1, -1], a[:, None, None] * COV),
        lambda a, y, t, k: stats.multivariate_normal.logpdf(y, [a[k], -a[k]], a[k] * COV),
        PAIRS,
    ),
}


@pytest.fixture(autouse=True)
def uncompiled(request):
    slow = request.node.get_closest_marker("slow")
    with pytensor.config.change_flags(**({} if slow else {"mode": "FAST_COMPILE"})):
        yield


def every_path(logpdf, theta, values, moves=MOVES, first=FIRST):
    """Each path, and its joint probability with the values."""
    times = np.arange(len(values))
    table = [
        [0.0 if np.isnan(y).all() else logpdf(theta, y, t, k) for k in (0, 1)]
        for t, y in enumerate(values)
    ]
    paths = np.array(list(product((0, 1), repeat=len(values))))
    moves = np.broadcast_to(moves, (len(values) - 1, 2, 2))
    prior = first[paths[:, 0]] * moves[times[:-1], paths[:, :-1], paths[:, 1:]].prod(axis=1)
    return paths, prior * np.exp(np.array(table)[times, paths].sum(axis=1))


def trace_of(**draws):
    arrays = {
        name: (("chain", "draw", *(f"{name}{i}" for i in range(np.ndim(x) - 1))), np.array([x]))
        for name, x in draws.items()
    }
    return xr.DataTree.from_dict({"posterior": xr.Dataset(arrays)})


@pytest.mark.parametrize("kind", KINDS)
def test_logp_and_gradients_against_every_path(kind):
    components, logpdf, values = KINDS[kind]
    inputs = pt.tensor("theta", shape=(2,)), pt.tensor("moves", shape=(4, 2, 2))
    dist = tv.MarkovMixture.dist(inputs[1], components(inputs[0]), FIRST, time_varying=True)
    total = pm.logp(dist, pt.constant(values))
    value, *slopes = pytensor.function(inputs, [total, *pt.grad(total, inputs)])(THETA, STEP_MOVES)

    def exact(x):
        return np.log(every_path(logpdf, x[:2], values, x[2:].reshape(4, 2, 2))[1].sum())

    point = np.r_[THETA, STEP_MOVES.ravel()]
    assert value == pytest.approx(exact(point))
    numerical = approx_fprime(point, exact, 1e-7)
    np.testing.assert_allclose(np.concatenate(slopes, axis=None), numerical, 1e-4, 1e-5)


@pytest.mark.parametrize("kind", ["a list of two families", "Categorical", "MvNormal"])
def test_the_readers_of_a_trace_against_every_path(kind):
    components, logpdf, values = KINDS[kind]
    with pm.Model(coords={"day": DAYS, "column": ["a", "b"]}):
        dists, dims = components(pm.HalfNormal("theta", shape=2)), ("day", "column")[: values.ndim]
        tv.MarkovMixture("y", MOVES, dists, FIRST, observed=values, dims=dims)
        trace = trace_of(theta=[THETA])
        found, terms = tv.regime_probabilities(trace), tv.compute_log_likelihood(trace)
    paths, weights = every_path(logpdf, THETA, values)
    np.testing.assert_allclose(found[1], weights @ paths / weights.sum())
    totals = [np.log(every_path(logpdf, THETA, values[:n])[1].sum()) for n in (1, 2, 4, 5)]
    np.testing.assert_allclose(terms["log_likelihood"]["y"][0, 0].cumsum(), totals)
    assert found.index.equals(DAYS)


def test_a_batch_and_a_custom_component_with_gaps():
    values, scales = np.array([REALS, REALS[::-1]]), np.array([THETA, 2 * THETA])
    with pm.Model():
        scale = pm.HalfNormal("scale", shape=(2, 2))
        custom = pm.CustomDist.dist(
            scale[:, None], dist=lambda s, size: pt.exp(pm.Normal.dist(0, s, size=size))
        )
        tv.MarkovMixture("y", [MOVES, MOVES[::-1]], custom, FIRST, observed=values)
        total = pm.modelcontext(None).observedlogp.eval({"scale_log__": np.log(scales)})
        terms = tv.compute_log_likelihood(trace_of(scale=[scales]))["log_likelihood"]["y"]
    expected = sum(
        np.log(every_path(lambda a, y, t, k: stats.lognorm.logpdf(y, a[k]), *case)[1].sum())
        for case in zip(scales, values, [MOVES, MOVES[::-1]], strict=True)
    )
    assert total == pytest.approx(expected) and terms.sum() == pytest.approx(expected)


@pytest.mark.parametrize("stacked", [False, True])
def test_draws_follow_the_chain_and_each_times_parameters(stacked):
    rates = np.outer(1 + np.arange(5), [100, 1000])
    dists = pm.Poisson.dist(rates) if stacked else [pm.Poisson.dist(r) for r in rates.T]
    dist = tv.MarkovMixture.dist(STEP_MOVES, dists, FIRST, time_varying=True)
    draws = pm.draw(pm.distributions.shape_utils.change_dist_size(dist, 4000), random_seed=0)
    paths = (draws > 2.5 * rates[:, 0]).astype(int)
    assert draws.dtype == np.int64 and paths[:, 0].mean() == pytest.approx(FIRST[1], abs=0.03)
    for t, moves in enumerate(STEP_MOVES):
        found = pd.crosstab(paths[:, t], paths[:, t + 1], normalize="index")
        np.testing.assert_allclose(found, moves, atol=0.07)
    np.testing.assert_allclose(np.std((draws - rates[range(5), paths]) / draws**0.5), 1, atol=0.03)


def test_a_latent_series_is_kept_within_all_its_components():
    with pm.Model() as model:
        tv.MarkovMixture("x", MOVES, pm.Uniform.dist([0, 2], [3, 4]), steps=3)
        tv.MarkovMixture("z", MOVES, [pm.Gamma.dist(2, 1), pm.Normal.dist()], steps=3)
    assert np.isfinite(model.compile_logp()(model.initial_point()))
    (x,) = model.replace_rvs_by_values([model["x"]])
    np.testing.assert_allclose(x.eval({"x_interval__": [-40.0, 0, 40]}), [0, 2, 4], atol=1e-9)


APART = {  # so far that a value shows its regime
    "counts": lambda y, **more: tv.MarkovMixture(
        "y", comp_dists=pm.Poisson.dist([2, 60]), observed=y, **more
    ),
    "MaxEnt": lambda y, **more: tv.RegimeSwitching(
        "y", [[700, 400], [-400, 400]], lower=-3, upper=80, observed=y, **more
    ),
}


@pytest.mark.parametrize("kind", APART)
def test_predictions_after_new_data_are_the_filters_mixture(kind):
    values, days = np.array([2, np.nan, 60, np.nan, np.nan]), DAYS.shift(9)
    with pm.Model(coords={"day": DAYS[:3]}) as model:
        y, stay = pm.Data("values", [60.0, 2, 2], dims="day"), pm.Beta("stay", 1, 1)
        APART[kind](y, transition=[[0.8, 0.2], [1 - stay, stay]], initial=FIRST, dims="day")
        with pytest.raises(tv.InputError, match="append a NaN"):
            tv.sample_predictions(trace_of(stay=[0.5]))
        pm.set_data({"values": values}, coords={"day": days})
    trace = trace_of(stay=[0.95, 0.5] * 400)
    draws = tv.sample_predictions(trace, model, random_seed=0)["predictions"]["y"]
    assert draws.dims == ("chain", "draw", "day") and draws.indexes["day"].equals(days)
    assert (draws[..., [0, 2]] == [2, 60]).all() and (draws.dtype == int) == (kind == "counts")
    for first, stay in enumerate([0.95, 0.5]):
        moves = np.array([[0.8, 0.2], [1 - stay, stay]])
        _, weights = every_path(lambda a, y, t, k: -50.0 * (k != (y > 30)), 0, values, moves)
        found = np.bincount(
            (draws[0, first::2] > 25).to_numpy() @ 2 ** np.arange(5)[::-1], None, 32
        )
        np.testing.assert_allclose(found / 400, weights / weights.sum(), atol=0.08)


def test_predictions_of_a_batch_of_vectors_follow_each_steps_matrix_and_repeat():
    values, means = np.full((2, 5, 2), np.nan), np.array([[0.0, 10], [50, 70]])
    values[:, 0] = means
    moves = np.array([np.eye(2), np.eye(2)[::-1]])[[0, 1, 0, 1]]
    with pm.Model():
        dists = pm.MvNormal.dist(means, COV)
        tv.MarkovMixture("y", moves, dists, time_varying=True, observed=values)
        trace = trace_of(unused=np.zeros(100))
        first, again = (tv.sample_predictions(trace, random_seed=1) for _ in range(2))
    noise = first["predictions"]["y"][0].to_numpy() - means[[[0, 0, 1, 1, 0], [1, 1, 0, 0, 1]]]
    np.testing.assert_allclose(np.cov(noise[:, :, 1:].reshape(-1, 2).T), COV, atol=0.15)
    assert first.equals(again)


def test_predictions_need_covariates_and_labels_for_the_new_times():
    trace, longer = trace_of(slope=[THETA]), np.r_[REALS, np.nan]
    with pm.Model(coords={"day": DAYS}) as model:
        mean = pm.Data("x", X)[:, None] * pm.Normal("slope", shape=2)
        tv.MarkovMixture("y", MOVES, pm.Normal.dist(mean), observed=pm.Data("v", X), dims="day")
        pm.set_data({"v": longer})
        with pytest.raises(tv.InputError, match="new coords"):
            tv.sample_predictions(trace)
        model.set_dim("day", 6, pd.date_range("2020", periods=6))
        with pytest.raises(tv.InputError, match="every covariate must be"):
            tv.sample_predictions(trace)
        pm.set_data({"x": np.r_[X, np.nan]})
        with pytest.raises(tv.InputError, match=r"at 2020-01-06.*covariates need a value"):
            tv.sample_predictions(trace)


def test_arguments_that_do_not_agree_are_named():
    with pm.Model(coords={"day": DAYS[:4]}) as model:
        mu = pm.Normal("mu", shape=2)
        usual = {"transition": MOVES, "comp_dists": pm.Normal.dist(mu), "observed": REALS}
        for change, message in [
            ({"comp_dists": pm.Normal.dist([0, 1, 2])}, "2 regimes, but comp_dists has 3"),
            ({"comp_dists": [pm.Normal.dist()] * 3}, "comp_dists has a list of 3"),
            ({"comp_dists": pm.Normal.dist(X[1:, None] * mu)}, r"comp_dists has the shape \(4, 2"),
            ({"comp_dists": pm.Normal.dist(np.eye(2)), "observed": [X, X]}, "axis for time"),
            ({"comp_dists": pm.MvNormal.dist(np.eye(2), COV)}, "observed needs one of those"),
            ({"comp_dists": [pm.Normal.dist(), pm.Poisson.dist(1)]}, "all continuous or all"),
            ({"comp_dists": mu}, "holds mu, a variable of the model"),
            ({"comp_dists": [1, 2]}, r"made by .dist\(\)"),
            ({"transition": MOVES.T}, r"transition\[0\] is \[0.8, 0.35\], with the sum 1.15"),
            ({"transition": pm.Beta("loose", 1, 1, shape=(2, 2))}, "transition.*draw of the prior"),
            ({"transition": FIRST}, "transition has the shape"),
            ({"transition": STEP_MOVES}, "pass time_varying=True"),
            ({"initial": [1, 1]}, "initial is"),
            ({"initial": [1, 0, 0]}, "initial has the shape"),
            ({"dims": "day"}, r"observed has the shape \(5,\)"),
        ]:
            with pytest.raises(tv.InputError, match=message):
                tv.MarkovMixture("y", **usual | change)
    assert not model.observed_RVs


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        ("Poisson regression", -1, "-1 of observed, at 2020-01-04, lies outside"),
        ("Poisson regression", 2.5, "2.5 of observed, at 2020-01-04"),
        ("Categorical", 3, "3 of observed, at 2020-01-04"),
        ("Bernoulli", 2, "2 of observed, at 2020-01-04"),
        ("Student t", np.inf, "inf of observed, at 2020-01-04"),
        ("MvNormal", [np.nan, 1], "at 2020-01-04 is missing in part"),
    ],
)
def test_a_value_that_no_component_gives_is_dated(kind, value, message):
    components, _, values = KINDS[kind]
    data = pd.DataFrame(values, DAYS, copy=True).squeeze()
    data.iloc[3] = value
    with pm.Model(), pytest.raises(tv.InputError, match=message):
        tv.MarkovMixture("y", MOVES, components(pm.Beta("a", 2, 2, shape=2)), observed=data)


def test_a_value_that_some_component_or_parameter_allows_is_taken():
    with pm.Model():
        top = pm.HalfNormal("top", 0.01, shape=2)
        tv.MarkovMixture("a", MOVES, pm.Uniform.dist(0, top), observed=REALS)
        tv.MarkovMixture("b", MOVES, [pm.Gamma.dist(top[0], 1), pm.Normal.dist()], observed=X)
        with pytest.raises(tv.InputError, match=r"1.7 of a, at 1, lies outside"):
            tv.regime_probabilities(trace_of(top=[[1.0, 1.5]]), "a")


@pytest.mark.slow
def test_numpyro_samples_counts_with_gaps_and_the_compiled_forecast_follows_today():
    pytest.importorskip("numpyro")
    counts = np.random.default_rng(0).poisson(np.repeat([2, 12, 2, 12], 30)).astype(float)
    counts[[5, -2, -1]] = np.nan
    with pm.Model(coords={"day": range(120), "regime": [0, 1], "to": [0, 1]}):
        moves = pm.Dirichlet("moves", [[20, 1], [1, 20]], dims=("regime", "to"))
        rates = pm.Gamma("rates", [4, 20], 2, dims="regime")
        data = pm.Data("counts", np.zeros(120), dims="day")
        tv.MarkovMixture("y", moves, pm.Poisson.dist(rates), observed=data, dims="day")
        data.set_value(counts)  # pm.set_data would mask the gaps, which PyMC cannot hand to JAX
        trace = pm.sample(200, tune=150, chains=1, nuts_sampler="numpyro", random_seed=0)
        draws = tv.sample_predictions(trace, random_seed=0)["predictions"]["y"]
    np.testing.assert_allclose(trace["posterior"]["rates"].mean(("chain", "draw")), [2, 12], 0.2)
    np.testing.assert_allclose(draws[0, :, [5, -2]].mean("draw"), [2, 11.5], 0.25)
