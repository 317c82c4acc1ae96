"""Diagnostics of `sample_posterior()` at its defaults, on the S&P 500 and the paper's indexes.

python benchmarks/posterior.py [--all]

PyMC's slower NUTS runs on the S&P 500 only, unless --all is given.
"""

import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np
from harness import INDEXES, paper_series, print_table, reference

import tvent_pp as tv
from tvent_pp.bayes.diagnostics import diagnostics
from tvent_pp.models.regimes.fit import Fit

RUNS = (("nutpie", 0), ("nutpie", 1), ("pymc", 2))
SP500_REGIMES, SP500_SWITCHES = 3, 18


def fits() -> Iterator[tuple[str, str, Fit]]:
    for name in ("S&P 500", *INDEXES):
        if name in INDEXES:
            data = paper_series(name)[0]
            regimes, switches = reference().loc[name, ["regimes", "max_switches"]]
        else:
            data, regimes, switches = tv.datasets.load("sp500"), SP500_REGIMES, SP500_SWITCHES
        best = tv.select(data, n_permutations=0, progressbar=False).best
        yield name, f"selected, K = {best.n_regimes}", best
        budgeted = tv.fit(data, regimes, max_switches=switches, progressbar=False)
        yield name, f"K = {regimes}, C = {switches}", budgeted


def row(name: str, label: str, fit: Fit) -> list[object]:
    found, seconds = [], {"nutpie": [], "pymc": []}
    for sampler, seed in RUNS:
        if sampler == "pymc" and name in INDEXES and "--all" not in sys.argv:
            continue
        started = time.process_time()
        tree = fit.sample_posterior(
            nuts_sampler=sampler, pointwise=False, random_seed=seed, progressbar=False
        )
        seconds[sampler].append(time.process_time() - started)
        found.append(diagnostics(tree))
    r_hat, ess, divergences = np.transpose(found)
    times = [f"{np.median(values):.1f}" if values else "-" for values in seconds.values()]
    return [name, label, f"{r_hat.max():.3f}", f"{ess.min():,.0f}", int(divergences.sum()), *times]


if __name__ == "__main__":
    warnings.simplefilter("ignore", tv.ConvergenceWarning)  # the table shows any failure
    warm_up = tv.fit(tv.datasets.load("sp500")[:200], 1, order=2)
    for sampler in dict(RUNS):
        warm_up.sample_posterior(20, tune=20, nuts_sampler=sampler, progressbar=False)
    header = ["Series", "Fit", "R-hat", "Bulk ESS", "Divergences", "nutpie, s", "PyMC, s"]
    print_table(header, (row(*case) for case in fits()))
