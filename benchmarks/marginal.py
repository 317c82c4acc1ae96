"""The marginal posterior and the ladder's at their defaults, timed against the conditional one.

python benchmarks/marginal.py [series ...]
"""

import sys
import time
import warnings

from harness import INDEXES, paper_series, print_table

import tvent_pp as tv
from tvent_pp.bayes.diagnostics import diagnostics


def timed(model, **options) -> tuple[float, list[object]]:
    started = time.process_time()
    tree = model.sample_posterior(random_seed=0, progressbar=False, **options)
    seconds, (r_hat, ess, divergences) = time.process_time() - started, diagnostics(tree)
    return seconds, [f"{r_hat:.3f}", f"{ess:,.0f}", divergences]


def row(name: str) -> list[object]:
    data = paper_series(name)[0] if name in INDEXES else tv.datasets.load("sp500")
    fit = tv.select(data, n_permutations=0, progressbar=False).best
    unit, (marginal, figures) = timed(fit)[0], timed(fit, path="marginal")
    ladder, (r_hat, ess, _) = timed(tv.fit_ladder(data))
    ratios = [f"{seconds / unit:.1f}" for seconds in (marginal, ladder)]
    return [name, fit.n_regimes, f"{unit:.1f}", *figures, ratios[0], r_hat, ess, ratios[1]]


if __name__ == "__main__":
    warnings.simplefilter("ignore", tv.ConvergenceWarning)  # the table shows any failure
    short = tv.datasets.load("sp500").loc["2008"]
    for path in ("conditional", "marginal"):
        timed(tv.fit(short, 2, order=2), draws=20, tune=20, path=path)
    timed(tv.fit_ladder(short), draws=20, tune=20)
    header = ["Series", "K", "Conditional, s", "Marginal: R-hat", "ESS", "Divergences", "Time"]
    header += ["Ladder: R-hat", "ESS", "Time"]
    print_table(header, map(row, sys.argv[1:] or ("S&P 500", *INDEXES)))
