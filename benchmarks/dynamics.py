"""`selection.dynamics` on simulated series: `calibrate` sets its margin over GARCH, `judge` tests
that, and `drifts` tests steps in the mean against smooth means.
"""

import sys
import warnings

import numpy as np
from change_points import Kind
from harness import INDEXES, paper_series, print_table

import tvent_pp as tv
from tvent_pp.models.regimes.dynamics import lead_over_garch

BURN_IN = 300


def shocks(rng, size, dof):
    return rng.standard_t(dof, size) * np.sqrt(1 - 2 / dof) if dof else rng.standard_normal(size)


def garch(rng, size):
    persistence, dof = rng.uniform(0.9, 0.995), rng.choice([0, 5, 8])
    news, leverage = rng.uniform(0.05, 0.12), rng.choice([0, 0.8])
    x, variance = shocks(rng, size + BURN_IN, dof), 1.0
    for t in range(len(x)):
        x[t] *= np.sqrt(variance)
        weight = news * (1 - leverage * np.sign(x[t]))
        variance = 1 - persistence + weight * x[t] ** 2 + (persistence - news) * variance
    return x[BURN_IN:]


def regimes(rng, size, count, dof):
    """Segments of geometric length, with a mean of 60 to 300, and volatilities 1.6 to 2.5 apart."""
    switches = rng.random(size) < 1 / rng.uniform(60, 300)
    path = np.cumsum(switches * rng.integers(1, count, size)) % count
    return rng.uniform(1.6, 2.5) ** path * shocks(rng, size, dof)


TRUTHS = {
    "Noise": ("constant", lambda rng, size: shocks(rng, size, rng.choice([0, 3, 5]))),
    "GARCH": ("gradual", garch),
    "Two Gaussian regimes": ("steps", lambda rng, size: regimes(rng, size, 2, 0)),
    "Three fat-tailed regimes": (
        "steps",
        lambda rng, size: regimes(rng, size, 3, rng.choice([4, 6])),
    ),
}


def one_step(rng, size):
    return 1.5 * (np.arange(size) > size * rng.uniform(0.2, 0.8))


def line(rng, size):
    return rng.uniform(1.5, 6) * np.arange(size) / size


def sine(rng, size):
    turns = rng.uniform(1, 5) * np.arange(size) / size + rng.random()
    return rng.uniform(0.6, 2) * np.sin(2 * np.pi * turns)


def recurring(rng, size):
    length = max(round(size / rng.uniform(3, 10)), 40)
    return 1.5 * Kind(size, (np.random.Generator.standard_normal,) * 2, length).draw(rng)[1]


MEANS = {
    "Random walk": lambda rng, size: rng.normal(0, rng.uniform(2, 6) / size**0.5, size).cumsum(),
    "Sine": sine,
    "Line": line,
    "One step of 1.5 sd": one_step,
    "Recurring steps of 1.5 sd": recurring,
    "Three steps up, of 1.5 sd": lambda rng, size: 1.5 * (4 * np.arange(size) // size),
}


def selections(draw, size, seeds):
    return [tv.select(draw(np.random.default_rng(seed), size), progressbar=False) for seed in seeds]


def calibrate():
    """The errors of each kind at each margin, on series of 500 to 2,500 values."""
    leads = {"gradual": [], "steps": []}
    for truth, draw in list(TRUTHS.values())[1:]:
        for size in (500, 1000, 2500):
            found = selections(draw, size, range(size, size + (40 if truth == "gradual" else 20)))
            leads[truth] += [lead_over_garch(s.best) for s in found if s.best.n_regimes > 1]
    rows = (
        (
            margin,
            f"{np.mean(np.array(leads['gradual']) > margin):.1%}",
            f"{np.mean(np.array(leads['steps']) <= margin):.1%}",
        )
        for margin in (-3, -2, -1, 0, 1, 2, 3)
    )
    print_table(["Margin", "GARCH called steps", "Regimes called gradual"], rows)


def judge():
    sizes, seeds = (500, 2500), range(10_000, 10_050)
    rows = (
        (name, *(sum(s.dynamics == truth for s in selections(draw, n, seeds)) for n in sizes))
        for name, (truth, draw) in TRUTHS.items()
    )
    print_table(["Right, of 50", *(f"T = {size:,}" for size in sizes)], rows)


def drifts():
    """Each mean plus unit noise, which is t(4) in a third of the samples."""

    def n_steps(mean, size):
        def draw(rng, size):
            return mean(rng, size) + shocks(rng, size, rng.choice([0, 0, 4]))

        return sum(s.dynamics == "steps" for s in selections(draw, size, range(30_000, 30_030)))

    sizes = 150, 400, 1200
    rows = ((name, *(n_steps(mean, size) for size in sizes)) for name, mean in MEANS.items())
    print_table(['Called "steps", of 30', *(f"T = {size:,}" for size in sizes)], rows)


def markets():
    series = {name: paper_series(name) for name in INDEXES}
    rows = []
    for name, (inside, outside) in series.items():
        selection = tv.select(inside, progressbar=False)
        best, by_bic = selection.best, tv.select(inside, criterion="bic", progressbar=False).best
        scores = (f"{fit.forecast(outside).log_score:.4f}" for fit in (best, by_bic))
        sizes = (f"{fit.n_regimes}, {fit.n_switches}" for fit in (best, by_bic))
        rows.append((name, selection.dynamics, f"{lead_over_garch(best):.0f}", *sizes, *scores))
    header = ["Index", "`dynamics`", "Lead over GARCH", "Regimes, switches", "By BIC"]
    print_table([*header, "Log score", "By BIC"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", tv.DataWarning)
    for part in [globals()[name] for name in sys.argv[1:]] or [calibrate, judge, drifts, markets]:
        part()
