from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tvent_pp as tv
from tvent_pp.risk.aggregation import Aggregator, histograms
from tvent_pp.risk.laws import SkewedT
from tvent_pp.risk.mixture import Mixture, risk_columns

MIX = {"stocks": 0.6, "bonds": 0.4}
RISKS = ["var_5", "es_5", "var_1", "es_1"]


def test_a_sum_of_multivariate_t_is_the_t_of_the_closed_form():
    correlation = np.array([[1, 0.7, -0.3], [0.7, 1, 0.1], [-0.3, 0.1, 1]])
    weights, aggregator = np.array([1.0, -2.0, 0.5]), Aggregator(3, 5.0, 8192, 0)
    quantiles = aggregator.quantiles(Mixture([SkewedT(5.0, 0.0)], np.ones((3, 1))))
    draws = aggregator.draw(correlation, quantiles, weights)
    std = np.sqrt(weights @ correlation @ weights)
    law = stats.t(5, scale=std * np.sqrt(3 / 5))
    found = risk_columns(histograms(draws.edges()[None]), np.array([-1.0]), [0.01, 0.95])[0]
    low, high = law.ppf([0.01, 0.95])
    shortfalls = law.expect(ub=low, conditional=True), law.expect(lb=high, conditional=True)
    np.testing.assert_allclose(found[:5], [std, low, shortfalls[0], high, shortfalls[1]], 0.01)
    assert found[6] == pytest.approx(law.logpdf(-1), abs=0.05)
    shares = weights * (correlation @ weights) / std**2
    np.testing.assert_allclose(draws.shortfall_parts(0.01)[0], shares * shortfalls[0], atol=0.08)


@pytest.mark.parametrize("weight", [1.0, -3.0])
def test_one_holding_has_its_own_ladder_s_risk(book, later, weight):
    ours = book.forecast(later[:30], (0.05, 0.01, 0.95, 0.99), weights={"oil": weight}).table
    own = book.margins["oil"].forecast(later["oil"][:30], (0.05, 0.01, 0.95, 0.99)).table
    theirs = RISKS if weight > 0 else ["var_95", "es_95", "var_99", "es_99"]
    np.testing.assert_allclose(ours[RISKS], weight * own[theirs], rtol=0.01)
    gaps = ours["log_score"] - own["log_score"] + np.log(abs(weight))
    assert gaps.abs().max() < 0.2 and abs(gaps.mean()) < 0.02  # the density is a histogram
    assert list(ours) == list(own)


def test_it_is_an_ordinary_forecast(book, later, tmp_path):
    forecast = book.forecast(later, weights=MIX)
    held = later @ pd.Series(MIX).reindex(later.columns, fill_value=0)
    np.testing.assert_allclose(forecast.table["observed"], held)
    assert tv.backtest(forecast).loc[0.05, "kupiec_p"] > 0.01
    rival = tv.fit_baseline(0.6 * book.data["stocks"] + 0.4 * book.data["bonds"]).forecast(held)
    assert 0 <= tv.diebold_mariano(forecast, rival).p_value <= 1
    assert forecast.regime.iloc[[50, -1]].tolist() == [1, 0]
    forecast.save(tmp_path / "forecast.nc")
    assert tv.load(tmp_path / "forecast.nc") == forecast
    assert "standard errors" in forecast.summary()


def test_stated_errors_are_the_spread_between_seeds(book):
    weights = [1, -2, 0.5, -0.3]
    forecasts = [book.forecast(weights=weights, n_draws=2048, random_seed=s) for s in range(20)]
    spread = pd.concat([each.table[RISKS] for each in forecasts]).std()
    stated = pd.concat([each.errors**2 for each in forecasts]).mean() ** 0.5
    assert (spread / stated).between(0.4, 1.6).all()
    parts = [book.contributions(weights, n_draws=2048, random_seed=seed) for seed in range(20)]
    by_series = pd.concat(parts).groupby("series")
    assert (by_series["es"].std() / by_series["error"].mean()).between(0.5, 1.7).all()
    assert book.forecast(weights=weights, n_draws=2048) == forecasts[0] != forecasts[1]


