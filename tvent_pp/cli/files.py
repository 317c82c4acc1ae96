"""The files that a command reads and writes."""

import argparse
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from .. import datasets
from ..core.errors import InputError
from ..core.series import label_text
from ..io.export import refuse_overwriting, write_csv
from ..io.options import Options
from ..io.returns import describe_reading, read_with_ranges
from ..models.result import Model
from .console import note

_READER_OPTIONS = ("repair", "drop", *(option.name for option in fields(Options)))
_READINGS_SHOWN = 12


class Inputs(NamedTuple):
    columns: dict[Hashable, pd.Series]
    readings: list[str]  # a line per series on how it was read
    in_percent: bool
    ranges: pd.Series | None = None  # of a lone series, from the file's highs and lows


def read_inputs(files: Sequence[str], options: argparse.Namespace) -> Inputs:
    """Every series asked for, under a name of its own. Says how each was read."""
    every = getattr(options, "all_columns", False)
    if not files:
        if options.column or every:
            raise InputError("Name the FILE to take the columns from, or - for standard input.")
        series = datasets.load("sp500").rename("S&P 500")
        span = f"{label_text(series.index[0])} to {label_text(series.index[-1])}"
        line = f"No file given: using the S&P 500's percent log returns, {span}."
        note(line)
        return Inputs({series.name: series}, [line], True)
    reader = {name: getattr(options, name) for name in _READER_OPTIONS}
    found, wanted = [], len(set(files)) == 1 and not options.no_range
    for file in dict.fromkeys(files):
        try:
            read, ranges = read_with_ranges(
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
    columns = {name: s.rename(name) for name, (_, s) in zip(_names(found), found, strict=True)}
    return Inputs(columns, readings, all(s.attrs["kind"] == "prices" for _, s in found), ranges)


def note_range(models: Iterable[Model]) -> bool:
    """Say which models use the file's highs and lows, if any does."""
    if users := [model.label for model in models if model.takes_measure]:
        note(f"Using the true range from High and Low in: {', '.join(users)}. --no-range declines.")
    return bool(users)


def export_paths(out: str | None, names: Iterable[str]) -> dict[str, Path]:
    """OUT/<name>.csv; or OUT.csv for the first table, and OUT_<name>.csv beside it."""
    if out is None:
        return {}
    place = Path(out).expanduser()
    if place.suffix.lower() != ".csv":
        return {name: place / f"{name}.csv" for name in names}
    first, *rest = names
    return {first: place} | {name: place.with_stem(f"{place.stem}_{name}") for name in rest}


def check_outputs(paths: Iterable[str | Path | None], inputs: Sequence[str]) -> None:
    """Refuse before the work, not after it."""
    targets = [Path(path).expanduser() for path in paths if path is not None]
    if len({target.resolve() for target in targets}) < len(targets):
        raise InputError("Two outputs have the same name. Give each its own.")
    for target in targets:
        refuse_overwriting(target, protected_files(inputs))
        folder = next(parent for parent in target.resolve().parents if parent.exists())
        if target.is_dir():
            raise InputError(f"{target} is a folder. Give a file name.")
        if not folder.is_dir():
            refuse_overwriting(folder, protected_files(inputs))
            raise InputError(f"Cannot write {target}: {folder} is a file. Choose another place.")
        if not os.access(folder, os.W_OK):
            raise InputError(f"Cannot write in {folder}: no permission. Choose another place.")


def protected_files(inputs: Sequence[str]) -> list[str]:
    return ["/dev/stdin" if file == "-" else file for file in inputs]


def with_folder(path: str | Path) -> Path:
    target = Path(path).expanduser()
    target.parent.mkdir(parents=True, exist_ok=True)
    return target


def export(tables: Mapping[str, pd.DataFrame], paths: Mapping[str, Path]) -> None:
    written = [path for name, path in paths.items() if name in tables]
    for name in paths.keys() & tables.keys():
        write_csv(tables[name], with_folder(paths[name]))
    if written:
        note(f"Wrote {', '.join(map(str, written))}.")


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
