import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

DAYS = pd.bdate_range("2020-01-01", periods=200)
MOVES = 0.01 * np.random.default_rng(0).standard_normal(200)
PRICES = 400 * np.exp(MOVES.cumsum())
AT, DAY = 100, "2020-05-20"


def csv(values, header="Close"):
    return pd.Series(values, DAYS, name=header).to_csv(index_label="Date")


def changed(values, where, new):
    values = values.copy()
    values[where] = new
    return values


@pytest.mark.parametrize(
    ("ratio", "words"),
    [(1.5, "3-for-2"), (2, "2-for-1"), (7, "7-for-1"), (1000, "1000-for-1"), (0.1, "1-for-10")],
)
def test_a_split_is_named_and_repaired(returns, ratio, words):
    text = csv(changed(PRICES, slice(AT, None), PRICES[AT:] / ratio))
    size = 100 * (MOVES[AT] - np.log(ratio))
    with pytest.warns(tv.DataWarning, match=rf"{abs(size):.0f}% on {DAY}.*{words}.*--repair"):
        assert returns(text)[DAY] == pytest.approx(size)
    repaired = returns(text, repair=True)
    np.testing.assert_allclose(repaired, 100 * MOVES[1:], atol=1e-9)
    assert words in repaired.attrs["notes"][0]


SPLIT = changed(PRICES, slice(AT, None), PRICES[AT:] / 3)
UNPROVEN = {
    "fixed before": csv(changed(SPLIT, slice(AT), PRICES[AT - 1])),
    "monthly": pd.Series(SPLIT, pd.date_range("1960", periods=200, freq="MS")).to_csv(),
    "news": pd.DataFrame(
        {"Close": SPLIT, "Volume": changed(np.full(200, 500), AT, 20000)}, DAYS
    ).to_csv(),
    "adjusted alike": pd.DataFrame({"Close": SPLIT, "Adj Close": 0.9 * SPLIT}, DAYS).to_csv(),
}


@pytest.mark.parametrize("case", UNPROVEN)
def test_a_round_ratio_alone_proves_no_split(returns, case):
    with pytest.warns(tv.DataWarning, match="may be real"):
        result = returns(UNPROVEN[case], "0" if case == "monthly" else "Close", repair=True)
    assert result.min() == pytest.approx(100 * (MOVES[AT] - np.log(3)))


def test_an_adjusted_close_proves_a_split_in_monthly_prices(returns):
    months = pd.date_range("1960", periods=200, freq="MS")
    text = pd.DataFrame({"Close": SPLIT, "Adj Close": PRICES}, months).to_csv()
    np.testing.assert_allclose(returns(text, "Close", repair=True), 100 * MOVES[1:], atol=1e-9)


@pytest.mark.parametrize(
    ("values", "kind"),
    [(np.exp((0.05 + MOVES).cumsum()), "prices"), (MOVES, "returns"), (PRICES, "differences")],
)
def test_zeros_before_a_launch(returns, values, kind):
    zeros, empty = (csv(changed(values, slice(30), fill), "X") for fill in (0, np.nan))
    assert returns(zeros, kind=kind, repair=True).equals(returns(empty, kind=kind))


def test_a_rate_set_now_and_then_is_a_level_and_keeps_its_zeros(returns):
    with pytest.warns(tv.DataWarning, match="looks like levels"):
        assert len(returns(csv(np.repeat(np.arange(10) / 500, 20), "RF"), repair=True)) == 200


@pytest.mark.parametrize("factor", [0.01, 0.5, 1.3, 10])
@pytest.mark.parametrize("rows", [1, 3])
def test_a_bad_tick_is_named_and_repaired(returns, factor, rows):
    bad = slice(AT, AT + rows)
    text = csv(changed(PRICES, bad, factor * PRICES[bad]))
    with pytest.warns(tv.DataWarning, match=f"{DAY} .like a bad tick") as caught:
        returns(text)
    assert len(caught) == 1
    repaired = returns(text, repair=True)
    pd.testing.assert_series_equal(repaired, returns(csv(changed(PRICES, bad, np.nan))))
    assert repaired.attrs["missing"] == rows


@pytest.mark.parametrize(
    "crash", [[-0.23, 0.05, 0.09, -0.04], [-0.19, 0, 0.03], [-0.3, 0.28, -0.12, 0.1, -0.08]]
)
def test_a_crash_passes_unchanged(returns, crash):
    moves = changed(1.5 * MOVES, slice(AT, AT + len(crash)), crash)
    for repair in (False, True):
        result = returns(csv(400 * np.exp(moves.cumsum())), repair=repair)
        np.testing.assert_allclose(result, 100 * moves[1:], atol=1e-9)


