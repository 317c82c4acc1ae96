"""Second derivatives, batches and JAX, for both distributions."""

import subprocess
import sys

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.gradient import hessian, jacobian
from pytensor.graph import vectorize_graph

import tvent_pp as tv

pytestmark = pytest.mark.filterwarnings("error:Numba will use object mode")

VALUES = np.array([0.1, -1.2, 1.4, 0.3, -0.2])
POINT = np.array([0.8, 2.0, -1.5, 1.0, 0.1, 0.4])


def density(theta):
    return pm.logp(tv.MaxEnt.dist(theta[:4], theta[4] - 2, theta[5] + 2), VALUES).sum()


def tails(theta):
    dist = tv.MaxEnt.dist(theta[:4], theta[4] - 2, theta[5] + 2)
    return pm.logcdf(dist, VALUES).sum() + pm.logccdf(dist, VALUES[:2]).sum()


def switching(theta, leave=0.2):
    enter, mean = pt.sigmoid(theta[5] * VALUES[1:]), theta[4] * VALUES
    moves = pt.stack(pt.broadcast_arrays(1 - enter, enter, leave, 1 - leave), -1).reshape((4, 2, 2))
    options = {"initial": [theta[5], 1 - theta[5]], "time_varying": True}
    dist = tv.RegimeSwitching.dist(theta[:4].reshape((2, 2)), moves, mean - 2, mean + 2, **options)
    return pm.logp(dist, VALUES)


def absorbing(theta):
    return switching(theta, leave=0.0)


def built(case):
    theta = pt.tensor("theta", shape=(6,))
    return theta, case(theta)


@pytest.mark.parametrize(
    "case",
    [density, tails, *(pytest.param(c, marks=pytest.mark.slow) for c in (switching, absorbing))],
)
def test_second_derivatives_match_differences_of_the_gradient(case):
    (theta, total), along = built(case), pt.dvector("along")
    gradient = pt.grad(total, theta)
    outputs = [gradient, pt.grad(gradient @ along, theta)]
    function = pytensor.function([theta, along], outputs, mode="FAST_COMPILE")
    for step in np.eye(6):
        above, below = (function(POINT + h * step, step)[0] for h in (1e-5, -1e-5))
        np.testing.assert_allclose(function(POINT, step)[1], (above - below) / 2e-5, atol=1e-6)


@pytest.mark.slow
def test_both_of_pytensors_hessians_compile_and_agree():
    theta, total = built(density)
    outputs = [hessian(total, theta), jacobian(pt.grad(total, theta), theta, vectorize=True)]
    looped, vectorised = pytensor.function([theta], outputs)(POINT)
    np.testing.assert_allclose(looped, vectorised.T, atol=1e-10)


def quantiles(theta):
    return pm.icdf(tv.MaxEnt.dist(theta[:4], theta[4] - 2, 2), [0.1, 0.7]).sum()


@pytest.mark.slow
@pytest.mark.parametrize("case", [density, tails, quantiles, switching])
def test_a_vectorised_graph_equals_a_loop_and_needs_no_object_mode(case):
    theta, totals = built(case)
    points, batch = POINT * np.linspace(0.5, 1.5, 6).reshape(2, 3, 1), pt.dtensor3("batch")
    found = pytensor.function([batch], vectorize_graph(totals, {theta: batch}))(points)
    single = pytensor.function([theta], totals, mode="FAST_COMPILE")
    np.testing.assert_allclose(found, [[single(point) for point in row] for row in points])


@pytest.mark.slow
@pytest.mark.parametrize("case", [density, tails, switching])
def test_jax_gives_the_same_value_and_derivatives(case):
    jax = pytest.importorskip("jax")
    from pymc.sampling.jax import get_jaxified_graph

    theta, total = built(case)
    gradient = pt.grad(total, theta)
    outputs = [total, gradient, pt.grad(gradient[0], theta)]
    expected = pytensor.function([theta], outputs, mode="FAST_COMPILE")(POINT)
    graph = get_jaxified_graph([theta], [total])
    value, slopes = jax.jit(jax.value_and_grad(lambda x: graph(x)[0]))(POINT)
    curvature = jax.jit(jax.grad(lambda y: jax.grad(lambda x: graph(x)[0])(y)[0]))(POINT)
    for found, wanted in zip((value, slopes, curvature), expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-9)


@pytest.mark.slow
def test_numpyro_samples_both_distributions(two_regimes):
    pytest.importorskip("numpyro")
    y = two_regimes.iloc[150:350].copy()
    y.iloc[5] = np.nan
    with pm.Model(coords={"time": y.index, "power": [1, 2], "regime": [0, 1]}):
        prior = [[0, 60], [0, 10]], [[10, 20], [10, 5]]
        lam = pm.Normal("lam", *prior, dims=("regime", "power"))
        moves = pm.Dirichlet("moves", [[20, 1], [1, 20]])
        tv.RegimeSwitching("y", lam, moves, -12, 12, observed=y, dims="time")
        tv.MaxEnt("calm", pm.Normal("own", 0, 100, dims="power"), -12, 12, observed=y.iloc[6:100])
        tv.MaxEnt("latent", [0.0, 8.0], -4, 4)
        options = {"random_seed": 0, "progressbar": False, "nuts_sampler": "numpyro"}
        trace = pm.sample(200, tune=150, chains=1, **options)
        probabilities = tv.regime_probabilities(trace)
    assert (probabilities.idxmax(axis=1) == np.repeat([0, 1], 100)).mean() > 0.9
    draws = trace["posterior"]
    assert draws["own"][..., 1].mean() == pytest.approx(72 / y.iloc[6:100].var(), rel=0.1)
    assert draws["latent"].std() == pytest.approx(1, rel=0.25)


@pytest.mark.slow
def test_jax_is_not_imported_until_it_is_asked_for():
    script = (
        "import sys, pymc as pm, tvent_pp as tv; tv.RegimeSwitching;"
        "pm.logp(tv.MaxEnt.dist([1.0]), 0.5).eval(); print('jax' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
