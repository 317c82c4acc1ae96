from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import tvent_pp as tv
from tvent_pp.models.ladder import search
from tvent_pp.models.ladder.constants import LadderConstants
from tvent_pp.models.ladder.likelihood import RungLikelihood
from tvent_pp.models.ladder.priors import log_prior, priors_for
from tvent_pp.models.ladder.shape import Basis, Core

CONSTANTS = LadderConstants()
BASIS = Basis(CONSTANTS, 4)
POINT = np.array([-0.1, 2.0, 0.2, 0.3, -0.9, 0.1, 0.2, 0.6, 0.3, 0.5, -3.0, 0.2, 0.15, -0.05])
MEASURED = np.r_[POINT, 0.7, 0.3, 0.6, 0.4, 0.5]
RUNGS = 0.2 * np.arange(-4.0, 5.0)
SHOCKS = np.array([0.3, -2.5, np.nan, 0.0, 1.2, 40.0, -0.4, 0.8])
MEASURES = np.array([0.6, 2.0, 1.1, np.nan, 0.9, 30.0, 0.3, 1.0])
LIKELIHOOD = RungLikelihood(SHOCKS, RUNGS, CONSTANTS, 4, MEASURES)


def averaged(level, value, half_life):
    return level + (1 - 0.5 ** (1 / half_life)) * (value - level)


@pytest.mark.parametrize("point", [POINT, MEASURED])
def test_the_likelihood_matches_the_documented_model_written_with_dense_matrices(point):
    sign, by_rung, size, pull, centre_pull, stiffness, leap, long_pull, floor, drift = point[4:14]
    m_size, m_pull, ratio_pull, weight, overlap = point[14:] if len(point) > 14 else np.zeros(5)
    core, leap, steps = Core(point[:4], CONSTANTS), special.expit(leap), np.arange(-2, 3)
    h, scales = RUNGS, np.exp(RUNGS)
    probabilities = landing = special.softmax(-0.5 * (h / 0.8) ** 2)
    loglik, levels, m_levels = 0.0, np.ones(3), np.ones(2)
    for x, m in zip(SHOCKS, np.minimum(MEASURES, scales[-1]), strict=True):
        theta = drift - centre_pull * h + floor * np.minimum(h, 0) ** 2
        if not np.isnan(x):
            tail = stats.t.pdf(x, 3, scale=1.5 * np.sqrt(scales / 3))
            density = 0.98 * np.exp(core.logpdf(x / scales)) / scales + 0.02 * tail
            loglik += np.log(probabilities @ density)
            probabilities = probabilities * density ** (1 - overlap)
            levels = averaged(levels, min(abs(x), scales[-1]) / 0.8 + 1e-3, np.r_[20, 120, 250])
            news = 3 * np.tanh(x / scales / 3)
            theta += (sign + by_rung * h) * news + size * (np.abs(news) - 0.8)
        if not np.isnan(m):
            fit = stats.t.pdf(np.log(m / 0.92), 20, h, 0.4)
            probabilities = probabilities * fit**weight
            m_levels = averaged(m_levels, m, np.r_[20, 250])
            theta += m_size * (3 * np.tanh(m / scales / 3) - 0.93)
        theta += pull * (np.log(levels[0]) - h) + long_pull * (np.log(levels[1]) - h)
        theta += m_pull * (np.log(m_levels[0]) - h) + ratio_pull * np.log(levels[2] / m_levels[1])
        matrix = np.tile(leap * landing, (len(h), 1))
        for k, row in enumerate(matrix):
            odds = special.softmax(2 * steps * theta[k] - stiffness * (2 * steps) ** 2)
            np.add.at(row, np.clip(k + steps, 0, len(h) - 1), (1 - leap) * odds)
        probabilities = probabilities / probabilities.sum() @ matrix
    assert LIKELIHOOD.value_and_gradient(point)[0] == pytest.approx(loglik)


@pytest.mark.parametrize(
    ("function", "point"),
    [
        (LIKELIHOOD.value_and_gradient, POINT),
        (LIKELIHOOD.value_and_gradient, MEASURED),
        (lambda point: log_prior(point, BASIS, priors_for(5, measured=True)), MEASURED),
    ],
)
def test_gradients_match_finite_differences(function, point):
    numerical = optimize.approx_fprime(point, lambda point: function(point)[0])
    np.testing.assert_allclose(function(point)[1], numerical, rtol=1e-4, atol=1e-5)


