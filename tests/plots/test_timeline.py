from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates

import tvent_pp as tv
from tvent_pp.plots.palette import regime_colors

DAYS = pd.bdate_range("2015-01-01", periods=1000)


def tips(line):
    """The place and value at the end of each stroke."""
    return line.get_xydata()[1::3].T


def test_each_value_is_drawn_at_its_date_in_its_regimes_colour(fit):
    ax = tv.plots.regimes(fit)
    for regime, (line, color) in enumerate(zip(ax.lines, regime_colors(2), strict=True)):
        inside = fit.data[fit.regimes == regime]
        assert line.get_color() == color
        np.testing.assert_allclose(tips(line), [dates.date2num(inside.index), inside])


def test_the_band_is_two_volatilities_about_each_spells_mean(fit):
    boxes = tv.plots.regimes(fit).collections[0].get_paths()
    for box, spell in zip(boxes, fit.segments().itertuples(), strict=True):
        law, extent = fit.densities[spell.regime], box.get_extents()
        assert extent.intervaly == pytest.approx(law.mean() + np.array([-2, 2]) * law.std())
        assert extent.intervalx == pytest.approx(dates.date2num([spell.start, spell.end]), abs=1.6)


def test_percent_is_claimed_only_when_given(fit, drawn_text, legend_of):
    assert not any("%" in text for text in drawn_text(fit.plot()))
    ax = fit.plot(units="%")
    assert ax.get_ylabel() == "Value (%)"
    assert legend_of(ax)[1] == f"Regime 1: volatility {fit.volatility[1]:.2f}%"


@pytest.mark.parametrize(
    ("index", "tick"),
    [
        (DAYS, "2017"),
        (DAYS.tz_localize("Asia/Tokyo"), "2017"),
        (pd.Index(DAYS.date), "2017"),
        (pd.date_range("2020-01-01 09:00", periods=1000, freq="min", tz="Asia/Tokyo"), "12:00"),
        (pd.period_range("1930-01", periods=1000, freq="M"), "1980"),
        (pd.RangeIndex(5000, 6000), "5400"),
        (pd.RangeIndex(1000, 0, -1), "800"),
        (pd.Index([f"$r_{i}$" for i in range(1000)]), "$r_200$"),
        (pd.MultiIndex.from_product([range(10), range(100)]), "(2, 0)"),
        (pd.to_timedelta(range(1000), "D"), "200 days 00:00:00"),
    ],
)
def test_any_index_labels_the_axis(fit, drawn_text, index, tick):
    assert tick in drawn_text(replace(fit, data=fit.data.set_axis(index)).plot())


def test_a_value_between_gaps_is_drawn(fit):
    sparse = fit.data.where(np.arange(1000) % 2 == 0)
    drawn = np.concatenate([tips(line)[1] for line in replace(fit, data=sparse).plot().lines])
    assert sorted(drawn) == sorted(sparse.dropna())


def test_a_million_points_are_thinned_and_keep_their_spikes(fit):
    values = np.random.default_rng(0).standard_normal(1_000_000)
    values[[123_456, 765_432]] = 40, -30
    path = (np.arange(len(values)) // 20 % 2).astype(np.int8)
    ax = replace(fit, data=pd.Series(values), _path=path).plot()
    drawn = np.hstack([tips(line) for line in ax.lines])
    assert drawn.shape[1] < 10_000 and len(ax.collections[0].get_paths()) < 10_000
    assert {(123_456, 40), (765_432, -30)} <= set(map(tuple, drawn.T))
    assert "49,999 switches" in ax.get_title("left")


def test_one_regime(two_regimes):
    ax = tv.fit(two_regimes, 1).plot()
    assert ax.get_title("left") == "TV-Entropy fit of returns: 1 regime, 0 switches"
    assert tips(ax.lines[0])[1].tolist() == two_regimes.tolist()


def test_an_unvisited_regime_is_named_as_such(joint, legend_of):
    assert legend_of(joint["calm"].plot())[1] == "Regime 1: never visited"


@pytest.mark.parametrize("name", ["$a$", r"$\frac$", r"a\$b$", "_hidden", "US$ 5_x^2"])
def test_a_name_is_drawn_as_it_is_spelt(fit, drawn_text, name):
    texts = drawn_text(replace(fit, data=fit.data.rename(name)).plot(units=name))
    assert f"Value ({name})" in texts
    assert any(text.startswith(f"TV-Entropy fit of {name}:") for text in texts)


def test_a_baseline_shows_its_conditional_volatility(two_regimes):
    garch = tv.fit_baseline(two_regimes, "garch")
    _, lower, upper = garch.plot().lines
    np.testing.assert_allclose(upper.get_ydata(), 2 * garch.conditional_volatility)
    np.testing.assert_allclose(lower.get_ydata(), -upper.get_ydata())
    with pytest.raises(tv.InputError, match=r"Its own figure is \.plot\(\)"):
        tv.plots.regimes(garch)


def test_an_hmm_shows_its_regimes(two_regimes):
    hmm = tv.fit_baseline(two_regimes, "hmm")
    assert tips(hmm.plot().lines[1])[1].tolist() == two_regimes[hmm.regimes == 1].tolist()


def test_a_solved_path_shows_its_segments():
    costs = 1 - np.eye(3)[np.repeat([0, 2, 1], 10)]
    spells = tv.solve_path(costs, switch_cost=1).plot().collections[0].get_segments()
    expected = [[[-0.5, 0], [9.5, 0]], [[9.5, 2], [19.5, 2]], [[19.5, 1], [29.5, 1]]]
    np.testing.assert_allclose(spells, expected)


def test_regimes_of_the_mean_show_it_in_the_key(legend_of):
    x = np.random.default_rng(0).normal(np.repeat([0.0, 20.0], 100))
    labels = legend_of(tv.fit(x, 2, order=2).plot())
    means = sorted(float(label.split()[3].rstrip(",")) for label in labels[:2])
    assert means == pytest.approx([x[:100].mean(), x[100:].mean()], abs=0.05)
