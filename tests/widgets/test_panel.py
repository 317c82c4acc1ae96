import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.widgets import explore, panel


@pytest.fixture(scope="module")
def batch(markets):
    return tv.fit_many(markets, 2, n_starts=2)


def test_links_are_computed_once_and_filtered(batch, monkeypatch):
    view, tests = explore(batch), tv.relations(batch)
    monkeypatch.delattr(panel, "relations")
    pd.testing.assert_frame_equal(view.links, tests.query("p_value <= 0.01"))
    assert tuple(view.links.iloc[0][["source", "target", "lag"]]) == ("lead", "follow", 2)
    assert any(edge["directed"] for edge in view._graph.figure["edges"])
    view.max_p.value, view.adjusted.value = 0.001, True
    pd.testing.assert_frame_equal(view.links, tests.query("q_value <= 0.001"))
    view.lags.value = 5, 5
    assert view.links.empty and view._graph.figure["edges"] == []


def test_a_coupled_fit_says_that_it_was_refitted(markets, batch, words):
    joint = tv.fit_joint(markets, coupling=0.05, n_starts=1)
    view = explore(joint)
    assert view.fit is joint
    assert "refit without coupling" in words(view)
    assert "refit" not in words(explore(batch))


def test_the_heat_map_has_every_path_and_a_click_inspects_one(batch, click):
    view = explore(batch)
    for row, fit in zip(view.heat_map.frame["rows"], batch.fits.values(), strict=True):
        starts, ends, regimes = np.array(row["runs"]).T
        np.testing.assert_array_equal(np.repeat(regimes, ends - starts), fit.regimes)
    click(view.heat_map, item=2)
    assert view.series.value == "apart" and view.inspector.fit is batch["apart"]


def test_series_that_never_overlap_still_have_a_heat_map(markets):
    halves = {"early": markets["lead"].iloc[:300], "late": markets["lead"].iloc[300:]}
    view = explore(tv.fit_many(halves, 2, n_starts=1))
    assert "share enough dates" in view.message
    assert view.heat_map.frame["rows"][1]["runs"][0] == [0, 300, -1]


def test_many_series_are_tested_only_when_asked(batch, monkeypatch):
    monkeypatch.setattr(panel, "_MOST_UNASKED", 2)
    view = explore(batch)
    view.max_p.value = 0.05
    assert view.links.empty
    view._ask.click()
    assert len(view.links) == len(tv.relations(batch, max_p=0.05))
