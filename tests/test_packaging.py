import json
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml

import tvent_pp as tv

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_every_public_name_resolves():
    assert [name for name in tv.__all__ if not hasattr(tv, name)] == []
    assert not hasattr(tv, "absent")
    source = Path(tv.__file__).read_text()
    assert [n for n, home in tv._HOMES.items() if f".{home} import {n} as {n}" not in source] == []


def test_every_package_is_listed():
    folders = [file.parent.relative_to(ROOT) for file in ROOT.glob("tvent_pp/**/__init__.py")]
    found = {".".join(folder.parts) for folder in folders} | {"tvent_pp.widgets"}
    assert set(PROJECT["tool"]["setuptools"]["packages"]) == found


def test_the_conda_environment_and_the_citation_agree_with_the_project():
    project = PROJECT["project"]
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    conda = {item.replace("arch-py", "arch") for item in listed if isinstance(item, str)} - {"pip"}
    needed = {*project["dependencies"], *project["optional-dependencies"]["lab"]}
    assert conda == needed | {"python" + project["requires-python"]}
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == tv.__version__


@pytest.mark.slow
def test_the_wheel_runs_outside_the_checkout(tmp_path, ctrl_c):
    source, target = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info"))
    subprocess.run([sys.executable, "-m", "build", "-o", tmp_path, source], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = set(wheel.namelist())
        wheel.extractall(target)
    assets = {f"tvent_pp/widgets/{file.name}" for file in (ROOT / "widgets").glob("*.*")}
    assert assets | {"tvent_pp/py.typed"} <= names
    assert {name.split("/")[0] for name in names} == {
        "tvent_pp",
        f"tvent_pp-{tv.__version__}.dist-info",
    }

    # -S skips the editable install, so that only the wheel can supply the package.
    python = [sys.executable, "-S", "-m", "tvent_pp.cli"]
    search_path = os.pathsep.join([str(target), sysconfig.get_path("purelib")])
    cold = {"PYTHONPATH": search_path, "PYTENSOR_FLAGS": f"base_compiledir={tmp_path / 'cache'}"}
    options = {"cwd": tmp_path, "env": os.environ | cold, "text": True}
    first, second = (
        subprocess.run([*python, "analyze", "--json"], capture_output=True, check=True, **options)
        for _ in range(2)
    )
    assert json.loads(first.stdout)["n_regimes"] > 1 and first.stdout == second.stdout
    assert "compiling" in first.stderr and "compiling" not in second.stderr

    long_job = [*python, "backtest", "--models", "tv", "--refit-every", "1"]
    with subprocess.Popen(long_job, stderr=subprocess.PIPE, **options) as process:
        process.stderr.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(8)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == 130
