"""The rows of today's files that a saved model has not seen."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager

import pandas as pd

from ..core.errors import DataWarning, InputError, holding_warnings, warn
from ..core.series import label_text
from ..core.summary import counted
from .console import note


def to_add(
    known: Mapping[Hashable, pd.Series], given: Mapping[Hashable, pd.Series], only_new: bool
) -> tuple[dict[Hashable, pd.Series], int | None]:
    """What to hand to `update`: each whole series, or with `only_new` its rows after the model's.

    A job whose download failed would repeat yesterday's answer, so the new rows are counted too.
    """
    columns, counts, behind = {name: given[name] for name in known}, [], []
    for name, old in known.items():
        series, last = columns[name], old.dropna().index[-1]
        if not _comparable(old.index, series.index):
            if only_new:
                raise InputError(
                    "--only-new needs dates of one kind in both the model and the file."
                )
            continue
        later = series[series.index > old.index[-1]]
        counts.append(len(later))
        if series.index[-1] < last:
            behind.append((name, label_text(series.index[-1]), label_text(last)))
        if only_new:
            columns[name] = later
    if behind:
        name, given_end, known_end = behind[0]
        others = f" So do {len(behind) - 1:,} more series." if behind[1:] else ""
        warn(
            f"{name!r} ends at {given_end} in the input, before the model's {known_end}.{others} "
            "The answers are as of the model's date. Check that the file is today's.",
            DataWarning,
        )
    if counts:
        note(f"The input has {counted(max(counts), 'new row') if any(counts) else 'no new row'}.")
    return columns, max(counts, default=None)


@contextmanager
def speaking_of_files() -> Iterator[None]:
    """The library's messages name its argument, which a command's user has never seen."""
    try:
        with holding_warnings() as held:
            yield
    except InputError as error:
        raise InputError(_reworded(str(error))) from None
    for message, category in held:
        warn(_reworded(message), category)


def _reworded(message: str) -> str:
    return message.replace("new_data", "the input")


def _comparable(first: pd.Index, second: pd.Index) -> bool:
    are_dates = isinstance(first, pd.DatetimeIndex) and isinstance(second, pd.DatetimeIndex)
    return are_dates and (first.tz is None) == (second.tz is None)
