import json

import pandas as pd

import tvent_pp as tv


def test_scores_agree_with_the_library(run, prices, tmp_path):
    arguments = ["--split", "2017-06-01", "--models", "tv,tv-paper,garch", "--levels", "0.025"]
    answer = json.loads(run("backtest", prices, *arguments, "--json", "--out", tmp_path).out)
    returns = tv.read_returns(prices)
    forecast = tv.fit_baseline(returns[:"2017-05-31"]).forecast(returns["2017-06-01":], [0.025])
    scores = {row["model"]: row["log_score"] for row in answer["scores"]}
    assert scores["garch"] == forecast.log_score and len(set(scores.values())) == 3
    assert answer["periods"]["forecast"]["start"] == "2017-06-01" and answer["reference"] == "garch"
    assert answer["backtest"][-1]["violations"] == tv.backtest(forecast)["violations"].iloc[0]
    assert len(pd.read_csv(tmp_path / "forecast.csv")) == 3 * len(forecast.table)


def test_refits_change_the_forecast(run, prices):
    frozen = run("backtest", prices, "--models", "garch")
    rolling = run("backtest", prices, "--models", "garch", "--refit-every", 100, "--window", 300)
    assert "parameters frozen" in frozen.out and "refitting every 100" in rolling.out
    assert frozen.out.split("p_value")[1] != rolling.out.split("p_value")[1]
