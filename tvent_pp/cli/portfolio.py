"""`--weights`: the inputs of `analyze` or `backtest`, held as one portfolio."""

import argparse
import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from ..core.arguments import whole_number
from ..core.errors import DataWarning, InputError, holding_warnings, warn
from ..core.levels import level_suffix
from ..core.panel import on_one_calendar
from ..core.summary import Summary, abridged
from ..loading.load import load
from ..models.forecast import Forecast
from ..models.portfolio.description import regime_table
from ..models.portfolio.fitting import fit_portfolio
from ..models.portfolio.model import Portfolio
from ..report.holding import Holding, holding_of
from .console import note, print_json, print_text, show_warning
from .files import Inputs, check_outputs, export, export_paths, read_inputs, with_folder

_TABLES = ("regimes", "segments", "forecast", "contributions", "stress", "correlations")
_SEGMENTS_SHOWN = 10
_NAMES_SHOWN = 8


class Held(NamedTuple):
    frame: pd.DataFrame
    weights: pd.Series

    @property
    def returns(self) -> pd.Series:
        """The portfolio's own; NaN where a series that is held has none."""
        held = self.weights[self.weights != 0]
        return (self.frame[held.index] * held).sum(axis=1, skipna=False).rename("the portfolio")


def analyze(options: argparse.Namespace) -> None:
    paths = export_paths(options.out, _TABLES)
    check_outputs([*paths.values(), options.report, options.save], options.files)
    check_outputs([*paths.values(), options.report], [options.model] if options.model else [])
    with holding_warnings() as caught:
        book, weights, inputs = _brought_up_to_date(options) if options.model else _fitted(options)
        holding = holding_of(book, weights, options.levels, options.seed)
    cautions = list(dict.fromkeys(message for message, _ in caught))
    for message in cautions:
        show_warning(message)
    if options.json:
        print_json(_as_json(holding) | {"readings": inputs.readings, "warnings": cautions})
    else:
        print_text(_as_text(holding))
    if paths:
        export(_tables(holding), paths)
    if options.report:
        from ..report.page import write_report

        units, page = "%" if inputs.in_percent else "", with_folder(options.report)
        write_report(holding, page, readings=inputs.readings, units=units, warnings=cautions)
        note(f"Wrote {options.report}.")
    if options.save:  # last, so that a job that fails leaves the saved model as it was
        book.save(with_folder(options.save))
        note(f"Wrote {options.save}.")


def read_held(options: argparse.Namespace) -> tuple[Held, Inputs]:
    inputs = _read(options, list(options.weights))
    if len(inputs.columns) < 2:
        raise InputError(
            "--weights needs two or more series. Give more files, or name more columns."
        )
    if len({series.attrs["kind"] for series in inputs.columns.values()}) > 1:
        warn(
            "Some inputs are prices, which become percent returns, and others are not. The weights "
            "add them up, so check that all are in percent.",
            DataWarning,
        )
    frame = on_one_calendar(inputs.columns)
    return Held(frame, _matched(options.weights, frame.columns)), inputs


def forecast_held(held: Held, cut: int, options: argparse.Namespace) -> Forecast:
    """Of the rows from `cut` on, with refits if they were asked for."""
    frame, every, window = held.frame, options.refit_every, options.window
    every = len(frame) if every is None else whole_number("--refit-every", every, 1)
    tables = []
    for start in range(cut, len(frame), every):
        first = 0 if window is None or start == cut else max(start - window, 0)
        book = fit_portfolio(frame.iloc[first:start], n_jobs=options.jobs)
        later, settings = frame.iloc[start : start + every], {"random_seed": options.seed}
        tables.append(book.forecast(later, options.levels, weights=held.weights, **settings).table)
    return Forecast(pd.concat(tables), options.levels, "Portfolio")


def _read(options: argparse.Namespace, names: list[str]) -> Inputs:
    """From one file, the columns in `names` are read; without names, all of them."""
    if not options.files:
        raise InputError(
            "--weights needs the FILEs of the series, or one FILE that holds them all."
        )
    if (
        len(options.files) == 1
        and not options.column
        and not getattr(options, "all_columns", False)
    ):
        options = argparse.Namespace(**vars(options) | {"column": names, "all_columns": not names})
    return read_inputs(options.files, options)


