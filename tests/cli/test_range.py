import json

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv


@pytest.fixture
def bars(two_regimes, tmp_path):
    close = 100 * np.exp(two_regimes.cumsum() / 100)
    widths = np.repeat([0.005, 0.015] * 2, 250) * np.random.default_rng(0).gamma(4, 0.25, (2, 1000))
    table = pd.DataFrame({"High": close * (1 + widths[0]), "Low": close / (1 + widths[1])})
    table.assign(Close=close).rename_axis("Date").to_csv(tmp_path / "bars.csv")
    return tmp_path / "bars.csv"


def test_backtest_uses_the_range_says_so_and_can_decline(run, bars):
    returns, ranges = tv.read_returns(bars), tv.true_range(tv.read_table(bars))
    common = "backtest", bars, "--json", "--split", "2017-06-01", "--models", "ladder"
    for flags, given in (([], {"measure": ranges}), (["--no-range"], {})):
        result = run(*common, *flags)
        answer = json.loads(result.out)
        ladder = tv.fit_ladder(returns[:"2017-05-31"], **given)
        assert (
            answer["scores"][0]["log_score"]
            == ladder.forecast(returns["2017-06-01":], **given).log_score
        )
        assert answer["range"] == ("High and Low" in result.err) == bool(given)


def test_the_range_baselines_need_the_range(run, bars, prices):
    models = "--models", "heavy,egarch-skewt", "--mean", "constant", "--refit-every", 200
    result = run("backtest", bars, *models)
    assert result.status == 0 and "Threshold HEAVY" in result.err and "over heavy" in result.out
    for refused in (run("backtest", prices, *models), run("backtest", bars, *models, "--no-range")):
        assert refused.status == 2 and "heavy needs High and Low" in refused.err


def test_analyze_saves_and_updates_a_ladder_with_the_range(run, bars, tmp_path):
    early, saved = tmp_path / "early.csv", tmp_path / "model.nc"
    early.write_text("".join(bars.read_text("utf-8").splitlines(keepends=True)[:990]), "utf-8")
    assert "High and Low" in run("analyze", early, "--order", 2, "--save", saved).err
    result = run("analyze", bars, "--model", saved, "--save", saved, "--json")
    assert json.loads(result.out)["range"] and "measure" not in result.err
    rivals = tv.load(saved).rivals
    assert [rivals[name].measure_counts["used"] for name in ("Ladder", "HEAVY")] == [999, 999]


def test_bars_on_another_scale_are_left_out_with_a_note(run, bars):
    table = pd.read_csv(bars, index_col=0)
    table.assign(Close=table["Close"] / 2).to_csv(bars)
    result = run("backtest", bars, "--models", "ladder", "--json")
    assert "highs and lows left out" in result.err and not json.loads(result.out)["range"]


def test_each_of_several_files_keeps_its_range(run, bars, prices, tmp_path):
    early, saved = tmp_path / "early" / "bars.csv", tmp_path / "model.nc"
    early.parent.mkdir()
    early.write_text("".join(bars.read_text("utf-8").splitlines(keepends=True)[:990]), "utf-8")
    pd.read_csv(prices)[:989].to_csv(early.with_name("prices.csv"), index=False)
    run("analyze", early, early.with_name("prices.csv"), "--order", 2, "--save", saved)
    result = run("analyze", bars, prices, "--model", saved, "--save", saved)
    separate = tv.load(saved).separate
    assert result.status == 0 and "No series is stale" in result.out
    assert separate["bars"].rivals["Ladder"].measure_counts["used"] == 999
    assert not separate["prices"].rivals["Ladder"].takes_measure
