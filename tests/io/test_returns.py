import io

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.io.returns import describe_reading, read_return_columns


def noise(n=200, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def walk(n=200, seed=0):
    return 100 * np.exp(0.02 * noise(n, seed).cumsum())


def csv(dates=None, **columns):
    frame = pd.DataFrame(columns)
    dates = pd.bdate_range("2020-01-01", periods=len(frame)) if dates is None else dates
    return frame.set_axis(dates).to_csv(index_label="Date")


@pytest.mark.parametrize(
    "headers",
    [
        ("Adj Close", "Close"),
        ("adjClose", "close"),
        ("X.Adjusted", "X.Close"),
        ("5. adjusted close", "4. close"),
        ("CLOSE", "Prev Close"),
        ("Close Price", "Last Price"),
        ("Closingprice", "Highprice"),
        ("Schlusskurs", "Erster"),
        ("Clôture", "Ouverture"),
        ("Cierre", "Apertura"),
        ("Zuletzt", "Hoch"),
        ("Цена", "Объём"),
        ("終値", "始値"),
        ("Price", "Open Price"),
    ],
)
def test_choice_of_column(returns, headers):
    best, other = headers
    assert returns(csv(**{other: walk(9), best: walk(9, 1)})).name == best


def test_empty_adjusted_close_gives_way_and_says_so(returns):
    result = returns(csv(**{"Close": walk(9), "Adj Close": np.nan}))
    assert result.name == "Close" and "no values in 'Adj Close'" in describe_reading(result)


@pytest.mark.parametrize("column", [None, "C"])
def test_choices_are_listed(returns, column):
    with pytest.raises(tv.InputError, match=r"--column.*'A', 'B'"):
        returns(csv(A=walk(9), B=walk(9, 1)), column)


def test_a_return_spans_a_holiday(returns):
    result = returns(csv(Close=[100, np.nan, 110, 99]))
    np.testing.assert_allclose(result, 100 * np.log([1.1, 0.9]))
    assert result.index.day.tolist() == [3, 6] and result.attrs["missing"] == 1


@pytest.mark.parametrize(
    "values",
    [walk(), walk(3), np.full(50, 1.9558), 7.8 + 1e-3 * noise(), 1 + 3e-4 * noise(), 1e-9 * walk()],
    ids=["walk", "three", "fixed", "pegged", "parity", "tiny"],
)
def test_prices(returns, values):
    np.testing.assert_allclose(returns(csv(X=values)), 100 * np.diff(np.log(values)))


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("X", noise()),
        ("X", noise() / 100),
        ("X", np.where(noise(seed=1) > 0.5, noise(), 0)),
        ("X", np.repeat(noise(), 3)),
        ("Adj Close", noise()),
        ("Return", 0.3 + 0.01 * noise()),
    ],
    ids=["percent", "fractions", "mostly zero", "filled forward", "price header", "deposit"],
)
def test_returns_are_left_alone(returns, header, values):
    np.testing.assert_array_equal(returns(csv(**{header: values})), values)


def test_short_files(returns):
    for seed in range(20):
        assert returns(csv(X=walk(20, seed))).attrs["kind"] == "prices"
        assert returns(csv(X=noise(20, seed))).attrs["kind"] == "returns"


def test_a_total_return_index_is_prices(returns):
    assert returns(csv(**{"Total Return": walk()})).attrs["kind"] == "prices"


@pytest.mark.parametrize("bad", [0, -37.63])
@pytest.mark.parametrize("n", [4, 20, 200])
@pytest.mark.parametrize("header", ["Close", "X"])
def test_non_positive_price(returns, bad, n, header):
    prices = walk(n)
    prices[2] = bad
    with pytest.raises(tv.InputError, match=f"price of {bad} on 2020-01-03"):
        returns(csv(**{header: prices}))


def test_doubtful_kinds(returns):
    sizes = csv(X=np.abs(noise()))
    with pytest.raises(tv.InputError, match="--kind"):
        returns(sizes)
    assert len(returns(sizes, kind="returns")) == 200
    assert len(returns(sizes, kind="prices")) == 199
    with pytest.warns(tv.DataWarning, match="gross returns"):
        returns(csv(X=1 + noise() / 100))


def test_long_gap(returns):
    dates = pd.bdate_range("2020-01-01", periods=100).delete(range(40, 70))
    with pytest.warns(tv.DataWarning, match="gap of 43 days from 2020-02-25 to 2020-04-08"):
        returns(csv(dates, Close=walk(70)))


def test_change_of_frequency(returns):
    dates = pd.date_range("2018-01-01", "2019-12-01", freq="MS")
    dates = dates.append(pd.bdate_range("2020-01-01", periods=176))
    with pytest.warns(tv.DataWarning, match="near 2020-01-01, from monthly to daily"):
        returns(csv(dates, Close=walk()))


@pytest.mark.parametrize("frequency", ["bh", "B", "W", "ME", "QE"])
def test_regular_spacing_gives_no_warning(returns, frequency):
    dates = pd.date_range("1970-01-01", periods=200, freq=frequency)
    assert returns(csv(dates, Close=walk())).attrs["warnings"] == []


def test_several_columns_keep_their_own_dates():
    text = csv(A=[10, 11, np.nan, 12], B=[0.5, -0.5, 0.2, -0.1], Empty=np.nan)
    a, b = read_return_columns(io.StringIO(text), all_columns=True)
    assert (len(a), a.attrs["kind"], len(b), b.attrs["kind"]) == (2, "prices", 4, "returns")
    assert [s.name for s in read_return_columns(io.StringIO(text), ["b", "A", "B"])] == ["B", "A"]


def test_symbols_name_their_series():
    rows = "".join(f"2024-01-1{d},{s},1{d},2{d}\n" for s in "AB" for d in range(3))
    for request in ({"all_columns": True}, {"columns": ["Close"]}, {"columns": ["A", "B"]}):
        found = read_return_columns(io.StringIO("Date,Symbol,Open,Close\n" + rows), **request)
        assert {s.name: s.attrs["column"] for s in found} == {"A": "A Close", "B": "B Close"}


def test_description(tmp_path):
    path = tmp_path / "dax.csv"
    path.write_text(
        "DAX\nDatum;Schluss\n17.01.2024;10,5\n16.01.2024;-\n15.01.2024;10,0\n", encoding="utf-8"
    )
    assert describe_reading(tv.read_returns(path)) == (
        "Read 'Schluss' from dax.csv as prices, giving 1 percent log return, 2024-01-17 to "
        "2024-01-17; dates day first; decimal comma; 1 missing value skipped; 1 row above the "
        "table skipped; dates reversed to ascend."
    )