def _fitted(options: argparse.Namespace) -> tuple[Portfolio, pd.Series, Inputs]:
    held, inputs = read_held(options)
    book = fit_portfolio(held.frame, n_jobs=options.jobs)
    return book, held.weights, inputs


def _brought_up_to_date(options: argparse.Namespace) -> tuple[Portfolio, pd.Series, Inputs]:
    book = load(options.model)
    if not isinstance(book, Portfolio):
        raise InputError(
            f"{options.model} holds a {type(book).__name__}, not a portfolio. Make one with "
            "tvent-pp analyze FILES --weights ... --save."
        )
    names = book.data.columns
    weights = _matched(options.weights, names)
    if not options.files:
        return book, weights, Inputs({}, [f"Read from {options.model}."], False)
    inputs = _read(options, list(map(str, names)))
    if absent := [name for name in names if name not in inputs.columns]:
        raise InputError(
            f"{options.model} has the series {absent[0]!r}, and the input does not. Give the "
            "files and columns that it was made from."
        )
    return book.update({name: inputs.columns[name] for name in names}), weights, inputs


def _matched(given: Mapping[str, float], names: pd.Index) -> pd.Series:
    """A weight for each series. With none given, they are equal."""
    if not given:
        return pd.Series(1 / len(names), names)
    weights = {_series_named(word, names): weight for word, weight in given.items()}
    if len(weights) < len(given):
        raise InputError("--weights names one series twice. Add the two together.")
    if unheld := [str(name) for name in names if name not in weights]:
        note(f"Not in --weights, so modelled but not held: {abridged(unheld, _NAMES_SHOWN)}.")
    return pd.Series([weights.get(name, 0.0) for name in names], names)


def _series_named(word: str, names: pd.Index) -> Hashable:
    """By its whole name, or by a part that only it has: SPY finds the file etf_SPY.csv."""
    part = rf"(.*[\W_])?{re.escape(word)}([\W_].*)?"
    for pattern, flags in ((re.escape(word), 0), (re.escape(word), re.I), (part, re.I)):
        if len(found := [name for name in names if re.fullmatch(pattern, str(name), flags)]) == 1:
            return found[0]
    raise InputError(
        f"--weights names {word!r}, which is not one of the series: "
        f"{abridged(list(map(str, names)), _NAMES_SHOWN)}. "
        "Several files' series are named after the files."
    )


def _as_text(holding: Holding) -> str:
    segments, stress = holding.book.segments(), holding.stress
    shown = (
        f"The last {_SEGMENTS_SHOWN} segments" if len(segments) > _SEGMENTS_SHOWN else "Segments"
    )
    parts = [
        holding.book.summary(),
        Summary.of(shown, segments.tail(_SEGMENTS_SHOWN)),
        Summary.of(
            "The next step's risk (VaR and expected shortfall are returns)",
            holding.risk,
            "These are simulated; error is the largest standard error.",
        ),
        Summary.of(
            f"Each series' part in the {level_suffix(holding.level)}% expected shortfall",
            holding.contributions,
        ),
        Summary.of(
            "The same step with each regime's correlations",
            stress.assign(probability=stress["probability"].round(3)),
        ),
    ]
    return "\n\n\n".join(parts)


def _as_json(holding: Holding) -> dict[str, Any]:
    book, tables = holding.book, _tables(holding)
    return {
        "weights": holding.contributions["weight"].to_dict(),
        "n_obs": len(book.data),
        "n_regimes": book.n_regimes,
        "current": book.segments().iloc[-1].to_dict(),
        "converged": book.converged,
        **tables,
        "regimes": regime_table(book),
    }


def _tables(holding: Holding) -> dict[str, pd.DataFrame]:
    book = holding.book
    names, pairs = book.data.columns, []
    for k, (full, partial) in enumerate(
        zip(book.correlations, book.partial_correlations, strict=True)
    ):
        pairs += [
            (k, names[i], names[j], full.iat[i, j], partial.iat[i, j])
            for i in range(len(names))
            for j in range(i + 1, len(names))
        ]
    dated = isinstance(book.data.index, pd.DatetimeIndex)
    tables = (
        book.regimes.rename_axis("date" if dated else "row").reset_index(),
        book.segments(),
        holding.risk,
        holding.contributions,
        holding.stress,
        pd.DataFrame(pairs, columns=["regime", "first", "second", "correlation", "partial"]),
    )
    return dict(zip(_TABLES, tables, strict=True))
