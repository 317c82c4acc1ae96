"""A holdings file: a column of names, and one of weights or amounts."""

import re

import numpy as np

from ..core.errors import InputError
from ..core.summary import counted
from .grid import Body, Label
from .numbers import Numbers, read_numbers
from .options import Options, listing, quoted
from .record import Record
from .sources import Source, source_name
from .tables import _read_body

_NAMES = ("ticker|symbol", "name|asset|series|security|instrument|holding|fund|code")
_WEIGHTS = "weight|allocation|percent|pct|%"
_AMOUNTS = "amount|value|notional|exposure|usd|eur|gbp"
_COUNTS = "quantity|qty|shares|units|price"
_MOST_LEVERAGE = 20  # under a header of weights, more are in percent


def read_holdings(path: Source, decimal: str | None = None) -> tuple[dict[str, float], str]:
    """Shares of capital or sums of money by name, and a line on how they were read."""
    record = Record(source=source_name(path))
    body = _read_body(path, Options(), record)
    if record.warnings:
        raise InputError(
            f"{record.warnings[0].partition('. ')[0]}. Give every holding a number, in one table."
        )
    columns = dict(zip(body.labels, body.columns, strict=True))
    if any(re.search("[$£]", str(cell)) for own in body.columns for cell in own.to_pylist()):
        decimal = decimal or ("." if record.separator == "," else None)  # $500,000 is not 500
    numbers = read_numbers(columns, body.row_numbers, decimal, record.separator == ";", record)
    key = _first(body.labels, _NAMES) or next((k for k in columns if k not in numbers), None)
    if key is None and len(body.row_numbers) == 1:  # the names are the headers
        pairs = [(label.name, _values(label, own, body)[0]) for label, own in numbers.items()]
        where = "the one row"
    else:
        key = key or body.labels[0]
        label = _size_column([label for label in numbers if label != key])
        names = [str(name).removesuffix(".0") for name in columns[key].to_pylist()]
        pairs = list(zip(names, _values(label, numbers[label], body), strict=True))
        where = quoted(label.name)
    held: dict[str, float] = {}
    for name, value in pairs:
        if name.casefold() == "total":
            record.notes.append("the total skipped")
        else:
            held[name] = held.get(name, 0.0) + float(value)  # several lots of one holding add up
    if not any(held.values()):
        raise InputError("It holds nothing. Give a row with a name and a weight for each holding.")
    line = f"Read {counted(len(held), 'holding')} from {where} of {record.source}"
    return held, "; ".join([line, *record.notes]) + "."


def _first(labels: list[Label], patterns: tuple[str, ...]) -> Label | None:
    return next((k for p in patterns for k in labels if re.search(p, k.field, re.I)), None)


def _size_column(labels: list[Label]) -> Label:
    usable = [label for label in labels if not re.search(_COUNTS, label.field, re.I)]
    sizes = [k for k in usable if not re.search("gain|loss|change|return|yield", k.field, re.I)]
    if found := _first(sizes, ("weight", _AMOUNTS, _WEIGHTS)) or (len(sizes) == 1 and sizes[0]):
        return found
    raise InputError(
        "It needs a column of names, and one headed weight or amount (in money, and not in "
        f"shares). Its columns of numbers are {listing(k.name for k in labels) or 'none'}."
    )


def _values(label: Label, numbers: Numbers, body: Body) -> np.ndarray:
    if numbers.problem:
        raise InputError(numbers.problem)
    if len(rows := body.row_numbers[~np.isfinite(numbers.values)]):
        raise InputError(f"Row {rows[0]} has no {quoted(label.name)}. Give it one, or 0.")
    is_large = np.abs(numbers.values).sum() > _MOST_LEVERAGE
    in_percent = re.search(_WEIGHTS if is_large else "percent|pct|%", label.field, re.I)
    return numbers.values / (100 if numbers.percent or in_percent else 1)
