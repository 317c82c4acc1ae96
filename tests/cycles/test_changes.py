"""`tv.select` on a series that repeats."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.estimation.cycles.few import lone_break
from tvent_pp.paths.partitions import best_partitions

PERIOD, SIZE = 19.6, 1200
TIMES = np.arange(SIZE)
PHASES = TIMES / PERIOD % 1
LATER = TIMES // 300 % 2 == 1


def pulse(phases):
    return 3 * np.exp(-(((phases % 1 - 0.4) / 0.15) ** 2))


def noise(seed, size=SIZE):
    return (0.1 + 0.3 * PHASES[:size]) * np.random.default_rng(seed).normal(size=size)


def switches(selection):
    return np.flatnonzero(np.diff(selection.best.regimes)) + 1


def test_partitions_are_the_best_of_all():
    rows = np.random.default_rng(0).normal(size=(11, 3))

    def squares(breaks):
        return sum(part.var(axis=0).sum() * len(part) for part in np.split(rows, breaks))

    for count, (gain, segments) in enumerate(best_partitions(rows, 2, 3)):
        allowed = [b for b in combinations(range(1, 11), count) if min(np.diff([0, *b, 11])) >= 2]
        best = min(allowed, key=squares)
        assert tuple(np.flatnonzero(np.diff(segments)) + 1) == best
        assert gain == pytest.approx(squares([]) - squares(best))


def test_an_unchanging_cycle_has_one_regime():
    found = [tv.select(10 + pulse(PHASES) + noise(seed)) for seed in range(4)]
    assert sum(each.dynamics == "constant" and each.best.n_regimes == 1 for each in found) >= 3
    assert all(each.period == pytest.approx(PERIOD, abs=0.02) for each in found)
    assert "repeats every 19.6 steps" in " ".join(str(found[0]).split())


@pytest.mark.parametrize(
    ("other", "word"),
    [
        (pulse(PHASES) + 0.6, "highest mean"),
        (1.5 * pulse(PHASES) - 0.4, "largest cycle"),
        (pulse(PHASES) + 0.7 * np.sin(6 * np.pi * PHASES), "shape B"),
        (pulse(PHASES + 0.25), "shape B"),
    ],
    ids=["level", "size", "shape", "timing"],
)
def test_a_recurring_change_of_the_cycle_is_dated_and_named(other, word):
    selection = tv.select(np.where(LATER, other, pulse(PHASES)) + noise(0))
    assert selection.dynamics == "steps" and selection.best.n_regimes == 2
    np.testing.assert_allclose(switches(selection), [300, 600, 900], atol=PERIOD / 2)
    assert word in " ".join(str(selection).split())


@pytest.mark.parametrize("grows", [False, True])
def test_a_trend_under_the_cycle_is_gradual(grows):
    x = (pulse(PHASES) + noise(1)) * (1 + grows * TIMES / SIZE) + TIMES / 300
    selection = tv.select(x)
    assert (selection.dynamics, selection.best.n_regimes) == ("gradual", 1)
    assert "trend=True" in str(selection)


def test_a_break_shows_among_few_cycles():
    months = pd.period_range("2019-01", periods=72, freq="M")
    x = 3 * np.sin(np.pi * np.arange(72) / 6) + 2.0 * (np.arange(72) >= 55) + noise(0, 72)
    selection = tv.select(pd.Series(x, months))
    assert selection.period == 12 and 55 in switches(selection)


@pytest.mark.parametrize(
    "rule",
    [
        {"n_breaks": 0},
        {"n_breaks": 1},
        {"n_breaks": 70, "n_regimes": 2},
        {"min_length": 333},
        {"n_breaks": 2, "min_length": 400},
    ],
    ids=str,
)
def test_a_rule_on_the_segments_is_kept_to_the_row(rule):
    selection = tv.select(pulse(PHASES) + LATER + noise(0), **rule)
    assert selection.period and selection.dynamics == "steps"
    assert selection.best.n_switches == rule.get("n_breaks", selection.best.n_switches)
    assert selection.best.segments()["length"].min() >= rule.get("min_length", 1)


@pytest.mark.filterwarnings("ignore::tvent_pp.DataWarning")
@pytest.mark.parametrize("cycle", [np.arange(12.0), np.r_[np.zeros(8), 1, 2, 2, 1]])
def test_a_cycle_without_noise_is_forecast_as_it_is(cycle):
    selection = tv.select(np.tile(cycle, 30))
    assert (selection.period, selection.best.n_regimes) == (12, 1)
    np.testing.assert_allclose(selection.best.forecast(horizon=12).table["mean"], cycle, atol=0.02)


def test_nights_without_sun_are_not_stale():
    sun = np.maximum(np.sin(np.pi * TIMES / 12), 0) * np.random.default_rng(0).uniform(0.5, 1, SIZE)
    selection = tv.select(sun.round(6))
    assert (selection.period, selection.best.n_regimes) == (24, 1)
    assert selection.best.innovations.notna().all()


def test_a_break_on_top_of_a_trend_leaves_no_jump_in_the_noise():
    selection = tv.select(pulse(PHASES) * (1 + (TIMES >= 700)) + noise(0) + TIMES / 50)
    best = selection.best
    assert selection.dynamics == "steps" and best.drifts
    np.testing.assert_allclose(switches(selection), [700], atol=PERIOD)
    assert best.innovations.abs().max() < 6 * best.volatility.max()


@pytest.mark.parametrize("n_cycles", [6, 9])
def test_a_change_of_shape_shows_among_few_cycles_and_only_then(n_cycles):
    hours = pd.date_range("2025-03-03", periods=24 * n_cycles, freq="h")
    change, rng = 12 * n_cycles + 3, np.random.default_rng(0)
    later = np.arange(len(hours)) >= change
    x = pulse(hours.hour.to_numpy() / 24 + 0.2 * later) + 0.2 * rng.normal(size=len(hours))
    np.testing.assert_allclose(switches(tv.select(pd.Series(x, hours))), [change], atol=6)
    shape = pulse(np.arange(24) / 24)
    sizes = rng.normal(1, 0.2, (200, n_cycles, 1))  # each cycle's own, which is no regime
    samples = sizes * shape + 0.2 * rng.normal(size=(200, n_cycles, 24))
    assert sum(lone_break(each.ravel(), 24, 0.01) is not None for each in samples) <= 8
