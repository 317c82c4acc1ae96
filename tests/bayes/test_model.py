import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

import tvent_pp as tv

QUICK = {"mode": "FAST_COMPILE"}


def log_posterior(model, lambdas):
    """Without the transforms, as a function of each regime's coefficients."""
    plain = pm.model.transform.conditioning.remove_value_transforms(model)
    point = {f"lam_{k}": row for k, row in enumerate(lambdas)}
    return plain.compile_logp(**QUICK)(point)


def test_names_dims_and_likelihood(small_fit):
    model = small_fit.to_pymc()
    assert dict(model.named_vars_to_dims) == {
        "lam_0": ("power",),
        "lam_1": ("power_1",),
        "lam": ("regime", "power"),
        "path": ("time",),
        "y": ("time",),
    }
    assert list(model.coords["time"]) == list(small_fit.data.dropna().index)
    lambdas = [density.lambdas for density in small_fit.densities]
    assert log_posterior(model, lambdas) == pytest.approx(small_fit.loglik)


def test_the_joint_penalty_is_a_laplace_prior(two_regimes):
    fit = tv.fit(two_regimes, 2, sigma=0.01, l1_rate=0.02, order=2, n_starts=2)
    prior = stats.laplace(scale=1 / (0.02 + 0.01 * fit.n_switches)).logpdf(fit.lambdas).sum()
    assert fit.n_switches > 0
    assert log_posterior(fit.to_pymc(), fit.lambdas) == pytest.approx(fit.loglik + prior)


@pytest.mark.filterwarnings("ignore:`find_MAP` will:FutureWarning")
@pytest.mark.parametrize(
    "options",
    [{}, {"l1_rate": 1.0}, {"l1_bound": 3.0}, {"l1_bound": 3.0, "l1_rate": 0.3}, {"decimals": 0}],
    ids=str,
)
def test_find_map_agrees_with_the_lambda_step(one_regime, options):
    fit = one_regime(order=4, **options)
    assert (fit.resolution > 0) == ("decimals" in options)
    model = fit.to_pymc()
    with pytensor.config.change_flags(**QUICK):
        found = pm.find_MAP(model=model, progressbar=False, tol=1e-12)["lam"]
    np.testing.assert_allclose(found, fit.lambdas, atol=2e-3)
    assert log_posterior(model, found) <= log_posterior(model, fit.lambdas) + 1e-6


@pytest.mark.slow
@pytest.mark.filterwarnings("error:Numba will use object mode")
def test_laplace_priors_can_be_drawn_from_and_extended(small_fit):
    model = small_fit.to_pymc(l1_rate=(0.5, 2.0))
    prior = pm.sample_prior_predictive(500, model=model, random_seed=0)
    draws = prior["prior"]["lam_1"].to_numpy().ravel()
    assert stats.kstest(draws, stats.laplace(scale=0.5).cdf).pvalue > 1e-3
    assert prior["prior_predictive"]["y"].shape == (1, 500, small_fit.n_obs)

    with model:
        shared = pm.Exponential("rate", 1.0)
    pooled = pm.do(model, {"l1_rate_0": shared, "l1_rate_1": shared})
    point, logp = pooled.initial_point(), pooled.compile_logp([pooled["lam_1"]], **QUICK)
    assert logp(point) != logp(point | {"rate_log__": np.array(1.0)})


def test_the_ball_prior_is_uniform(one_regime):
    model = one_regime(order=3, l1_bound=2.0).to_pymc()
    draws = pm.draw(model["lam_0"], 1000, random_seed=0, **QUICK)
    assert stats.kstest(np.abs(draws).sum(axis=1) / 2, stats.beta(3, 1).cdf).pvalue > 1e-3
    assert pm.logp(model["lam_0"], draws[0]).eval(**QUICK) == pytest.approx(-np.log(4**3 / 6))


def test_bad_rates(small_fit):
    for rate, message in [(0, "above 0"), (-1, "0 or more"), ((1, 2, 3), "3 values")]:
        with pytest.raises(tv.InputError, match=message):
            small_fit.to_pymc(l1_rate=rate)


@pytest.mark.slow
def test_pm_sample_needs_no_help_and_agrees_with_sample_posterior(two_regimes):
    fit = tv.fit(two_regimes.iloc[:500], 2, order=6, n_starts=2)
    options = {"random_seed": 0, "progressbar": False, "cores": 1, "target_accept": 0.95}
    trace = pm.sample(1000, tune=400, chains=2, model=fit.to_pymc(), **options)
    ours = fit.sample_posterior(**options)["posterior"]["lam"]
    assert not trace["sample_stats"]["diverging"].any()
    gap = trace["posterior"]["lam"].mean(("chain", "draw")) - ours.mean(("chain", "draw"))
    assert (abs(gap) < 0.15 * ours.std(("chain", "draw"))).all()
