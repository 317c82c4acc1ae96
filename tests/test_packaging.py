import ast
import json
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest
import yaml

import tvent_pp as tv

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def test_every_public_name_resolves():
    assert [name for name in tv.__all__ if not hasattr(tv, name)] == []
    assert not hasattr(tv, "absent")
    source = Path(tv.__file__).read_text(encoding="utf-8")
    assert [n for n, home in tv._HOMES.items() if f".{home} import {n} as {n}" not in source] == []


def test_every_package_is_listed():
    folders = [file.parent.relative_to(ROOT) for file in ROOT.glob("tvent_pp/**/__init__.py")]
    found = {".".join(folder.parts) for folder in folders} | {"tvent_pp.widgets"}
    assert set(PROJECT["tool"]["setuptools"]["packages"]) == found


def test_the_conda_environment_and_the_citation_agree_with_the_project():
    project = PROJECT["project"]
    listed = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))["dependencies"]
    conda = {item.replace("arch-py", "arch") for item in listed if isinstance(item, str)} - {"pip"}
    needed = {*project["dependencies"], *project["optional-dependencies"]["lab"]}
    assert conda == needed | {"python" + project["requires-python"]}
    assert (
        yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"]
        == tv.__version__
    )


def test_text_files_are_read_and_written_with_an_encoding():
    """ruff checks this too, but only where it can tell that a value is a path."""
    folders, unstated = ("tvent_pp", "widgets", "tests", "benchmarks"), []
    for file in (file for folder in folders for file in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
                place = {"read_text": 0, "write_text": 1}.get(node.func.attr, -1)
                if len(node.args) <= place and "encoding" not in [k.arg for k in node.keywords]:
                    unstated.append(f"{file}:{node.lineno}")
    assert unstated == []


AT_THE_BOUNDS = """
import pymc as pm
import tvent_pp as tv
import tvent_pp.widgets
from tvent_pp.cli import main

assert main(["analyze", "--report", "report.html", "--save", "saved.nc"]) == 0
fit = tv.fit(tv.load("saved.nc").best.data[:800], 2)
for sampler in ("nutpie", "pymc"):
    tree = fit.sample_posterior(100, chains=2, nuts_sampler=sampler, progressbar=False)
    assert tree["posterior"].sizes["draw"] == 100
assert (pm.logp(tv.MaxEnt.dist([0.0, 1.0], -1, 1), [0.1, 0.2]).eval() < 0).all()
assert tv.solve_path([[0, 9], [9, 0], [0, 8]], 1, solver="highs").cost == 8
assert tv.fit_baseline(fit.data, "hmm").converged
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the oldest releases have no later wheels")
def test_the_main_job_runs_at_the_lower_bounds(tmp_path):
    project = PROJECT["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["nutpie"]]
    assert all(">=" in requirement for requirement in wanted)
    pins = [requirement.replace(">=", "==") for requirement in wanted]
    venv.create(tmp_path / "venv", with_pip=True)
    python = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"
    install = [python, "-m", "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*install, *pins, clean_copy(tmp_path)], check=True)
    env = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir='{tmp_path / 'cache'}'"}
    subprocess.run([python, "-c", AT_THE_BOUNDS], cwd=tmp_path, env=env, check=True)
    shutil.rmtree(tmp_path / "venv")  # a gigabyte, which pytest would keep


def clean_copy(folder):
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info")
    return shutil.copytree(ROOT, folder / "source", ignore=litter)


@pytest.mark.slow
def test_the_wheel_runs_outside_the_checkout(tmp_path, ctrl_c):
    source, target = clean_copy(tmp_path), tmp_path / "installed"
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
