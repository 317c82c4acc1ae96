import subprocess
import sys

CODE = """
import gc, sys
from tvent_pp.cli import main

usual = gc.get_threshold()
assert main(["analyze", sys.argv[1]]) == 0
assert "arch" in sys.modules and not {"matplotlib", "pymc", "arviz"} & set(sys.modules)
assert gc.get_threshold() == usual
import matplotlib
"""


def test_analyze_loads_no_more_than_it_needs_and_restores_what_it_changes(two_regimes, tmp_path):
    two_regimes.to_csv(tmp_path / "returns.csv")
    subprocess.run([sys.executable, "-c", CODE, tmp_path / "returns.csv"], check=True)
