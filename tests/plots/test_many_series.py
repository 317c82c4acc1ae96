from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex, to_rgba_array

import tvent_pp as tv
from tvent_pp.models.joint.batch import Batch
from tvent_pp.plots.palette import regime_colors


def links_of(*rows):
    columns = ["source", "target", "source_jump", "target_jump", "lag", "p_value", "q_value"]
    return pd.DataFrame(rows, columns=columns)


def test_the_heat_map_has_each_series_path_in_its_row(joint):
    ax = joint.plot()
    two_steps_a_column = joint.regimes.to_numpy().T.reshape(3, 500, 2).max(axis=2)
    expected = to_rgba_array(regime_colors(2))[two_steps_a_column]
    np.testing.assert_allclose(ax.images[0].get_array(), expected)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b", "calm"]


def test_holidays_are_filled_and_long_gaps_are_blank(fit, drawn_text):
    data = fit.data.copy()
    data.iloc[np.r_[:50, 100:103, 400:500, 990:1000]] = np.nan
    ax = Batch({"_whole": fit, "$gaps$": replace(fit, data=data)}, {}).plot()
    blank = np.flatnonzero(ax.images[0].get_array()[1, :, 3] == 0)
    assert blank.tolist() == (np.r_[:50, 410:500, 990:1000][::2] // 2).tolist()
    assert {"_whole", "$gaps$"} <= set(drawn_text(ax))


def test_a_series_without_regimes_is_not_called_calm(fit, legend_of):
    ax = Batch({"two": fit, "one": tv.fit(fit.data, 1)}, {}).plot()
    assert to_hex(ax.images[0].get_array()[1, 0].data) not in regime_colors(2)
    assert legend_of(ax)[0] == "One regime only"


def test_one_turbulent_step_survives_thinning(fit):
    path = np.zeros(100_000, np.int8)
    path[54_321] = 1
    long = replace(fit, data=pd.Series(np.ones(len(path))), _path=path)
    row = Batch({"long": long}, {}).plot().images[0].get_array()[0].data
    assert len(row) <= 750
    assert list(map(to_hex, row)).count(regime_colors(2)[1]) == 1


def test_five_hundred_series_get_a_row_each_and_few_names(fit):
    ax = Batch({f"s{i}": fit for i in range(500)}, {}).plot()
    assert len(ax.images[0].get_array()) == 500
    named = {
        tick: label.get_text()
        for tick, label in zip(ax.get_yticks(), ax.get_yticklabels(), strict=True)
    }
    assert len(named) <= 40 and all(name == f"s{row}" for row, name in named.items())


def test_the_graph_has_every_series_and_the_links_that_pass(joint, drawn_text):
    links = tv.relations(joint)
    ax, n_passing = tv.plots.relations(links), (links["p_value"] <= 0.01).sum()
    assert len(ax.patches) == n_passing > 0
    assert {"a", "b", "calm"} <= set(drawn_text(ax))
    assert ax.get_title("left").endswith(f"with p ≤ 0.01 in {len(links)} tests")


def test_a_lagged_link_is_an_arrow_to_the_follower(drawn_text):
    links = links_of(
        ("$x$", "_y", "up", "up", 2, 1e-5, 1e-3),
        ("$x$", "_y", "up", "up", 3, 1e-4, 1e-3),
        ("$x$", "_y", "down", "down", 0, 1e-3, 0.5),
    )
    ax = tv.plots.relations(links)
    arrow, line = ax.patches
    assert [to_hex(edge.get_edgecolor()) for edge in (line, arrow)] == regime_colors(2)
    assert [type(edge.get_arrowstyle()).arrow for edge in (line, arrow)] == ["-", "-|>"]
    assert {"$x$", "_y", "2, 3"} <= set(drawn_text(ax))
    places = {text.get_text(): np.array(text.xy) for text in ax.texts}
    assert np.linalg.norm(arrow.get_path().vertices[2] - places["_y"]) < 0.2
    assert len(tv.plots.relations(links, adjusted=True).patches) == 1


def test_no_links_is_said_in_words(drawn_text):
    ax = tv.plots.relations(links_of(("x", "y", "up", "up", 0, 0.5, 0.5)))
    assert "No links" in drawn_text(ax)


def test_of_very_many_links_the_strongest_are_drawn():
    links = links_of(*[(i, i + 1, "up", "up", 0, 1e-3 / (i + 1), 1.0) for i in range(500)])
    ax = tv.plots.relations(links)
    assert {text.get_text() for text in ax.texts} == set(map(str, range(461, 501)))
    assert ax.get_title("left") == "500 links with p ≤ 0.01; the strongest 39 drawn"
