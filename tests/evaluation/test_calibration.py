import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import signal, special

import tvent_pp as tv
from tvent_pp.evaluation.calibration import health, pit_p_value


@pytest.fixture(scope="module")
def gaussian():
    return tv.fit(np.random.default_rng(0).normal(size=3000), 1, order=2)


def test_the_pit_test_has_its_size():
    samples = np.random.default_rng(0).random((1000, 250))
    samples[:, 7] = np.nan
    assert np.mean([pit_p_value(row) < 0.05 for row in samples]) == pytest.approx(0.05, abs=0.02)


def test_the_pit_test_sees_each_kind_of_fault():
    rng = np.random.default_rng(0)
    z = rng.normal(size=1000)
    tails, memory = rng.standard_t(3, 1000) / 3**0.5, signal.lfilter([0.95], [1, -0.3], z)
    for wrong in (z + 0.3, 1.3 * z, tails, memory):
        assert pit_p_value(special.ndtr(wrong)) < 1e-3


def test_an_upper_tail_is_judged_as_the_mirrored_lower_one():
    x = np.random.default_rng(1).normal(size=1500) * np.repeat([1, 1, 1.8], 500)
    short = tv.backtest(tv.fit(x[:1000], 1, order=2).forecast(x[1000:], 0.99))
    long = tv.backtest(tv.fit(-x[:1000], 1, order=2).forecast(-x[1000:], 0.01))
    assert short["traffic_light"].iloc[0] == "red"
    np.testing.assert_allclose(*(t.drop(columns="traffic_light") for t in (short, long)), 1e-4)


def test_a_model_goes_stale_only_when_the_series_changes(gaussian):
    new = np.random.default_rng(1).normal(size=100)
    assert not health(gaussian).stale and not health(gaussian.update(new)).stale
    assert "VaR was broken" in health(gaussian.update(3 * new)).verdict
    assert "PIT" in health(gaussian.update(0.3 * new)).verdict


def test_the_pit_plot_is_the_histogram(gaussian):
    forecast = gaussian.forecast(np.random.default_rng(1).normal(size=100))
    heights = [bar.get_height() for bar in tv.plots.pit(forecast).containers[0]]
    expected = np.histogram(forecast.table["pit"], 4, (0, 1), density=True)[0]
    np.testing.assert_allclose(heights, expected)
    plt.close("all")
    with pytest.raises(tv.InputError, match="no PIT"):
        tv.plots.pit(gaussian.forecast())
