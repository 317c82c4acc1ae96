import io

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.io.returns import describe_reading, read_with_ranges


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
        ("Close Price", "Spread Close-Open"),
        ("close_price", "open_to_close"),
        ("Clsprc", "Opnprc"),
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


def test_a_long_name_may_be_cut_as_messages_cut_it(returns):
    text = csv(**{f"{n}-year {'benchmark ' * 9}": walk(9, n) for n in (2, 10)})
    assert returns(text, "10-year benchmark bench...").name.startswith("10-year")


def test_a_long_list_of_choices_is_cut_and_shows_values(returns):
    text = csv(**{f"Fund {n}": [n + 0.25, n + 0.5] for n in range(100)})
    with pytest.raises(tv.InputError, match=r"'Fund 7' and 92 more \(latest values: 0.5, 1.5,"):
        returns(text)
    with pytest.raises(tv.InputError, match="one of 'Fund 77'"):
        returns(text, "Fnd 77")


@pytest.mark.parametrize("order", ["ohlc", "ochl", "chlo", "lhoc"])
def test_the_close_of_a_bar_is_found_without_a_header(returns, order):
    c = walk(60)
    o = np.append(100, c[:-1]) * (1 + noise(60, 1) / 500)
    bar = {"o": o, "c": c, "h": np.maximum(o, c) + 0.3, "l": np.minimum(o, c) - 0.3}
    text = csv(**{name: bar[name] for name in order}, v=range(500, 560)).partition("\n")[2]
    np.testing.assert_allclose(returns(text), 100 * np.diff(np.log(c)))


def test_a_yield_curve_is_not_a_bar(returns):
    with pytest.raises(tv.InputError, match="4 series"):
        returns(csv(**{f"{n}Y": n + walk(60) / 100 + noise(60, n) / 50 for n in (1, 2, 5, 10)}))


def test_differences(returns):
    rate = np.linspace(0.5, -0.5, 200) + noise() / 100
    with pytest.raises(tv.InputError, match="kind='differences'"):
        returns(csv(X=rate))
    with pytest.warns(tv.DataWarning, match="looks like levels.*kind='differences'"):
        returns(csv(X=rate), kind="returns")
    result = returns(csv(X=rate), kind="differences")
    np.testing.assert_allclose(result, np.diff(rate))
    assert "as levels, giving 199 differences" in describe_reading(result)


@pytest.mark.parametrize("header", ["Volume", "Shares"])
def test_a_zero_price_without_volume_is_missing(returns, header):
    prices, volume = walk(30), np.random.default_rng(0).integers(1000, 9000, 30)
    prices[10:13] = volume[10:13] = 0
    result = returns(csv(Close=prices, **{header: volume}))
    np.testing.assert_allclose(result, 100 * np.diff(np.log(prices[prices > 0])))
    assert result.attrs["missing"] == 3


@pytest.mark.parametrize("volume", [None, 0, 500])
def test_flat_weekends_are_missing(returns, volume):
    traded = pd.DataFrame({"Close": walk(50)}, pd.bdate_range("2020-01-06", periods=50))
    traded.iloc[7] = traded.iloc[6]  # a quiet Wednesday stays
    filled = traded.asfreq("D").ffill()
    if volume is not None:
        filled["Volume"] = volume * (filled.index.day_of_week < 5)
    result = returns(filled.to_csv())
    assert result.equals(returns(traded.to_csv())) and result.attrs["missing"] == 18


def test_flat_weekends_with_trades_and_pegs_stay(returns):
    days = pd.date_range("2020-01-06", periods=70)
    prices = pd.Series(walk(70)).where(days.day_of_week < 5).ffill().to_numpy()
    assert len(returns(csv(days, Close=prices, Volume=500))) == 69
    assert len(returns(csv(days, Close=np.full(70, 7.8)))) == 69


def test_returns_across_a_night_are_counted(returns):
    result = returns(csv(pd.date_range("2020-01-06 09:00", periods=32, freq="bh"), Close=walk(32)))
    assert result.attrs["notes"] == ["3 returns across a night or a weekend"]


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
    a, b = read_with_ranges(io.StringIO(text), all_columns=True)[0]
    assert (len(a), a.attrs["kind"], len(b), b.attrs["kind"]) == (2, "prices", 4, "returns")
    assert [s.name for s in read_with_ranges(io.StringIO(text), ["b", "A", "B"])[0]] == ["B", "A"]


def test_symbols_name_their_series():
    rows = "".join(f"2024-01-1{d},{s},1{d},2{d}\n" for s in "AB" for d in range(3))
    for request in ({"all_columns": True}, {"columns": ["Close"]}, {"columns": ["A", "B"]}):
        found = read_with_ranges(io.StringIO("Date,Symbol,Open,Close\n" + rows), **request)[0]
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
