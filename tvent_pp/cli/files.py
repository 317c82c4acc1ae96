"""The files that a command reads."""

import argparse
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from .. import datasets
from ..core.errors import InputError
from ..core.series import label_text
from ..io.options import Options
from ..io.returns import describe_reading, read_with_ranges
from ..models.model import Model
from .console import note

_READER_OPTIONS = ("repair", "drop", *(option.name for option in fields(Options)))
_READINGS_SHOWN = 12


class Inputs(NamedTuple):
    columns: dict[Hashable, pd.Series]
    readings: list[str]  # a line per series on how it was read
    units: str  # "%" for the returns of prices, and "" where they are unknown
    ranges: Mapping[Hashable, pd.Series] = {}  # of each series whose file has its highs and lows
    new_rows: int | None = None  # how many a saved model had not seen, where dates tell


def read_inputs(files: Sequence[str], options: argparse.Namespace) -> Inputs:
    """Every series asked for, under a name of its own. Says how each was read."""
    every = getattr(options, "all_columns", False)
    if options.common_dates and options.weights is None:
        raise InputError("--common-dates applies to a portfolio. Add --weights.")
    if not files:
        if options.column or every:
            raise InputError("Name the FILE to take the columns from, or - for standard input.")
        series = datasets.load("sp500").rename("S&P 500")
        span = f"{label_text(series.index[0])} to {label_text(series.index[-1])}"
        line = f"No file given: using the S&P 500's percent log returns, {span}."
        note(line)
        return Inputs({series.name: series}, [line], "%")
    reader = {name: getattr(options, name) for name in _READER_OPTIONS}
    found, beside, wanted = [], {}, not options.no_range and options.weights is None
    for file in dict.fromkeys(files):
        try:
            read, beside[file] = read_with_ranges(
                file, options.column, options.kind, every, wanted=wanted, **reader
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
    return Inputs(columns, readings, units, ranges)


def note_range(models: Iterable[Model]) -> bool:
    """Say which models use the file's highs and lows, if any does."""
    if users := list(dict.fromkeys(model.label for model in models if model.takes_measure)):
        note(f"High and Low go into the forecasts of {' and '.join(users)}; --no-range stops that.")
    return bool(users)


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
