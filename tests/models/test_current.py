"""One current regime, real-time labels, and updates of selections, panels and pools."""

import itertools
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.evaluation.rolling import nearest
from tvent_pp.markov.labels import sticky_labels
from tvent_pp.models.regimes.current import current_segment
from tvent_pp.models.regimes.differences import regime_names, volatility_names


@pytest.fixture(scope="module")
def x():
    values = np.random.default_rng(3).normal(size=900) * np.repeat([1, 3, 1, 3, 1, 3], 150)
    return pd.Series(values, pd.bdate_range("2015-01-01", periods=900), name="x")


@pytest.fixture(scope="module")
def fit(x):
    return tv.fit(x[:700], 2, order=2, n_starts=2)


def test_current_agrees_with_the_probabilities_the_filter_and_the_summary(fit, x):
    for model in (fit, fit.update(x[:753]), fit.update([0.1, np.nan])):
        current = model.current
        np.testing.assert_allclose(model.regime_probabilities().iloc[-1], current)
        np.testing.assert_allclose(current @ model.transition, model.forecast().predicted.iloc[0])
        assert f": {current.idxmax()} (" in model.summary()
    np.testing.assert_allclose(fit.update(x).current, fit.forecast(x[700:]).filtered.iloc[-1])
    np.testing.assert_allclose(fit.expected_durations, 1 / (1 - np.diag(fit.transition)))


def test_current_is_the_sum_over_every_path(fit):
    new, moves = np.array([2.5, -0.2, 3.1]), fit.transition.to_numpy()
    laws = fit.predictions(pd.Series(new)).density.laws
    heights, totals = np.exp([law.logpdf(new) for law in laws]), np.zeros(2)
    for path in itertools.product((0, 1), repeat=4):
        steps = [moves[a, b] * heights[b, t] for t, (a, b) in enumerate(itertools.pairwise(path))]
        totals[path[-1]] += fit.current[path[0]] * np.prod(steps)
    np.testing.assert_allclose(fit.update(new).current, totals / totals.sum())


def test_a_switch_under_way_is_said(fit):
    models = (fit.update([value]) for value in np.arange(2, 6, 0.1))
    torn = next(model for model in models if model.current[1] > 0.5)
    now = current_segment(torn)
    assert (now["regime"], now["path_regime"], torn.regimes.iloc[-1]) == (1, 0, 0)
    assert "A switch may be under way" in " ".join(torn.summary().split())
    assert "under way" not in " ".join(fit.summary().split())


def test_a_label_moves_only_on_clear_evidence():
    chance = np.array([0.6, 0.79, 0.9, 0.81, 0.3, 0.1])
    seen = np.array([True, True, False, True, True, True])
    assert sticky_labels(np.c_[1 - chance, chance], seen, 0, 4.0).tolist() == [0, 0, 0, 0, 1, 1, 0]


def test_an_update_labels_its_rows_as_the_forecast_does(fit, x):
    labels, updated = fit.forecast(x[700:]).regime, fit.update(x)
    assert updated.regimes[700:-1].tolist() == labels[1:].tolist()
    assert updated.regimes[:700].equals(fit.regimes)
    assert (labels == np.repeat([0, 1], [50, 150])).mean() > 0.9


def test_a_value_outside_the_support_breaks_nothing(fit, x):
    updated = fit.update([fit.support[0] - 9, 0.3])
    assert np.isfinite(updated.bic()) and updated.segments()["length"].sum() == 702
    assert updated.switch_intervals(draws=5).equals(fit.switch_intervals(draws=5))
    assert updated.refit(updated.data).support[0] == updated.data.min()
    for draw in (tv.plots.regimes, tv.plots.densities):
        assert draw(updated) is not None
    plt.close("all")


