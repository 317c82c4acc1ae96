from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import tvent_pp as tv
from tvent_pp.models.ladder import likelihood as rung_likelihood
from tvent_pp.models.ladder.constants import ladder_constants
from tvent_pp.models.ladder.likelihood import RungLikelihood, log_prior
from tvent_pp.models.ladder.shape import Basis, rung_law

CONSTANTS = ladder_constants()
BASIS = Basis(CONSTANTS, 4)
POINT = np.array([-0.1, 2.0, 0.2, 0.3, -0.9, 0.1, 0.2, 0.6, 0.3, 0.5, -3.0])
RUNGS = 0.1 * np.arange(-4.0, 5.0)
SHOCKS = np.array([0.3, -2.5, np.nan, 0.0, 1.2, 40.0, -0.4, 0.8])


def test_the_likelihood_matches_the_documented_model_written_with_dense_matrices():
    sign, by_rung, size, level_pull, centre_pull, stiffness, leap = POINT[4:]
    law, leap, steps = rung_law(POINT[:4], CONSTANTS), special.expit(leap), np.arange(-3, 4)
    probabilities = landing = special.softmax(-0.5 * (RUNGS / 0.8) ** 2)
    loglik, level, decay = 0.0, 1.0, 0.5 ** (1 / 20)
    for x in SHOCKS:
        theta = np.zeros(len(RUNGS))
        if not np.isnan(x):
            probabilities = probabilities * np.exp(law.logpdf(x / np.exp(RUNGS)) - RUNGS)
            loglik, probabilities = (
                loglik + np.log(probabilities.sum()),
                probabilities / probabilities.sum(),
            )
            level = decay * level + (1 - decay) * (min(abs(x), np.exp(RUNGS[-1])) / 0.8 + 1e-3)
            news = 3 * np.tanh(x / np.exp(RUNGS) / 3)
            theta = (sign + by_rung * RUNGS) * news + size * (np.abs(news) - 0.8)
        theta += level_pull * (np.log(level) - RUNGS) - centre_pull * RUNGS
        matrix = np.tile(leap * landing, (len(RUNGS), 1))
        for k, row in enumerate(matrix):
            odds = special.softmax(steps * theta[k] - stiffness * steps**2)
            np.add.at(row, np.clip(k + steps, 0, len(RUNGS) - 1), (1 - leap) * odds)
        probabilities = probabilities @ matrix
    assert RungLikelihood(SHOCKS, RUNGS, CONSTANTS, 4).value_and_gradient(POINT)[
        0
    ] == pytest.approx(loglik)


@pytest.mark.parametrize(
    "function",
    [
        RungLikelihood(SHOCKS, RUNGS, CONSTANTS, 4).value_and_gradient,
        lambda point: log_prior(point, BASIS),
    ],
)
def test_gradients_match_finite_differences(function):
    numerical = optimize.approx_fprime(POINT, lambda point: function(point)[0])
    np.testing.assert_allclose(function(POINT)[1], numerical, rtol=1e-4, atol=1e-5)


def test_the_reported_likelihood_is_the_one_maximised(fitted):
    ladder = fitted("ladder")
    shocks = ladder.data.to_numpy() / ladder.centre / ladder.weekdays[ladder.data.index.day_of_week]
    value, gradient = RungLikelihood(shocks, ladder.rungs, CONSTANTS, 4).value_and_gradient(
        ladder._point
    )
    jacobian = np.log(ladder.centre * ladder.weekdays[ladder.data.index.day_of_week]).sum()
    assert ladder.loglik == pytest.approx(value - jacobian)
    assert np.abs(gradient + log_prior(ladder._point, BASIS)[1]).max() < 1
    assert ladder.shape.order == 4 and (np.diff(ladder.volatility) > 0).all()
    assert ladder.regimes.loc["2008-10"].mean() > ladder.regimes.loc["2007-01"].mean() + 10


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


def test_noise_seldom_gets_a_weekly_rhythm():
    from tvent_pp.models.ladder.weekdays import weekday_factors

    sizes = np.abs(np.random.default_rng(0).standard_normal((200, 700)))
    factors = np.array([weekday_factors(pd.RangeIndex(700), row) for row in sizes])
    assert (factors != 1).any(axis=1).mean() < 0.15
    assert np.abs(factors - 1).mean() < 0.003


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
    monkeypatch.setattr(rung_likelihood, "MAX_ITER", 1)
    with pytest.warns(tv.ConvergenceWarning):
        assert not tv.fit_ladder(past).converged


def test_the_ladder_beats_gjr_with_skewed_t_on_the_paper_s_data(
    paper_series, reference, index_name
):
    result = tv.fit_ladder(paper_series(index_name)).forecast(paper_series(index_name, "_out"))
    assert result.log_score > reference.loc[index_name, "m_score_gjr_skewt"]
