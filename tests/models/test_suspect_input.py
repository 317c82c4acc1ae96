import numpy as np
import pytest

import tvent_pp as tv


@pytest.fixture(scope="module")
def fit(two_regimes):
    return tv.fit(two_regimes[:800], 2)


@pytest.mark.parametrize("relabel", [lambda i: i.date, lambda i: i.strftime("%Y-%m-%d")])
def test_dates_as_objects_or_text_are_still_dates(two_regimes, relabel):
    x = two_regimes.set_axis(relabel(two_regimes.index))
    with pytest.raises(tv.InputError, match="time order"):
        tv.fit(x[::-1], 2)
    fit = tv.fit(x.iloc[300:800], 2)
    assert fit.regimes.index.equals(x.index[300:800])
    assert fit.forecast().table.index[0] == two_regimes.index[800]
    with pytest.raises(tv.InputError, match="has seen"):
        fit.forecast(x.iloc[:200])


@pytest.mark.parametrize("factor", [0.01, 100])
def test_other_units(fit, two_regimes, factor):
    with pytest.warns(tv.DataWarning, match="both are in percent"):
        fit.forecast(two_regimes[500:700].to_numpy() * factor)


def test_a_long_gap(fit, two_regimes):
    with pytest.warns(tv.DataWarning, match="long after"):
        fit.forecast(two_regimes[900:])


def test_many_ties():
    rng = np.random.default_rng(0)
    x = rng.normal(size=500) * (rng.random(500) > 0.5)
    for make in (tv.fit_ladder, tv.fit_baseline):
        with pytest.warns(tv.DataWarning, match="values are the same"):
            assert np.isfinite(make(x).loglik)
