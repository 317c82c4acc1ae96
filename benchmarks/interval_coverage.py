"""How often 90% intervals hold the truth, on simulated series whose path has to be fitted.

python benchmarks/interval_coverage.py [series per scenario]
"""

import sys
import warnings
from collections import defaultdict

import numpy as np
from harness import print_table
from scipy import stats

import tvent_pp as tv
from tvent_pp.bayes.path_uncertainty import counterparts

LENGTH, SPELLS, PROB = 2000, (100, 300), 0.9
SCENARIOS = {
    "Gaussian, 1 : 3": ((1, 3), stats.norm()),
    "Gaussian, 1 : 1.5": ((1, 1.5), stats.norm()),
    "t(8), 1 : 2 : 4": ((1, 2, 4), stats.t(8, scale=0.75**0.5)),
}


def true_path(n_regimes: int, rng: np.random.Generator) -> np.ndarray:
    """Spells of 100 to 300 steps, each in another regime; every regime occurs."""
    while True:
        regimes = rng.integers(1, n_regimes, LENGTH // SPELLS[0]).cumsum() % n_regimes
        path = regimes.repeat(rng.integers(*SPELLS, len(regimes)))[:LENGTH]
        if len(np.unique(path)) == n_regimes:
            return path


def record(scales: tuple[float, ...], noise, seed: int, found: dict[str, list]) -> None:
    rng = np.random.default_rng(seed)
    path = true_path(len(scales), rng)
    values = np.array(scales)[path] * noise.rvs(LENGTH, rng)
    fit = tv.fit(values, len(scales), progressbar=False)
    try:
        if fit.n_regimes < len(scales):
            raise tv.InputError("a regime was dropped")
        tree = fit.sample_posterior(
            600, tune=200, chains=1, pointwise=False, random_seed=seed, progressbar=False
        )
    except tv.InputError:
        return
    found["series"].append(seed)
    truths = {"volatility": scales, "skewness": 0.0, "kurtosis": 3 + noise.stats("k")}
    for name, truth in truths.items():
        low, high = np.quantile(tree["posterior"][name], [(1 - PROB) / 2, (1 + PROB) / 2], (0, 1))
        found[name] += list((low <= truth) & (truth <= high))

    at = np.flatnonzero(np.diff(path)) + 1
    switches, table = np.c_[0 * at, at, path[at - 1], path[at]], fit.switch_intervals(PROB)
    for row in table.itertuples():
        nearest = counterparts(switches, row.date, row.from_regime, row.to_regime)
        found["fitted"].append(any(row.lower <= date <= row.upper for date in nearest))
        found["width"].append(row.upper - row.lower + 1)
    found["true"] += [((table["lower"] <= date) & (date <= table["upper"])).any() for date in at]

    probabilities = fit.regime_probabilities().to_numpy()
    stated, right = probabilities.max(axis=1), probabilities.argmax(axis=1) == path
    found["days"] += list(np.c_[stated, right])


def percent(values: object) -> str:
    return f"{np.mean(values):.1%}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", tv.TVEntropyWarning)  # short chains, by design
    results: dict[str, dict[str, list]] = {name: defaultdict(list) for name in SCENARIOS}
    for name, scenario in SCENARIOS.items():
        for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 40):
            record(*scenario, seed, results[name])
    shares = ("volatility", "skewness", "kurtosis", "fitted", "true")
    print_table(
        [
            *("Regimes", "Series", "Volatility", "Skewness", "Kurtosis"),
            *("Fitted switches", "True switches", "Median width"),
        ],
        (
            [
                name,
                len(r["series"]),
                *(percent(r[key]) for key in shares),
                int(np.median(r["width"])),
            ]
            for name, r in results.items()
        ),
    )
    bands, rows = [(0.0, 0.9), (0.9, 0.99), (0.99, 2.0)], []
    for name, found in results.items():
        days = np.array(found["days"])
        inside = [days[(low <= days[:, 0]) & (days[:, 0] < high)] for low, high in bands]
        rows.append([name, *(" / ".join(map(percent, band.T)) for band in inside)])
    print_table(["Regimes", "Below 90%", "90% to 99%", "Above 99%"], rows)
