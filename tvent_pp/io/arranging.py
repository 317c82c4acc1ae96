"""Rows into time order, one per date, with a column per symbol for a long table."""

import numpy as np
import pandas as pd
import pyarrow as pa

from ..core.errors import InputError
from ..core.series import label_text
from ..core.summary import counted
from .cells import Column
from .grid import Label, make_labels
from .limits import check_shape
from .options import option, quoted
from .record import Record
from .vocabulary import names_symbol


def symbol_column(dates: np.ndarray | None, candidates: dict[Label, Column]) -> Label | None:
    """The column that tells apart the rows of one date, if there is one."""
    if not candidates:
        return None
    moments = None if dates is None else pd.factorize(dates)[0]
    best, best_merit = None, (0, False)
    for label, column in candidates.items():
        codes, names = _codes(column)
        named = names_symbol(label.field)
        if not 1 < len(names) <= (len(codes) if dates is not None else len(codes) // 2):
            continue
        if moments is None:
            merit = (int(named), named)
        else:
            repeats = len(codes) - int(moments.max()) - 1
            left = len(codes) - len(pd.unique(moments * len(names) + codes))
            # A remark beside a corrected row also tells two rows apart, but only a few.
            explains = 2 * left < repeats and (named or 4 * repeats >= len(codes))
            in_turn = named and not repeats and 2 * len(names) <= len(codes) and all(names)
            merit = (len(codes) - left if explains or in_turn else 0, named)
        if merit[0] and merit > best_merit:
            best, best_merit = label, merit
    return best


def arrange(
    values: dict[Label, np.ndarray],
    dates: np.ndarray | None,
    symbols: Column | None,
    rows: np.ndarray,
    duplicates: str,
    record: Record,
) -> tuple[pd.DataFrame, dict[Label, Label]]:
    """The table, and for each of its columns the file's column that it came from."""
    codes, names = (np.zeros(len(rows), np.int64), [""]) if symbols is None else _codes(symbols)
    if symbols is not None and "" in names:
        raise InputError(
            f"Row {rows[(codes == names.index('')).argmax()]} has no symbol, in a table with a "
            "row per symbol. Fill it in or remove the row."
        )
    if dates is None:
        slots = pd.Series(codes).groupby(codes).cumcount().to_numpy()
        index = pd.RangeIndex(slots.max() + 1)
    elif (dates[1:] > dates[:-1]).all():
        slots, index = np.arange(len(dates)), pd.DatetimeIndex(dates, name="date")
    else:
        moments, slots = np.unique(dates, return_inverse=True)
        index = pd.DatetimeIndex(moments, name="date")
        if symbols is None and (steps := np.diff(slots)).min() < 0:
            record.notes.append(f"dates {'reversed' if steps.max() <= 0 else 'sorted'} to ascend")
    check_shape(len(index), len(names) * len(values))

    kept: np.ndarray | slice = slice(None)
    if len(index) < len(rows):
        keys = slots * len(names) + codes
        kept = _one_row_each(keys, values, rows, duplicates, record, index, names)
    table = np.full((len(names), len(values), len(index)), np.nan)
    for j, column in enumerate(values.values()):
        table[codes[kept], j, slots[kept]] = column[kept]

    labels = origins = list(values)
    if symbols is not None:
        origins = labels * len(names)
        labels = make_labels([o.name for o in origins], [n for n in names for _ in values])
    frame = pd.DataFrame(
        table.reshape(len(labels), -1).T, index, [label.name for label in labels], copy=False
    )
    return frame, dict(zip(labels, origins, strict=True))


def _codes(column: Column) -> tuple[np.ndarray, list[str]]:
    encoded = column.cast(pa.string()).fill_null("").dictionary_encode()
    return encoded.indices.to_numpy().astype(np.int64), encoded.dictionary.to_pylist()


def _one_row_each(
    keys: np.ndarray,
    values: dict[Label, np.ndarray],
    rows: np.ndarray,
    duplicates: str,
    record: Record,
    index: pd.Index,
    symbols: list[str],
) -> np.ndarray:
    order = np.argsort(keys, kind="stable")
    repeat = np.flatnonzero(np.diff(keys[order]) == 0)
    earlier, later = order[repeat], order[repeat + 1]
    for label, column in values.items() if duplicates == "error" else ():
        a, b = column[earlier], column[later]
        if (differs := (a != b) & ~(np.isnan(a) & np.isnan(b))).any():
            at = differs.argmax()
            slot, code = divmod(int(keys[earlier[at]]), len(symbols))
            whose = f" for {quoted(symbols[code])}" if symbols[code] else ""
            raise InputError(
                f"The date {label_text(index[slot])} repeats{whose} with different values: rows "
                f"{rows[earlier[at]]} and {rows[later[at]]} have {a[at]:.12g} and {b[at]:.12g} in "
                f"{quoted(label.name)}. Keep one with {option('duplicates', 'first', 'last')}."
            )
    how = "identical" if duplicates == "error" else f"the {duplicates} kept"
    record.skip_rows(
        len(repeat), f"{counted(len(repeat), 'row')} of repeated dates skipped ({how})"
    )
    kept = np.ones(len(keys), bool)
    kept[earlier if duplicates == "last" else later] = False
    return kept
