"""Changes of a cycle: `python benchmarks/cycles.py [segmentation unchanging changes markets]`."""

import gzip
import json
import sys
import time
import warnings

import numpy as np
import pandas as pd
from change_points import cover, switch_dates
from harness import data_folder, print_table, seconds
from scipy.signal import lfilter

import tvent_pp as tv
from tvent_pp.models.cycles.fitting import Repeating
from tvent_pp.models.regimes.adjustment import NO_ADJUSTMENT

SEEDS = range(7_000, 7_020)  # none of them was used in development
SHAPES = {
    "Sine": lambda u: np.sin(2 * np.pi * u),
    "Square": lambda u: np.float64(u < 0.4),
    "Saw": lambda u: u,
    "Pulse": lambda u: 6 * np.exp(-0.5 * ((u - 0.4) / 0.04) ** 2) + np.sin(2 * np.pi * u),
    "Load": lambda u: np.where((u > 0.3) & (u < 0.9), 3 + np.sin(12 * u), 0.5),
    "Two waves": lambda u: np.sin(2 * np.pi * u) + 0.7 * np.sin(4 * np.pi * u + 1),
}
CHANGES = {  # of the cycle and of its noise
    "Level, by 0.5": lambda cycle, u, noise: cycle(u) + 0.5 + noise,
    "Size, by 40%": lambda cycle, u, noise: 1.4 * cycle(u) + noise,
    "Shape": lambda cycle, u, noise: cycle(u) + 0.5 * np.sin(6 * np.pi * u) + noise,
    "Timing, by 15%": lambda cycle, u, noise: cycle((u + 0.15) % 1) + noise,
    "Noise, doubled": lambda cycle, u, noise: cycle(u) + 2 * noise,
}


def draw(rng, shape, cycles, sizes):
    """A cycle of unit variance and 7 to 120 steps, its phases, and noise that varies by phase."""
    period, count, size = np.exp(rng.uniform(*np.log([[7, 120], cycles, sizes]).T))
    length = int(np.clip(period * count, 300, 8000))
    phases, grid = (np.arange(length) / period + rng.random()) % 1, shape(np.arange(999) / 999)
    normal, student = rng.normal(size=length), rng.standard_t(4, length) / np.sqrt(2)
    noise = [normal, student, lfilter([0.6], [1, -0.8], normal)][rng.integers(3)]
    noise *= size * (1 + 0.7 * np.sin(2 * np.pi * (phases + rng.random())))
    return lambda u: (shape(u) - grid.mean()) / grid.std(), phases, noise


def segmentation():
    with gzip.open(data_folder() / "cycles.json.gz") as file:
        series = json.load(file).values()
    started, rows = time.process_time(), []
    for each in series:
        found, truth = tv.select(each["values"], progressbar=False), [0, *each["change_points"]]
        covers = (
            cover(truth, [0, *breaks], len(each["values"]))
            for breaks in (switch_dates(found.best.regimes.to_numpy()), [])
        )
        rows.append([*covers, each["clasp"], found.period is not None])
    figures = [
        *(f"{mean:.3f}" for mean in np.mean(rows, axis=0)),
        round(time.process_time() - started),
    ]
    print_table(["`select`", "No change", "ClaSP", "Taken for cycles", "Seconds"], [figures])


def unchanging():
    def row(number, name):
        samples = (
            draw(np.random.default_rng([seed, number]), SHAPES[name], (12, 200), (0.05, 1))
            for seed in SEEDS
        )
        found = [tv.select(cycle(u) + noise, progressbar=False) for cycle, u, noise in samples]
        return name, sum(s.best.n_regimes == 1 for s in found), sum(bool(s.period) for s in found)

    header = ["Shape", f"One regime, of {len(SEEDS)}", "With a period"]
    print_table(header, (row(*each) for each in enumerate(SHAPES)))


def changes():
    """Four segments of two regimes in turn."""

    def row(name, changed):
        scores = []
        for seed in SEEDS:
            rng, shape = np.random.default_rng(seed), list(SHAPES.values())[seed % len(SHAPES)]
            cycle, u, noise = draw(rng, shape, (30, 200), (0.2, 0.5))
            truth = np.rint(len(u) * (np.r_[1:4] / 4 + rng.uniform(-0.06, 0.06, 3))).astype(int)
            is_other = truth.searchsorted(np.arange(len(u)), "right") % 2
            x = np.where(is_other, changed(cycle, u, noise), cycle(u) + noise)
            best = tv.select(x, progressbar=False).best
            breaks = switch_dates(best.regimes.to_numpy())
            scores.append([cover([0, *truth], [0, *breaks], len(u)), best.n_regimes == 2])
        return name, *(f"{mean:.2f}" for mean in np.mean(scores, axis=0))

    print_table(["Change", "Cover", "Share with two regimes"], (row(*c) for c in CHANGES.items()))


def markets():
    """No series of returns is a cycle, whole or in stretches of 250, and looking costs little."""
    columns = []
    for file in sorted((data_folder() / "markets").rglob("*.csv*")):
        table = pd.read_csv(file, index_col=0, parse_dates=True).select_dtypes("number")
        for _, column in table.filter(regex="(?i)^(?!open|high|low|volume|rv)").items():
            column = column.dropna()
            columns.append(np.log(column).diff()[1:] if (column > 0).all() else column)
    parts = [x[start : start + 250] for x in columns for start in range(0, len(x) - 250, 250)]
    found = [sum(bool(Repeating.found_in(x, NO_ADJUSTMENT)) for x in xs) for xs in (columns, parts)]
    x = tv.datasets.load("sp500")
    works = (lambda: Repeating.found_in(x, NO_ADJUSTMENT), lambda: tv.select(x, progressbar=False))
    looking, whole = (seconds(work, clock=time.process_time) for work in works)
    row = f"{found[0]} of {len(columns)}", f"{found[1]} of {len(parts)}", f"{looking / whole:.1%}"
    print_table(["Series with a period", "Stretches", "Share of `select`'s time"], [row])


if __name__ == "__main__":
    warnings.simplefilter("ignore", tv.TVEntropyWarning)
    for part in sys.argv[1:] or ("segmentation", "unchanging", "changes", "markets"):
        globals()[part]()
