from dataclasses import replace
from itertools import islice

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import hankel
from scipy.special import logsumexp

import tvent_pp as tv
from tvent_pp.bayes.diagnostics import diagnostics
from tvent_pp.bayes.whitening import whitening_frame
from tvent_pp.maxent.density import MaxEntDensity
from tvent_pp.maxent.shape import weighted_moments
from tvent_pp.models.posterior.density_draws import density_draws
from tvent_pp.models.posterior.gibbs import anchor_values, dirichlet_weights, sweeps
from tvent_pp.models.posterior.marginal_target import transition_at
from tvent_pp.models.posterior.regime_data import regime_data
from tvent_pp.models.posterior.sampling import marginal_coordinates, matched_labels

QUIET = {"path": "marginal", "progressbar": False, "random_seed": 0}
SHORT = QUIET | {"draws": 30, "tune": 30, "chains": 1, "target_accept": 0.8}
short_run = pytest.mark.filterwarnings("ignore::tvent_pp.ConvergenceWarning")


def one_step_scores(values, lam, transition, support):
    """By the textbook recursion in logs."""
    table = np.array([MaxEntDensity.from_lambdas(row, support).logpdf(values) for row in lam]).T
    belief, scores = np.full(len(lam), -np.log(len(lam))), []
    for row in table:
        scores.append(logsumexp(belief + row))
        belief = logsumexp((belief + row - scores[-1])[:, None] + np.log(transition), axis=0)
    return np.array(scores)


def slopes(function, x, step=1e-5):
    steps = step * np.eye(len(x))
    return np.array([(function(x + h) - function(x - h)) / (2 * step) for h in steps])


@pytest.mark.parametrize("l1_rate", [0.0, 0.02])
def test_the_kernel_is_likelihood_times_prior_times_jacobian(l1_rate):
    rng = np.random.default_rng(0)
    values = rng.standard_normal(240) * np.repeat([1, 3, 9, 1], 60)
    fit = tv.fit(values, 3, order=(4, 2, 2), max_switches=3, l1_rate=l1_rate, n_starts=2)
    regimes, targets, visits, density = marginal_coordinates(fit, rng)
    others, gaps = ~np.eye(3, dtype=bool), []

    def parameters(y):
        x = density.constants[0][-1] + y
        lam = np.vstack([d.lambdas for d in density_draws(fit, regimes, targets, x[None])])
        return lam, transition_at(x[8:], visits)

    def free(y):
        lam, transition = parameters(y)
        return np.concatenate([*map(np.resize, lam, fit.settings.order), transition[others]])

    for y in rng.standard_normal((4, density.size)):
        (value, gradient), (lam, transition) = density(y), parameters(y)
        expected = one_step_scores(values, lam, transition, fit.support).sum()
        expected += sum(map(stats.dirichlet.logpdf, transition, dirichlet_weights(3)))
        for k, data in enumerate(regime_data(fit)):
            # The log density is a polynomial, so its mean follows from the anchor's moments.
            anchor, z = anchor_values(data.moments), np.linspace(-1, 1, 9)
            at = np.interp(anchor.centre + anchor.scale * z, [-1, 1], fit.support)
            heights = MaxEntDensity.from_lambdas(lam[k], fit.support).logpdf(at)
            own = np.polyfit(z, heights, len(anchor.powers))[::-1] @ np.r_[1, anchor.powers]
            expected += anchor.weight * own - l1_rate * np.abs(lam[k]).sum()
        gaps.append(value - expected - np.linalg.slogdet(slopes(free, y))[1])
        np.testing.assert_allclose(gradient, slopes(lambda at: density(at)[0], y), 1e-4, 1e-4)
    assert np.ptp(gaps) < 1e-3


@pytest.mark.parametrize("law", [stats.norm, stats.uniform, stats.expon])
def test_an_anchor_has_the_fitted_mean_and_variance_and_no_lighter_tails(law):
    u = law.rvs(size=500, random_state=0)
    fitted = weighted_moments((u - u.min()) / np.ptp(u) * 1.5 - 1, np.ones(500), 4)
    powers = anchor_values(fitted).powers
    np.testing.assert_allclose(powers[:2], fitted.powers[:2], atol=1e-12)
    assert powers[3] >= fitted.powers[3] + 0.5 * (law is stats.norm)
    assert np.linalg.eigvalsh(hankel([1, *powers[:2]], powers[1:])).min() > 0  # some law has them


