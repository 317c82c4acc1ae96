"""Checks of later data for several series."""

from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from ...core.errors import Held, InputError, holding_warnings, warn
from ...core.panel import named_columns, on_one_calendar
from ...core.series import as_series
from ...risk.later import unseen


def later_columns(new_data: Any, names: Iterable[Hashable]) -> dict[Hashable, Any]:
    """The series of `new_data`, each one of `names`. A Series is one row of a table."""
    columns = named_columns(new_data.to_frame().T if isinstance(new_data, pd.Series) else new_data)
    known = set(names)
    if unknown := [name for name in columns if name not in known]:
        raise InputError(f"new_data has the column {unknown[0]!r}, which was not fitted.")
    return columns


def unseen_rows(known: pd.DataFrame, new_data: Any) -> pd.DataFrame:
    """`unseen` for series on one calendar: the new rows, with the columns of `known`."""
    columns = later_columns(new_data, known.columns)
    if absent := [name for name in known.columns if name not in columns]:
        raise InputError(
            f"new_data lacks the series {absent[0]!r}. Give every series, with NaN where one has "
            "no value."
        )
    frame = on_one_calendar({n: as_series(columns[n], f"Series {n!r}") for n in known.columns})
    found = []
    cautions: dict[str, Held] = {}
    for name, series in known.items():
        with holding_warnings() as held:
            found.append(unseen(series, frame[name], what := f"Series {name!r}"))
        for message, category in held:  # a skipped day is the same news for every series
            cautions.setdefault(message.removeprefix(what), (message, category))
    for caution in cautions.values():
        warn(*caution)
    later, start = max(found, key=lambda each: each.start)
    return pd.DataFrame(frame.to_numpy()[start:], later.index, known.columns)
