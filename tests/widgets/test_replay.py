import asyncio
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.widgets import explore


@pytest.fixture(scope="module")
def returns(markets):
    return markets["lead"]


def replay_of(fit, day, refit=True):
    view = explore(fit)
    view.replay.refit.value, view.replay.day.value = refit, day
    view.show_replay.value = True
    return view.replay


def test_later_values_cannot_change_a_belief(returns):
    other = returns.copy()
    other.iloc[253:] = 3 * returns.to_numpy()[:252:-1]
    first, second = (replay_of(tv.fit(x, 2, order=2), 252) for x in (returns, other))
    assert first.fit == second.fit and first.fit.data.equals(returns.iloc[:253])
    assert first.timeline.frame == second.timeline.frame
    np.testing.assert_allclose(first.probabilities, first.fit.current)
    assert first.label == second.label == first.fit.forecast().regime.item()


def test_updated_days_replay_the_forecasts_that_were_made(returns):
    past, later = returns.iloc[:330], returns.iloc[330:].copy()
    later.iloc[40] = np.nan
    fit = tv.fit(past, 2, order=2)
    forecast, replay = fit.forecast(later), replay_of(fit.update(later), 330)
    for step in (0, 19, 20, 21, 40, 70, 71, 75):
        replay.day.value = 330 + step
        np.testing.assert_allclose(replay.probabilities, forecast.filtered.iloc[step], atol=1e-12)
        assert replay.probabilities.name == later.index[step]
        assert replay.label == forecast.regime.iloc[step + 1]


def test_belief_lags_hindsight_and_nothing_is_drawn_after_the_day(returns, words):
    fit = tv.fit(returns, 2, order=2)
    day = returns.index.get_loc(fit.segments()["start"].iloc[4])  # the first of a calm segment
    replay = replay_of(fit, day, refit=False)
    assert replay.fit is fit and (replay.label, fit.regimes.iloc[day]) == (1, 0)
    assert "With hindsight: regime 0" in words(replay) and "flatters" in words(replay)
    frame = replay.timeline.frame
    assert frame["runs"][-1][1] == day + 1
    for trace in frame["traces"]:
        assert [y is not None for y in trace["y"]] == [x <= day for x in frame["x"]]


def test_a_day_too_early_to_fit_shows_no_stale_belief(fit, words):
    replay = replay_of(fit, len(fit.data) - 1)
    np.testing.assert_allclose(replay.probabilities, fit.current)
    replay.day.value = 2
    assert "Choose a later day" in replay.message and "real-time label" not in words(replay)


def test_it_follows_clicks_zooms_and_refits(returns, click):
    view = explore(returns)
    inspector, replay = view.inspector, view.inspector.replay
    assert replay.timeline.frame == {}
    inspector.timeline.window = 100, 400
    inspector.show_replay.value = True
    assert replay.timeline.window == inspector.timeline.window == (100, 400)
    replay.timeline.window = 200, 300
    click(replay.timeline, position=260)
    assert (inspector.timeline.window, inspector.timeline.highlight["day"]) == ((200, 300), 260)
    view.n_regimes.value = 1
    assert replay.probabilities.tolist() == pytest.approx([1]) and replay.day.value == 260
    inspector.show(tv.fit(pd.Series(returns.to_numpy()[:200]), 2, order=2))
    assert replay.day.value == 199 and replay.timeline.window == (0, 200)
    inspector.show_replay.value = False
    assert inspector.timeline.highlight["day"] is None


def test_a_drag_refits_once_it_rests(returns, monkeypatch):
    replay, sizes, refit = replay_of(tv.fit(returns, 2, order=2), 599), [], tv.Fit.refit
    monkeypatch.setattr(tv.Fit, "refit", lambda fit, x: sizes.append(len(x)) or refit(fit, x))

    async def drag():
        for day in range(300, 310):
            replay.day.value = day
        await asyncio.sleep(0.4)

    asyncio.run(drag())
    assert sizes == [310]


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_typed_date_moves_the_day(fit, zone):
    replay = explore(replace(fit, data=fit.data.tz_localize(zone))).replay
    friday = fit.data.index.get_loc("2016-03-04")
    replay.date.value = "2016-03-06"  # a Sunday
    assert (replay.day.value, replay.date.value[:10]) == (friday, "2016-03-04")
    for unusable in ("1990-01-01", "03/04/2016", "2016-13-45", "soon", ""):
        replay.date.value = unusable
        assert "No row" in replay.message and replay.day.value == friday
    replay.day.value += 1
    assert replay.date.value.startswith("2016-03-07")


def test_without_dates_the_box_takes_a_rows_label(fit):
    replay = explore(replace(fit, data=fit.data.set_axis(range(10, 1010)))).replay
    replay.date.value = "110"
    assert replay.day.value == 100
