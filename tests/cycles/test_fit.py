"""A fit of a cycle forecasts its phases, and never takes one for a regime."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import tvent_pp as tv
from tvent_pp.cli import main
from tvent_pp.widgets import explore

HOURS = pd.date_range("2024-02-01", periods=24 * 90, freq="h", tz="Europe/Berlin")
N_FITTED, MEMORY = 24 * 66 + 5, 0.6
HIGH = np.arange(len(HOURS)) // 620 % 2 == 1
MEANS = 10 + np.where((HOURS.hour > 7) & (HOURS.hour < 20), 3 + HIGH, 0.0)
SCALES = np.where(HOURS.hour < 12, 0.1, 0.3)


@pytest.fixture(scope="module")
def load():
    shocks = SCALES * np.random.default_rng(0).normal(size=len(HOURS))
    return pd.Series(MEANS + lfilter([1], [1, -MEMORY], shocks), HOURS, name="load")


@pytest.fixture(scope="module")
def selection(load):
    return tv.select(load[:N_FITTED])


def test_real_time_labels_switch_once_and_soon(selection, load):
    labels = selection.best.forecast(load[N_FITTED:]).regime
    (switch,) = np.flatnonzero(np.diff(labels)) + 1 + N_FITTED
    assert selection.period == 24 and 1860 < switch < 1860 + 24


def test_forecasts_score_nearly_as_the_true_model_does(selection, load):
    table = selection.best.forecast(load[N_FITTED:]).table
    rest = (load - MEANS).to_numpy()
    truth = stats.norm.logpdf(rest[1:] - MEMORY * rest[:-1], scale=SCALES[1:])[N_FITTED - 1 :]
    assert truth.mean() - 0.15 < table["log_score"].mean() < truth.mean() + 0.02


def test_a_forecast_uses_only_the_past(selection, load):
    later = load[N_FITTED:][:100]
    changed = later.mask(np.arange(100) >= 50, later + 1)
    first, second = (selection.best.forecast(each).table.iloc[:51] for each in (later, changed))
    pd.testing.assert_frame_equal(first[["mean", "var_1"]], second[["mean", "var_1"]])


def test_steps_ahead_follow_the_cycle_and_its_noise(selection):
    best, rows = selection.best, slice(N_FITTED, N_FITTED + 24)
    table = best.forecast(horizon=24).table
    np.testing.assert_allclose(table["mean"][5:], MEANS[rows][5:], atol=0.2)
    spread = np.sqrt(lfilter([1], [1, -(MEMORY**2)], SCALES[rows] ** 2))
    assert np.median(table["volatility"] / spread) == pytest.approx(1.1, abs=0.2)
    paths = best.simulate(4000, horizon=24, random_seed=0)
    np.testing.assert_allclose(np.quantile(paths, 0.05, axis=0), table["var_5"], atol=0.06)


def test_a_gap_widens_the_next_forecast_and_keeps_its_phase(selection, load):
    later = load[N_FITTED:][:30]
    whole, holed = (
        selection.best.forecast(x).table for x in (later, later.mask(later.index < later.index[20]))
    )
    assert holed["volatility"].iloc[20] > 1.1 * whole["volatility"].iloc[20]
    assert holed["mean"].iloc[20] == pytest.approx(MEANS[N_FITTED + 20], abs=0.2)


def test_updates_in_pieces_and_a_saved_file_agree(selection, load, tmp_path):
    whole = selection.update(load[N_FITTED:])
    selection.update(load[N_FITTED : N_FITTED + 7]).save(tmp_path / "load.nc")
    pieces = tv.load(tmp_path / "load.nc").update(load)
    pd.testing.assert_series_equal(pieces.best.regimes, whole.best.regimes, check_freq=False)
    np.testing.assert_allclose(pieces.best.forecast().table, whole.best.forecast().table)
    assert pieces.period == 24 and pieces.best.loglik == pytest.approx(whole.best.loglik)


def test_refits_keep_the_regimes_numbers(selection, load):
    later = load[N_FITTED:]
    rolled = tv.rolling_forecast(selection.best, later, refit_every=200, window=1507)
    assert np.mean(rolled.regime == selection.best.forecast(later).regime) > 0.95


def test_it_has_the_members_of_any_fit(selection, load):
    best = selection.best
    assert best.simulate(2, random_seed=0).std() == pytest.approx(load.std(), rel=0.1)
    intervals = best.switch_intervals(draws=50)
    assert (intervals["upper"] - intervals["lower"] < pd.Timedelta(days=1)).all()
    assert best.regime_probabilities(draws=10).iloc[-1].tolist() == best.current.tolist()
    assert best.forecast(load[N_FITTED:], method="paper").regime.nunique() == 2
    assert float(best.to_arviz()["log_likelihood"]["y"].sum()) == pytest.approx(best.loglik)
    with pytest.raises(tv.InputError, match="whole cycles"):
        best.sample_posterior(path="marginal")


def test_the_figure_and_the_widget_draw_each_regimes_day(selection):
    lines = selection.best.plot().axes[1].lines
    assert sorted(round(line.get_ydata()[12]) for line in lines) == [13, 14]
    view = explore(selection.best)
    figure = view._cycles.figure
    view.close()
    assert figure["x"]["label"] == "Hour of the day"
    assert sorted(round(line["y"][12]) for line in figure["layers"][:2]) == [13, 14]


def test_the_command_says_that_it_repeats(load, tmp_path, capsys):
    (load[:700] - 12).to_csv(file := tmp_path / "load.csv")
    report = tmp_path / "load.html"
    main(["analyze", str(file), "--kind", "returns", "--json", "--report", str(report)])
    assert json.loads(capsys.readouterr().out)["period"] == 24
    assert "24 hours (a day)" in (page := report.read_text("utf-8")) and "typical cycle" in page
