"""The command, the figure, the widget and the tree of a model of features."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import tvent_pp as tv
from tvent_pp.cli import main
from tvent_pp.widgets import explore


def run(capsys, *arguments):
    code = main(["analyze", *map(str, arguments)])
    return code, *capsys.readouterr()


def test_the_command_turns_only_prices_into_returns(market, tmp_path, capsys):
    close = 100 * np.exp(market["stocks"].cumsum() / 400)
    table = market.drop(columns="stocks").assign(Open=close.shift(), Close=close)
    table["size"] = market["stocks"].abs()
    table[:700].to_csv(before := tmp_path / "before.csv")
    table.to_csv(now := tmp_path / "now.csv")
    model, page = tmp_path / "model.nc", tmp_path / "page.html"
    outputs = "--save", model, "--report", page, "--out", tmp_path / "out"
    code, out, notes = run(capsys, before, "--features", "--min-length", 20, *outputs)
    assert not code and "The evidence favours 2 regimes" in out and "warning" not in notes
    assert "What sets the regimes apart?" in page.read_text("utf-8")
    assert len(pd.read_csv(tmp_path / "out" / "features.csv")) == 10
    fit = tv.load(model)
    assert list(fit.data) == ["fear", "spread", "noise", "Close", "size"] and fit.min_length == 20
    np.testing.assert_allclose(fit.data[["spread", "size"]], table[["spread", "size"]][:700])
    np.testing.assert_allclose(fit.data["Close"][1:], market["stocks"][1:700] / 4)
    for flags in ([], ["--features"]):
        code, out, _ = run(capsys, now, "--model", model, "--json", *flags)
        found = json.loads(out)
        assert not code and found["new_rows"] == 100 and found["current"]["regime"] == 1


def test_the_figure_the_widget_and_the_tree(states):
    labels = [ax.get_ylabel().split("\n")[0] for ax in states.plot().axes[1:]]
    pyplot.close("all")
    assert labels[0] == states.importance.idxmax() and "noise" not in labels
    view = explore(states)
    assert view.fit == states and view.shown.value == labels[0]
    before = view.timeline.frame
    view.shown.value = "noise"
    assert view.timeline.frame != before
    view.close()
    tree = states.to_arviz()
    np.testing.assert_allclose(tree["posterior"]["mean"][0, 0], states.means)
    assert float(tree["log_likelihood"]["y"].sum()) == pytest.approx(states.loglik)
