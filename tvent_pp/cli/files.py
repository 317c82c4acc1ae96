"""What a command is given: its files and its flags."""

import argparse
from collections.abc import Hashable, Sequence
from dataclasses import fields
from pathlib import Path

import pandas as pd

from .. import datasets
from ..core.arguments import whole_number
from ..core.errors import DataWarning, InputError, holding_warnings, warn
from ..core.panel import ended_early, on_common_dates, on_one_calendar
from ..core.series import label_text
from ..io.holdings import read_holdings
from ..io.options import Options
from ..io.returns import describe_reading, read_with_ranges
from ..models.portfolio.inputs import STALE_STEPS
from ..report.analysis import NO_HORIZON, Inputs, Request
from ..risk.holdings import is_cash
from ..risk.horizons import MAX_HORIZON
from .console import note

_READER_OPTIONS = ("repair", "drop", *(option.name for option in fields(Options)))
_READINGS_SHOWN = 12


def settle_flags(options: argparse.Namespace) -> None:
    """Read the holdings file, if there is one, and refuse a horizon that cannot be served."""
    if (options.horizon or 1) > 1:
        whole_number("--horizon", options.horizon, 1, MAX_HORIZON)
        if flags := [flag for flag in ("on", "features") if getattr(options, flag, None)]:
            raise InputError(f"--horizon cannot go with --{flags[0]}. {NO_HORIZON}")
    options.holdings_file = options.weights if isinstance(options.weights, str) else None
    if options.holdings_file:
        try:
            options.weights, line = read_holdings(options.holdings_file, options.decimal)
        except InputError as error:
            raise InputError(f"--weights {options.holdings_file}: {error}") from None
        note(line)


def request_of(options: argparse.Namespace) -> Request:
    flags = {name: value for name, value in vars(options).items() if name in Request._fields}
    exports = any(getattr(options, name, None) for name in ("json", "out", "save"))
    return Request(**flags, exports=exports, note=note)


def read_inputs(options: argparse.Namespace, saved_columns: Sequence[str] = ()) -> Inputs:
    """Every series asked for, under a name of its own. Says how each was read.

    With weights, one file gives the `saved_columns`, or else those that are held, or else all.
    With `--on`, it gives those regressors too.
    """
    files, chosen, every = options.files, options.column, getattr(options, "all_columns", False)
    on, features = getattr(options, "on", None), getattr(options, "features", None)
    if on and options.weights is not None:
        raise InputError("--on fits a regression, and --weights a portfolio. Give one of them.")
    if features and (on or options.weights is not None):
        raise InputError("--features cannot be combined with --on or --weights. Give one of them.")
    if features and not files:
        raise InputError("--features needs the FILEs of the series, or one FILE that holds them.")
    if on and not files:
        raise InputError("--on needs the FILEs of the series, or one FILE that holds them all.")
    if options.weights is None:
        if options.common_dates and not (on or features or saved_columns):
            raise InputError("--common-dates applies to a portfolio. Add --weights.")
        if len(files) == 1 and (on or features or saved_columns) and not every:
            chosen = list(dict.fromkeys([*chosen, *(on or ())] if chosen else saved_columns))
            every = not chosen
    elif not files:
        raise InputError(
            "--weights needs the FILEs of the series, or one FILE that holds them all."
        )
    elif len(files) == 1 and not chosen and not every:
        chosen = list(saved_columns or options.weights)
        chosen = [name for name in chosen if not is_cash(name) or _has_column(name, options)]
        every = not chosen
    if not files:
        if chosen or every:
            raise InputError("Name the FILE to take the columns from, or - for standard input.")
        series = datasets.load("sp500").rename("S&P 500")
        span = f"{label_text(series.index[0])} to {label_text(series.index[-1])}"
        line = f"No file given: using the S&P 500's percent log returns, {span}."
        note(line)
        return Inputs({series.name: series}, [line], "%")
    reader = {name: getattr(options, name) for name in _READER_OPTIONS}
    found, beside, wanted = (
        [],
        {},
        not (options.no_range or on or features or options.weights is not None),
    )
    for file in dict.fromkeys(files):
        try:
            read, beside[file] = read_with_ranges(
                file,
                chosen,
                options.kind,
                every,
                wanted=wanted,
                as_features=bool(features),
                **reader,
            )
        except InputError as error:
            raise InputError(f"{file}: {error}") if len(files) > 1 else error from None
        found += [(file, series) for series in read]
    readings = [describe_reading(series) for _, series in found]
    for line in readings[:_READINGS_SHOWN]:
        note(line)
    if len(readings) > _READINGS_SHOWN:
        note(f"{len(readings) - _READINGS_SHOWN} more series were read; --json describes each.")
    named = dict(zip(_names(found), found, strict=True))
    columns = {name: series.rename(name) for name, (_, series) in named.items()}
    ranges = {name: own for name, (file, _) in named.items() if (own := beside[file]) is not None}
    units = "%" if all(s.attrs["kind"] == "prices" for _, s in found) else ""
    inputs = Inputs(columns, readings, units, ranges)
    return _on_common_dates(inputs) if options.common_dates else inputs


def _has_column(name: str, options: argparse.Namespace) -> bool:
    """Standard input can be read only once, so it is taken to have none."""
    reader = {option.name: getattr(options, option.name) for option in fields(Options)}
    try:
        with holding_warnings():
            file = options.files[0]
            return file != "-" and bool(read_with_ranges(file, [name], options.kind, **reader)[0])
    except InputError:
        return False


def note_range(users: Sequence[str]) -> None:
    if users:
        note(f"High and Low go into the forecasts of {' and '.join(users)}; --no-range stops that.")


def _on_common_dates(inputs: Inputs) -> Inputs:
    whole = on_one_calendar(inputs.columns)
    frame = on_common_dates(whole)
    span = f"{label_text(frame.index[0])} to {label_text(frame.index[-1])}"
    note(line := f"Kept the {len(frame):,} dates that all series have, {span}.")
    if ended := ended_early(whole, STALE_STEPS):
        name = min(ended, key=lambda name: whole[name].last_valid_index())
        warn(
            f"{name!r} ends at {ended[name]}, so the other series' later rows are left out.",
            DataWarning,
        )
    for name, series in (columns := dict(frame.items())).items():
        series.attrs = inputs.columns[name].attrs
    return inputs._replace(columns=columns, readings=[*inputs.readings, line])


def _names(found: Sequence[tuple[str, pd.Series]]) -> list[Hashable]:
    """The shortest kind of name that tells the series apart."""
    stems = [Path(file).name.split(".")[0] for file, _ in found]
    headers = [series.name for _, series in found]
    choices: list[list[Hashable]] = [
        list(stems) if len(set(stems)) > 1 else headers,
        [f"{stem} {header}" for stem, header in zip(stems, headers, strict=True)],
        [f"{file} {series.attrs['column']}" for file, series in found],
    ]
    return next(names for names in choices if len(set(names)) == len(names))