def test_the_reported_likelihood_is_the_one_maximised(fitted):
    ladder = fitted("ladder")
    values, multipliers = ladder.data.to_numpy(), ladder._multipliers()
    value, gradient = ladder._likelihood(values, multipliers).value_and_gradient(ladder._point)
    assert ladder.loglik == pytest.approx(value - np.log(ladder.centre * multipliers).sum())
    assert ladder.loglik == pytest.approx(ladder._in_sample().density.logpdf(values).sum())
    assert np.abs(gradient + log_prior(ladder._point, BASIS, priors_for())[1]).max() < 2
    assert ladder.shape.order == 4 and (np.diff(ladder.volatility) > 0).all()
    assert ladder.regimes.loc["2008-10"].mean() > ladder.regimes.loc["2007-01"].mean() + 5


def test_simulated_parameters_are_recovered(fitted):
    ladder = fitted("ladder")
    params = ladder.params | {"sign": 0.8, "sign_by_rung": 0.0, "lambda_1": 0.15, "lambda_3": -0.25}
    truth = replace(ladder, data=pd.Series(np.zeros(6000)), params=params)
    found = tv.fit_ladder(truth.simulate(random_seed=0)[0]).params
    assert found["sign"] == pytest.approx(0.8, abs=0.25)
    assert found["lambda_3"] == pytest.approx(-0.25, abs=0.2)
    assert found["level_pull"] == pytest.approx(params["level_pull"], abs=0.35)


@pytest.mark.parametrize("factor", [0.01, 1e4, -1.0])
def test_units_and_sign_do_not_matter(fitted, past, later, factor):
    scores = tv.fit_ladder(factor * past).forecast(factor * later).table["log_score"]
    expected = fitted("ladder").forecast(later).table["log_score"] - np.log(abs(factor))
    np.testing.assert_allclose(scores, expected, atol=1e-6)


@pytest.mark.parametrize("std", [0.2, 5.0])
def test_a_frozen_ladder_follows_times_unlike_any_it_saw(std):
    rng = np.random.default_rng(0)
    table = tv.fit_ladder(rng.standard_normal(600)).forecast(std * rng.standard_normal(400)).table
    assert table["volatility"].tail(200).median() == pytest.approx(std, rel=0.3)


@pytest.mark.parametrize("dated", [True, False])
def test_quiet_weekends_are_found_and_forecast(dated):
    dates = pd.date_range("2020-01-06", periods=1400)
    noise = np.random.default_rng(0).standard_normal(1400)
    values = pd.Series(np.where(dates.day_of_week > 4, 0.5, 1.0) * noise, dates)
    ladder = tv.fit_ladder(values if dated else values.to_numpy())
    assert ladder.weekdays[5:].mean() / ladder.weekdays[:5].mean() == pytest.approx(0.5, abs=0.1)
    week = ladder.forecast(horizon=7)
    volatility = week.table["volatility"].to_numpy()
    assert volatility[5:].max() < 0.7 * volatility[:5].min()
    total = week.cumulative.table["volatility"].iloc[-1]
    assert total == pytest.approx(np.linalg.norm(volatility), rel=0.03)
    draws = ladder.simulate(20, random_seed=0)
    assert np.abs(draws[:, 5::7]).mean() < 0.7 * np.abs(draws[:, 2::7]).mean()


def test_noise_seldom_gets_a_calendar():
    days, rng = pd.bdate_range("2015", periods=1000), np.random.default_rng(0)
    found = [tv.fit_ladder(pd.Series(rng.standard_t(5, 1000), days)) for _ in range(30)]
    assert sum(ladder.seasonality is not None for ladder in found) <= 3
    assert all((ladder.weekdays == 1).all() for ladder in found if ladder.seasonality is None)


def test_earnings_weeks_and_the_year_s_end_are_found():
    days = pd.bdate_range("2005", periods=4000)
    earnings = (days.month % 3 == 1) & (days.day > 14) & (days.day <= 21)
    widths = np.where(earnings, 1.5, 1.0) * np.where((days.month == 12) & (days.day > 22), 0.6, 1)
    x = pd.Series(widths * np.random.default_rng(0).standard_normal(4000), days)
    ladder = tv.fit_ladder(x[:3000])
    volatility = ladder.forecast(x[3000:]).table["volatility"]
    usual = volatility[widths[3000:] == 1].mean()
    assert volatility[widths[3000:] > 1].mean() > 1.2 * usual
    assert volatility[widths[3000:] < 1].mean() < 0.8 * usual
    assert ladder.n_params() < 60 and "day of the quarter" in str(ladder.summary())


def test_each_hour_s_var_holds_and_the_bar_after_the_close_is_an_open():
    days = pd.bdate_range("2021-01-04", periods=1500).to_numpy()
    times = pd.DatetimeIndex((days[:, None] + np.arange(10, 17).astype("m8[h]")).ravel())
    widths = np.tile([3, 1.2, 0.9, 0.7, 0.7, 0.9, 1.4], len(days))
    x = pd.Series(widths * np.random.default_rng(0).standard_t(6, len(times)), times)
    ladder = tv.fit_ladder(x[:4200])
    table = ladder.forecast(x[4200:]).table
    assert (
        (table["observed"] < table["var_5"])
        .groupby(table.index.hour)
        .mean()
        .between(0.03, 0.08)
        .all()
    )
    for same in (ladder.forecast(), ladder.forecast(x[4200:4210].to_numpy())):
        assert same.table["var_1"].iloc[0] == pytest.approx(table["var_1"].iloc[0])


