import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.risk.measures import as_measure

DAYS = pd.bdate_range("2024-01-01", periods=6)
DATA = pd.Series([1.0, -1, 2, 0], DAYS[1:5])


def test_labels_are_matched_and_anything_else_goes_by_position():
    longer = pd.Series(np.arange(6.0), DAYS).drop(DAYS[2])
    np.testing.assert_equal(as_measure(longer, DATA), [1, np.nan, 3, 4])
    np.testing.assert_equal(as_measure(longer.rename(str), DATA), [1, np.nan, 3, 4])
    np.testing.assert_equal(as_measure([1, None, 0, 4], DATA), [1, np.nan, 0, 4])
    np.testing.assert_equal(as_measure(longer[:4], DATA.to_numpy()), [0, 1, 3, 4])
    assert as_measure([1, np.inf, 3, 4], DATA)[1] > 1e300


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ([1, 2, 3], "has 3 values and the data has 4"),
        ([1, -2, -3, 1], "negative"),
        (["a", "b", "c", "d"], "not numeric"),
        (2.0, "one series"),
        (pd.Series([1.0, 2, 3, 4]), "none of the data's labels"),
        (DATA.abs().tz_localize("UTC"), "time zone"),
    ],
)
def test_a_measure_that_does_not_fit_the_data_is_refused(measure, message):
    with pytest.raises(tv.InputError, match=message):
        as_measure(measure, DATA)


def test_a_model_without_a_measure_refuses_one():
    x = np.random.default_rng(0).standard_normal(210)
    model, later = tv.fit_baseline(x[:200]), x[200:]
    for call in (tv.Ladder.forecast, tv.rolling_forecast, lambda m, *a, **k: tv.pool([m], *a, **k)):
        with pytest.raises(tv.InputError, match="fitted with one"):
            call(model, later, measure=np.abs(later))
