import json

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv


@pytest.fixture
def file(tmp_path):
    values = np.random.default_rng(0).standard_normal((130, 2))
    frame = pd.DataFrame(values, pd.bdate_range("2020", periods=130, name="Date"), ["a", "b"])
    frame.to_csv(tmp_path / "returns.csv")
    return tmp_path / "returns.csv"


def test_a_series_a_panel_and_a_saved_model_give_the_risk_of_the_sum(run, file, tmp_path):
    ladder = tv.fit_ladder(tv.read_returns(file, "a"))
    ladder.save(saved := tmp_path / "ladder.nc")
    expected = ladder.forecast(horizon=4).cumulative.table["var_1"].iloc[-1]
    for given in ((file, "--column", "a"), ("--model", saved)):
        answer = json.loads(run("analyze", *given, "--horizon", 4, "--json").out)
        (own,) = [row for row in answer["forecast"] if row["model"].lower() == "ladder"]
        assert (answer["horizon"], own["for"]) == (4, "2020-07-06")
        assert own["var_1"] == pytest.approx(expected)
    done = run("analyze", file, "--all-columns", "--horizon", 4, "--out", tmp_path / "out")
    assert "What is the risk for the next 4 " in done.out
    assert pd.read_csv(tmp_path / "out" / "forecast.csv")["volatility"].between(1.6, 2.6).all()


def test_a_backtest_judges_sums_that_do_not_overlap(run, file):
    given = file, "--column", "a", "--models", "garch", "--split", 0.5, "--horizon", 5, "--json"
    assert {row["n"] for row in json.loads(run("backtest", *given).out)["backtest"]} == {13}


def test_it_is_refused_where_it_cannot_work(run, file, tmp_path):
    frame = tv.read_table(file)
    tv.fit_regression(frame["a"], frame["b"], 1).save(saved := tmp_path / "beta.nc")
    for given, message in (
        (("analyze", file, "--on", "b"), "--horizon cannot go with --on"),
        (("analyze", file, "--features"), "--horizon cannot go with --features"),
        (("analyze", "--model", saved), "--horizon cannot apply to this regression"),
        (("backtest", file, "--refit-every", 9), "Drop --horizon or --refit-every"),
    ):
        status, _, err = run(*given, "--horizon", 5)
        assert status == 2 and message in err
