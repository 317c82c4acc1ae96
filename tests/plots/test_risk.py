import numpy as np
import pytest

import tvent_pp as tv


@pytest.fixture(scope="module")
def later():
    values = 3 * np.random.default_rng(2).standard_normal(400)
    values[::10] = np.nan
    return values


@pytest.fixture(scope="module")
def forecast(fit, later):
    return fit.forecast(later)


def test_violations_are_those_of_the_backtest(forecast, legend_of):
    ax, table, tests = forecast.plot(), forecast.table, tv.backtest(forecast)
    for number, (level, column) in enumerate({0.05: "var_5", 0.01: "var_1"}.items()):
        limit, dots = ax.lines[1 + 2 * number : 3 + 2 * number]
        np.testing.assert_allclose(limit.get_ydata(), table[column])
        below = table["observed"][table["observed"] < table[column]]
        np.testing.assert_allclose(dots.get_xydata(), np.c_[below.index, below])
        count, rate = tests.loc[level, ["violations", "rate"]]
        label = legend_of(ax)[1 + 2 * number]
        assert label.startswith(f"{count:.0f} violation") and label.endswith(f"({rate:.1%})")


def test_one_level_keeps_its_colour(forecast, legend_of):
    ax = tv.plots.var(forecast, level=0.01)
    assert legend_of(ax)[::2] == ["1% VaR"]
    assert ax.lines[1].get_color() == forecast.plot().lines[3].get_color()


def test_a_level_that_was_not_forecast_is_refused(forecast):
    with pytest.raises(tv.InputError, match=r"forecast again with levels=\[0.1\]"):
        tv.plots.var(forecast, level=0.1)


def test_the_next_step_is_a_bar_for_each_measure(fit):
    forecast = fit.forecast()
    ax, row = forecast.plot(), forecast.table.iloc[0]
    expected = row[["var_5", "es_5", "var_1", "es_1"]].tolist()
    assert [bar.get_width() for bar in ax.patches] == expected
    assert f"{row.name:%Y-%m-%d}" in ax.get_title("left")


def test_a_horizon_is_drawn_by_steps_ahead(fit):
    ahead = fit.forecast(horizon=3)
    for forecast, label in ((ahead, "Value"), (ahead.cumulative, "Sum of values")):
        ax = forecast.plot(level=0.01)
        expected = np.c_[[1, 2, 3], forecast.table["es_1"]]
        np.testing.assert_allclose(ax.lines[1].get_xydata(), expected)
        assert ax.get_ylabel() == f"{label} (data units)"


def test_a_comparison_shows_the_advantage_and_its_interval(fit, forecast, later):
    test = tv.diebold_mariano(forecast, fit.forecast(later, method="paper"))
    low, high = test.plot().collections[0].get_segments()[0][:, 0]
    assert (low + high) / 2 == pytest.approx(test.advantage)
    assert high - low == pytest.approx(2 * 1.96 * test.standard_error, rel=0.01)
