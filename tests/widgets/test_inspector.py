import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.core.series import label_text
from tvent_pp.widgets import explore


def press(view, parts, description):
    next(p for p in parts(view) if getattr(p, "description", "") == description).click()


def test_it_opens_on_the_current_regime(fit, words):
    view = explore(fit)
    assert view.fit is fit
    assert (view.segment.value, view.regime.value) == (fit.n_switches, fit.regimes.iloc[-1])
    assert f"{fit.volatility[view.regime.value]:.3g}" in words(view)


def test_choosing_a_regime_shows_its_density_coefficients_and_durations(fit, words):
    view = explore(fit)
    view.regime.value = 0
    bars, _, curve = view._density.figure["layers"]
    np.testing.assert_allclose(curve["y"], fit.densities[0].pdf(curve["x"]))
    assert np.diff(bars["x"]) @ bars["y"] == pytest.approx(1, abs=0.01)
    lengths = fit.segments().query("regime == 0")["length"]
    assert view._durations.figure["layers"][0]["y"] == list(lengths)
    assert f"{fit.lambdas[0, 1]:.4g}" in words(view)
    view.log_scale.value = True
    assert view._density.figure["y"]["log"] and view._density.figure["y"]["range"][0] > 0


def test_a_click_shows_the_segment_and_the_intervals_of_its_switches(fit, click, words):
    view = explore(fit)
    click(view.timeline, position=600)
    assert (view.segment.value, view.regime.value) == (2, 0)
    for switch in fit.switch_intervals().iloc[1:3].itertuples():
        assert f"between {label_text(switch.lower)} and {label_text(switch.upper)}" in words(view)
    assert len(view.timeline.highlight["intervals"]) == 2


def test_intervals_survive_gaps_and_repeated_labels(two_regimes, click):
    gapped = two_regimes.mask(np.arange(1000) % 7 == 0).set_axis(np.arange(1000) // 10)
    view = explore(tv.fit(gapped, n_starts=2))
    click(view.timeline, position=400)
    highlight = view.timeline.highlight
    for edge, (lower, upper) in zip(highlight["span"], highlight["intervals"], strict=True):
        assert lower <= edge <= upper < lower + 60


def test_zoom_follows_the_segment(fit, parts):
    view = explore(fit)
    press(view, parts, "Zoom to segment")
    assert view.timeline.window[0] > 500
    view.segment.value = 0
    assert view.timeline.window[0] == 0


def test_one_regime_has_no_switch_to_show(two_regimes, click, words):
    view = explore(tv.fit(two_regimes, 1))
    click(view.timeline, position=10)
    view.segment.value = 1
    assert (view.segment.value, view.message) == (0, "")
    assert "interval" not in words(view)


def test_a_regime_that_is_never_visited_can_be_chosen(fit, words):
    view = explore(replace(fit, _path=np.zeros_like(fit._path)))
    view.regime.value = 1
    assert "0.0%" in words(view)


def test_a_long_series_samples_paths_only_when_asked(fit, click, parts, words, monkeypatch):
    monkeypatch.setattr("tvent_pp.widgets.inspector._LONGEST_UNASKED", 500)
    view = explore(fit)
    click(view.timeline, position=400)
    assert "90% interval" not in words(view)
    press(view, parts, "How sure are its dates?")
    assert "90% interval" in words(view)


def test_a_million_points_are_thinned_with_their_spikes(fit):
    values = np.random.default_rng(0).standard_normal(1_000_000)
    values[[123_457, 876_543]] = 9.0, -8.0
    path = (np.arange(len(values)) // 40 % 2).astype(np.int8)
    timeline = explore(replace(fit, data=pd.Series(values), _path=path)).timeline
    drawn = dict(zip(timeline.frame["x"], timeline.frame["traces"][0]["y"], strict=True))
    assert len(drawn) < 2000 and len(timeline.frame["runs"]) < 1000
    assert (drawn[123_457], drawn[876_543]) == (9.0, -8.0)
    timeline.window = 123_000, 124_000
    assert timeline.frame["traces"][0]["y"] == list(values[123_000:124_000])
    assert [regime for *_, regime in timeline.frame["runs"]] == list(path[123_000:124_000:40])


def test_returns_of_unknown_units_become_a_price_when_told(fit):
    view = explore(replace(fit, data=fit.data / 100))
    assert not view.timeline.frame["log"]
    view.timeline.window = 0, 500
    view.shown.label = "Price, if fractions"
    expected = 100 * np.exp(fit.data[:500] / 100).cumprod()
    np.testing.assert_allclose(view.timeline.frame["traces"][0]["y"], expected)


def test_the_labels_can_be_downloaded(fit, click, monkeypatch):
    view, sent = explore(fit), []
    monkeypatch.setattr(view.download, "send", lambda _, buffers: sent.extend(buffers))
    click(view.download, request=1)
    labels = pd.read_csv(io.BytesIO(*sent), index_col="date", parse_dates=True)["regime"]
    assert labels.to_dict() == fit.regimes.to_dict()


def test_a_density_that_turns_up_is_explained(words):
    values = np.r_[np.random.default_rng(0).standard_normal(400), -6.0, 6.0]
    for order, turns_up in ((6, True), (2, False)):
        view = explore(tv.fit(values, 1, order=order))
        view.log_scale.value = True
        density = view.fit.densities[0]
        assert (density.pdf(5.99) > density.pdf(5.0)) == turns_up
        assert ("turns up" in words(view)) == turns_up
