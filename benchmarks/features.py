"""Regimes of several features, against changeforest, ruptures, hmmlearn and jumpmodels.

Run as `python benchmarks/features.py [PART ...] [--samples N]`; the parts are listed in PARTS.
"""

import argparse
import logging
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from harness import print_table, seconds
from scipy.optimize import linear_sum_assignment
from scipy.signal import lfilter
from sklearn import datasets
from sklearn.metrics import adjusted_rand_score, confusion_matrix

import tvent_pp as tv

THIRDS = np.repeat([0, 1, 2], 200)
DIRICHLET_ENDS = [0, 100, 130, 220, 320, 370, 520, 620, 740, 790, 870, 1000]


def change_of_mean(rng):
    return rng.normal(size=(600, 5)) + 2.0 * (THIRDS == 1)[:, None], THIRDS


def change_of_covariance(rng):
    share = 0.7 * (THIRDS == 1)[:, None]
    own, common = rng.normal(size=(600, 5)), rng.normal(size=(600, 1))
    return np.sqrt(1 - share) * own + np.sqrt(share) * common, THIRDS


def dirichlet(rng):
    lengths = np.diff(DIRICHLET_ENDS)
    parts = [rng.dirichlet(rng.uniform(0, 0.2, 20), length) for length in lengths]
    return np.vstack(parts), np.repeat(np.arange(len(lengths)), lengths)


def by_class(name, rng, shuffled=True):
    table, classes = getattr(datasets, f"load_{name}")(return_X_y=True)
    if shuffled:  # the classes, and the rows within each
        order = rng.permutation(len(classes))
        table, classes = table[order], rng.permutation(classes.max() + 1)[classes[order]]
    order = np.argsort(classes, kind="stable")
    return table[order][:, table.std(axis=0) > 0], classes[order]


