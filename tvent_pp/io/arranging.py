"""Rows into time order, one per date, with a column per symbol for a long table."""

from functools import partial

import numpy as np
import pandas as pd

from ..core.series import label_text
from ..core.summary import counted
from .grid import Label, make_labels
from .limits import check_shape
from .numbers import Fault, Numbers
from .options import option, quoted
from .periods import skip_longer
from .record import Record
from .summer_time import in_winter_time
from .symbols import Codes, Symbols

_LARGEST_CORRECTION = 0.05  # two versions of one price are closer than this


def arrange(
    readings: dict[Label, Numbers],
    dates: np.ndarray | None,
    lengths: np.ndarray | None,
    symbols: Symbols,
    rows: np.ndarray,
    duplicates: str,
    record: Record,
) -> tuple[pd.DataFrame, dict[Label, Numbers]]:
    """The table, and how each of its columns was read, with only the faults of its own rows.

    Where periods differ in their `lengths`, each column keeps the shortest at which it has values.
    """
    codes, names = symbols.codes
    if dates is None:
        slots = pd.Series(codes).groupby(codes).cumcount().to_numpy()
        index = pd.RangeIndex(slots.max() + 1)
    elif (dates[1:] > dates[:-1]).all():
        slots, index = np.arange(len(dates)), pd.DatetimeIndex(dates, name="date")
    else:
        moments, slots = np.unique(dates, return_inverse=True)
        repeats = np.bincount(slots).max() > len(names)
        if repeats and (winter := in_winter_time(dates, codes, _blank(readings))) is not None:
            record.notes.append("times are winter time all year, as the clock repeats an hour")
            moments, slots = np.unique(winter, return_inverse=True)
        index = pd.DatetimeIndex(moments, name="date")
        if not symbols.columns and lengths is None and (steps := np.diff(slots)).min() < 0:
            record.notes.append(f"dates {'reversed' if steps.max() <= 0 else 'sorted'} to ascend")
    check_shape(len(index), len(names) * len(readings))

    kept: np.ndarray | slice = slice(None)
    if len(index) < len(rows):
        keys = slots * len(names) + codes
        keys = keys if lengths is None else keys * (lengths.max() + 1) + lengths
        kept = _one_row_each(readings, index, slots, keys, symbols.codes, rows, duplicates, record)
    table = np.full((len(names), len(readings), len(index)), np.nan)
    used = np.zeros(len(rows), bool)
    for j, reading in enumerate(readings.values()):
        taken = kept
        if lengths is not None:
            shortest = np.full(len(names), lengths.max())
            filled = ~np.isnan(reading.values)
            np.minimum.at(shortest, codes[filled], lengths[filled])
            taken = np.arange(len(rows))[kept][(lengths == shortest[codes])[kept]]
            used[taken] |= filled[taken]
        table[codes[taken], j, slots[taken]] = reading.values[taken]
    if lengths is not None:
        skip_longer(int((~used & (lengths > lengths.min()))[kept].sum()), record)
        dated = np.unique(slots[used | (lengths == lengths.min())])
        table, index = table[..., dated], index[dated]

    labels, own = list(readings), list(readings.values())
    if symbols.columns:
        fields = [label.name for label in labels]
        labels = make_labels(fields * len(names), [name for name in names for _ in fields])
        own = [reading.among(codes, code) for code in range(len(names)) for reading in own]
    frame = pd.DataFrame(
        table.reshape(len(labels), -1).T, index, [label.name for label in labels], copy=False
    )
    return frame, dict(zip(labels, own, strict=True))


def _blank(readings: dict[Label, Numbers]) -> np.ndarray:
    return np.logical_and.reduce([np.isnan(reading.values) for reading in readings.values()])


def _one_row_each(
    readings: dict[Label, Numbers],
    index: pd.Index,
    slots: np.ndarray,
    keys: np.ndarray,
    symbols: Codes,
    rows: np.ndarray,
    duplicates: str,
    record: Record,
) -> np.ndarray:
    """Which rows to keep. A column whose repeated rows disagree gets a fault."""
    order = np.argsort(keys, kind="stable")
    repeat = np.flatnonzero(np.diff(keys[order]) == 0)
    n_repeats, kept = len(repeat), np.ones(len(keys), bool)
    if n_repeats and (blank := _blank(readings)).any():  # a row without values gives way
        kept = ~(blank & np.isin(keys, keys[~blank]))
        order = order[kept[order]]
        repeat = np.flatnonzero(np.diff(keys[order]) == 0)
    earlier, later = order[repeat], order[repeat + 1]
    conflicts, gaps = {}, []
    for label, reading in readings.items():
        a, b = reading.values[earlier], reading.values[later]
        if (differs := (a != b) & ~(np.isnan(a) & np.isnan(b))).any():
            conflicts[label] = later[differs]
        with np.errstate(invalid="ignore"):  # infinite values have their own fault
            gap = (np.abs(a - b) / np.maximum(np.abs(a), np.abs(b)))[differs]
        if len(gap := gap[~np.isnan(gap)]) >= 3:
            gaps.append(np.median(gap))
    # Corrections are few, and overlapping downloads nearly agree. Other repeats are other series.
    most = max(map(len, conflicts.values()), default=0)
    apart = min(gaps, default=0) > _LARGEST_CORRECTION and 20 * most >= len(rows)
    separate = (
        f"{most:,} rows do so, as if the file held several series. Name the columns that tell "
        f"them apart with {option('symbol_column')}, or give each row its own time."
    )
    remedy = f"Keep one with {option('duplicates', 'first', 'last')}."
    if apart or (most >= 3 and 4 * most >= len(rows)):
        remedy = separate

    def describe(label: Label, row: int) -> str:
        before, values = earlier[(later == row).argmax()], readings[label].values
        symbol = symbols.names[symbols.numbers[row]]
        whose = f" for {quoted(symbol)}" if symbol else ""
        return (
            f"The date {label_text(index[slots[row]])} repeats{whose} with different values: rows "
            f"{rows[before]} and {rows[row]} have {values[before]:.12g} and {values[row]:.12g} in "
            f"{quoted(label.name)}. {remedy}"
        )

    how = f"the {duplicates} kept"
    if duplicates == "error":
        how = "alike in the values used" if conflicts else "identical"
        for label, positions in conflicts.items():
            readings[label].faults.append(Fault(positions, partial(describe, label)))
    elif apart:
        record.warnings.append(
            f"Rows that share a date differ widely, so keeping the {duplicates} may splice them. "
            + separate
        )
    how = how if len(repeat) else "empty"
    record.skip_rows(n_repeats, f"{counted(n_repeats, 'row')} of repeated dates skipped ({how})")
    kept[earlier if duplicates == "last" else later] = False
    return kept