def test_rolling_keeps_the_support_and_gives_labels(x):
    wide = tv.fit(x[:700], 2, order=2, support=(-40, 40), n_starts=2)
    assert wide.refit(x, 100).support == (-40, 40)
    rolling = tv.rolling_forecast(wide, x[700:], refit_every=100, progressbar=False)
    np.testing.assert_allclose(rolling.filtered[:100], wide.forecast(x[700:800]).filtered)
    assert (rolling.regime == np.repeat([0, 1], [50, 150])).mean() > 0.9
    changed = x[700:].where(np.arange(200) < 150, 0.1 * x[700:])
    again = tv.rolling_forecast(wide, changed, refit_every=100, progressbar=False)
    assert again.regime[:151].equals(rolling.regime[:151])
    assert again.predicted[:151].equals(rolling.predicted[:151])


def test_regimes_that_swap_places_in_a_refit_keep_their_numbers():
    noise, side = np.random.default_rng(0).normal(size=400), np.repeat([-3.0, 3.0], 200)
    up, down = (tv.fit(side + noise * (1 + k * side / 20), 2, order=2) for k in (1, -1))
    assert up.means[0] < 0 < down.means[0]
    assert nearest(down._distances(up)).tolist() == [1, 0]


def test_a_selection_updates_its_best_fit(x, tmp_path):
    selection = tv.select(x[:700], n_permutations=19)
    selection.update(x).save(tmp_path / "selection.nc")
    updated = tv.load(tmp_path / "selection.nc")
    assert updated.best == selection.best.update(x) and updated.dynamics == selection.dynamics
    assert updated.summary()


@pytest.mark.parametrize("make", [tv.fit_joint, tv.fit_many])
def test_a_panel_updates_every_series(make, x, tmp_path):
    frame = pd.DataFrame({"a": x, "b": x.shift(3)})
    panel = make(frame[:700], 2, order=2)
    panel.update(frame[:750]).update(frame.iloc[750]).save(tmp_path / "panel.nc")
    updated = tv.load(tmp_path / "panel.nc").update(frame[740:800])
    for name, series in frame.items():
        whole = panel[name].forecast(series[700:]).table
        np.testing.assert_allclose(updated[name].forecast(series[800:]).table, whole[100:])
    assert "probability" in updated.summary()
    with pytest.warns(tv.DataWarning, match="skips 5"):
        updated.update(frame[805:])
    with pytest.raises(tv.InputError, match="'b': new_data revises"):
        updated.update(frame.assign(b=frame["b"] + 1))


def test_a_pool_updates_and_saves(fit, x, tmp_path):
    models = {"tv": fit, "garch": tv.fit_baseline(x[:700])}
    whole = tv.pool(models, x[700:])
    tv.pool(models).update(x[:740]).save(tmp_path / "pool.nc")
    pool = tv.load(tmp_path / "pool.nc").update(x[:760])
    assert isinstance(pool, tv.Forecast) and pool.update(x[:760]) is pool
    pd.testing.assert_frame_equal(pool.table, whole.table[:60], check_freq=False)
    np.testing.assert_allclose(pool.forecast(x[760:]).weights, whole.weights[60:])
    assert pool.forecast().table["var_1"].iloc[0] == pytest.approx(whole.table["var_1"].iloc[60])


@pytest.mark.parametrize("count", range(2, 13))
def test_no_two_levels_of_volatility_share_a_name(count):
    names = volatility_names(count)
    assert len(set(names)) == count and (names[0], names[-1]) == ("calmest", "most turbulent")


def test_regimes_of_one_shape_are_told_apart():
    skewed = np.random.default_rng(0).gamma(2, size=600) - 2
    densities = [tv.fit(part, 1, order=4).densities[0] for part in (skewed, 1.1 * skewed, -skewed)]
    fit = SimpleNamespace(
        n_regimes=3, regimes=[0, 1, 2], data=range(3), densities=densities, period=None
    )
    assert regime_names(fit) == [
        "right-skewed, calmest",
        "right-skewed, moderate volatility",
        "left-skewed, most turbulent",
    ]
