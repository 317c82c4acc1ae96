import json

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv


@pytest.fixture(scope="module")
def first_run():
    """Filled by the first test that needs a `job`, so that the others need not fit again."""
    return {}


@pytest.fixture
def job(run, prices, tmp_path, first_run):
    """A model of all but the last 30 prices, and what the command said of it."""
    pd.read_csv(prices)[:-30].to_csv(tmp_path / "old.csv", index=False)
    model = tmp_path / "model.nc"
    if not first_run:
        said = run("analyze", tmp_path / "old.csv", "--save", model, "--json").out
        first_run.update(said=said, saved=model.read_bytes())
    model.write_bytes(first_run["saved"])
    return model, json.loads(first_run["said"])


@pytest.mark.usefixtures("unrendered")
def test_a_daily_job(run, job, prices, tmp_path, monkeypatch):
    model, first = job
    for name in ("select", "fit_rivals"):
        monkeypatch.setattr(f"tvent_pp.report.series.{name}", None)
    repeated = run("analyze", tmp_path / "old.csv", "--model", model, "--json")
    again, apart = json.loads(repeated.out), dict.fromkeys(["health", "backtest", "new_rows"])
    assert again | apart == first | apart and "no new row" in repeated.err
    assert (first["new_rows"], again["new_rows"]) == (None, 0)
    assert again["backtest"][0] == pytest.approx(first["backtest"][0])
    expected = tv.load(model).best.update(tv.read_returns(prices)).forecast().table
    done = run(
        "analyze", prices, "--model", model, "--save", model, "--report", tmp_path / "r.html"
    )
    assert done.status == 0 and "30 rows came after the fit" in done.out
    assert "30 new rows" in done.err and "On the last 321 trading days" in done.out
    assert "real time" in (tmp_path / "r.html").read_text(encoding="utf-8")
    today = json.loads(run("analyze", prices, "--model", model, "--json").out)
    assert today.keys() == first.keys() and today["n_obs"] == first["n_obs"] + 30
    assert today["forecast"][0]["var_1"] == pytest.approx(expected["var_1"].iloc[0])
    assert len(today["forecast"]) == 5 and not today["stale"]


def test_a_bad_file_leaves_the_model_and_a_break_makes_it_stale(run, job, prices, tmp_path):
    (model, _), table, file = job, pd.read_csv(prices), tmp_path / "new.csv"
    before = model.read_bytes()
    table.assign(Close=table["Close"] * (1 + 0.01 * (table.index == 50))).to_csv(file, index=False)
    refused = run("analyze", file, "--model", model, "--save", model)
    assert refused.status == 2 and table["Date"][50] in refused.err
    assert run("analyze", prices, "--model", model, "--report", model).status == 2
    assert model.read_bytes() == before
    fall = np.exp(-0.09 * (table.index - len(table) + 30).to_numpy().clip(0))
    table.assign(Close=table["Close"] * fall).to_csv(file, index=False)
    stale = run("analyze", file, "--model", model, "--json")
    assert json.loads(stale.out)["stale"] and "Refit it" in stale.err


@pytest.mark.parametrize("make", [tv.fit, tv.fit_baseline])
def test_a_model_saved_from_python(run, make, prices, tmp_path):
    make(tv.read_returns(prices)[:-5]).save(tmp_path / "model.nc")
    done = run(
        "analyze", prices, "--model", tmp_path / "model.nc", "--levels", "0.01,0.99", "--verbose"
    )
    assert done.status == 0 and "es_99" in done.out and "5 rows came after" in done.out


@pytest.mark.parametrize("make", [tv.fit_many, tv.fit_joint])
def test_several_fits_saved_from_python_stay_what_they_were(run, make, two_regimes, tmp_path):
    frame = pd.DataFrame({"A": two_regimes, "B": two_regimes.to_numpy()[::-1]})[:400]
    frame.rename_axis("Date").to_csv(file := tmp_path / "two.csv")
    (first := make(frame[:-5], 2, order=2)).save(model := tmp_path / "model.nc")
    assert run("analyze", file, "--all-columns", "--model", model, "--save", model).status == 0
    saved = tv.load(model)
    assert type(saved) is type(first) and type(saved["A"]) is tv.Fit and saved["A"].n_updated == 5


def test_several_series(run, prices, tmp_path):
    table, file, model = pd.read_csv(prices), tmp_path / "two.csv", tmp_path / "model.nc"
    table = pd.DataFrame(
        {"Date": table["Date"], "A": table["Close"], "B": table["Close"].to_numpy()[::-1]}
    )
    table[:-5].to_csv(file, index=False)
    first = json.loads(run("analyze", file, "--all-columns", "--save", model, "--json").out)
    table.to_csv(file, index=False)
    flags = ("--all-columns", "--model", model, "--save", model, "--json")
    today = json.loads(run("analyze", file, *flags).out)
    assert [s["n_obs"] - 5 for s in today["series"]] == [s["n_obs"] for s in first["series"]]
    assert len(tv.load(model).data) == len(table) - 1
    assert "has the series" in run("analyze", file, "--column", "A", "--model", model).err


def test_an_old_file_is_noticed(run, job, prices, tmp_path):
    (table := pd.read_csv(prices))[:-35].to_csv(tmp_path / "older.csv", index=False)
    done = run("analyze", tmp_path / "older.csv", "--model", job[0])
    assert done.status == 0 and f"ends at {table['Date'].iloc[-36]} in the input" in done.err


def test_readjusted_prices_are_named_as_such_and_can_be_passed_over(run, job, prices, tmp_path):
    table, file = pd.read_csv(prices), tmp_path / "adjusted.csv"
    table.assign(Close=(0.997 * table["Close"]).round(2)).to_csv(file, index=False)
    refused = run("analyze", file, "--model", job[0])
    assert refused.status == 2 and "re-adjusted" in refused.err and "new_data" not in refused.err
    for _ in range(2):  # the second time, nothing is new
        assert run("analyze", file, "--model", job[0], "--save", job[0], "--only-new").status == 0
    expected = np.r_[tv.read_returns(prices)[:-30], tv.read_returns(file)[-30:]]
    np.testing.assert_allclose(tv.load(job[0]).best.data, expected, rtol=1e-9)


def test_a_lone_fit_is_not_said_to_have_failed_a_test(run, prices, tmp_path):
    tv.select(tv.read_returns(prices)).best.save(tmp_path / "fit.nc")
    text = " ".join(run("analyze", "--model", tmp_path / "fit.nc").out.split())
    assert "has no GARCH model beside it" in text and "Persistence was not tested" not in text
