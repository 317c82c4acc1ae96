"""What mypy sees of the wheel, from a user's project."""

import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

import tvent_pp as tv

ROOT = Path(__file__).parents[1]
# Under --strict an ignore that is not needed is an error, so the last lines prove a refusal.
PROGRAM = """
from collections.abc import Hashable
from typing import assert_type

import tvent_pp as tv
from tvent_pp import Fit, fit
from tvent_pp.widgets import explore

x = [0.1, -0.2]
model = assert_type(fit(x, 2, order=[4, 6], max_switches=3), Fit)
assert_type(tv.select(x, range(1, 4)).best.densities[0].std(), float)
assert_type(model.forecast(x, 0.01).cumulative, tv.Forecast)
assert_type(tv.fit_joint({"a": x, "b": x}, "auto").forecast(), dict[Hashable, tv.Forecast])
assert_type(tv.fit_many({"a": x}, 2), tv.Batch)
assert_type(tv.fit_ladder(x).params, dict[str, float])
assert_type(tv.fit_baseline(x), tv.Garch)
assert_type(tv.fit_baseline(x, "hmm"), tv.HiddenMarkov)
assert_type(tv.pool([model, tv.fit_ladder(x)]), tv.Pool)
assert_type(tv.load("fit.nc"), tv.Result)
explore(model)

tv.fit(x, "two")  # type: ignore[arg-type]
tv.fitt  # type: ignore[attr-defined]
model.regime  # type: ignore[attr-defined]
model.sample_posterior(drawz=5)  # type: ignore[call-arg]
tv.plots.regimes(3)  # type: ignore[arg-type]
tv.datasets.load(3)  # type: ignore[arg-type]
explore(model, newdata=x)  # type: ignore[call-arg]
"""


@pytest.mark.slow
def test_mypy_sees_the_wheel_s_types(tmp_path):
    source, home, project = tmp_path / "source", tmp_path / "venv", tmp_path / "project"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info"))
    subprocess.run([sys.executable, "-m", "build", "--wheel", "-o", tmp_path, source], check=True)
    venv.create(home)  # with the wheel alone, so that the checkout cannot supply the types
    paths = sysconfig.get_paths("venv", {"base": str(home), "platbase": str(home)})
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(paths["purelib"])
    names = [*tv.__all__, *(f"plots.{name}" for name in tv.plots.__all__)]
    project.mkdir()
    program = PROGRAM + "".join(f"reveal_type(tv.{name})\n" for name in names)
    (project / "program.py").write_text(program, encoding="utf-8")
    python = shutil.which("python", path=paths["scripts"])
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--strict",
        "--python-executable",
        python,
        "program.py",
    ]
    run = subprocess.run(command, cwd=project, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.count("Revealed type") == len(names)
    assert 'type is "Any"' not in run.stdout and 'object"' not in run.stdout
