import io
import json

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.cli.parser import build_parser
from tvent_pp.io.holdings import read_holdings

MIX = "stocks=0.6,bonds=0.4"


@pytest.fixture
def prices(returns):
    return (100 * np.exp(returns[:600].cumsum() / 100)).rename_axis("Date")


@pytest.fixture
def table(prices, tmp_path):
    prices.to_csv(tmp_path / "prices.csv")
    return tmp_path / "prices.csv"


@pytest.fixture(scope="module")
def runs():
    return {}


@pytest.fixture
def analysed(run, table, runs):
    """What the command says of `MIX` in JSON. Only the first test that asks runs it."""
    if not runs:
        runs[MIX] = run("analyze", table, "--weights", MIX, "--json")
    return runs[MIX]


def test_analyze_gives_the_library_s_answer(analysed, returns):
    status, out, _ = analysed
    answer, book = json.loads(out), tv.fit_portfolio(100 * np.expm1(returns.iloc[1:600, :2] / 100))
    assert status == 0 and answer["weights"] == {"stocks": 0.6, "bonds": 0.4}
    assert answer["n_regimes"] == 2 and answer["current"]["regime"] == 1
    shortfall = book.forecast(weights=[0.6, 0.4]).table["es_1"].item()
    assert answer["forecast"][0]["es_1"] == pytest.approx(shortfall, rel=1e-3)
    assert sum(row["es"] for row in answer["contributions"]) == pytest.approx(shortfall, rel=1e-3)


def test_files_with_their_own_holidays_make_a_report_and_exports(run, prices, tmp_path):
    files = [tmp_path / name for name in ("etf_SPY.csv", "etf_TLT.csv", "a<b>&$x$.csv")]
    for i, file in enumerate(files):
        prices.iloc[:, i].drop(prices.index[10 + i :: 40]).rename("Close").to_csv(file)
    outputs = "--report", tmp_path / "page.html", "--out", tmp_path / "out"
    status, out, err = run("analyze", *files, "--weights", "spy=120%, TLT=-.2", *outputs)
    assert (
        status == 0
        and "A portfolio of etf_SPY 120%, etf_TLT −20%" in out
        and "not held: a<b>" in err
    )
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Where the risk comes from" in page and "a&lt;b&gt;" in page and "<b>" not in page
    assert pd.read_csv(tmp_path / "out" / "contributions.csv")["weight"].tolist() == [1.2, -0.2, 0]
    assert len(pd.read_csv(tmp_path / "out" / "regimes.csv")) == 599


def test_a_saved_portfolio_is_brought_up_to_date(run, prices, table, tmp_path):
    prices[:590].to_csv(tmp_path / "old.csv")
    saved = tmp_path / "book.nc"
    assert run("analyze", tmp_path / "old.csv", "--weights", MIX, "--save", saved)[0] == 0
    status, out, _ = run("analyze", table, "--weights", "bonds=1", "--model", saved, "--verbose")
    assert status == 0 and "the last 10 came after the fit" in " ".join(out.split())
    assert "10 rows came after the fit, too few to judge" in " ".join(out.split())
    assert "Add its --weights" in run("analyze", table, "--model", saved)[2]


@pytest.mark.parametrize("refits", [(), ("--refit-every", 100, "--window", 400)])
def test_backtest_sets_the_portfolio_beside_models_of_its_own_returns(run, table, refits):
    status, out, _ = run("backtest", table, "--weights", MIX, "--models", "gjr", "--json", *refits)
    answer = json.loads(out)
    assert status == 0 and {row["model"] for row in answer["scores"]} == {"portfolio", "gjr"}
    assert {row["n"] for row in answer["backtest"]} == {180}


def test_names_may_hold_the_separators():
    options = build_parser().parse_args(["analyze", "--weights", "EURUSD=X=-1,Acme, Inc=2e-1"])
    assert options.weights == {"EURUSD=X": -1, "Acme, Inc": 0.2}


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ("stocks", "such as SPY=0.6"),
        ("stocks=0,bonds=0", "such as SPY=0.6"),
        ("stocks=1,stocks=2", "named twice"),
        ("stocks=1", "two or more series"),
        ("stocks=1,tin=1", "tin"),
    ],
)
def test_bad_weights_are_named(run, table, weights, message):
    status, out, err = run("analyze", table, "--weights", weights)
    assert (status, out) == (2, "") and message in err


def test_the_verdict_on_garch_is_that_of_the_backtest_command(run, table, analysed):
    said = json.loads(analysed.out)["backtest"][0]
    scores = json.loads(run("backtest", table, "--weights", MIX, "--models", "garch", "--json").out)
    (own,) = [row for row in scores["scores"] if row["model"] == "portfolio"]
    assert (said["gain"], said["p_value"]) == pytest.approx((own["gain"], own["p_value"]))


def test_a_saved_portfolio_is_tested_on_the_rows_that_it_has_had_since(
    run, prices, table, analysed, tmp_path
):
    prices[:420].to_csv(old := tmp_path / "old.csv")
    run("analyze", old, "--weights", MIX, "--save", saved := tmp_path / "book.nc")
    again = run("analyze", table, "--weights", MIX, "--json", "--model", saved)
    fresh, loaded = (json.loads(done.out)["backtest"] for done in (analysed, again))
    assert loaded[0] == pytest.approx(fresh[0])  # 419 returns are 70% of 599


