"""What xarray or R sees in a saved file."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tvent_pp as tv
from tvent_pp.models.joint.batch import Batch


@pytest.fixture
def opened(tmp_path):
    def save_and_open(result):
        result.save(tmp_path / "result.nc")
        assert tv.load(tmp_path / "result.nc") == result
        return xr.load_dataset(tmp_path / "result.nc")

    return save_and_open


def test_every_result_round_trips_with_all_its_arrays_named(results, opened):
    for name, result in results.items():
        unnamed = opened(result).sizes.get("other_float64_size", 0)
        assert unnamed <= 2, name  # a NumPy scalar, or the two powers in a MultiIndex


def test_a_fit(results, opened):
    fit = results["fit"]
    file = opened(fit)
    assert file["data"].dims == file["regimes"].dims == ("time",)
    np.testing.assert_array_equal(file["data"], fit.data)
    np.testing.assert_array_equal(file["regimes"], fit.regimes)
    dates = file.indexes["time"].tz_localize("UTC").tz_convert(file["time"].time_zone)
    assert list(dates) == list(fit.data.index)
    assert file["densities_energy"].dims == ("regime", "power")
    assert (file.holds, file.loglik, file.constants_tail_weight) == ("Fit", fit.loglik, 0.25)


def test_a_selection_holds_its_data_once(results, opened):
    selection = results["selection"]
    file = opened(selection)
    assert [name for name in file if "data" in name] == ["data"]
    np.testing.assert_array_equal(file["regimes"], selection.best.regimes)
    assert file["candidates_regimes"].dims == ("candidate", "time")
    np.testing.assert_array_equal(file["table_bic"], selection.table["bic"])


def test_parameters_and_forecasts_are_labelled(results, opened):
    garch, forecast = results["garch"], results["forecast"]
    assert opened(garch)["params"].to_series().to_dict() == garch.params
    np.testing.assert_array_equal(opened(forecast)["table_var_5"], forecast.table["var_5"])


def test_a_wide_joint_fit_has_no_more_variables_than_a_narrow_one(results, opened):
    joint = results["joint"]
    data = pd.DataFrame({f"é{i}": joint.data["a"] + i for i in range(500)})
    fits = {name: replace(joint["a"], data=column) for name, column in data.items()}
    file = opened(replace(joint, data=data, fits=fits))
    assert set(file.variables) == set(opened(joint).variables) and "fits_data" not in file
    np.testing.assert_array_equal(file["data"].sel(series="é7"), data["é7"])


def test_series_on_different_calendars_each_have_their_dates(results, opened):
    fit = results["fit"]
    short = replace(fit, data=fit.data[30:], _path=fit._path[30:])
    file = opened(Batch({"long": fit, ("short", 1): short}, {}))
    np.testing.assert_array_equal(file["results_data"][1, :50], short.data)
    np.testing.assert_array_equal(file["results_time"][1, :50], short.data.index.tz_convert(None))
    assert file["results_regimes"][1, 50:].isnull().all()


def test_one_long_series_does_not_pad_all_the_others(results, opened):
    fit = results["fit"]
    long = replace(fit, data=pd.Series(np.arange(50_000.0)), _path=np.zeros(50_000, np.int8))
    file = opened(Batch({"long": long} | dict.fromkeys(range(20), fit), {}))
    assert file["results_data_count"].to_numpy().tolist() == [50_000] + [80] * 20
    assert file["results_data"].size == 50_000 + 80 * 20
