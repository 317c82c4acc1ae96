"""How often 90% intervals hold the truth, on simulated series whose path has to be fitted.

python benchmarks/interval_coverage.py [series per scenario] [folder that keeps each series' result]

A last argument --marginal leaves out the conditional posterior, which takes most of the time.
"""

import json
import sys
import warnings
from collections import defaultdict
from itertools import islice
from pathlib import Path

import numpy as np
from harness import print_table
from scipy import stats

import tvent_pp as tv
from tvent_pp.maxent.integrals import log_masses
from tvent_pp.models.posterior.gibbs import sweeps
from tvent_pp.models.posterior.path_uncertainty import counterparts
from tvent_pp.models.posterior.regime_data import regime_data

PATHS = ("marginal",) if "--marginal" in sys.argv else ("marginal", "conditional")
MOMENTS = "volatility", "skewness", "kurtosis"
SHORT_CHAIN = {"draws": 600, "tune": 100, "chains": 1, "target_accept": 0.9, "pointwise": False}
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


def moments(lam: np.ndarray, support: tuple[float, float]) -> list[np.ndarray]:
    """`MOMENTS` by draw and regime, from the coefficients."""
    table = lam.reshape(-1, lam.shape[-1])
    ones = np.ones(len(table))
    m1, m2, m3, m4 = log_masses(table, np.arange(len(table)), -ones, ones)[1].T[:4]
    third, fourth = m3 - 3 * m1 * m2 + 2 * m1**3, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    spread = np.sqrt(m2 - m1**2)
    found = spread * np.ptp(support) / 2, third / spread**3, fourth / spread**4
    return [each.reshape(lam.shape[:-1]) for each in found]


def coefficients(fit: tv.Fit, kind: str, seed: int) -> np.ndarray:
    """(draws, regimes, order). On the marginal posterior, Gibbs is far quicker than NUTS here."""
    if kind == "conditional":
        tree = fit.sample_posterior(random_seed=seed, progressbar=False, **SHORT_CHAIN)
        return tree["posterior"]["lam"].to_numpy()[0]
    chain = islice(sweeps(fit, np.random.default_rng(seed)), 50, 450)
    order = fit.lambdas.shape[1]
    return np.array([[np.pad(s.lambdas, (0, order))[:order] for s in w.shapes] for w in chain])


def record(scales: tuple[float, ...], noise, seed: int) -> dict[str, list]:
    """Nothing for a series whose fit loses a regime, or has one too small for a posterior."""
    rng, found = np.random.default_rng(seed), defaultdict(list, series=[seed])
    path = true_path(len(scales), rng)
    values = np.array(scales)[path] * noise.rvs(LENGTH, rng)
    fit = tv.fit(values, len(scales), n_jobs=1, progressbar=False)
    if fit.n_regimes < len(scales) or not all(data.has_posterior for data in regime_data(fit)):
        return {}
    for kind in PATHS:
        draws = moments(coefficients(fit, kind, seed), fit.support)
        for name, each, truth in zip(
            MOMENTS, draws, (scales, 0, 3 + noise.stats("k")), strict=True
        ):
            low, high = np.quantile(each, [(1 - PROB) / 2, (1 + PROB) / 2], 0)
            found[f"{kind} {name}"] = list((low <= truth) & (truth <= high))
    for k, scale in enumerate(scales):  # the textbook interval, told the true path
        own = values[path == k]
        error = own.std() * np.sqrt((stats.kurtosis(own) + 2) / (4 * len(own)))
        found["told"].append(abs(own.std(ddof=1) - scale) < stats.norm.ppf((1 + PROB) / 2) * error)

    at = np.flatnonzero(np.diff(path)) + 1
    switches, table = np.c_[0 * at, at, path[at - 1], path[at]], fit.switch_intervals(PROB)
    for row in table.itertuples():
        nearest = counterparts(switches, row.date, row.from_regime, row.to_regime)
        found["fitted"].append(any(row.lower <= date <= row.upper for date in nearest))
        found["width"].append(row.upper - row.lower + 1)
    found["true"] += [((table["lower"] <= date) & (date <= table["upper"])).any() for date in at]

    probabilities = fit.regime_probabilities().to_numpy()
    stated, right = probabilities.max(axis=1), probabilities.argmax(axis=1) == path
    found["days"] = np.c_[stated, right]
    return {key: np.asarray(values).tolist() for key, values in found.items()}


def percent(values: object) -> str:
    return f"{np.mean(values):.1%}"


def gather(n_series: int, folder: Path | None) -> dict[str, dict[str, list]]:
    results: dict[str, dict[str, list]] = {name: defaultdict(list) for name in SCENARIOS}
    for seed in range(n_series):
        for number, (name, scenario) in enumerate(SCENARIOS.items()):
            file = folder and folder / f"{number}-{seed}.json"
            found = (
                json.loads(file.read_bytes()) if file and file.exists() else record(*scenario, seed)
            )
            if file:
                file.write_text(json.dumps(found), encoding="utf-8")
            for key, values in found.items():
                results[name][key] += values
    return results


if __name__ == "__main__":
    warnings.simplefilter("ignore", tv.TVEntropyWarning)  # short chains, by design
    arguments = [each for each in sys.argv[1:] if each != "--marginal"]
    folder = Path(arguments[1]) if len(arguments) > 1 else None
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    results = gather(int(arguments[0]) if arguments else 100, folder)
    print_table(
        ["Regimes", "Series", "Path", *map(str.capitalize, MOMENTS)],
        (
            [name, len(r["series"]), kind, *(percent(r[f"{kind} {key}"]) for key in MOMENTS)]
            for kind in PATHS
            for name, r in results.items()
        ),
    )
    told = ([name, percent(r["told"])] for name, r in results.items())
    print_table(["Regimes", "Volatility, told the true path"], told)
    print_table(
        ["Regimes", "Fitted switches", "True switches", "Median width"],
        (
            [name, percent(r["fitted"]), percent(r["true"]), int(np.median(r["width"]))]
            for name, r in results.items()
        ),
    )
    bands, rows = [(0.0, 0.9), (0.9, 0.99), (0.99, 2.0)], []
    for name, found in results.items():
        days = np.array(found["days"])
        inside = [days[(low <= days[:, 0]) & (days[:, 0] < high)] for low, high in bands]
        rows.append([name, *(" / ".join(map(percent, band.T)) for band in inside)])
    print_table(["Regimes", "Below 90%", "90% to 99%", "Above 99%"], rows)
