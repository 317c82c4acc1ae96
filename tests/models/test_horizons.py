from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tvent_pp as tv

RISKS = ["volatility", "var_5", "es_5", "var_1", "es_1"]


def test_garch_variances_match_the_closed_form(fitted):
    model = fitted("garch")
    result, params = model.forecast(horizon=10), model.params
    variances = [model.forecast().table["volatility"].iloc[0] ** 2]
    for _ in range(9):
        variances.append(params["omega"] + (params["alpha"] + params["beta"]) * variances[-1])
    assert result.table.index.equals(pd.bdate_range(model.data.index[-1], periods=11)[1:])
    np.testing.assert_allclose(result.table["volatility"], np.sqrt(variances), rtol=0.01)
    totals = result.cumulative.table["volatility"]
    np.testing.assert_allclose(totals, np.sqrt(np.cumsum(variances)), rtol=0.01)


def test_a_sum_under_the_hmm_matches_a_sum_over_all_paths(fitted):
    model = fitted("hmm")
    result = model.forecast(horizon=4)
    paths = np.array(list(product(range(2), repeat=4)))
    moves = model.transition[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    probabilities = result.predicted.iloc[0].to_numpy()[paths[:, 0]] * moves
    stds = np.sqrt((model.volatility[paths] ** 2).sum(axis=1))
    var = optimize.brentq(lambda x: probabilities @ stats.norm.cdf(x / stds) - 0.01, -99, 0)
    es = -probabilities @ (stds * stats.norm.pdf(var / stds)) / 0.01
    last = result.cumulative.table.iloc[-1]
    assert (last["var_1"], last["es_1"]) == pytest.approx((var, es), rel=0.02)


def test_a_step_ahead_agrees_with_filtering_through_missing_values(fitted):
    model = fitted("filter")
    exact = model.forecast(np.full(5, np.nan)).table[RISKS]
    np.testing.assert_allclose(model.forecast(horizon=5).table[RISKS], exact, rtol=0.02)


@pytest.mark.parametrize("kind", ["ladder", "ms-garch", "gjr-skewt"])
def test_sums_agree_with_plain_simulation(fitted, kind):
    model = fitted(kind)
    result = model.forecast(horizon=4)
    predictions = model.predictions(result.table["observed"])
    sums = predictions.simulate(300_000, np.random.default_rng(0)).sum(axis=1)
    last = result.cumulative.table.iloc[-1]
    expected = (sums.std(), *np.quantile(sums, [0.05, 0.01]))
    assert tuple(last[["volatility", "var_5", "var_1"]]) == pytest.approx(expected, rel=0.025)


def test_rows_along_new_data_know_nothing_of_the_horizon_before_them(fitted, later):
    model, changed = fitted("gjr"), later.copy()
    changed.iloc[50:] = -5.0
    before, after = (model.forecast(values, horizon=3) for values in (later, changed))
    for first, second in ((before, after), (before.cumulative, after.cumulative)):
        assert first.table[RISKS].head(53).equals(second.table[RISKS].head(53))
        assert second.table["var_1"].iloc[53] < first.table["var_1"].iloc[53]
    np.testing.assert_allclose(before.table[RISKS].head(3), model.forecast(horizon=3).table[RISKS])
    sums = later.rolling(3, min_periods=1).sum()
    np.testing.assert_allclose(before.cumulative.table["observed"], sums)
    assert tv.backtest(before.cumulative)["n"].tolist() == [40, 40]


def test_a_horizon_is_repeatable_and_survives_a_far_value(model):
    values = [0.5, -1e300, np.nan, 0.2]
    result = model.forecast(values, horizon=2)
    assert result == model.forecast(values, horizon=2)
    assert np.isfinite(result.table.drop(802).to_numpy()).all()
    assert np.isfinite(result.cumulative.table[RISKS].to_numpy()).all()


def test_one_step_is_its_own_sum(fitted):
    result = fitted("garch").forecast()
    assert result.cumulative == result