@pytest.mark.parametrize(("corrected", "slack"), [(False, 0.03), (True, 0.2)])
def test_contributions_add_up_and_are_the_slopes_of_the_shortfall(book, corrected, slack):
    book = book if corrected else replace(book, _factor=None)
    weights = pd.Series({"stocks": 1.0, "bonds": -0.4, "gold": 0.0, "oil": 0.3})
    parts = book.contributions(weights, 0.05, n_draws=2**15)

    def shortfall(held):
        return book.forecast(levels=0.05, weights=held, n_draws=2**15).table["es_5"].item()

    assert parts["es"].sum() == pytest.approx(shortfall(weights))
    assert parts["share"].sum() == pytest.approx(1) and parts.loc["bonds", "share"] < 0
    assert parts.loc["gold"].tolist() == [0, 0, 0, 0]
    for name in ("stocks", "bonds", "oil"):
        step = 0.1 * weights * (weights.index == name)
        slope = (shortfall(weights + step) - shortfall(weights - step)) / 0.2
        assert parts.loc[name, "es"] == pytest.approx(slope, abs=slack)


def test_stress_puts_each_regime_s_correlations_on_today_s_volatilities(book):
    table, spreads = book.stress(MIX), np.sqrt(np.diag(book.covariance())) * [0.6, 0.4, 0, 0]
    expected = [np.sqrt(spreads @ matrix @ spreads) for matrix in book.correlations]
    np.testing.assert_allclose(table["volatility"], expected, rtol=0.04)
    assert table["es_1"][1] < table["es_1"][0] < 0
    assert table["probability"].sum() == pytest.approx(1)


def test_dated_weights_hold_from_their_date_on(book, later):
    new = later[:9]
    weights = pd.DataFrame([[0.6, 0.4], [0, 0], [-1, 2]], new.index[[0, 3, 6]], list(MIX))
    table = book.forecast(new, weights=weights).table
    pd.testing.assert_frame_equal(table[:3], book.forecast(new, weights=MIX).table[:3])
    assert (table[[*RISKS, "observed"]][3:6] == 0).all(axis=None)
    last = book.forecast(new, weights={"bonds": 2, "stocks": -1}).table
    pd.testing.assert_frame_equal(table[6:], last[6:])


def test_only_a_held_series_gap_hides_the_outcome(book, later):
    new = later[:3].copy()
    new.iloc[0, 3] = new.iloc[1, 0] = np.nan
    table = book.forecast(new, weights=MIX).table
    assert table["observed"].isna().tolist() == [False, True, False]
    assert table[RISKS].notna().all(axis=None)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"Stocks": 1}, "Did you mean 'stocks'"),
        ({"SPY": 1}, "The series are 'stocks', 'bonds'"),
        ({"stocks": np.nan}, "missing or infinite"),
        ({"stocks": "much"}, "must be numbers"),
        ({"stocks": [1, 2]}, "one number for each name"),
        ({}, "Every weight is zero"),
        ([0.5, 0.5], "each of the 4 series"),
        (pd.Series([1, 2], ["oil", "oil"]), "twice"),
        (pd.DataFrame({"oil": [1]}, pd.to_datetime(["2030-01-01"])), "begins at 2030-01-01"),
        (pd.DataFrame({"oil": [1]}), "same kind of date"),
        (pd.DataFrame({"oil": [1, 2]}, pd.to_datetime(["2016", "2015"])), "time order"),
    ],
)
def test_bad_weights_are_named(book, weights, message):
    with pytest.raises(tv.InputError, match=message):
        book.forecast(weights=weights)


def test_a_level_too_rare_to_simulate_is_refused(book):
    with pytest.raises(tv.InputError, match="simulated"):
        book.forecast(levels=1e-5)
