"""Simulation-based calibration of `tv.MarkovMixture`, for Poisson and for Gaussian regimes.

Each series is drawn from the prior. If the posterior is right, the truth's rank among its draws is
uniform, and 90% intervals hold it 90% of the time.

python benchmarks/calibration.py [series per model]
"""

import sys

import numpy as np
import nutpie
import pymc as pm
from harness import print_table
from scipy import stats

import tvent_pp as tv

LENGTH, MISSING, DRAWS, THINNING, BINS = 120, 0.05, 99, 4, 10


def model_of(family: str) -> pm.Model:
    """The second regime is `ratio` + 1 times the first, so the labels cannot switch."""
    with pm.Model() as model:
        stay = pm.Beta("stay", 18, 2, shape=2)
        transition = [[stay[0], 1 - stay[0]], [1 - stay[1], stay[1]]]
        level, ratio = pm.LogNormal("level", 0.5, 0.5), pm.LogNormal("ratio", 0.5, 0.5)
        sizes = level * (1 + ratio * np.array([0, 1]))
        if family == "Poisson":
            components = pm.Poisson.dist(sizes)
        else:
            components = pm.Normal.dist(pm.Normal("mean", shape=2), sizes)
        tv.MarkovMixture("y", transition, components, observed=pm.Data("values", np.ones(LENGTH)))
    return model


def rows(family: str, n_series: int) -> list[list[object]]:
    model, rng = model_of(family), np.random.default_rng(0)
    prior = pm.sample_prior_predictive(n_series, model=model, random_seed=0)
    compiled, ranks = nutpie.compile_pymc_model(model), {rv.name: [] for rv in model.free_RVs}
    for i, values in enumerate(prior["prior_predictive"]["y"].to_numpy()[0]):
        sampler = compiled.with_data(values=np.where(rng.random(LENGTH) < MISSING, np.nan, values))
        trace = nutpie.sample(
            sampler, draws=DRAWS * THINNING, tune=200, chains=1, seed=i, progress_bar=False
        )
        for name, found in ranks.items():
            draws = trace["posterior"][name].to_numpy()[0, ::THINNING]
            found.append((draws < prior["prior"][name].to_numpy()[0, i]).sum(axis=0))
    table = []
    for name, found in ranks.items():
        shares = (np.ravel(found) + 0.5) / (DRAWS + 1)
        uniform = stats.chisquare(np.histogram(shares, BINS, (0, 1))[0]).pvalue
        covered = np.mean(abs(shares - 0.5) < 0.45)
        table.append([family, f"`{name}`", len(shares), f"{covered:.1%}", f"{uniform:.2f}"])
    return table


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    header = ["Model", "Variable", "Intervals", "Coverage", "Uniform ranks, p"]
    print_table(header, rows("Poisson", count) + rows("Gaussian", count))
