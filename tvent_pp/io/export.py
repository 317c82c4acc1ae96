"""Writing a table as CSV that is safe to open in a spreadsheet."""

import csv
import os
from collections.abc import Sequence
from numbers import Number
from typing import Any

import pandas as pd

from ..core.atomic import replacing
from ..core.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NOT_TEXT = "biufcM"  # the dtype kinds of booleans, numbers and dates


def write_csv(table: pd.DataFrame | pd.Series, path: str | os.PathLike[str]) -> None:
    """Write `table` whole or not at all.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. The index is written
    unless it is an unnamed count from zero.
    """
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    has_index = any(name is not None for name in frame.index.names) or not frame.index.equals(
        pd.RangeIndex(len(frame))
    )
    safe = frame.set_axis(_safe_labels(frame.index)).set_axis(_safe_labels(frame.columns), axis=1)
    texts = [] if safe.index.dtype.kind in _NOT_TEXT else [safe.index]
    for j, dtype in enumerate(frame.dtypes):
        if dtype.kind not in _NOT_TEXT:
            safe.isetitem(j, safe.iloc[:, j].astype(object).map(_as_text))
            texts.append(safe.iloc[:, j])
    try:
        with replacing(path) as scratch:
            safe.to_csv(
                scratch,
                index=has_index,
                encoding="utf-8",
                errors="replace",
                lineterminator="\n",
                quoting=_quoting([safe.columns, safe.index.names, *texts]),
            )
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another place."
        ) from None


def refuse_overwriting(
    path: str | os.PathLike[str], protected: Sequence[str | os.PathLike[str]]
) -> None:
    """Raise if `path` is one of the `protected` files, under any name or link."""
    for other in protected:
        try:
            same = os.path.samefile(
                os.path.realpath(os.path.expanduser(path)), os.path.expanduser(other)
            )
        except OSError:  # one of them does not exist
            continue
        if same:
            raise InputError(f"Writing {path} would overwrite the input. Choose another name.")


def _as_text(value: Any) -> Any:
    if isinstance(value, Number):
        return value
    text = str(value)
    runs = text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if runs else value


def _safe_labels(labels: pd.Index) -> pd.Index:
    names = [_as_text(name) for name in labels.names]
    if isinstance(labels, pd.MultiIndex):
        levels = [_safe_labels(labels.get_level_values(j)) for j in range(labels.nlevels)]
        return pd.MultiIndex.from_arrays(levels, names=names)
    if labels.dtype.kind not in _NOT_TEXT:
        labels = pd.Index([_as_text(label) for label in labels], dtype=object, tupleize_cols=False)
    return labels.rename(names[0])


def _quoting(groups: Sequence[Any]) -> int:
    """Quote text if some holds a character at which a spreadsheet might start a new cell."""
    texts = (str(value) for group in groups for value in group)
    splits = any(mark in text for text in texts for mark in ";\t\r")
    return csv.QUOTE_NONNUMERIC if splits else csv.QUOTE_MINIMAL
