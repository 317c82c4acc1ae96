import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.widgets import explore


@pytest.fixture(scope="module")
def later(two_regimes):
    return two_regimes.iloc[750:]


@pytest.fixture(scope="module")
def models(two_regimes):
    earlier = two_regimes.iloc[:750]
    return {"tv": tv.fit(earlier), "hmm": tv.fit_baseline(earlier, "hmm")}


def circles(view):
    dots = [trace for trace in view.timeline.frame["traces"] if trace["kind"] == "dots"]
    return [sum(value is not None for value in trace["y"]) for trace in dots]


def test_violations_and_backtests_follow_the_level_and_the_models(models, later, click):
    view = explore(models, new_data=later)
    for level in (0.01, 0.1):
        view.level.value = level
        expected = pd.concat([tv.backtest(m.forecast(later, [level])) for m in models.values()])
        pd.testing.assert_frame_equal(view.backtests, expected.set_axis(view.backtests.index))
        assert circles(view) == list(expected["violations"])
    click(view._tables, item=0)
    assert list(view.backtests.index) == ["hmm"] and len(circles(view)) == 1
    assert view.fit is models["hmm"]


def test_without_new_data_the_last_quarter_is_held_out(two_regimes, later, words):
    model = tv.fit(two_regimes, switch_cost=5)
    view = explore({"tv": model})
    honest = tv.fit(two_regimes.iloc[:750], switch_cost=5).forecast(later)
    assert view.timeline.frame["traces"][1]["y"] == pytest.approx(list(honest.table["var_5"]))
    assert "refitted on the values up to 2017-11-15" in words(view)
    assert f"{model.forecast().table['var_5'].iloc[0]:.4g}" in words(view)


def test_too_little_data_to_hold_out_is_refused(two_regimes):
    with pytest.raises(tv.InputError, match="new_data="):
        explore(tv.fit_baseline(two_regimes.iloc[220:280], "hmm"))


def test_an_impossible_choice_keeps_the_last_one(models, later):
    view = explore({"a": models["tv"].forecast(later), "b": models["hmm"].forecast(later, [0.05])})
    before = view.backtests
    view.level.value = 0.01
    assert "'b' was not forecast at 1%" in view.message
    view.models.value = ()
    assert "at least one" in view.message and view.backtests is before
    view.models.value = ("a",)
    assert (list(view.backtests.index), view.message, view.fit) == (["a"], "", None)


def test_a_forecast_without_values_is_shown_but_not_tested(fit, words):
    view = explore(fit.forecast(horizon=5))
    assert view.backtests.empty and "Nothing to backtest" in words(view)


def test_forecasts_of_other_values_are_not_drawn_together(models, later):
    view = explore({"a": models["tv"].forecast(later), "b": models["tv"].forecast(-later)})
    assert len(circles(view)) == 1 and len(view.backtests) == 2
    assert "only in the tables: b" in view.message