@pytest.mark.parametrize("mean", [0.6, -1.0, 50.0])
def test_a_mean_is_a_location_and_no_bump(mean):
    x = mean + np.random.default_rng(1).standard_normal(4000)
    ladder = tv.fit_ladder(x[:1000])
    table = ladder.forecast(x[1000:]).table
    assert ladder.location == pytest.approx(mean, abs=0.1)
    assert (table["observed"] < table["var_5"]).mean() == pytest.approx(0.05, abs=0.012)
    assert table["var_1"].median() == pytest.approx(mean - 2.33, abs=0.25)
    total = ladder.forecast(horizon=9).cumulative.table["var_5"].iloc[-1]
    assert total == pytest.approx(9 * ladder.location - 3 * 1.64, abs=0.8)


@pytest.mark.parametrize("kind", ["two humps", "far cluster", "exponential", "uniform"])
def test_the_shape_has_one_mode_whatever_the_data(kind):
    rng = np.random.default_rng(0)
    x = {
        "two humps": rng.choice([-3.0, 3.0], 3000) + rng.standard_normal(3000),
        "far cluster": rng.standard_normal(3000) - 15 * (rng.random(3000) < 0.04),
        "exponential": rng.exponential(size=3000),
        "uniform": rng.random(3000),
    }[kind]
    ladder = tv.fit_ladder(x)
    rising = np.diff(Core(ladder._lambdas, CONSTANTS).logpdf(np.linspace(-20, 20, 2001))) > 0
    assert ladder.converged and np.count_nonzero(np.diff(rising)) == 1


def test_the_priors_follow_the_frequency():
    x = np.random.default_rng(0).standard_normal(60)
    daily, monthly = (
        tv.fit_ladder(pd.Series(x, pd.date_range("2000", periods=60, freq=step))).params
        for step in ("B", "ME")
    )
    assert monthly["centre_pull"] > 3 * daily["centre_pull"]


@pytest.mark.parametrize("heavier", [True, False])
def test_a_tail_follows_the_record_of_the_var(heavier):
    rng = np.random.default_rng(0)
    crashes = rng.standard_normal(8000) - 3.5 * (rng.random(8000) < 0.03)
    calm = rng.standard_normal(8000)
    past, later = (calm[:2000], crashes) if heavier else (crashes[:2000], calm)
    ladder = tv.fit_ladder(past)
    fixed = replace(ladder, constants=replace(ladder.constants, end_gain=0.0))
    densities = [model.predictions(pd.Series(later)).density for model in (ladder, fixed)]
    misses = [abs(np.log((density.cdf(later) < 0.01).mean() / 0.01)) for density in densities]
    assert misses[0] < 0.7 * misses[1]
    assert densities[0].logpdf(later).mean() > densities[1].logpdf(later).mean()
    np.testing.assert_allclose(*(density.ppf(0.01)[0] for density in densities), rtol=1e-6)


@pytest.mark.parametrize("flaw", ["gaps", "zeros", "outlier", "rounded", "short"])
def test_awkward_data_fits_and_forecasts_sensibly(fitted, past, later, flaw):
    every_third = np.arange(len(past)) % 3 == 0
    data = {
        "gaps": past.mask(every_third),
        "zeros": past.mask(every_third, 0.0),
        "outlier": past.mask(np.arange(len(past)) == 100, 1e9),
        "rounded": past.round(),
        "short": past.tail(50),
    }[flaw]
    score = tv.fit_ladder(data).forecast(later).log_score
    assert score > fitted("ladder").forecast(later).log_score - 0.25


def test_bad_data_and_failures_are_reported(past, monkeypatch):
    with pytest.raises(tv.InputError, match="too short"):
        tv.fit_ladder(past.head(20))
    with pytest.raises(tv.InputError, match="at most"):
        tv.fit_ladder(np.resize(past, 200_001))
    monkeypatch.setattr(search, "MAX_ITER", 1)
    with pytest.warns(tv.ConvergenceWarning):
        assert not tv.fit_ladder(past).converged


def test_the_ladder_beats_gjr_with_skewed_t_on_the_paper_s_data(
    paper_series, reference, index_name
):
    result = tv.fit_ladder(paper_series(index_name)).forecast(paper_series(index_name, "_out"))
    assert result.log_score > reference.loc[index_name, "m_score_gjr_skewt"]