def test_a_holding_that_ends_early_is_noticed_and_can_be_cut(run, prices, tmp_path):
    prices.assign(bonds=prices["bonds"][:-40]).to_csv(file := tmp_path / "short.csv")
    assert "'bonds' at 2017-02-22" in run("analyze", file, "--weights", MIX).err
    cut = run("analyze", file, "--weights", MIX, "--common-dates", "--json")
    assert "later rows are left out" in cut.err and "out of date" not in cut.err
    assert json.loads(cut.out)["forecast"][0]["for"] == "2017-02-23"
    tested = run("backtest", file, "--weights", MIX, "--models", "garch", "--json")
    answer = json.loads(tested.out)
    assert answer["periods"]["forecast"]["n_obs"] == answer["backtest"][0]["n"] == 168
    assert "40 later rows cannot be scored" in tested.err


@pytest.mark.usefixtures("unrendered")
def test_amounts_of_money_give_the_risk_in_money(run, table, analysed, returns, tmp_path):
    amounts = "stocks=6e6,bonds=4e6"
    percent = json.loads(analysed.out)
    money = json.loads(run("analyze", table, "--weights", amounts, "--json").out)
    var = money["forecast"][0]["var_1"]
    assert var == pytest.approx(percent["forecast"][0]["var_1"] / 100 * 1e7, rel=1e-6)
    assert money["weights"] == {"stocks": 6e6, "bonds": 4e6}
    done = run("analyze", table, "--weights", amounts, "--report", tmp_path / "r.html")
    assert f"a result below −{-var:,.0f}\n" in done.out and "stocks 6,000,000" in done.out
    returns[:200].to_csv(file := tmp_path / "returns.csv")
    assert "need files of prices" in run("analyze", file, "--weights", amounts).err


@pytest.mark.parametrize(
    ("text", "held"),
    [
        ("SPY,0.6\nTLT,-0.4\n", [0.6, -0.4]),
        ("SPY,TLT\n60%,40%\n", [0.6, 0.4]),
        ("Ticker;Name;Weight\nSPY;Stocks;60,5\nTLT;Bonds;39,5\nTotal;;100\n", [0.605, 0.395]),
        (
            'As of today\n\nSymbol,Quantity,Price,Market Value\nSPY,10,400,"$4,000.00"\n'
            'TLT,-10,100,"($1,000.00)"\nSPY,1,400,$400.00\n',
            [4400, -1000],
        ),
    ],
)
def test_a_holdings_file_is_read(text, held):
    assert read_holdings(io.StringIO(text))[0] == pytest.approx({"SPY": held[0], "TLT": held[1]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,shares\nstocks,10\nbonds,5\n", "in money, and not in shares"),
        ("name,weight\nstocks,0.5\ngold,\nbonds,0.5\n", "Give every holding a number"),
        ("name,weight\nstoks,0.5\nbonds,0.5\n", "'stocks'"),
    ],
)
def test_a_bad_holdings_file_is_named(run, table, tmp_path, text, message):
    (file := tmp_path / "held.csv").write_text(text, "utf-8")
    status, _, err = run("analyze", table, "--weights", file)
    assert status == 2 and message in err


def test_a_holdings_file_with_cash_over_a_horizon(run, prices, tmp_path):
    prices[:200].to_csv(file := tmp_path / "prices.csv")
    (held := tmp_path / "held.csv").write_text(
        "name,amount\nstocks,600\nbonds,300\nCash,100\n", "utf-8"
    )
    answer = json.loads(run("analyze", file, "--weights", held, "--horizon", 3, "--json").out)
    book = tv.fit_portfolio(100 * prices.iloc[:200, :2].pct_change()[1:])
    expected = book.forecast(weights=[6, 3], horizon=3).cumulative.table["es_1"].iloc[-1]
    assert answer["horizon"] == 3 and answer["weights"]["Cash"] == 100
    assert answer["forecast"][0]["es_1"] == pytest.approx(expected, rel=0.005)
    assert sum(row["es"] for row in answer["contributions"]) == pytest.approx(expected, rel=0.005)


def test_a_blank_last_close_is_a_warning(run, prices, tmp_path):
    prices[:200].assign(bonds=prices["bonds"][:199]).to_csv(file := tmp_path / "prices.csv")
    (warning,) = json.loads(run("analyze", file, "--weights", MIX, "--json").out)["warnings"]
    assert "has no value for 'bonds'" in warning


def test_a_saved_portfolio_of_log_returns_keeps_them_and_can_go_stale(run, returns, tmp_path):
    logs = returns.iloc[:330, :2].copy()
    tv.fit_portfolio(logs[1:300]).save(saved := tmp_path / "book.nc")
    logs[300:] = -2 * np.c_[1.1 ** np.arange(30)] * [1, 0.5]
    np.exp(logs.cumsum() / 100).rename_axis("Date").to_csv(file := tmp_path / "prices.csv")
    given = file, "--weights", MIX, "--kind", "prices", "--model", saved, "--save", saved
    answer = json.loads(run("analyze", *given, "--json").out)
    assert answer["stale"] and answer["health"][0]["n_updated"] == 30
    np.testing.assert_allclose(tv.load(saved).data, logs[1:], atol=1e-9)


def test_a_column_of_cash_is_held_with_the_others(run, prices, tmp_path):
    prices.iloc[:200, :2].assign(Cash=1.0).to_csv(file := tmp_path / "prices.csv")
    answer = json.loads(run("analyze", file, "--weights", "equal", "--json").out)
    assert answer["weights"] == pytest.approx(dict.fromkeys(["stocks", "bonds", "Cash"], 1 / 3))
    assert answer["contributions"][-1]["es"] == 0


@pytest.mark.parametrize(("mark", "decimal"), [("$", None), ("", ".")])
def test_amounts_may_have_commas_between_thousands(mark, decimal, tmp_path):
    (file := tmp_path / "held.csv").write_text(
        f'ticker,amount\nSPY,"{mark}500,000"\nTLT,"{mark}200,000"\n', "utf-8"
    )
    assert read_holdings(file, decimal)[0] == {"SPY": 500_000, "TLT": 200_000}
