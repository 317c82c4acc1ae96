import numpy as np
import pytest

import tvent_pp as tv


@pytest.fixture(scope="module")
def study(fit):
    return tv.autocorrelation(fit.data, {"_$tv$": fit}, max_lag=20, powers=(0.5, 2), n_draws=3)


def test_autocorrelation_draws_the_data_the_model_and_the_limit(study, drawn_text):
    ax = tv.plots.autocorrelation(study, power=2)
    expected = [*study.table.loc[2.0].to_numpy().T, study.bands.loc[2.0, "moving_average"]]
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines], expected)
    assert {"Data", "_$tv$", "Autocorrelation of |x|^2"} <= set(drawn_text(ax))


def test_powers_are_means_over_the_lags(study):
    data = tv.plots.autocorrelation_powers(study).lines[0]
    expected = [[power, study.table.loc[power, "data"].mean()] for power in (0.5, 2.0)]
    np.testing.assert_allclose(data.get_xydata(), expected)


def test_a_study_without_power_one_still_has_a_main_figure(study):
    assert study.plot().get_title("left").endswith("^0.5")
    with pytest.raises(tv.InputError, match=r"one that the study has \(0.5, 2\)"):
        tv.plots.autocorrelation(study)


def test_the_simulation_study_has_a_curve_per_method_and_error():
    study = tv.simulation_study((4, 8), 2, n_jobs=1)
    figure, table = study.plot(), study.table
    for ax, error in zip(figure.axes, ("classification_error", "variance_error"), strict=True):
        assert [bars.get_label() for bars in ax.containers] == list(table.index.unique("method"))
        for bars in ax.containers:
            means = table[error].xs(bars.get_label(), level="method")
            np.testing.assert_allclose(bars.lines[0].get_xydata(), np.c_[[4, 8], means])
    curves = [bars.lines[0] for bars in figure.axes[0].containers]
    assert len({(curve.get_color(), curve.get_marker()) for curve in curves}) == len(curves)
