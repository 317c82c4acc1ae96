import numpy as np
import pytest
from statsmodels.tsa.stattools import acf

import tvent_pp as tv


@pytest.mark.filterwarnings("ignore:acf currently returns")
def test_the_data_and_its_bands_against_statsmodels(sp500):
    study = tv.autocorrelation(sp500, powers=[1, 2], max_lag=40)
    for power in (1, 2):
        values, interval = acf(sp500.abs() ** power, nlags=40, alpha=0.05)[:2]
        np.testing.assert_allclose(study.table.loc[power, "data"], values[1:], atol=1e-12)
        np.testing.assert_allclose(
            study.bands.loc[power, "moving_average"], (interval[:, 1] - values)[1:], rtol=1e-6
        )
    assert study.bands["iid"].iloc[0] == pytest.approx(1.96 / np.sqrt(len(sp500)), 1e-4)


def test_gaps_against_statsmodels(sp500):
    x = sp500.mask(np.arange(len(sp500)) % 11 == 0)
    expected = acf(x.abs(), nlags=5, missing="conservative")[1:]
    np.testing.assert_allclose(tv.autocorrelation(x, powers=1, max_lag=5).table["data"], expected)


def test_regimes_reproduce_persistence_and_one_density_does_not(two_regimes, tmp_path):
    models = {"two": tv.fit(two_regimes, 2), "one": tv.fit(two_regimes, 1)}
    study = tv.autocorrelation(two_regimes, models, n_draws=200, max_lag=30)
    assert study.table["one"].abs().max() < 0.015
    assert study.errors.loc[1, "two"] < 0.05 < 0.15 < study.errors.loc[1, "one"]
    study.save(tmp_path / "acf.nc")
    assert tv.load(tmp_path / "acf.nc") == study and "200 simulations" in study.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"powers": [0]}, "powers"), ({"max_lag": 900}, "too short"), ({"models": {"a": 1}}, "'a'")],
)
def test_bad_input(two_regimes, options, message):
    with pytest.raises(tv.InputError, match=message):
        tv.autocorrelation(two_regimes, **options)
