"""Models that also see a measure of each value's volatility."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

CUT = 1500
FITS = {kind: partial(tv.fit_baseline, kind=kind) for kind in ("heavy", "realized-egarch")}
FITS["ladder"] = tv.fit_ladder


def market(seed=0, size=2500):
    """Returns with a wandering scale, and the range of each day's path."""
    rng, logs = np.random.default_rng(seed), np.zeros(size)
    for t in range(1, size):
        logs[t] = 0.96 * logs[t - 1] + 0.15 * rng.standard_normal()
    paths = np.c_[np.zeros(size), rng.standard_normal((size, 50)).cumsum(axis=1)] / 50**0.5
    days = pd.bdate_range("2010", periods=size)
    return tuple(pd.Series(np.exp(logs) * of, days) for of in (paths[:, -1], np.ptp(paths, axis=1)))


X, RANGES = market()
PAST, LATER = X[:CUT], X[CUT:]


@cache
def measured(kind):
    return FITS[kind](PAST, measure=RANGES)


@cache
def plain_score():
    return tv.fit_ladder(PAST).forecast(LATER).log_score


@pytest.fixture(params=FITS)
def kind(request):
    return request.param


def test_the_range_improves_forecasts_in_any_unit(kind):
    scores = measured(kind).forecast(LATER, measure=RANGES).table["log_score"]
    assert scores.mean() > plain_score() + 0.01
    other = FITS[kind](PAST.to_numpy(), measure=1e-4 * RANGES[:CUT].to_numpy())
    again = other.forecast(LATER.to_numpy(), measure=1e-4 * RANGES[CUT:].to_numpy())
    np.testing.assert_allclose(again.table["log_score"], scores, atol=1e-3)


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_measure_informs_later_rows_alone(kind, horizon):
    later, changed = LATER[:12], RANGES.copy()
    changed.iloc[CUT + 5] *= 3
    before, after = (
        measured(kind).forecast(later, measure=m, horizon=horizon).table for m in (RANGES, changed)
    )
    first = 5 + horizon
    pd.testing.assert_frame_equal(before[:first], after[:first], check_exact=True)
    assert after["volatility"].iloc[first] > 1.05 * before["volatility"].iloc[first]


@pytest.mark.filterwarnings("ignore::tvent_pp.DataWarning")
@pytest.mark.parametrize("flaw", ["noise", "constant", "zeros", "goes bad", "new unit", "squared"])
def test_a_poor_measure_does_no_harm(flaw):
    noise = np.exp(0.5 * np.random.default_rng(1).standard_normal(len(X)))
    is_past = np.arange(len(X)) < CUT
    measure = {
        "noise": 0 * RANGES + noise,
        "constant": 0 * RANGES + 1,
        "zeros": 0 * RANGES,
        "goes bad": RANGES.where(is_past, noise),
        "new unit": RANGES.where(is_past, 3 * RANGES),
        "squared": RANGES**2,
    }[flaw]
    score = tv.fit_ladder(PAST, measure=measure).forecast(LATER, measure=measure).log_score
    assert score > plain_score() - 0.003


def test_missing_zero_and_absurd_measures_are_survived_and_counted(kind):
    flawed = RANGES.copy()
    flawed.iloc[10::100], flawed.iloc[20::100], flawed.iloc[30::500] = np.nan, 0.0, 230.0
    flawed.iloc[[41, 42]] = np.inf, -1.0
    with pytest.warns(tv.DataWarning, match="15 missing, 15 zero, 5 absurd"):
        model = FITS[kind](PAST, measure=flawed)
    assert model.measure_counts == {"used": 1465, "missing": 15, "zero": 15, "absurd": 5}
    assert "1,465 of 1,500 measures" in str(model.summary())
    with pytest.warns(tv.DataWarning, match="978 of 1,000"):
        score = model.forecast(LATER, measure=flawed).log_score
    assert score > measured(kind).forecast(LATER, measure=RANGES).log_score - 0.003


def test_without_later_measures_it_warns_and_follows_the_values(kind):
    with pytest.warns(tv.DataWarning, match="Pass measure="):
        score = measured(kind).forecast(LATER).log_score
    assert score > plain_score() - (0.003 if kind == "ladder" else 0.05)
    with pytest.raises(tv.InputError, match="goes with new_data"):
        measured(kind).forecast(measure=[1.0])


def test_an_update_gives_the_forecasts_of_one_pass(kind, tmp_path):
    whole = measured(kind).forecast(LATER[:40], measure=RANGES).table
    model = measured(kind).update(X[: CUT + 20], measure=RANGES)
    model = model.update(LATER.iloc[20], measure=RANGES.iloc[CUT + 20])
    model = model.update(LATER[21:30].to_numpy(), measure=RANGES[CUT + 21 : CUT + 30].to_numpy())
    model.save(tmp_path / "model.nc")
    for same in (model, tv.load(tmp_path / "model.nc")):
        np.testing.assert_allclose(same.forecast(LATER[30:40], measure=RANGES).table, whole[30:])
    assert model.loglik == pytest.approx(measured(kind).loglik + whole["log_score"][:30].sum())
    assert model.measure_counts["used"] == CUT + 30
    with pytest.warns(tv.DataWarning, match="Pass measure="):
        assert model.update(0.1).measure_counts["missing"] == 1


def test_ten_day_risk_holds(kind):
    table = measured(kind).forecast(LATER, measure=RANGES, horizon=10).cumulative.table
    daily = measured(kind).forecast(LATER, measure=RANGES).table["volatility"] ** 2
    ratios = daily.rolling(10).sum() / table["volatility"] ** 2
    assert ratios.mean() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("kind", ["heavy", "realized-egarch"])
def test_the_baselines_follow_their_documented_recursions(kind):
    model = measured(kind)
    p, m = model.params, RANGES[:CUT].to_numpy() * model.screen.typical / model.screen.unit
    x, variances = PAST.to_numpy(), model.conditional_volatility.to_numpy() ** 2
    if kind == "heavy":
        expected = p["omega"] + (p["alpha"] + p["gamma"] * (x < 0)) * m**2 + p["beta"] * variances
    else:
        z = x / np.sqrt(variances)
        news = p["alpha"] * (np.abs(z) - np.sqrt(2 / np.pi)) + p["gamma"] * z
        expected = np.exp(p["omega"] + news) * variances ** p["beta"] * m ** (2 * p["psi"])
    np.testing.assert_allclose(variances[1:], expected[:-1])


def test_pools_refits_and_files_carry_the_measure(kind, tmp_path):
    model, later = measured(kind), LATER[:60]
    alone = model.forecast(later, measure=RANGES).table
    pd.testing.assert_frame_equal(tv.pool([model], later, measure=RANGES).table, alone)
    pooled = tv.pool([model, tv.fit_baseline(PAST)], LATER, measure=RANGES)
    assert pooled.weights[model.label].iloc[-300:].mean() > 0.7
    rolled = tv.rolling_forecast(model, later, measure=RANGES, refit_every=30, window=1000).table
    fresh = FITS[kind](X[CUT - 970 : CUT + 30], measure=RANGES).forecast(later[30:], measure=RANGES)
    pd.testing.assert_frame_equal(rolled[:30], alone[:30])
    np.testing.assert_allclose(rolled["var_1"][30:], fresh.table["var_1"], rtol=0.02)
    model.save(tmp_path / "model.nc")
    loaded = tv.load(tmp_path / "model.nc")
    assert loaded == model and loaded.forecast(later, measure=RANGES).table.equals(alone)
