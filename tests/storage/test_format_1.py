"""Files written in format 1 must load for ever. Never write them again."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

FOLDER = Path(__file__).with_name("format_1")


def test_a_selection_with_its_fits():
    selection = tv.load(FOLDER / "selection.nc")
    assert (selection.p_value, selection.criterion, selection.count) == (0.05, "bic", "full")
    assert selection.table["selected"].tolist() == [False, True]
    assert selection.table["max_switches"].dtype == "Int64"

    fit = selection.best
    assert (fit.loglik, fit.support) == (-146.0598811776417, (-8.0, 7.991))
    assert fit.bic() == pytest.approx(313.9670016176185)
    assert fit.regimes.tolist() == [0] * 40 + [1] * 40
    assert (fit.settings.order, fit.settings.l1_bound) == ((2, 2), (np.inf, np.inf))
    np.testing.assert_allclose(
        fit.lambdas, [[-0.0297709652, 65.8391230], [-0.0214000957, -1.73367657]], rtol=1e-8
    )
    np.testing.assert_allclose(fit.volatility, [0.69676866, 5.67715459], rtol=1e-7)
    np.testing.assert_array_equal(fit.data.iloc[[1, 5]], [0.992, np.nan])

    index = fit.data.index
    assert (fit.data.name, index.name, index.freqstr) == ("gain/€", "day", "B")
    assert (str(index.tz), index[40]) == ("Europe/Zurich", pd.Timestamp("2020-02-26 00:00+01:00"))


def test_a_path():
    step = tv.load(FOLDER / "path.nc")
    assert (step.path.tolist(), step.cost, step.lp_bound) == ([0, 1, 1, 1], 1.0, 1.0)


@pytest.mark.parametrize(
    ("name", "loglik", "var_1"),
    [
        ("gjr-skewt", -178.806057, -14.564029),
        ("pml4", -187.634483, -14.617763),
        ("ms-garch", -173.339560, -13.160620),
        ("hmm", -171.966152, -13.172631),
        ("ladder", -184.793814, -15.096353),
    ],
)
def test_a_model_still_forecasts_the_same(name, loglik, var_1):
    model = tv.load(FOLDER / f"{name}.nc")
    assert (model.loglik, model.forecast().table["var_1"].iloc[0]) == pytest.approx((loglik, var_1))


def test_a_forecast_and_a_test_of_two():
    forecast, test = tv.load(FOLDER / "forecast.nc"), tv.load(FOLDER / "diebold-mariano.nc")
    assert (forecast.horizon, forecast.table["var_5"].iloc[-1]) == pytest.approx((2, -7.537794))
    assert forecast.cumulative.table["var_5"].iloc[-1] == pytest.approx(-12.582370)
    assert (test.advantage, test.p_value) == pytest.approx((0.04226361, 0.8631579))


def test_many_series():
    joint, batch = tv.load(FOLDER / "joint.nc"), tv.load(FOLDER / "batch.nc")
    assert (joint.loglik, joint.coupling) == pytest.approx((-287.079277, 0))
    assert joint.regimes.sum().tolist() == [40, 38] and joint["b"].n_obs == 77
    assert batch.table["volatility"].tolist() == pytest.approx([5.677155, 5.694547])
    assert list(batch.failures) == ["flat"]


def test_the_studies():
    assert tv.load(FOLDER / "autocorrelation.nc").table["data"].iloc[0] == pytest.approx(0.2689785)
    first = tv.load(FOLDER / "simulation-study.nc").samples.iloc[0]
    assert (first["method"], first["classification_error"]) == ("TV-Entropy", 0.008)
