import numpy as np
import pandas as pd
import pytest

from tvent_pp.widgets.ticks import time_ticks
from tvent_pp.widgets.timeline import Timeline, Trace, regime_runs


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.bdate_range("1999-01-05", "2018-12-31"), "2010"),
        (pd.bdate_range("2020-01-01", periods=120), "Mar 2020"),
        (pd.date_range("2021-03-28", periods=600, freq="min", tz="Europe/Zurich"), "28 Mar 03:00"),
        (pd.period_range("1950-01", periods=600, freq="M"), "1970"),
        (pd.RangeIndex(100, 1100), "600"),
        (pd.Index(list("abcdef")), "c"),
        (pd.DatetimeIndex(["2020-01-01"] * 9), "2020-01-01"),
    ],
)
def test_ticks_are_few_round_and_inside_the_window(index, expected):
    positions, texts = zip(*time_ticks(index, 1, len(index)), strict=True)
    assert expected in texts and 2 <= len(texts) <= 12
    assert list(positions) == sorted(set(positions))
    assert positions[0] >= 1 and positions[-1] < len(index)


@pytest.mark.parametrize(
    ("asked", "shown"), [((-9, 11), (0, 20)), ((95, 300), (0, 100)), ((99, 99), (95, 100))]
)
def test_the_window_stays_inside_the_data(asked, shown):
    timeline = Timeline()
    timeline.show(pd.RangeIndex(100), [Trace("x", np.arange(100.0))], "x")
    timeline.window = asked
    assert timeline.window == shown
    assert timeline.frame["x"] == list(range(*shown))


def test_one_turbulent_step_survives_among_too_many_switches():
    path = np.arange(10_001) % 2
    path[7777] = 2
    runs = regime_runs(path, 0, len(path), 100)
    assert (runs[0][0], runs[-1][1]) == (0, len(path))
    assert [regime for start, end, regime in runs if start <= 7777 < end] == [2]