@short_run
@pytest.mark.parametrize("lag", [0.0, 0.7])
def test_the_log_likelihood_is_the_one_step_density_of_the_values(light_tailed_fit, lag):
    fit = light_tailed_fit
    fit = replace(fit, adjustment=replace(fit.adjustment, lags=(lag,) if lag else ()))
    if lag:  # the same innovations, less the first, under an autoregression
        seen = fit.data.dropna()
        values = pd.Series(0.0, seen.index)
        for t in range(1, len(seen)):
            values.iloc[t] = lag * values.iloc[t - 1] + 0.999 * seen.iloc[t]
        fit = replace(fit, data=values.reindex(fit.data.index))
    tree, innovations = fit.sample_posterior(**SHORT), fit.innovations.dropna()
    assert set(tree["posterior"]) == {"lam", "transition", "volatility", "mean", "skewness"}
    assert "Kurtosis is withheld" in tree.attrs["note"]
    assert tree["log_likelihood"].indexes["time"].equals(innovations.index)
    draw = tree.isel(chain=0, draw=7)
    lam, transition = (draw["posterior"][name].to_numpy() for name in ("lam", "transition"))
    expected = one_step_scores(innovations, lam, transition, fit.support)
    np.testing.assert_allclose(draw["log_likelihood"]["y"], expected, atol=1e-7)
    surprises = (
        tree["posterior_predictive"]["y"].to_numpy()
        - (fit.data - fit.innovations).dropna().to_numpy()
    )
    for part in (slice(20, 130), slice(170, None)):
        assert surprises[..., part].std() == pytest.approx(innovations[part].std(), rel=0.25)


def test_swapped_densities_get_their_labels_back(two_regimes):
    fit = tv.fit(two_regimes, 2, order=2, n_starts=1)
    regimes, targets, _, density = marginal_coordinates(fit, np.random.default_rng(0))
    densities = density_draws(fit, regimes, targets, np.zeros((1, density.size)))
    assert matched_labels(regimes, densities).tolist() == [[0, 1]]
    assert matched_labels(regimes, densities[::-1]).tolist() == [[1, 0]]


def test_a_pilot_whitens_a_correlated_gaussian():
    precision = np.linalg.inv([[4.0, 1.9, 0], [1.9, 1, 0], [0, 0, 0.04]])

    def density(x):
        return -(x - 1) @ precision @ (x - 1) / 2, precision @ (1 - x)

    frame = whitening_frame(density, np.eye(4, 3), np.random.default_rng(0))
    np.testing.assert_allclose(frame[:-1].T @ precision @ frame[:-1], np.eye(3), atol=0.05)


@short_run
def test_one_regime_and_a_bad_path(one_regime):
    fit = one_regime(order=2, decimals=0)
    assert (fit.sample_posterior(**SHORT)["posterior"]["transition"] == 1).all()
    with pytest.raises(tv.InputError, match="path must be"):
        fit.sample_posterior(path="summed")


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
def test_nuts_and_gibbs_sample_the_same_posterior(sampler):
    pytest.importorskip(sampler)
    rng = np.random.default_rng(1)
    fit = tv.fit(rng.standard_normal(600) * np.repeat([1, 1.8, 1, 1.8], 150), 2, order=(4, 2))
    tree = fit.sample_posterior(nuts_sampler=sampler, **QUIET)
    gibbs = [sweep.shapes[1].lambdas[1] for sweep in islice(sweeps(fit, rng), 100, 3100)]
    nuts = tree["posterior"]["lam"][:, :, 1, 1]
    assert nuts.mean() == pytest.approx(np.mean(gibbs), abs=0.2 * np.std(gibbs))
    assert nuts.std() == pytest.approx(np.std(gibbs), rel=0.12)
    assert az.loo(tree).elpd < fit.loglik  # which knew the path


@pytest.mark.slow
def test_default_settings_converge_on_the_sp500(sp500):
    tree = tv.fit(sp500, 3, progressbar=False).sample_posterior(pointwise=False, **QUIET)
    r_hat, ess, divergences = diagnostics(tree)
    assert r_hat <= 1.01 and ess >= 400 and divergences == 0
    assert (tree["posterior"]["volatility"].diff("regime") > 0).all()