def segments(n_samples):
    """The adjusted Rand index of the segments, with nothing told."""
    import ruptures
    from changeforest import changeforest

    def kernel(table):
        scaled = (table - table.mean(axis=0)) / table.std(axis=0)
        return ruptures.KernelCPD("rbf").fit(scaled).predict(pen=np.log(len(table)) / 2)[:-1]

    methods = {
        "tvent_pp": lambda x: np.flatnonzero(np.diff(tv.fit_multivariate(x).regimes)) + 1,
        "changeforest": lambda x: changeforest(x, "random_forest", "bs").split_points(),
        "ruptures, kernel": kernel,
    }
    names = "iris", "wine", "breast_cancer", "digits"
    settings = {"mean": change_of_mean, "covariance": change_of_covariance, "Dirichlet": dirichlet}
    settings |= {name: partial(by_class, name) for name in names}
    samples = {
        name: [make(np.random.default_rng(seed)) for seed in range(n_samples // 4 or 1)]
        for name, make in settings.items()
    } | {f"{name}, not shuffled": [by_class(name, None, False)] for name in names}

    def score(method, table, truth):
        return adjusted_rand_score(
            truth, np.searchsorted(method(table), range(len(truth)), "right")
        )

    rows = (
        [name, *(f"{np.mean([score(m, *each) for each in own]):.3f}" for m in methods.values())]
        for name, own in samples.items()
    )
    print_table(["Adjusted Rand index", *methods], rows)


def autoregression(shocks, slope):
    return lfilter([1], [1, -slope], shocks, axis=0)


def noise(n_samples):
    shape = 1000, 5
    kinds = {
        "normal": lambda rng: rng.normal(size=shape),
        "t(3)": lambda rng: rng.standard_t(3, shape),
        "multivariate t(3)": lambda rng: (
            rng.normal(size=shape) / rng.chisquare(3, (1000, 1)) ** 0.5
        ),
        "AR(0.9)": lambda rng: autoregression(rng.normal(size=shape), 0.9),
        "AR(0.9) of t(3)": lambda rng: autoregression(rng.standard_t(3, shape), 0.9),
        "random walks": lambda rng: rng.normal(size=shape).cumsum(axis=0),
    }
    rows = []
    for name, make in kinds.items():
        tables = (make(np.random.default_rng(seed)) for seed in range(5 * n_samples))
        rows.append(
            [name, f"{np.mean([tv.fit_multivariate(x).n_regimes == 1 for x in tables]):.0%}"]
        )
    print_table(["Noise", "One regime"], rows)


def markov_path(rng, size, n_regimes, mean_length):
    moves = (rng.random(size) < 1 / mean_length) * rng.integers(1, n_regimes, size)
    return moves.cumsum() % n_regimes


def market(rng, size, n_columns=5, n_regimes=3, dof=4.0, slope=0.0):
    """As stress rises, so do the spreads and correlations, and the means move apart.

    With a `slope`, the last column is persistent, as a credit spread is.
    """
    path = markov_path(rng, size, n_regimes, 100)
    stress = (path / (n_regimes - 1))[:, None]
    share = 0.1 + 0.4 * stress
    own, common = rng.normal(size=(size, n_columns)), rng.normal(size=(size, 1))
    shocks = np.sqrt(1 - share) * own + np.sqrt(share) * common
    if dof < np.inf:
        shocks *= np.sqrt((dof - 2) / rng.chisquare(dof, (size, 1)))
    table = stress * (-1.0) ** np.arange(n_columns) + 2**stress * shocks
    table[:, -1] = autoregression(table[:, -1], slope)
    return table, path


def matching(truth, labels):
    """For each label, the true regime that it stands for."""
    return linear_sum_assignment(-confusion_matrix(labels, truth))[1]


def sparsity(n_samples):
    results = []
    for seed in range(n_samples):
        rng = np.random.default_rng(seed)
        table, truth = market(rng, 2000)
        fits = [
            tv.fit_multivariate(x) for x in (table, np.c_[table, rng.standard_t(4, (2000, 45))])
        ]
        right = [np.mean(matching(truth, fit.regimes)[fit.regimes] == truth) for fit in fits]
        results.append([*right, set(fits[1].importance.nlargest(5).index) == set(range(5))])
    header = ["Right labels, 5 columns", "With 45 more of noise", "The 5 rank first"]
    print_table(header, [[f"{each:.1%}" for each in np.mean(results, axis=0)]])


def best_hmm(table, n_regimes, n_starts):
    from hmmlearn.hmm import GaussianHMM

    options = {"n_iter": 100, "implementation": "scaling"}
    fits = [GaussianHMM(n_regimes, "full", random_state=s, **options) for s in range(n_starts)]
    return max((fit.fit(table) for fit in fits), key=lambda fit: fit.monitor_.history[-1])


def real_time(n_samples):
    """Fitted to 2,000 rows and run along 1,000. Labels are matched on the fitted rows."""
    from jumpmodels.jump import JumpModel

    from tvent_pp.markov.filtering import forward_filter

    def ours(past, whole, _):
        return tv.fit_multivariate(past).update(whole[len(past) :]).regimes.to_numpy()

    def hmm(past, whole, count):
        fit = best_hmm(past, count, 5)
        densities = np.ascontiguousarray(fit._compute_log_likelihood(whole))
        return forward_filter(densities, fit.transmat_, fit.startprob_).filtered.argmax(axis=1)

    def jump(penalty, past, whole, count):
        def features(table):  # it sees means alone, so it also gets the size of each move
            scaled = ((table - past.mean(axis=0)) / past.std(axis=0)).clip(-3, 3)
            return pd.DataFrame(np.c_[scaled, np.abs(scaled)])

        fit = JumpModel(count, penalty, n_init=3).fit(features(past), sort_by=None)
        return np.asarray(fit.predict_online(features(whole)))

    methods = {"tvent_pp": ours, "hmmlearn": hmm}
    methods |= {f"jumpmodels, penalty {p}": partial(jump, p) for p in (10.0, 50.0)}
    settings = {
        "t(4), 2 regimes": {"n_regimes": 2},
        "t(4), 3 regimes": {},
        "the same, one column persistent": {"slope": 0.95},
        "normal, 3 regimes": {"dof": np.inf},
    }
    rows = []
    for name, setting in settings.items():
        results = np.zeros((len(methods), 2))
        for seed in range(n_samples // 2 or 1):
            table, truth = market(np.random.default_rng(seed), 3000, **setting)
            for row, method in zip(results, methods.values(), strict=True):
                labels = method(table[:2000], table, truth.max() + 1)
                named = np.r_[matching(truth[:2000], labels[:2000]), -1][labels[2000:]]
                row += np.mean(named != truth[2000:]), np.count_nonzero(np.diff(labels[2000:]))
        rows.append([name, *(f"{a:.1%}, {b:.1f}" for a, b in results / (n_samples // 2 or 1))])
    print_table(["Wrong days, and flips in 1,000", *methods], rows)


def speed(_):
    timed = partial(seconds, clock=time.process_time)
    short, long = (market(np.random.default_rng(0), size, 10)[0] for size in (5000, 50_000))
    own = [timed(partial(tv.fit_multivariate, table, 3), 2) for table in (short, long)]
    peer = timed(partial(best_hmm, short, 3, 10), 1)
    rows = [
        ["5,000", f"{own[0]:.2f}", f"{peer:.2f}", f"{peer / own[0]:.1f}"],
        ["50,000", f"{own[1]:.2f}", "-", "-"],
    ]
    print_table(["Rows of 10 columns", "Seconds", "hmmlearn, ten starts", "Ratio"], rows)


PARTS = {part.__name__: part for part in (segments, noise, sparsity, real_time, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=PARTS)
    parser.add_argument("--samples", type=int, default=20)
    arguments = parser.parse_args()
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", category=DeprecationWarning)
    warnings.filterwarnings("ignore", ".*where a typical move is")  # fat tails are meant
    for part in arguments.parts or PARTS:
        PARTS[part](arguments.samples)
