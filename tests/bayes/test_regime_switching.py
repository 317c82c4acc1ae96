from itertools import product

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy.optimize import approx_fprime

import tvent_pp as tv

pytestmark = pytest.mark.filterwarnings("error:Numba will use object mode")

LAM = np.array([[0.5, 12.0, 1.0], [-1.0, 1.0, 0.3], [2.0, -1.0, 0.0]])
MOVES = np.array([[0.8, 0.2, 0.0], [0.1, 0.6, 0.3], [0.25, 0.25, 0.5]])
FIRST = np.array([0.2, 0.5, 0.3])
VALUES = np.array([0.1, -1.7, 1.9, 0.3, -0.2])


def enumerated(values, lam=LAM, moves=MOVES, first=FIRST):
    """The log-likelihood and regime probabilities, by listing every path."""
    pdf = np.array([tv.MaxEntDensity.from_lambdas(row, (-2, 2)).pdf(values) for row in lam])
    pdf[:, np.isnan(values)] = 1.0
    paths = np.array(list(product(range(len(lam)), repeat=len(values))))
    weights = first[paths[:, 0]] * moves[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    weights *= pdf[paths, range(len(values))].prod(axis=1)
    shares = np.einsum("p,ptk->tk", weights, np.eye(len(lam))[paths]) / weights.sum()
    return np.log(weights.sum()), shares


def logp(values, *arguments, **options):
    dist = tv.RegimeSwitching.dist(*arguments, steps=np.shape(values)[-1], **options)
    return pm.logp(dist, values).eval(mode="FAST_COMPILE")


def test_logp_and_gradients_against_every_path():
    inputs = pt.dmatrix("lam"), pt.dmatrix("moves"), pt.dvector("first")
    dist = tv.RegimeSwitching.dist(*inputs[:2], -2, 2, initial=inputs[2], steps=5)
    total = pm.logp(dist, VALUES)
    function = pytensor.function(inputs, [total, *pt.grad(total, inputs)], mode="FAST_COMPILE")
    value, *gradients = function(LAM, MOVES, FIRST)
    assert value == pytest.approx(enumerated(VALUES)[0])

    def flat(theta):
        return enumerated(VALUES, theta[:9].reshape(3, 3), theta[9:18].reshape(3, 3), theta[18:])[0]

    numerical = approx_fprime(np.r_[LAM.ravel(), MOVES.ravel(), FIRST], flat, 1e-7)
    np.testing.assert_allclose(np.concatenate(gradients, axis=None), numerical, 1e-4, 1e-5)


def test_batches_gaps_and_values_outside_the_support():
    values = np.array([VALUES, [np.nan, 1, np.nan, 0, 1], [0, 0, 2.1, 0, 0]])
    expected = [enumerated(values[0])[0], enumerated(values[1], -LAM)[0], -np.inf]
    found = logp(values, np.array([LAM, -LAM, LAM]), MOVES, -2, 2, initial=FIRST)
    np.testing.assert_allclose(found, expected)


def test_a_regime_thousands_of_nats_behind_can_still_win():
    lam, values = np.array([[0, 2000.0], [0, 1000.0]]), np.array([0.0] * 3000 + [0.99, 0.99])
    totals = [tv.MaxEntDensity.from_lambdas(row).logpdf(values).sum() for row in lam]
    assert logp(values, lam, np.eye(2)) == pytest.approx(np.logaddexp(*totals) - np.log(2))


def test_draws_follow_the_chain():
    lam = np.array([[600.0, 500], [0, 500], [-600, 500]])  # apart, so a value shows its regime
    dist = tv.RegimeSwitching.dist(lam, MOVES, 0, 10, initial=FIRST, shape=(2000, 10))
    draws = pm.draw(dist, random_seed=0)
    paths = np.digitize(draws, [3.5, 6.5])
    moves = pd.crosstab(paths[:, :-1].ravel(), paths[:, 1:].ravel(), normalize="index")
    np.testing.assert_allclose(moves, MOVES, atol=0.03)
    np.testing.assert_allclose(np.bincount(paths[:, 0]) / 2000, FIRST, atol=0.045)
    assert draws[paths == 1].std() == pytest.approx(5 / np.sqrt(1000), rel=0.04)


def test_regime_probabilities_average_over_draws():
    days = pd.date_range("2020", periods=5, name="day")
    with pm.Model(coords={"day": days}) as model, pytensor.config.change_flags(mode="FAST_COMPILE"):
        lam = pm.Normal("half", shape=(3, 3)) * 2
        tv.RegimeSwitching("y", lam, MOVES, -2, 2, initial=FIRST, observed=VALUES, dims="day")
        posterior = xr.Dataset({"half": (("chain", "draw", "k", "j"), [[LAM / 2, -LAM / 2]])})
        trace = xr.DataTree.from_dict({"posterior": posterior})
        found = tv.regime_probabilities(trace)
    np.testing.assert_allclose(found, (enumerated(VALUES)[1] + enumerated(VALUES, -LAM)[1]) / 2)
    assert found.index.equals(days)
    with pytest.raises(tv.InputError, match="model="):
        tv.regime_probabilities(trace)
    with pytest.raises(tv.InputError, match=r"\['y'\], not 'z'"):
        tv.regime_probabilities(trace, "z", model=model)
    with pytest.raises(tv.InputError, match="no draws of half"):
        tv.regime_probabilities(xr.DataTree.from_dict({"posterior": None}), model=model)


def test_a_latent_series_starts_inside_its_support():
    with pm.Model() as model:
        tv.RegimeSwitching("x", LAM, MOVES, 3, 4, shape=(2, 6))
    point = model.initial_point()
    assert point["x_interval__"].shape == (2, 6)
    assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(point))


def test_bad_parameters():
    with pytest.raises(tv.InputError, match="row per regime"):
        tv.RegimeSwitching.dist(LAM[0], MOVES, steps=3)
    with pytest.raises(tv.InputError, match="a row and a column"):
        tv.RegimeSwitching.dist(LAM, np.eye(2), steps=3)
    with pytest.raises(tv.InputError, match="no length"):
        tv.RegimeSwitching.dist(LAM, MOVES)
    with pytest.raises(pm.logprob.utils.ParameterValueError, match="sum 1"):
        logp(VALUES, LAM, MOVES.T, -2, 2)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
def test_nuts_recovers_the_regimes(sampler, two_regimes):
    pytest.importorskip(sampler)
    y, options = two_regimes.iloc[150:350], {"random_seed": 0, "progressbar": False}
    with pm.Model(coords={"time": y.index}):
        lam = pm.Normal("lam", [[0, 60], [0, 10]], [[10, 20], [10, 5]])
        moves = pm.Dirichlet("moves", [[20, 1], [1, 20]])
        tv.RegimeSwitching("y", lam, moves, -12, 12, observed=y, dims="time")
        trace = pm.sample(200, tune=200, chains=1, cores=1, nuts_sampler=sampler, **options)
        probabilities = tv.regime_probabilities(trace)
        predicted = pm.sample_posterior_predictive(trace, **options)["posterior_predictive"]["y"]
    assert (probabilities.idxmax(axis=1) == np.repeat([0, 1], 100)).mean() > 0.9
    assert predicted.shape == (1, 200, 200)
