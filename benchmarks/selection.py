"""Does `tv.select` find the right switches? Needs the `benchmarks` extra, for ruptures."""

import json
import logging
import sys
import warnings

import numpy as np
import pandas as pd
import ruptures
from change_points import KINDS, annotated_scores, f1, switch_dates
from harness import data_folder, print_table
from hmmlearn.hmm import GaussianHMM
from ruptures.base import BaseCost

import tvent_pp as tv
from tvent_pp.study.simulation import TRUE_PATH

SEEDS = range(7_000, 7_020)  # none of them was used in development
QUIET = {"progressbar": False}


class GaussianCost(BaseCost):
    """ruptures' "normal" cost from running sums, which is a hundred times quicker than its own."""

    model, min_size = "gaussian", 5

    def fit(self, signal):
        self.signal = signal
        self.sums, self.squares = ([0.0, *np.cumsum(signal.ravel() ** p).tolist()] for p in (1, 2))
        return self

    def error(self, start, end):
        size = end - start
        mean = (self.sums[end] - self.sums[start]) / size
        return size * np.log((self.squares[end] - self.squares[start]) / size - mean**2 + 1e-6)


def by_evidence(x):
    return switch_dates(tv.select(x, **QUIET).best.regimes)


def by_hmm(x):
    """The best of three starts at each number of regimes, until BIC has risen twice."""
    column, found = x[:, None], []
    while len(found) < 3 or min(found)[0] in (found[-1][0], found[-2][0]):
        count = len(found) + 1
        starts = [GaussianHMM(count, n_iter=100, random_state=seed) for seed in range(3)]
        found.append(min(_scored_hmm(model, column) for model in starts))
    return min(found)[1]


def _scored_hmm(model, column):
    try:
        return model.fit(column).bic(column), switch_dates(model.predict(column)).tolist()
    except ValueError:  # a regime emptied
        return 1e300 * model.n_components, []


def by_pelt(x):
    search = ruptures.Pelt(custom_cost=GaussianCost(), min_size=5, jump=1 if len(x) <= 500 else 5)
    return search.fit(x).predict(pen=4 * np.log(len(x)))[:-1]


def by_binseg(x):
    search = ruptures.Binseg(model="l2", jump=1).fit((x - x.mean()) / x.std())
    return search.predict(pen=3 * np.log(len(x)))[:-1]


def kinds():
    scores = {}

    def row(name, kind):
        samples = [kind.draw(np.random.default_rng(seed)) for seed in SEEDS]
        scores[name] = [
            np.mean([f1(switch_dates(path), method(x), kind.margin) for x, path in samples])
            for method in (by_evidence, by_hmm, by_pelt)
        ]
        return name, f"{kind.size:,}", *(f"{score:.2f}" for score in scores[name])

    print_table(["Truth", "T", "`select`", "hmmlearn", "PELT"], (row(*k) for k in KINDS.items()))
    print("| Mean | |", " | ".join(f"{s:.2f}" for s in np.mean(list(scores.values()), 0)), "|")


def annotated():
    datasets = json.loads((data_folder() / "turing.json").read_text("utf-8")).values()

    def scores(method):
        rows = []
        for dataset in datasets:
            x = pd.Series(dataset["values"], dtype=float)
            found = method(x if method is by_evidence else x.ffill().to_numpy())
            rows.append(annotated_scores(dataset["annotations"].values(), found, len(x)))
        return [f"{score:.3f}" for score in np.mean(rows, axis=0)]

    methods = {"`select`": by_evidence, "BinSeg": by_binseg, "No change": lambda x: []}
    print_table(["Method", "F1", "Cover"], ((name, *scores(m)) for name, m in methods.items()))


def noise():
    laws = {
        "Normal": lambda rng: rng.standard_normal(2000),
        "t(5)": lambda rng: rng.standard_t(5, 2000),
        "t(3)": lambda rng: rng.standard_t(3, 2000),
    }

    def row(name, draw):
        found = [tv.select(draw(np.random.default_rng(seed)), **QUIET) for seed in range(100)]
        by_evidence_alone = (s.table["regimes_used"][s.table["weight"].idxmax()] for s in found)
        single = sum(s.best.n_regimes == 1 for s in found)
        return (
            name,
            single,
            sum(n == 1 for n in by_evidence_alone),
            sum(s.p_value <= 0.05 for s in found),
        )

    header = ["Noise", "One regime, of 100", "By evidence alone", "p ≤ 0.05"]
    print_table(header, (row(*law) for law in laws.items()))


def simulation():
    """The paper's Figure 1, on 200 fresh samples."""
    methods = {
        '`tv.fit(x, 2, order="auto")`': lambda x: tv.fit(x, 2, order="auto", **QUIET),
        "`tv.fit(x, 2)`": lambda x: tv.fit(x, 2, **QUIET),
        "`tv.select(x)`": lambda x: tv.select(x, **QUIET).best,
        "Zero-mean HMM": lambda x: tv.fit_baseline(x, "hmm"),
    }

    def error(method, ratio):
        errors = []
        for seed in range(7_000, 7_200):
            x = np.sqrt(ratio**TRUE_PATH) * np.random.default_rng(seed).standard_normal(1000)
            wrong = np.mean(method(x).regimes.clip(upper=1) != TRUE_PATH)
            errors.append(min(wrong, 1 - wrong))
        return f"{np.mean(errors):.3f} ± {np.std(errors) / np.sqrt(len(errors)):.3f}"

    rows = ((name, error(method, 1.5), error(method, 2.0)) for name, method in methods.items())
    print_table(["Share of values misclassified", "Ratio 1.5", "Ratio 2"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    for part in [globals()[name] for name in sys.argv[1:]] or [kinds, annotated, noise, simulation]:
        part()
