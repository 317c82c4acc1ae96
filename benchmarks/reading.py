"""Time `read_table` against `pandas.read_csv` with date parsing, on clean files.

The last column times `read_returns`, which adds the checks for filler and absurd returns.

python benchmarks/reading.py [--rows 1000000]
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tvent_pp as tv

REPEATS = 3


def cases(n_rows: int) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any], dict[str, Any]]]:
    """A name, a table, how to write it and what pandas must be told to read it."""
    rng = np.random.default_rng(0)
    dates = pd.date_range("2020-01-01", periods=n_rows, freq="min", name="Date")
    close = (100 * np.exp(np.cumsum(rng.normal(0, 1e-3, n_rows)))).round(4)
    narrow = pd.DataFrame({"Close": close}, dates)
    wide = narrow.assign(Open=close, High=close, Low=close, Volume=rng.integers(10**6, size=n_rows))
    german = {"sep": ";", "decimal": ","}
    yield "Date and close", narrow, {}, {}
    yield "Date and five columns", wide, {}, {}
    yield "Semicolons, decimal commas", narrow, german, german
    yield "Month-first dates", narrow, {"date_format": "%m/%d/%Y %H:%M"}, {}


def seconds(read: Callable[[], object]) -> float:
    started = time.process_time()
    read()
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    n_rows = parser.parse_args().rows
    print(f"| File of {n_rows:,} rows | pandas | `read_table` | Ratio | `read_returns` |")
    print("|---|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for name, table, writing, reading in cases(n_rows):
            table.to_csv(path, **writing)
            theirs = partial(pd.read_csv, path, index_col=0, parse_dates=True, **reading)
            ours = partial(tv.read_table, path)
            assert np.array_equal(ours(), table) and ours().index.equals(theirs().index)
            # Taking turns makes a busy machine slow both alike.
            readers = (theirs, ours, partial(tv.read_returns, path))
            base, own, checked = np.min([list(map(seconds, readers)) for _ in range(REPEATS)], 0)
            print(f"| {name} | {base:.2f} s | {own:.2f} s | {own / base:.2f} | {checked:.2f} s |")


if __name__ == "__main__":
    main()
