import joblib
import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv


def test_every_model_refits_on_earlier_rows_only(model, later):
    changed = later.copy()
    changed.iloc[80:] *= 3
    before, after = (tv.rolling_forecast(model, x, refit_every=50) for x in (later, changed))
    assert before.refits["error"].tolist() == ["", ""]
    assert before.refits["n_obs"].to_dict() == {later.index[50]: 850, later.index[100]: 900}
    assert before.table.head(80).equals(after.table.head(80))
    frozen = model.forecast(later).table
    np.testing.assert_allclose(before.table.head(50), frozen.head(50))
    assert not np.allclose(before.table.tail(70), frozen.tail(70))


@pytest.mark.parametrize("kind", ["gjr", "ladder"])
def test_a_window_gives_what_a_fresh_fit_of_it_gives(fitted, past, later, kind):
    result = tv.rolling_forecast(fitted(kind), later, refit_every=60, window=500)
    window = pd.concat([past, later.head(60)]).tail(500)
    fresh = tv.fit_ladder(window) if kind == "ladder" else tv.fit_baseline(window, kind)
    expected = fresh.forecast(later.tail(60)).table
    np.testing.assert_allclose(result.table.tail(60), expected, rtol=0.01, atol=2e-3)


@pytest.mark.parametrize("backend", ["threading", pytest.param("loky", marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["filter", "ladder", "garch"])
def test_workers_change_no_number(fitted, later, kind, backend):
    alone = tv.rolling_forecast(fitted(kind), later, refit_every=40)
    with joblib.parallel_config(backend=backend):
        assert tv.rolling_forecast(fitted(kind), later, refit_every=40, n_jobs=2) == alone


def test_a_failed_window_is_listed_and_the_model_before_it_carries_on(fitted, later):
    values = np.r_[later, np.full(120, np.nan), later]
    with pytest.warns(tv.ConvergenceWarning, match="1 of 2 refits failed"):
        result = tv.rolling_forecast(fitted("garch"), values, refit_every=120, window=120)
    assert result.refits["error"].iloc[0] == ""
    assert "too short" in result.refits["error"].iloc[1] and "failed" in str(result)
    carried = tv.fit_baseline(later).forecast(values[120:]).table
    np.testing.assert_allclose(result.table.tail(120), carried.tail(120), rtol=0.02)


def test_failing_throughout_is_warned_about(fitted):
    with pytest.warns(tv.ConvergenceWarning, match="Every refit failed"):
        tv.rolling_forecast(fitted("garch"), np.zeros(120), refit_every=60, window=60)


def test_bad_settings_are_refused(fitted, later):
    for data, options, message in [
        (later, {"refit_every": 0}, "refit_every"),
        (later, {"window": 5}, "window"),
        (None, {}, "needs new_data"),
    ]:
        with pytest.raises(tv.InputError, match=message):
            tv.rolling_forecast(fitted("garch"), data, **options)
    with pytest.raises(tv.InputError, match="fitted model"):
        tv.rolling_forecast("garch", later)


def test_refits_see_integer_labels_as_they_were_given(past, later, monkeypatch):
    whole = pd.concat([past, later]).set_axis(1000 + 5 * np.arange(len(past) + len(later)))
    model, seen = tv.fit_baseline(whole.iloc[: len(past)]), []
    refit = type(model).refit
    monkeypatch.setattr(type(model), "refit", lambda *given: seen.append(given[1]) or refit(*given))
    tv.rolling_forecast(model, whole.iloc[len(past) :], refit_every=100)
    assert seen[0].index.equals(whole.index[: len(past) + 100])


@pytest.mark.parametrize("name", ["weights", "exog", "measure"])
def test_a_keyword_for_another_kind_of_model_is_refused(fitted, later, name):
    with pytest.raises(tv.InputError, match=f"{name}= needs a model"):
        tv.rolling_forecast(fitted("garch"), later, **{name: later.abs()})
