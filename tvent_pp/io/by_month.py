"""A table with a column for each month or quarter, as one series in time."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.errors import InputError
from .date_text import from_parts
from .grid import Label, make_labels
from .numbers import Numbers
from .options import quoted
from .tables import Table
from .vocabulary import first_month, fold, month_number

_NUMBERED = ([str(m) for m in range(1, 13)], [f"{m:02}" for m in range(1, 13)])
_PADDING = -9.9, -9.99  # codes for no value, too small to be told by their size
_UNNAMED = [f"column {position}" for position in range(2, 14)]


def months_in_turn(table: Table, wanted: Sequence[str]) -> Table:
    """A series per symbol, if rows are years or days and none of the columns is `wanted` alone."""
    # Months may also stand in the rows, below years across the top.
    plain = all(label.symbol in (None, label.name) for label in table.readings)
    groups = defaultdict[str, dict[str, Label]](dict)
    for label in table.readings:
        groups["" if plain else label.symbol or ""][label.name if plain else label.field] = label
    fields = list(dict.fromkeys(field for group in groups.values() for field in group))
    if not (months := _months(fields)):
        return table
    first, *_, last = months
    names = {fold(name) for label in table.readings for name in (label.name, label.field)}
    if names & {fold(str(name)) for name in wanted} or any(
        months.keys() - group.keys() for group in groups.values()
    ):
        return table
    if (rows := _years_and_days(table, bool(month_number(first)))) is None:
        return table

    columns, readings = {}, {}
    for label in make_labels([f"{first} to {last}"] * len(groups), list(groups)):
        own = [groups[label.symbol or ""][field] for field in months]
        columns[label.name] = values = table.frame[[k.name for k in own]].to_numpy().T.ravel()
        percent = np.concatenate([table.readings[k].percent_rows for k in own])
        readings[label] = Numbers(
            values, percent, [f for k in own for f in table.readings[k].faults]
        )
    dates = np.concatenate([from_parts(rows[0], np.array(m), rows[1]) for m in months.values()])
    frame = pd.DataFrame(columns, pd.DatetimeIndex(dates, name="date"))
    if frame[np.isnat(dates)].notna().any(axis=None):
        raise InputError("The file has a value on a day that its month does not have. Remove it.")
    frame, record = frame[~np.isnat(dates)].sort_index(), table.record
    for code in _PADDING:
        padded = (frame.iloc[[0, -1]] == code).any() & (frame.min() == code)
        if (coded := (frame == code) & padded).any(axis=None):
            frame = frame.mask(coded)
            record.notes.append(f"{code}, which fills the first or last year, read as missing")
    record.date_column, record.date_order = record.date_column or "the days", None
    record.notes.append(f"the columns {quoted(first)} to {quoted(last)} read in turn, as months")
    record.columns_skipped += [field for field in fields if field not in months]
    return replace(table, frame=frame, readings=readings)


def _months(fields: list[str]) -> dict[str, int]:
    """The headers that are the months or quarters of a year, each with its first month."""
    if (fields[:12] in _NUMBERED and "13" not in fields) or fields == _UNNAMED:
        return dict(zip(fields, range(1, 13), strict=False))
    months: dict[str, int] = {}
    for field in fields[:30]:
        if (month := first_month(field)) and month > max(months.values(), default=0):
            months[field] = month
    if {month_number(field) for field in fields[:30]} - {None, *months.values()}:
        return {}  # as in a fiscal year, whose last months belong to the next
    steps, others = set(np.diff(list(months.values()))), len(fields) - len(months)
    quarters = steps == {3} and len(months) == 4 and "Q5" not in fields
    some = steps == {1} and len(months) >= 3 >= others and all(map(month_number, months))
    return months if len(months) == 12 or quarters or some else {}


def _years_and_days(table: Table, surely_months: bool) -> tuple[np.ndarray, np.ndarray] | None:
    """What each row stands for. None if rows have whole dates, as beside contracts by month."""
    index = table.frame.index
    if isinstance(index, pd.DatetimeIndex):
        return (index.year.to_numpy(), index.day.to_numpy()) if index.is_year_start.all() else None
    if not surely_months:
        return None
    years = set(re.findall(r"\b(?:19|20)\d\d\b", table.title))
    by_day = {"day", "dia", "tag", "jour"} & set(map(fold, table.record.columns_skipped))
    if len(years) != 1 or not by_day or not 28 <= len(index) <= 31:
        raise InputError(
            "The file has a column for each month, but no column of years, nor a row for each day "
            "under a title that gives the year. Add the years, or rearrange it to a row per date."
        )
    return np.full(len(index), int(years.pop())), np.arange(1, len(index) + 1)
