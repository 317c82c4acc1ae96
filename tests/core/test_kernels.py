import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import tvent_pp as tv
from tvent_pp.core import caches
from tvent_pp.core.kernel_sources import kernel_sources

PACKAGE = Path(tv.__file__).parent
SETTINGS = ("NUMBA_CACHE_DIR", "PYTENSOR", "XDG_", "MPLCONFIGDIR")
DECLARES = "from .core.kernels import kernel\n"
TOY = {
    "outer.py": DECLARES + "from .inner import inner\nfrom .words import WORD\n"
    "@kernel\ndef outer(): return inner()\n",
    "inner.py": DECLARES + "from .rates import RATE\n@kernel\ndef inner(): return RATE + 0\n",
    "rates.py": "from . import base\nRATE = 2 * base.UNIT\n",
    "base.py": "UNIT = 1\n",
    "words.py": "WORD = 'one'\n",
}
posix_only = pytest.mark.skipif(os.name == "nt", reason="uses POSIX permissions")


@pytest.fixture
def install(tmp_path):
    """A copy of the package, with no cache."""
    shutil.copytree(PACKAGE, tmp_path / "tvent_pp", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in TOY.items():
        (tmp_path / "tvent_pp" / name).write_text(text, encoding="utf-8")
    return tmp_path / "tvent_pp"


def run(install, code, **variables):
    env = {name: value for name, value in os.environ.items() if not name.startswith(SETTINGS)}
    result = subprocess.run(
        [sys.executable, "-B", "-c", code],
        cwd=install.parent,
        env=env | variables,
        capture_output=True,
        encoding="utf-8",
    )
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.split()


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")


def test_a_changed_callee_or_constant_recompiles_and_nothing_else_does(install):
    code = "from tvent_pp.outer import outer; print(outer(), len(outer.stats.cache_hits))"
    assert run(install, code) == ["2", "0"]
    edit(install / "words.py", "one", "two")
    assert run(install, code) == ["2", "1"]
    edit(install / "inner.py", "+ 0", "+ 5")
    assert run(install, code) == ["7", "0"]
    edit(install / "base.py", "1", "3")
    assert run(install, code) == ["11", "0"]


@pytest.mark.slow
def test_pytensors_cache_follows_the_kernels(install, tmp_path):
    code = (
        "import pytensor, pytensor.tensor as pt; from tvent_pp.bayes.graphs import Powers;"
        "x = pt.dvector(); print(pytensor.function([x], Powers()(x, [1]), 'NUMBA')([3.0]).item())"
    )
    flags = {"PYTENSOR_FLAGS": f"base_compiledir='{tmp_path / 'pytensor'}'"}
    assert run(install, code, **flags) == ["3.0"]
    edit(install / "maxent" / "polynomial.py", "power *= z[i]", "power *= 2 * z[i]")
    assert run(install, code, **flags) == ["6.0"]


@pytest.mark.slow
def test_later_runs_need_no_pytensor_and_give_the_digits_of_the_first(install):
    code = (
        "import sys, numpy as np; from tvent_pp.maxent import lambda_step as step, shape;"
        "moments = shape.Moments(500.0, 0.0, 0.1, np.array([0.0, 1.0, -0.4, 5.0]));"
        "found = step.lambda_step(moments, step.DensityPrior(4));"
        "print('pytensor' in sys.modules, *found.shape.energy.tolist())"
    )
    first, later = run(install, code), run(install, code)
    assert (first[0], later[0]) == ("True", "False") and first[1:] == later[1:]


def test_work_is_remembered_until_its_key_changes_or_its_file_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    work = iter(range(9)).__next__
    assert [caches.remembered("count", key, work) for key in "aabb"] == [0, 0, 1, 1]
    (file,) = tmp_path.rglob("count.json")
    file.write_bytes(file.read_bytes()[:-2])
    assert [caches.remembered("count", key, work) for key in "bb"] == [2, 2]


def test_the_key_covers_the_graph_and_every_kernel_is_declared_alike():
    sources = kernel_sources(PACKAGE)
    assert {PACKAGE / "maxent" / "logprob.py", PACKAGE / "bayes" / "kernel_op.py"} <= set(sources)
    assert not {"io", "plots", "cli", "report"} & {file.parent.name for file in sources}
    caching = [file.name for file in PACKAGE.rglob("*.py") if b"cache=True" in file.read_bytes()]
    assert caching == ["kernels.py"]


def test_the_least_recently_used_caches_go(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (tmp_path / "another_package").mkdir()
    for time, version in enumerate("abcdaef"):
        folder = caches.kernel_folder(version)
        os.utime(folder, (time, time))
    assert {path.name for path in folder.parent.iterdir()} == set("daef")
    assert (tmp_path / "another_package").exists()


@posix_only
@pytest.mark.parametrize("found", ["nothing", "open folder", "link", "file", "another's folder"])
def test_a_temporary_cache_is_the_users_alone(tmp_path, monkeypatch, found):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    user = os.geteuid() + (found == "another's folder")
    monkeypatch.setattr(os, "geteuid", lambda: user)
    usual = tmp_path / f"tvent_pp-{user}"
    if found == "link":
        usual.symlink_to(tempfile.mkdtemp())
    elif found == "file":
        usual.touch()
    elif found != "nothing":
        usual.mkdir()
        usual.chmod(0o777 if found == "open folder" else 0o700)
    folder = caches._private_folder.__wrapped__()
    assert (folder == usual) == (found == "nothing")
    assert folder.lstat().st_mode & 0o777 == 0o700


@posix_only
@pytest.mark.slow
def test_work_goes_on_with_no_writable_package_or_home(install, tmp_path):
    # Plain files stand where the folders would go, which stops even root.
    for file in (install / "__pycache__", tmp_path / "home"):
        file.touch()
    (temporary := tmp_path / "temporary").mkdir()
    code = (
        "import tvent_pp as tv; fit = tv.fit(tv.datasets.load('sp500')[-300:], 2);"
        "fit.plot(); tv.MaxEnt; print(fit.n_regimes)"
    )
    assert run(install, code, HOME=str(tmp_path / "home"), TMPDIR=str(temporary)) == ["2"]
    (private,) = temporary.glob("tvent_pp-*")
    assert {path.name for path in private.iterdir()} == {"kernels", "pytensor", "matplotlib"}
