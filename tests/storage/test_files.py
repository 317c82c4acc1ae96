import json
import pickle
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tvent_pp as tv
from tvent_pp.models.saving import save
from tvent_pp.storage.layout import Key
from tvent_pp.storage.netcdf import Variable, file_image, read_container


@pytest.fixture(scope="module")
def fit(two_regimes):
    data = two_regimes.tz_localize("America/New_York").rename("a/b €").rename_axis("day")
    data.iloc[[0, 400]] = np.nan
    return tv.fit(data, 2, order=(4, 2), n_starts=2)


@pytest.fixture
def saved(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def rewrite(path, edit):
    """Change the manifest and keep the checksum right, as another writer might."""
    _, manifest, arrays = read_container(path)
    document = json.loads(manifest)
    edit(document)
    variables = {
        name: Variable(tuple(f"{name}_{i}" for i in range(values.ndim)), values, {})
        for name, values in arrays.items()
    }
    path.write_bytes(file_image(json.dumps(document), variables, {}))


def test_a_loaded_fit_equals_the_saved_one(fit, saved):
    loaded = tv.load(saved)
    assert loaded == fit
    pd.testing.assert_series_equal(loaded.data, fit.data, check_exact=True)
    assert loaded.summary() == fit.summary()
    assert pickle.loads(pickle.dumps(loaded)) == fit


def test_a_key_that_a_file_lacks_takes_its_default(fit, saved, monkeypatch):
    rewrite(saved, lambda document: document["root"]["keys"].pop("lp_gap"))
    with pytest.raises(tv.InputError, match="has no lp_gap"):
        tv.load(saved)
    monkeypatch.setitem(type(fit)._layout.stored, "lp_gap", Key("lp_gap", default=7.0))
    assert tv.load(saved).lp_gap == 7.0


def test_a_key_from_a_newer_version_is_not_ignored(saved):
    rewrite(saved, lambda document: document["root"]["keys"].update(drift=0.1))
    with pytest.raises(tv.InputError, match=r"drift.*upgrade"):
        tv.load(saved)


def test_a_new_process_loads_it_without_pymc(fit, saved):
    script = (
        "import sys, tvent_pp as tv; fit = tv.load(sys.argv[1]);"
        "print(repr(fit.bic()), fit.regimes.index.tz, {'pymc', 'arviz'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script, saved], capture_output=True, text=True)
    assert run.stdout.strip() == f"{fit.bic()!r} America/New_York set()", run.stderr


def test_a_data_tree_round_trips(tmp_path):
    days = pd.date_range("2020", periods=3, tz="Asia/Tokyo")
    posterior = xr.Dataset(
        {"a": (("time", "name"), np.eye(3), {"unit": "%"})},
        {"time": days, "name": ["x", "y", "z"]},
        {"flag": True, "nothing": None},
    )
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs={"n": 1}), "posterior": posterior})
    save(tree, tmp_path / "tree.nc")
    xr.testing.assert_identical(tv.load(tmp_path / "tree.nc"), tree)


def test_a_write_that_fails_midway_raises_and_leaves_the_old_file_whole(fit, saved):
    pytest.importorskip("resource")
    script = """
import gc, resource, sys, tvent_pp as tv
fit = tv.load(sys.argv[1])
resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
try:
    fit.save(sys.argv[1])
except OSError:
    print("raised")
gc.collect()
"""
    run = subprocess.run([sys.executable, "-c", script, saved], capture_output=True, text=True)
    assert (run.returncode, run.stdout.strip()) == (0, "raised"), run.stderr
    assert tv.load(saved) == fit
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize("kept", [0, 5, 8, 100, 5000, -1])
def test_a_truncated_file(saved, kept):
    saved.write_bytes(saved.read_bytes()[:kept])
    with pytest.raises(tv.InputError, match="truncated"):
        tv.load(saved)


def test_a_changed_byte_is_refused_or_changes_nothing(fit, saved):
    whole, refused = saved.read_bytes(), 0
    for position in range(0, len(whole), 211):
        changed = bytearray(whole)
        changed[position] ^= 0x55
        saved.write_bytes(changed)
        try:
            assert tv.load(saved) == fit
        except tv.InputError:
            refused += 1
    assert refused > 50


def test_foreign_files(tmp_path):
    path = tmp_path / "other"
    path.write_bytes(pickle.dumps([1, 2, 3]))
    with pytest.raises(tv.InputError, match="not a saved tvent_pp result"):
        tv.load(path)
    xr.Dataset({"a": ("x", [1])}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(tv.InputError, match="from_netcdf"):
        tv.load(path)


def test_a_newer_format(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(tv.InputError, match=r"newer format 3.*Upgrade"):
        tv.load(saved)


@pytest.mark.parametrize("change", [{"type": "this:s"}, {"$": "this"}])
def test_a_name_in_the_file_is_never_imported(saved, change):
    rewrite(saved, lambda document: document["root"].update(change))
    with pytest.raises(tv.InputError, match="does not know"):
        tv.load(saved)
    assert "this" not in sys.modules


@pytest.mark.parametrize(
    "edit",
    [
        lambda document: document.update(root=3),
        lambda document: document.update(shared=[{"$": "shared", "at": 0}]),
        lambda document: document["shared"][0].update(shape=[10**12]),
        lambda document: document["shared"][0].update(dtype="object"),
        lambda document: document.update(root={"$": "dateutil_zone", "key": "../zone"}),
    ],
)
def test_a_malformed_manifest(saved, edit):
    rewrite(saved, edit)
    with pytest.raises(tv.InputError, match="damaged"):
        tv.load(saved)


def test_a_link_to_another_file_is_not_followed(fit, saved, tmp_path):
    fit.save(tmp_path / "other.nc")
    with h5py.File(saved, "r+") as file:
        del file["data"]
        file["data"] = h5py.ExternalLink(str(tmp_path / "other.nc"), "data")
    with pytest.raises(tv.InputError, match="damaged"):
        tv.load(saved)


def test_bad_arguments(fit, tmp_path):
    for path, message in [(tmp_path / "no.nc", "not exist"), (tmp_path, "not a file"), (3, "int")]:
        with pytest.raises(tv.InputError, match=message):
            tv.load(path)
    with pytest.raises(tv.InputError, match="does not exist"):
        fit.save(tmp_path / "no" / "fit.nc")
    with pytest.raises(tv.InputError, match="takes a result"):
        save("fit.nc", fit)
