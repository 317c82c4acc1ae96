"""Writes the fixtures of the current format: `python tests/storage/make_fixtures.py`.

A file or a recorded forecast that exists is kept, because its use is to show that old files still
give the same answers. To cover a new result type, add it to `examples`.
"""

import json
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tvent_pp as tv
from tvent_pp.storage.netcdf import FORMAT_VERSION

_UNRECORDED = ["observed", "mean", "pit"]


def returns():
    values = np.sin(1.7 * np.arange(80)) * np.repeat([1.0, 8.0], 40)
    values[5] = np.nan
    days = pd.bdate_range("2020-01-01", periods=80, tz="Europe/Zurich", name="day")
    return pd.Series(values.round(3), days, name="gain/€")


def load():
    """Twelve days of bars every three hours, whose daily cycle grows."""
    steps = np.arange(96)
    values = np.sin(np.pi * steps / 4) * np.repeat([1, 3], 48) + np.sin(steps**2) / 5
    return pd.Series(values.round(3), pd.date_range("2020-01-01", periods=96, freq="3h"))


def examples():
    """A function per file name, each making a small result."""
    x = returns()
    past, later, frame = x[:70], x[70:], pd.DataFrame({"a": x, "b": x.shift(2)})
    ranges = (x.abs() + x.abs().rolling(5, min_periods=1).mean()).mask(x.index.day == 15)

    def forecasts():
        return tv.fit(past, 2, order=2).forecast(later), tv.fit_baseline(past).forecast(later)

    def analysed():
        """With the other models that the command saves beside a selection."""
        rivals = {"Ladder": tv.fit_ladder(x), "GARCH": tv.fit_baseline(x)}
        held_out = {"GARCH": tv.fit_baseline(past).update(later)}
        return replace(
            tv.select(x, [1, 2], order=2, n_permutations=19), rivals=rivals, held_out=held_out
        )

    baselines = ("garch", "gjr-skewt", "pml4", "ms-garch", "hmm", "figarch-skewt")
    return {kind: partial(tv.fit_baseline, x, kind) for kind in baselines} | {
        "fit": lambda: tv.fit(x, 2, order=2, max_switches=2),
        "cycle": lambda: tv.select(load()[:-10], n_breaks=1).best.update(load()[-10:]),
        "ladder": lambda: tv.fit_ladder(x),
        "measured-ladder": lambda: tv.fit_ladder(x, measure=ranges),
        "heavy": lambda: tv.fit_baseline(x, "heavy", mean="constant", measure=ranges),
        "forecast": lambda: tv.fit(past, 2, order=2).forecast(later, horizon=2),
        "pool": lambda: tv.pool([tv.fit(past, 2, order=2), tv.fit_baseline(past)], later),
        "diebold-mariano": lambda: tv.diebold_mariano(*forecasts()),
        "joint": lambda: tv.fit_joint(frame, 2, order=2, coupling=[0, 1]),
        "portfolio": lambda: tv.fit_portfolio(frame),
        "multivariate": lambda: tv.fit_multivariate(
            frame.assign(flat=0.0, level=(x.fillna(0) / 9).cumsum() + np.arange(80) // 40 * 9)[:70],
            2,
        ),
        "batch": lambda: tv.fit_many(frame.assign(flat=0.0), 2, order=2),
        "autocorrelation": lambda: tv.autocorrelation(x, max_lag=3, powers=[1, 2]),
        "simulation-study": lambda: tv.simulation_study([4], 2),
        "selection": lambda: tv.select(returns(), [1, 2], order=2, n_permutations=19),
        "analysed": analysed,
        "lagged": lambda: tv.select(x.fillna(0).ewm(alpha=0.2).mean()[:70], 2).best,
        "updated": lambda: tv.fit(past, 2, order="auto").update(later),
        "regression": lambda: tv.fit_regression(
            x, n_regimes=2, lags=1, trend=True, period=4, order=4, shared="season"
        ),
        "ladder-regression": lambda: tv.fit_regression(
            past, ranges.fillna(1), 2, noise="ladder"
        ).update(later, exog=ranges.fillna(1)),
        "path": lambda: tv.solve_path([[0, 2], [3, 0], [0, 1], [4, 0]], max_switches=1),
    }


def models_in(result):
    if hasattr(result, "candidates"):
        others = (result.rivals or {}).values(), (result.held_out or {}).values()
        return [*result.candidates, *others[0], *others[1]]
    if hasattr(result, "fits"):
        return list(result.fits.values())
    return [result] if hasattr(result, "simulate") else []


def forecasts_of(result):
    """Every way to forecast, from each model in a result, along a gap and some far values."""
    later, found = [0.4, -6.0, np.nan, 30.0, -0.2, 1e120, 0.1], {}
    if hasattr(result, "margins"):
        rows = np.c_[later[:5], later[4::-1]]
        found["next"] = result.forecast(weights=[2, -1]).table.dropna(axis=1).to_numpy().tolist()
        found["scores"] = result.log_score(rows).tolist()
        found["covariances"] = result.covariance(rows).to_numpy().tolist()
        return found
    if hasattr(result, "importance"):
        rows = np.c_[later[:5], later[4::-1], np.linspace(9, 0, 5)]
        return {"chances": result.update(rows).regime_probabilities().to_numpy()[-9:].tolist()}
    for number, model in enumerate(models_in(result)):
        sizes = [3.0, 9.0, 5.0, 40.0, 6.0, 2e120, 4.0]
        given = [{"measure": sizes[:n]} if model.takes_measure else {} for n in (5, 7)]
        step = {}
        if len(getattr(model, "exog", pd.DataFrame()).columns):
            given, step = [{"exog": sizes[:n]} for n in (5, 7)], {"exog": 2.0}
        ahead = model.forecast(later[:5], 0.01, horizon=3, **given[0])
        ways = {"next": model.forecast(**step), "along": model.forecast(later, 0.01, **given[1])}
        ways |= {"ahead": ahead, "summed": ahead.cumulative}
        if hasattr(model, "densities"):
            ways["paper"] = model.forecast(later, 0.01, method="paper")
        for way, forecast in ways.items():
            found[f"{number} {way}"] = forecast.table.drop(columns=_UNRECORDED).to_numpy().tolist()
        found[f"{number} draws"] = model.simulate(random_seed=0)[:, -3:].tolist()
    return found


def record_forecasts(folder):
    for file in folder.glob("*.nc"):
        record = file.with_suffix(".json")
        if not record.exists() and (found := forecasts_of(tv.load(file))):
            lines = [f"{json.dumps(way)}: {json.dumps(rows)}" for way, rows in found.items()]
            record.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def make(folder):
    folder.mkdir(exist_ok=True)
    for name, example in examples().items():
        if not (folder / f"{name}.nc").exists():
            example().save(folder / f"{name}.nc")
    record_forecasts(folder)


if __name__ == "__main__":
    default = Path(__file__).with_name(f"format_{FORMAT_VERSION}")
    make(Path(sys.argv[1]) if len(sys.argv) > 1 else default)
