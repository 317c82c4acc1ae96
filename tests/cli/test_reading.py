import json

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def split(tmp_path):
    days = pd.bdate_range("2020-01-01", periods=120)
    close = 400 * np.exp(np.random.default_rng(0).normal(0, 0.01, 120).cumsum())
    close[60:] /= 4
    file = tmp_path / "split.csv"
    pd.DataFrame({"Date": days, "Firm": "A", "Close": close}).to_csv(file, index=False)
    return file


def test_an_absurd_return_reaches_the_report_and_the_json(run, split, tmp_path):
    page = tmp_path / "report.html"
    result = run("analyze", split, "--json", "--report", page)
    (warning,) = [text for text in json.loads(result.out)["warnings"] if "split" in text]
    assert "2020-03-25" in warning and warning in result.err
    assert "4-for-1 split" in page.read_text(encoding="utf-8")


def test_the_reading_flags_reach_the_reader(run, split):
    flags = ["--repair", "--drop", "2020-01-06", "--symbol-column", "firm", "--json"]
    answer = json.loads(run("analyze", split, *flags).out)
    assert answer["n_obs"] == 118 and not any("split" in text for text in answer["warnings"])
    assert "repaired" in answer["reading"] and "each value of 'Firm'" in answer["reading"]
    assert "119 differences" in run("analyze", split, "--kind", "differences").err


@pytest.mark.filterwarnings("ignore:Column .Close. has a log return")
@pytest.mark.filterwarnings("ignore:The data has 1 likely bad tick")
def test_a_backtest_repeats_the_readers_warnings(run, split):
    answer = json.loads(run("backtest", split, "--models", "garch", "--json").out)
    assert "4-for-1 split" in answer["warnings"][0]


def test_the_layout_can_be_stated(run, split):
    table = pd.read_csv(split, parse_dates=["Date"])
    split.write_text("1,2,3\nx,y,z\n" + table.to_csv(index=False, date_format="%j of %Y"), "utf-8")
    flags = ["--header-row", "3", "--skip-rows", "1", "--date-format", "%j of %Y", "--repair"]
    assert "119 percent log returns, 2020-01-02" in run("analyze", split, *flags).err
