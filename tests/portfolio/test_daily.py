"""The tools of a daily job: refits, the track record and the check for staleness."""

import numpy as np
import pandas as pd

import tvent_pp as tv

MIX = {"stocks": 0.6, "bonds": 0.4}


def test_rolling_refits_on_earlier_rows_only(book, returns, later):
    new = later[:140]
    rolled = tv.rolling_forecast(book, new, weights=MIX, refit_every=110, progressbar=False)
    assert rolled.refits["n_obs"].to_dict() == {new.index[110]: 1210}
    pd.testing.assert_frame_equal(rolled.table[:110], book.forecast(new[:110], weights=MIX).table)
    fresh = tv.fit_portfolio(returns[:1210], 2).forecast(new[110:], weights=MIX)
    np.testing.assert_allclose(rolled.table["var_1"][110:], fresh.table["var_1"], rtol=0.02)
    assert rolled.regime.iloc[[50, -1]].tolist() == [1, 0]
    assert rolled.errors.index.equals(new.index)
