import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

BARS = pd.DataFrame(
    {"High": [101.0, 104, 103, 99], "Low": [99.0, 102, 100, 96], "Close": [100.0, 103, 101, 98]},
    pd.bdate_range("2024-01-01", periods=4),
)
TRUTH = 100 * np.log([np.nan, 104 / 100, 103 / 100, 101 / 96])


@pytest.mark.parametrize(
    "names",
    [
        ("High", "Low", "Close"),
        ("PX_HIGH", "PX_LOW", "PX_LAST"),
        ("Máxima", "Mínima", "Último"),
        ("h", "l", "c"),
        (("High", "SPY"), ("Low", "SPY"), ("Close", "SPY")),
    ],
)
def test_a_gap_overnight_counts(names):
    ranges = tv.true_range(BARS.set_axis(pd.Index(names), axis=1))
    np.testing.assert_allclose(ranges, TRUTH)
    assert ranges.index.equals(BARS.index)


def test_a_split_or_a_dividend_is_no_gap():
    raw = BARS.mul([4.0, 4, 1.02, 1], axis=0).assign(**{"Adj Close": BARS["Close"]})
    np.testing.assert_allclose(tv.true_range(raw), TRUTH)
    both = raw.assign(**{"Adj High": BARS["High"], "Adj Low": BARS["Low"]})
    np.testing.assert_allclose(tv.true_range(both.iloc[:, ::-1]), TRUTH)
    with pytest.raises(tv.InputError, match="not on one scale"):
        tv.true_range(raw.drop(columns="Close"))


def test_a_faulty_bar_is_missing_and_an_absurd_one_stays():
    bars = pd.concat([BARS] * 3, ignore_index=True)
    bars.loc[1, "Low"], bars.loc[2, "High"], bars.loc[5] = 0.0, 90.0, np.nan
    bars.loc[7, "High"] = 990.0
    ranges = tv.true_range(bars)
    assert ranges.isna().to_numpy().nonzero()[0].tolist() == [0, 1, 2, 5]
    assert ranges[6] == pytest.approx(100 * np.log(103 / 100)) and ranges[7] > 200


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (BARS["Close"], "needs a table"),
        (BARS.drop(columns="Low"), "no column named as a low"),
        (BARS[::-1], "newest first"),
        (pd.concat({"A": BARS, "B": BARS}, axis=1), "one instrument"),
    ],
)
def test_an_unfit_table_is_refused(table, message):
    with pytest.raises(tv.InputError, match=message):
        tv.true_range(table)
