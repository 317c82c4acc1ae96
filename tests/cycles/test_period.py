"""Whether a series repeats, and how its steps are counted."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from tvent_pp.calendars.positions import calendar_periods, cycle_steps
from tvent_pp.estimation.cycles.period import find_period, refined_period

SHAPES = {
    "sine": lambda u: np.sin(2 * np.pi * u),
    "square": lambda u: 2.0 * (u < 0.4),
    "saw": lambda u: 3 * u,
    "pulse": lambda u: 5 * np.exp(-(((u - 0.4) / 0.06) ** 2)),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("period", [7, 23.7, 52.18, 96])
def test_the_period_is_found_beneath_a_trend_and_gaps(shape, period):
    rng, times = np.random.default_rng(0), np.arange(round(40 * period))
    x = SHAPES[shape](times / period % 1) + 0.3 * rng.normal(size=len(times)) + times / period / 8
    x[rng.random(len(x)) < 0.05] = np.nan
    found = refined_period(x, find_period(x), [0, len(x)])
    assert found == (period if period % 1 == 0 else pytest.approx(period, rel=0.001))


def test_a_rough_cycle_with_few_repeats_is_found():
    assert find_period(np.tile(np.random.default_rng(0).normal(size=24), 8)) == 24


def test_a_week_is_preferred_to_a_day_only_if_weekends_differ():
    hours = np.arange(24 * 7 * 12)
    day = np.sin(np.pi * hours / 12) + 0.2 * np.random.default_rng(0).normal(size=len(hours))
    assert find_period(day) == pytest.approx(24, abs=0.1)
    assert find_period(day - (hours // 24 % 7 > 4)) == pytest.approx(168, abs=1)


def steps(rng, lengths):
    return np.repeat(2.0 * (np.arange(len(lengths)) % 2), lengths) + rng.normal(size=sum(lengths))


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.standard_cauchy(800),
        lambda rng: rng.normal(size=800).cumsum(),
        lambda rng: lfilter([1], [1, 0.7], rng.normal(size=800)),
        lambda rng: lfilter([1], [1, -0.9], rng.normal(size=800)),
        lambda rng: np.float64(rng.random(800) < 0.03),
        lambda rng: steps(rng, rng.integers(50, 100, 30)),
        lambda rng: steps(rng, [100] * 16),
    ],
    ids=["fat tails", "walk", "zigzag", "memory", "rare", "regular regimes", "a few equal ones"],
)
def test_what_does_not_repeat_has_no_period(draw):
    assert sum(find_period(draw(np.random.default_rng(seed))) is not None for seed in range(30)) < 2


def test_dates_let_four_years_of_months_show_their_cycle():
    x = np.sin(np.pi * np.arange(48) / 6) + 0.1 * np.random.default_rng(0).normal(size=48)
    months = calendar_periods(pd.period_range("2020-01", periods=48, freq="M"))
    assert months == {"year": 12}
    assert find_period(x) is None and find_period(x, [12]) == 12


def test_hours_are_those_of_the_local_clock():
    hours = pd.date_range("2024-03-01", "2024-11-20", freq="h", tz="Europe/Berlin")
    hours = hours.delete(slice(100, 131))
    assert calendar_periods(hours) == {"day": 24, "week": 168, "year": 8766}
    np.testing.assert_array_equal(cycle_steps(hours, 2000) % 24, hours.hour)


def test_an_early_close_or_a_holiday_does_not_shift_the_phase():
    days = pd.bdate_range("2024-01-01", periods=40).delete(7)
    np.testing.assert_array_equal(cycle_steps(days, 30) % 5, days.day_of_week)
    bars = pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in days for h in range(9, 16)])
    bars = bars.delete([18, 19, 20])
    np.testing.assert_array_equal(cycle_steps(bars, 200) % 7, bars.hour - 9)
