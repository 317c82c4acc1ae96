import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

RISKS = ["var_5", "es_5", "var_1", "es_1"]
HEDGE = {"fund": 1.0, "stocks": -1.0}


@pytest.fixture(scope="module")
def twins(returns):
    """A fund that tracks stocks with an error of 0.05, and an index that is exactly two parts."""
    frame = returns.iloc[:700, :2]
    error = 0.05 * np.random.default_rng(3).standard_normal(len(frame))
    frame = frame.assign(fund=frame["stocks"] + error, index=frame @ [0.6, 0.4])
    return tv.fit_portfolio(frame[:660], 1), frame[660:]


def test_a_hedge_of_near_twins_has_its_tracking_error(twins):
    book, new = twins
    assert book.forecast(new, weights=HEDGE).table["volatility"].median() == pytest.approx(
        0.05, 0.1
    )
    sums = book.forecast(weights=HEDGE, horizon=4).cumulative.table.iloc[-1]
    assert sums["volatility"] == pytest.approx(0.1, rel=0.15)
    assert book.stress(HEDGE)["volatility"].item() == pytest.approx(0.05, rel=0.15)
    assert book.contributions(HEDGE, horizon=4)["es"].sum() == pytest.approx(sums["es_1"])
    paths = book.simulate(4000, horizon=4, random_seed=0).sum(axis=1)
    assert (paths[:, 2] - paths[:, 0]).std() == pytest.approx(0.1, rel=0.15)
    np.testing.assert_allclose(paths[:, :2] @ [0.6, 0.4], paths[:, 3], atol=1e-6)
    own = book.margins["stocks"].forecast(horizon=4).cumulative.table["volatility"].iloc[-1]
    assert paths[:, 0].std() == pytest.approx(own, rel=0.1)


def test_the_covariance_gives_a_hedge_its_tracking_error_too(twins):
    (book, new), hedge = twins, np.array([-1, 0, 1, 0])
    variances = book.covariance(new).to_numpy().reshape(-1, 4, 4) @ hedge @ hedge
    assert np.median(variances) ** 0.5 == pytest.approx(0.05, rel=0.1)
    matrix = book.covariance(horizon=4).to_numpy()
    assert (hedge @ matrix @ hedge) ** 0.5 == pytest.approx(0.1, rel=0.15)
    assert np.linalg.eigvalsh(matrix).min() > 0


@pytest.mark.parametrize("weights", [[0.6, 0.4, 0, -1], [0, 0, 0, 0], {"cash": 1.0}])
def test_a_position_that_is_exactly_zero_has_no_risk(twins, weights):
    book, new = twins
    found = book.forecast(new[:4], weights=weights, horizon=2).cumulative.table
    assert not found[["volatility", *RISKS, "observed"]].any(axis=None)
    assert not book.contributions(weights)[["es", "share"]].any(axis=None)
    assert not book.stress(weights)[RISKS].any(axis=None)


def test_a_zero_position_has_risk_once_it_has_moved(twins):
    book, new = twins
    moved = new[:3].assign(index=new["index"][:3] + np.array([0, 0.1, 0]))
    found = book.forecast(moved, weights=[0.6, 0.4, 0, -1]).table
    assert (found["volatility"] > 0).tolist() == [False, False, True]


def test_a_weight_for_cash_needs_no_column(book):
    weights = {"stocks": 0.5, "bonds": 0.3}
    assert book.forecast(weights=weights | {"Cash": 0.2}) == book.forecast(weights=weights)
    assert book.contributions(weights | {"Cash": 0.2}).loc["Cash"].tolist() == [0.2, 0, 0, 0]


@pytest.mark.parametrize("n_risky", [1, 2])
def test_a_constant_column_only_adds_its_interest(returns, n_risky, tmp_path):
    risky = returns.iloc[:320, :n_risky]
    frame = pd.concat([pd.Series(0.01, risky.index, name="bills"), risky], axis=1)
    book, weights = tv.fit_portfolio(frame[:300], 1), [3.0, *[1.0] * n_risky]
    plain = tv.fit_portfolio(risky[:300], 1) if n_risky > 1 else tv.fit_ladder(risky[:300])
    expected = plain.forecast(horizon=2, **{"weights": [1, 1]} if n_risky > 1 else {}).cumulative
    found = book.forecast(weights=weights, horizon=2).cumulative.table
    np.testing.assert_allclose(
        found[RISKS] - np.c_[[0.03, 0.06]], expected.table[RISKS], rtol=0.015
    )
    parts = book.contributions(weights, horizon=2)["es"]
    assert (parts["bills"], parts.sum()) == pytest.approx((0.06, found["es_1"].iloc[-1]))
    assert (book.simulate(5, horizon=2)[..., 0] == 0.01).all()
    assert not book.covariance()["bills"].any() and "riskless: bills" in book.summary()
    updated = book.update(frame)
    assert updated == book.update(risky) and updated.data.equals(frame)
    record = updated.track_record(weights)
    np.testing.assert_allclose(record.table["observed"], frame[300:] @ weights)
    timing = pd.DataFrame([weights, [1, *[0] * n_risky]], frame.index[[300, 315]], frame.columns)
    rolled = tv.rolling_forecast(book, frame[300:], weights=timing, refit_every=10)
    assert tv.backtest(rolled)["n_flat"].tolist() == [5, 5] and not rolled.refits["error"].any()
    updated.save(tmp_path / "book.nc")
    assert tv.load(tmp_path / "book.nc") == updated
    assert book.to_arviz()["posterior"]["correlation"].shape[-1] == n_risky
    plt.close(book.plot())
    with pytest.warns(tv.DataWarning, match="'bills' was constant in the fit"):
        book.update(frame.assign(bills=0.02))
