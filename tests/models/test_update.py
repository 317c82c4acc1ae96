"""Updating a model equals forecasting along the same values."""

import copy
from functools import partial

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

KINDS = (
    "fit",
    "budget",
    "lags",
    "ladder",
    "garch",
    "gjr-skewt",
    "pml4",
    "ms-garch",
    "hmm",
    "egarch-skewt",
    "figarch-skewt",
)


@pytest.fixture(scope="module")
def returns():
    x = tv.datasets.load("sp500")["2006":"2008-10-15"].copy()
    x.iloc[-6] = np.nan
    return x


@pytest.fixture(scope="module", params=KINDS)
def case(request, returns):
    kind, x = request.param, returns
    if kind == "lags":
        x = x.fillna(0).ewm(alpha=0.4).mean().where(x.notna())
    past, later = x.iloc[:-9], x.iloc[-9:]
    makers = {
        "fit": lambda: tv.fit(past, 2, order=4, n_starts=2),
        "budget": lambda: tv.fit(past, 2, order=4, max_switches=3, n_starts=2),
        "lags": lambda: tv.select(past, n_permutations=0).best,
        "ladder": lambda: tv.fit_ladder(past),
    }
    model = makers.get(kind, lambda: tv.fit_baseline(past, kind))()
    assert kind != "lags" or model.autoregression
    return model, later


def test_daily_updates_through_files_equal_one_forecast(case, tmp_path):
    model, later = case
    whole, daily, kept = model.forecast(later), model, model
    for day in range(0, len(later), 3):
        rows = slice(day, day + 3)
        for each in (daily, kept):
            part = each.forecast(later.iloc[rows])
            pd.testing.assert_frame_equal(part.table, whole.table.iloc[rows], rtol=1e-7)
            assert whole.regime is None or part.regime.equals(whole.regime.iloc[rows])
        daily.update(pd.concat([model.data, later.iloc[: day + 3]])).save(tmp_path / "model.nc")
        daily, kept = tv.load(tmp_path / "model.nc"), kept.update(later.iloc[rows])
    assert type(daily) is type(model) and daily.n_updated == len(later)
    assert daily.loglik == pytest.approx(model.loglik + whole.table["log_score"].sum())
    assert daily.estimated.loglik == pytest.approx(model.loglik)
    assert daily.estimated.data.equals(model.data)
    np.testing.assert_allclose(daily.conditional_volatility[-9:], whole.table["volatility"])
    assert "fit" in daily.summary()


@pytest.mark.parametrize("case", ["budget", "lags", "garch"], indirect=True)
def test_an_update_keeps_longer_horizons(case):
    model, later = case
    whole = model.forecast(later, horizon=3).cumulative.table
    ahead = model.update(later.iloc[:-3]).forecast(later.iloc[-3:], horizon=3).cumulative.table
    np.testing.assert_allclose(ahead.iloc[-1], whole.iloc[-1], rtol=1e-3)


@pytest.mark.parametrize("case", ["budget", "lags"], indirect=True)
def test_an_update_keeps_the_papers_rule(case):
    model, later = case
    whole = model.forecast(later, method="paper").table
    rest = model.update(later.iloc[:5]).forecast(later.iloc[5:], method="paper").table
    pd.testing.assert_frame_equal(rest, whole.iloc[5:])


def test_later_values_change_no_earlier_row(case):
    model, later = case
    changed = later.where(np.arange(len(later)) < 5, 0.1)
    first, second = model.forecast(later), model.forecast(changed)
    np.testing.assert_allclose(first.table.iloc[:5], second.table.iloc[:5], rtol=1e-10)
    assert first.table["mean"].iloc[5] == pytest.approx(second.table["mean"].iloc[5])
    assert first.regime is None or first.regime.iloc[:6].equals(second.regime.iloc[:6])


@pytest.mark.parametrize("make", [tv.fit_ladder, partial(tv.fit_baseline, kind="heavy")])
def test_a_model_carries_what_it_learns_from_a_measure(make, returns):
    measure = returns.abs().rolling(2, min_periods=1).mean() + 0.1
    ladder = make(returns[:-30], measure=measure[:-30])
    whole = ladder.forecast(returns[-30:], measure=measure[-30:]).table
    for day in range(-30, -10):
        ladder = ladder.given(measure.to_numpy()[[day]]).extended(returns.iloc[[day]])
    for each in (ladder, copy.copy(ladder)):  # a copy has to run through its history again
        rest = each.forecast(returns[-10:], measure=measure[-10:]).table
        np.testing.assert_allclose(rest, whole[-10:], rtol=1e-7)


def test_paths_from_today_follow_the_forecast(case):
    model, later = case
    model = model.update(later)
    paths, row = model.simulate(20_000, horizon=2, random_seed=0), model.forecast().table.iloc[0]
    assert paths.shape == (20_000, 2)
    assert (paths[:, 0] < row["var_5"]).mean() == pytest.approx(0.05, abs=0.006)
    assert paths[:, 0].mean() == pytest.approx(row["mean"], abs=0.03 * row["volatility"])


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_the_ladders_next_step_is_the_next_trading_day_over_holidays(sp500, zone):
    x = sp500.tz_localize(zone)
    ladder, later = tv.fit_ladder(x[:"2017-12-20"]), x["2017-12-21":"2018-01-18"]
    assert (ladder.seasonality.closures > 1).all()
    along = ladder.forecast(later).table["var_1"]
    mornings = [
        ladder.update(later[:day]).forecast().table["var_1"].iloc[0] for day in range(len(later))
    ]
    np.testing.assert_allclose(mornings, along, rtol=1e-7)
