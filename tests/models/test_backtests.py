import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tvent_pp as tv
from tvent_pp.models.forecast import Forecast


def gaussian_forecast(observed, std=1.0, level=0.01):
    observed, var = np.asarray(observed, float), stats.norm.ppf(level)
    columns = {
        "volatility": std,
        f"var_{100 * level:g}": std * var,
        f"es_{100 * level:g}": -std * stats.norm.pdf(var) / level,
        "observed": observed,
        "log_score": stats.norm.logpdf(observed, scale=std),
    }
    return Forecast(pd.DataFrame(columns), (level,), f"N({std})")


def with_violations(rows, n=250):
    return tv.backtest(gaussian_forecast(-3.0 * np.isin(np.arange(n), rows))).iloc[0]


def test_statistics_match_scipy():
    row = with_violations([10, 11, 50, 120, 121, 200])
    assert (row["n"], row["violations"], row["rate"]) == (250, 6, 0.024)
    interval = stats.binomtest(6, 250).proportion_ci()
    assert (row["rate_low"], row["rate_high"]) == pytest.approx(tuple(interval))
    coverage = stats.power_divergence([6, 244], [2.5, 247.5], lambda_=0)
    clustering = stats.chi2_contingency([[239, 4], [4, 2]], correction=False, lambda_=0)
    assert row["kupiec_p"] == pytest.approx(coverage.pvalue)
    assert row["independence_p"] == pytest.approx(clustering.pvalue)
    both = stats.chi2.sf(coverage.statistic + clustering.statistic, 2)
    assert row["conditional_coverage_p"] == pytest.approx(both)
    var = stats.norm.ppf(0.01)
    assert row["quantile_loss"] == pytest.approx((6 * 0.99 * (3 + var) - 244 * 0.01 * var) / 250)


@pytest.mark.parametrize(
    ("count", "zone"), [(0, "green"), (4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")]
)
def test_the_traffic_light_has_basel_s_zones(count, zone):
    assert with_violations(20 * np.arange(count))["traffic_light"] == zone


def test_no_violations_and_nothing_but_violations():
    none, every = with_violations([]), with_violations(range(250))
    assert none["kupiec_p"] == pytest.approx(stats.chi2.sf(-500 * np.log(0.99), 1))
    assert none["rate_high"] == pytest.approx(1 - 0.025 ** (1 / 250))
    assert none[["rate_low", "es_ratio", "es_p", "independence_p"]].tolist() == [0, 0, 1, 1]
    assert every[["rate_high", "traffic_light", "independence_p"]].tolist() == [1, "red", 1]
    assert none.notna().all() and every.notna().all()


def test_violations_across_a_missing_value_are_not_neighbours():
    row = tv.backtest(gaussian_forecast([0, 0, -3, np.nan, -3, 0, 0])).iloc[0]
    assert (row["n"], row["violations"]) == (6, 2)
    truth = stats.chi2_contingency([[2, 1], [1, 0]], correction=False, lambda_=0)
    assert row["independence_p"] == pytest.approx(truth.pvalue)


def test_the_shortfall_check_has_its_size_and_sees_what_var_cannot():
    rng, var = np.random.default_rng(0), stats.norm.ppf(0.05)
    samples = rng.standard_normal((300, 1000))
    right = pd.concat(tv.backtest(gaussian_forecast(x, level=0.05)) for x in samples)
    assert right["es_ratio"].mean() == pytest.approx(1, abs=0.035)
    assert 0.01 < (right["es_p"] < 0.05).mean() < 0.09
    deeper = np.where(samples < var, var + 2.5 * (samples - var), samples)[:30]
    wrong = pd.concat(tv.backtest(gaussian_forecast(x, level=0.05)) for x in deeper)
    assert (wrong["es_p"] < 0.05).mean() > 0.9
    assert wrong["violations"].equals(right["violations"].head(30))


def test_a_backtest_needs_a_forecast_with_values(fitted):
    with pytest.raises(tv.InputError, match="needs a forecast"):
        tv.backtest(fitted("garch"))
    with pytest.raises(tv.InputError, match="no observed values"):
        tv.backtest(fitted("garch").forecast())
    with pytest.raises(tv.InputError, match="whole horizon"):
        tv.backtest(fitted("garch").forecast([0.1], horizon=2))


@pytest.mark.parametrize("level", [None, 0.01])
def test_diebold_mariano_prefers_the_true_density(level):
    x = np.random.default_rng(0).standard_normal(2000)
    true, wide = gaussian_forecast(x), gaussian_forecast(x, 2.0)
    test = tv.diebold_mariano(true, wide, level)
    assert test.advantage > 0 and test.p_value < 1e-6 and "better" in str(test)
    assert tv.diebold_mariano(wide, true, level).statistic == pytest.approx(-test.statistic)
    assert tv.diebold_mariano(true, true, level).p_value == 1


def test_diebold_mariano_s_error_matches_arch_s_newey_west(later):
    from arch.covariance.kernel import Bartlett

    first, second = gaussian_forecast(later), gaussian_forecast(later, 1.5)
    gains = first.table["log_score"] - second.table["log_score"]
    variance = Bartlett(gains.to_numpy(), bandwidth=4).cov.long_run.item()
    assert tv.diebold_mariano(first, second).standard_error == pytest.approx(
        np.sqrt(variance / len(gains))
    )


def test_diebold_mariano_refuses_what_it_cannot_compare():
    x = np.linspace(-1, 1, 20)
    first = gaussian_forecast(x)
    with pytest.raises(tv.InputError, match="same values"):
        tv.diebold_mariano(first, gaussian_forecast(2 * x))
    with pytest.raises(tv.InputError, match="among their levels"):
        tv.diebold_mariano(first, first, 0.05)
    with pytest.raises(tv.InputError, match="needs 10"):
        tv.diebold_mariano(gaussian_forecast(x[:5]), gaussian_forecast(x[:5]))
