"""Writes the format-1 files in this folder: `python tests/storage/format_1/make.py`.

A file that exists is kept, because its use is to show that old files still load. To cover a new
result type, add it to `examples` and give its literal values in `test_format_1.py`.
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tvent_pp as tv


def returns():
    values = np.sin(1.7 * np.arange(80)) * np.repeat([1.0, 8.0], 40)
    values[5] = np.nan
    days = pd.bdate_range("2020-01-01", periods=80, tz="Europe/Zurich", name="day")
    return pd.Series(values.round(3), days, name="gain/€")


def examples():
    """A function per file name, each making a small result."""
    x = returns()
    past, later, frame = x[:70], x[70:], pd.DataFrame({"a": x, "b": x.shift(2)})

    def forecasts():
        return tv.fit(past, 2, order=2).forecast(later), tv.fit_baseline(past).forecast(later)

    baselines = ("gjr-skewt", "pml4", "ms-garch", "hmm")
    return {kind: partial(tv.fit_baseline, x, kind) for kind in baselines} | {
        "ladder": lambda: tv.fit_ladder(x),
        "forecast": lambda: tv.fit(past, 2, order=2).forecast(later, horizon=2),
        "diebold-mariano": lambda: tv.diebold_mariano(*forecasts()),
        "joint": lambda: tv.fit_joint(frame, 2, order=2, coupling=[0, 1]),
        "batch": lambda: tv.fit_many(frame.assign(flat=0.0), 2, order=2),
        "autocorrelation": lambda: tv.autocorrelation(x, max_lag=3, powers=[1, 2]),
        "simulation-study": lambda: tv.simulation_study([4], 2),
        "selection": lambda: tv.select(returns(), [1, 2], order=2, n_permutations=19),
        "path": lambda: tv.solve_path([[0, 2], [3, 0], [0, 1], [4, 0]], max_switches=1),
    }


if __name__ == "__main__":
    for name, make in examples().items():
        file = Path(__file__).with_name(f"{name}.nc")
        if not file.exists():
            make().save(file)
