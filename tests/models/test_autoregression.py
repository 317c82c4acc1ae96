"""A fit with a lag-one term, wherever it is used."""

import numpy as np
import pytest
from scipy import signal, stats

import tvent_pp as tv


@pytest.fixture(scope="module")
def series():
    noise = np.random.default_rng(1).normal(0.5, np.repeat([1.0, 3.0, 1.0], [400, 400, 600]))
    x = signal.lfilter([1], [1, -0.7], noise)
    x[500] = np.nan
    return x


@pytest.fixture(scope="module")
def fit(series):
    return tv.select(series[:1200]).best


def test_breaks_are_found_beneath_it(fit):
    assert fit.autoregression == pytest.approx([0.7], abs=0.05)
    assert fit.segments()["start"].tolist() == pytest.approx([0, 400, 800], abs=10)
    assert fit.volatility == pytest.approx([1, 3], rel=0.1)
    assert fit.means == pytest.approx([fit.data[fit.regimes == k].mean() for k in (0, 1)])
    assert fit.n_params() == 4 + 1 + 2 and fit.innovations.isna().sum() == 2


@pytest.mark.filterwarnings("ignore::tvent_pp.DataWarning")
@pytest.mark.parametrize("horizon", [1, 3])
def test_an_absurd_value_moves_the_risk_and_does_not_spread_it(fit, horizon):
    near, far, absurd = (
        fit.update(value).forecast(levels=(0.05, 0.99), horizon=horizon).table.iloc[-1]
        for value in (1e4, 1e10, 1e120)
    )
    risks = ["var_5", "es_5", "var_99", "es_99"]
    np.testing.assert_allclose(far[risks] - far["mean"], near[risks] - near["mean"], rtol=0.01)
    np.testing.assert_allclose(absurd[risks], absurd["mean"], rtol=1e-12)
    assert absurd["volatility"] == pytest.approx(near["volatility"], rel=0.01)


def test_its_likelihood_covers_every_value(fit):
    x, (phi,) = fit.data.dropna(), fit.autoregression
    innovations, regimes = x[1:] - phi * x[:-1].to_numpy(), fit.regimes[x.index[1:]]
    later = sum(
        fit.densities[k].logpdf(innovations[regimes == k].clip(*fit.support)).sum() for k in (0, 1)
    )
    assert fit.loglik == pytest.approx(later + stats.norm.logpdf(x[0], x.mean(), x.std(ddof=0)))


@pytest.mark.parametrize("method", ["filter", "paper"])
def test_forecasts_follow_the_last_value_and_no_later_one(fit, series, method):
    new = series[1200:]
    table = fit.forecast(new, method=method).table
    assert np.polyfit(series[1199:-1], table["var_5"], 1)[0] == pytest.approx(0.7, abs=0.1)
    assert table["log_score"].mean() > stats.norm.logpdf(0) - 0.62
    changed = fit.forecast(np.r_[new[:100], new[100:] + 3], method=method).table
    assert changed["var_5"][:101].equals(table["var_5"][:101])


def test_simulations_are_correlated(fit):
    draws = fit.simulate(20, random_seed=0)[:, 850:]
    assert np.corrcoef(draws[:, 1:].ravel(), draws[:, :-1].ravel())[0, 1] == pytest.approx(
        fit.autoregression[0], abs=0.03
    )
    assert draws.mean() == pytest.approx(0.5 / 0.3, abs=0.4)


def test_the_pymc_model_observes_the_values_with_their_shifted_densities(fit):
    import pymc as pm

    model = fit.to_pymc()
    assert np.array_equal(model.rvs_to_values[model["y"]].eval(), fit.data.dropna()[1:])
    fixed = pm.do(model, {f"lam_{k}": density.lambdas for k, density in enumerate(fit.densities)})
    pointwise = fit.to_arviz()["log_likelihood"]["y"]
    logp = fixed.compile_logp(mode="FAST_COMPILE")({})
    assert logp == pytest.approx(float(pointwise.sum()))


def test_refits_and_files_keep_it(fit, series, tmp_path):
    fit.save(tmp_path / "fit.nc")
    assert tv.load(tmp_path / "fit.nc") == fit
    rolling = tv.rolling_forecast(fit, series[1200:], refit_every=100)
    assert rolling.log_score == pytest.approx(fit.forecast(series[1200:]).log_score, abs=0.03)
    assert fit.regime_probabilities().shape == (1200, 2) and len(fit.switch_intervals()) == 2