@pytest.mark.parametrize("leap", [[-0.9], [-np.log(2), -0.15, 0.12, -0.1]])
def test_a_leap_without_a_cause_is_reported_and_only_dropped_by_date(returns, leap):
    text = csv(400 * np.exp(changed(MOVES, slice(AT, AT + len(leap)), leap).cumsum()))
    with pytest.warns(tv.DataWarning, match=f"may be real.*drop='{DAY}'"):
        kept = returns(text, repair=True)
    assert kept[DAY] == pytest.approx(100 * leap[0]) and "split" not in kept.attrs["warnings"][0]
    assert returns(text, drop=DAY).equals(kept.drop(DAY))


@pytest.mark.parametrize(
    ("values", "code", "kind", "certain"),
    [
        (MOVES, -99, "auto", True),
        (MOVES, -66, "auto", True),
        (100 * MOVES, -99, "auto", False),
        (PRICES, -99, "auto", True),
        (PRICES, 99999, "auto", True),
        (PRICES / 100, -9999, "differences", True),
    ],
)
def test_missing_value_codes(returns, values, code, kind, certain):
    text = csv(changed(values, AT, code), "X")
    clean = returns(csv(changed(values, AT, np.nan), "X"), kind=kind)
    with pytest.warns(tv.DataWarning, match=f"{code} on {DAY}.*missing-value code") as caught:
        assert returns(text, kind=kind).equals(clean) == certain
    assert len(caught) == 1 and returns(text, kind=kind, repair=True).equals(clean)


def test_a_price_may_pass_through_a_code(returns):
    assert len(returns(csv(changed(PRICES * 1000 / PRICES[AT], AT, 999)))) == 199


def test_a_zero_price_can_be_repaired_but_a_zero_rate_cannot(returns):
    text = csv(changed(PRICES, AT, 0))
    with pytest.raises(tv.InputError, match="--repair"):
        returns(text)
    assert returns(text, repair=True).equals(returns(csv(changed(PRICES, AT, np.nan))))
    with pytest.raises(tv.InputError, match="differences"):
        returns(csv(np.abs(np.arange(200) - AT) / 100), repair=True)


@pytest.mark.parametrize("unit", [1, 100])
def test_an_absurd_value_among_returns(returns, unit):
    with pytest.warns(tv.DataWarning, match=f"return of {-1.39 * unit:g} on {DAY}"):
        returns(csv(unit * changed(MOVES, AT, -1.39), "Return"))
    assert len(returns(csv(unit * changed(MOVES, AT, -0.23), "Return"))) == 200


def test_an_absurd_difference(returns):
    with pytest.warns(tv.DataWarning, match=f"change of .* on {DAY}"):
        returns(csv(changed(PRICES, AT, 100 * PRICES[AT])), kind="differences")


@pytest.mark.parametrize(
    "rate",
    [
        np.repeat([1.75, 1.25, 0.71, 0.21], 50),
        (np.repeat([0.71, 0.21], 100) + MOVES).round(2),
        np.maximum(np.linspace(1.5, -0.5, 200), 0.03 + MOVES).round(2).clip(0.01),
    ],
    ids=["policy", "cut", "floor"],
)
def test_a_rate_near_zero(returns, rate):
    with pytest.warns(tv.DataWarning, match="rate near zero.*kind='differences'"):
        result = returns(csv(rate, "3 Mo"), repair=True)
    np.testing.assert_allclose(result, 100 * np.diff(np.log(rate)), atol=1e-9)
    np.testing.assert_allclose(returns(csv(rate, "3 Mo"), kind="differences"), np.diff(rate))


@pytest.mark.parametrize("seed", range(10))
def test_wild_and_cheap_stocks_raise_no_alarm(returns, seed):
    moves = 0.04 * np.random.default_rng(seed).standard_t(5, 200)
    assert returns(csv((0.8 * np.exp(moves.cumsum())).round(4))).attrs["warnings"] == []


def test_bad_requests(returns):
    with pytest.raises(tv.InputError, match="drop must be dates"):
        returns(csv(PRICES), drop="01/02/2020")
    with pytest.raises(tv.InputError, match="repair must be"):
        returns(csv(PRICES), repair="no")
    with pytest.warns(tv.DataWarning, match="no row dated 1999-01-04"):
        returns(csv(PRICES), drop=[DAY, "1999-01-04"])
