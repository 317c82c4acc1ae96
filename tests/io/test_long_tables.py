import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

DAYS = pd.bdate_range("2020-01-01", periods=40)


def walk(seed, start=50):
    return (start * np.exp(0.01 * np.random.default_rng(seed).standard_normal(40).cumsum())).round(
        2
    )


def stacked(*parts):
    return pd.concat([pd.DataFrame({"date": DAYS} | part) for part in parts]).to_csv(index=False)


def stock(number, ticker):
    """As research databases give it: a raw price with a split and a midpoint, and a return."""
    prices = walk(number)
    given = ["C", *(prices[1:] / prices[:-1] - 1).round(6)]
    prices[20:] /= 4
    prices[5] *= -1
    names = {"TICKER": [ticker] * 30 + [ticker + "X"] * 10, "NCUSIP": f"1234{ticker[0]}10"}
    return {"PERMNO": number} | names | {"PRC": prices, "RET": given}


FIRST, SECOND = stock(10001, "AAA"), stock(10002, "EEE")
STOCKS = stacked(FIRST, SECOND)


@pytest.mark.parametrize("column", ["10002", "eee", "EEEX", "1234E10", "10002 RET", "EEE ret"])
@pytest.mark.parametrize("text", [STOCKS, stacked(SECOND)], ids=["two", "one"])
def test_any_name_of_a_stock_gives_the_vendors_returns(returns, text, column):
    assert returns(text, column).tolist() == SECOND["RET"][1:]


def test_the_raw_price_on_request(returns):
    with pytest.warns(tv.DataWarning, match="4-for-1 split.*Or read '10001 RET'"):
        returns(STOCKS, "AAA PRC")
    result = returns(STOCKS, "AAA", kind="prices", repair=True)
    np.testing.assert_allclose(result, 100 * np.diff(np.log(walk(10001))), atol=1e-9)


def test_choices_keep_the_field_and_identifiers_are_text(table, returns):
    with pytest.raises(tv.InputError, match="'10001 PRC', '10002 PRC'"):
        returns(STOCKS, "prc")
    assert table(STOCKS).attrs["columns_skipped"] == ["TICKER", "NCUSIP"]


def test_a_reused_ticker_is_a_choice(returns):
    with pytest.raises(tv.InputError, match="2 series"):
        returns(stacked(FIRST, SECOND | {"TICKER": "AAA"}), "AAA")


def test_a_fault_blocks_only_its_own_stock_and_field(returns):
    text = stacked(FIRST, SECOND | {"RET": [*SECOND["RET"][:-1], "oops"]})
    text += f"2020-01-02,10001,AAA,1234A10,7.5,{FIRST['RET'][1]}\n"
    assert len(returns(text, "AAA")) == 39
    with pytest.raises(tv.InputError, match="'oops' in row 81"):
        returns(text, "EEE")
    with pytest.raises(tv.InputError, match=r"repeats for '10001'.*--duplicates"):
        returns(text, "AAA PRC")


@pytest.mark.parametrize("codes", [("000001", "600000"), ("200011", "200012"), ("EUR1", "JPY100")])
@pytest.mark.parametrize("duplicates", ["error", "first"])
def test_codes_under_any_header(table, codes, duplicates):
    rows = [
        f"{c},{d:%F},{p}\n" for j, c in enumerate(codes) for d, p in zip(DAYS, walk(j), strict=True)
    ]
    result = table("K,Date,Value\n" + "".join(rows), duplicates=duplicates)
    assert result.to_dict("list") == {code: walk(j).tolist() for j, code in enumerate(codes)}


def test_a_symbol_of_two_columns(table, returns):
    pairs = [(a, b) for a in ("M0", "M1") for b in ("EUR1", "USD1", "JPY100")]
    text = stacked(*({"D0": a, "D1": b, "Value": walk(j)} for j, (a, b) in enumerate(pairs)))
    assert table(text)["M1 USD1"].tolist() == walk(4).tolist()
    assert table(text, symbol_column=["d1", "d0"])["USD1 M1"].tolist() == walk(4).tolist()
    with pytest.raises(tv.InputError, match="'M0 USD1', 'M1 USD1'"):
        returns(text, "USD1")


def test_symbol_column_settles_a_choice(table):
    text = stacked(*({"id": j, "firm": name, "x": walk(j)} for j, name in enumerate("AB")))
    assert list(table(text)) == ["0", "1"] and list(table(text, symbol_column="firm")) == ["A", "B"]


def test_blank_names_and_odd_spaces_change_nothing(table):
    def text(odd):
        first = {"name": [odd] + ["A Co"] * 39, "gvkey": "001", "x": walk(0)}
        return stacked(first, {"name": "B Co", "gvkey": "002", "x": walk(1)})

    assert table(text("A\xa0Co")).equals(table(text("A Co")))
    assert table(text("")).to_dict("list") == {"001": walk(0).tolist(), "002": walk(1).tolist()}


def test_series_without_a_symbol_are_not_spliced_in_silence(table):
    volumes = np.random.default_rng(0).integers(100, 9000, (2, 40))
    text = stacked(*({"Close": walk(j, 20 + 30 * j), "Shares": volumes[j]} for j in range(2)))
    with pytest.raises(tv.InputError, match="--symbol-column") as refusal:
        table(text)
    assert "duplicates" not in str(refusal.value)
    with pytest.warns(tv.DataWarning, match="may splice"):
        table(text, duplicates="first")


@pytest.mark.parametrize("form", ["{}.0", "'{}", '="{}"'])
def test_codes_lose_what_an_export_wrapped_them_in(table, form):
    text = stacked(*({"code": form.format(code), "x": walk(code)} for code in (7203, 6758)))
    assert list(table(text)) == ["7203", "6758"]


def test_share_classes_under_one_name_stay_apart(returns):
    firms = [{"Name": f"Firm {j // 2 and j}", "Ticker": f"T{j}", "x": walk(j)} for j in range(30)]
    result = returns(stacked(*firms), "T0", "differences", duplicates="last")
    np.testing.assert_allclose(result, np.diff(walk(0)))


def test_a_name_that_only_part_of_a_series_has_is_refused(returns):
    dollars = {"Currency": "USD", "Ticker": ["A"] * 20 + ["B"] * 20, "x": walk(0)}
    text = stacked(dollars, {"Currency": "EUR", "Ticker": "C", "x": walk(1)})
    with pytest.raises(tv.InputError, match="symbol_column='Ticker'"):
        returns(text, "A")
    assert len(returns(text, "A", symbol_column="Ticker")) == 19


def test_a_company_that_is_renamed_stays_one_series(returns):
    assert len(returns(stacked({"COMNAM": ["Old"] * 20 + ["New"] * 20, "PRC": walk(0)}))) == 39
