import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.core.panel import on_common_dates


def is_sound(book):
    matrices = [book.covariance(), *book.correlations]
    risk = book.forecast(n_draws=1024).table.iloc[0]
    return min(np.linalg.eigvalsh(m)[0] for m in matrices) > 0 and risk["es_1"] < risk["var_1"] < 0


def test_holidays_a_late_start_and_an_early_end_need_no_filling(returns, truth):
    rng = np.random.default_rng(0)
    series = {name: column[rng.random(len(column)) > 0.05] for name, column in returns.items()}
    series["gold"], series["oil"] = series["gold"][500:], series["oil"][:-50]
    book = tv.fit_portfolio(series)
    path = pd.Series(truth[1], returns.index)[book.data.index]
    assert book.n_regimes == 2 and (book.regimes != path).mean() < 0.04
    np.testing.assert_allclose(book.correlations[0], truth[0][0], atol=0.12)
    with pytest.warns(tv.DataWarning, match="holdings end earlier: 'oil' at 2019-10-14"):
        assert is_sound(book) and book.log_score().notna().all()
    book.forecast(weights={"stocks": 1, "gold": 1}, n_draws=1024)  # oil is not held: no warning


def test_markets_with_other_weekdays_are_noticed(returns):
    every_day = returns["oil"][:420].set_axis(pd.date_range("2015-01-01", periods=420))
    with pytest.warns(tv.DataWarning, match="'coin' trades on 7 days of the week and 'gold' on 5"):
        tv.fit_portfolio({"gold": returns["gold"][:300], "coin": every_day})


@pytest.mark.parametrize("seed", range(5))
def test_returns_on_common_dates_are_those_of_the_joined_prices(seed):
    rng, dates = np.random.default_rng(seed), pd.date_range("2020", periods=60)
    logs = {
        name: pd.Series(rng.normal(size=60).cumsum(), dates)[rng.random(60) < 0.8][
            rng.integers(5) :
        ]
        for name in "abc"
    }
    found = on_common_dates(pd.DataFrame({name: own.diff().dropna() for name, own in logs.items()}))
    expected = pd.DataFrame(logs).dropna().diff().dropna()
    assert len(expected) - len(found) in (0, 1)
    pd.testing.assert_frame_equal(found, expected[-len(found) :], check_freq=False)


def test_nearly_collinear_series_get_a_sound_answer(returns):
    noise = 1e-3 * np.random.default_rng(0).standard_normal(400)
    frame = returns[:400].assign(twin=lambda f: f.stocks + noise, total=lambda f: f.gold + f.oil)
    book = tv.fit_portfolio(frame)
    assert is_sound(book) and book.correlations[0].loc["stocks", "twin"] > 0.99
    hedged, bare = (book.forecast(weights={"stocks": 1, "twin": w}).table for w in (-1, 0))
    assert hedged["volatility"].item() < 0.05 * bare["volatility"].item()


def test_more_series_than_rows_get_a_sound_answer():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((80, 56)) + rng.standard_normal((80, 1))
    book = tv.fit_portfolio(values[:52])
    assert book.n_regimes == 1 and is_sound(book)
    alone = sum(book.margins[i].forecast(values[52:, i]).log_score for i in range(56))
    assert book.log_score(values[52:]).mean() > alone + 8


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(short=-2 * f.oil), "'oil' and 'short' are the same series"),
        (lambda f: f.set_axis(list("aabc"), axis=1), "Two columns are named 'a'"),
        (lambda f: f[["oil"]], "two or more series"),
        (lambda f: 0 * f, "Every series is constant"),
        (lambda f: f[:30], "too short"),
        (lambda f: {"a": f.oil[:600], "b": f.gold[600:]}, "Only 0 rows"),
        (lambda f: np.zeros((100, 251)), "limit of 250 series"),
        (lambda f: np.zeros((500_001, 2)), "1,000,000 values"),
    ],
)
def test_bad_tables_are_named(returns, change, message):
    with pytest.raises(tv.InputError, match=message):
        tv.fit_portfolio(change(returns))


def test_warnings_name_their_series(returns):
    with pytest.warns(tv.DataWarning) as caught:
        tv.fit_portfolio(returns[:200].assign(oil=lambda f: 100 + f.oil.cumsum()))
    assert any("Series 'oil'" in str(w.message) and "price" in str(w.message) for w in caught)
    apart = returns[:200].assign(gold=lambda f: f.gold[:100], oil=lambda f: f.oil[100:])
    with pytest.warns(tv.DataWarning, match="'gold' and 'oil' share only 0 rows"):
        book = tv.fit_portfolio(apart)
    with pytest.warns(tv.DataWarning, match="end earlier"):
        assert is_sound(book)


def test_later_rows_are_matched_by_name_or_by_position(book, later):
    new, expected = later[:5], book.log_score(later[:5])
    for form in (new.iloc[:, ::-1], dict(new.items())):
        pd.testing.assert_series_equal(book.log_score(form), expected)
    np.testing.assert_allclose(book.log_score(new.to_numpy()), expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.drop(columns="oil"), "lacks the series 'oil'"),
        (lambda f: f.assign(tin=1.0), "'tin', which was not fitted"),
        (lambda f: f.to_numpy()[:, :3], "3 columns for 4 series"),
        (lambda f: f.shift(-20, "B"), "has seen what it would forecast"),
        (lambda f: f[:0], "empty"),
    ],
)
def test_bad_later_rows_are_named(book, later, change, message):
    with pytest.raises(tv.InputError, match=message):
        book.log_score(change(later))
