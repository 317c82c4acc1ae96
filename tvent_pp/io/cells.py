"""What one cell looks like, and tests of whole columns of cells.

The patterns serve both Python's `re` and Arrow's RE2, so they keep to the syntax that both have.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .vocabulary import month_number

type Column = Any  # a pyarrow.Array: trimmed text without nulls, unless it came from Parquet

_MISSING_WORDS = """
    null none nil nan -nan na n/a n.a. n.a n/d n.d. nd n.v. k.a. <na> (na) (x) [x] (d) [c] [z]
    nat missing \\n #n/a #na #num! #value! #div/0! #ref! #name? #null! #nv #zahl! #wert! #bezug!
    #n/d #n/b #valeur! #nombre! #¡valor! #¡num! #valor! #núm! #valore! #н/д #знач! #число! $- €-
    -%"""
MISSING = frozenset(
    [mark * count for mark in ".…-–—−*:?_/·" for count in range(9)]
    + _MISSING_WORDS.split()
    + ["$ -", "- €", "no value available", "kein wert vorhanden"]
)
_MISSING_STARTS = ("#n/a", ": ")  # the rest says why

_CURRENCY = (
    r"(?:[A-Z]{0,3}[$€£¥₹₩₽₺₪₫₴₦₱฿₿¢]|USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR"
    r"|KRW|BRL|MXN|ZAR|SEK|NOK|DKK|PLN|CZK|HUF|RUB|TRY|TL|zł|Kč|Ft|lei|Rp|RM|kr\.?|Rs\.?|Fr\.?"
    r"|руб\.?|元|円|원)"
)
SCALES = {"K": 3, "k": 3, "M": 6, "Mio": 6, "B": 9, "bn": 9, "Mrd": 9, "T": 12}
# Statistics offices flag a value as provisional, estimated or revised: 3.1 p, 3.1(P), 3.1*.
_FLAG = r" [bcdefinprsuvz]{1,3}| ?[PRpr]| E| ?\*+| ?[(\[][A-Za-z]{1,2}[)\]]"
NUMBER = (
    rf"^(?P<before>[-+(]? ?(?:{_CURRENCY}|%)? ?[-+(]? ?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?)"
    rf"(?:[.,]|[eE](?P<exponent>[-+]?[0-9]{{1,3}})| ?(?P<scale>{'|'.join(SCALES)}))?"
    rf"(?P<after> ?[-)]? ?(?:%|{_CURRENCY})? ?\)?)(?P<flag>{_FLAG})?$"
)
LOOK_ALIKES = {"−": "-", "–": "-", "‐": "-", "’": "'", "\u200e": "", "\u200f": "", "\u200b": ""}

_WORD = r"[^0-9 .,/:;()%-]"
_WEEKDAY = rf"(?:{_WORD}+\.?,? )?"
YEAR = r"^(?:1[7-9]|2[01])[0-9]{2}$"
QUARTER = r"[0-9]{4}[- ]?[QqKT]0?[1-4]$|[QqKT][1-4][-/ ][0-9]{4}$"
_NUMERIC_DATE = (
    r"^(?:[0-9]{4}-[0-9]{2}-[0-9]{2}"
    rf"|{_WEEKDAY}[0-9]{{1,4}}(?:[-/][0-9]{{1,2}}[-/]|\. ?[0-9]{{1,2}}\. ?)[0-9]{{1,4}}(?:$|[^0-9])"
    r"|[0-9]{4}(?:[-/]|[- ]?[MmW]|M[0-9]{2}D)[0-9]{1,2}$|[0-9]{1,2}/[0-9]{4}$"
    rf"|{QUARTER}|[0-9]{{4}}[- ]?[HS][12]$"
    r"|[0-9]{2,4} ?[年년] ?[0-9]{1,2} ?[月월]|[0-9]{8}[ T][0-9]{2})"
)
WORDED_DAY = (
    rf"^{_WEEKDAY}(?:"
    rf"[0-9]{{1,4}}(?:st|nd|rd|th|er)?[-./ ]*(?:de )?{_WORD}{{3,}}[-./, ]*(?:de )?[0-9]{{2}}"
    rf"|{_WORD}{{3,}}[-./ ]+[0-9]{{1,2}}(?:st|nd|rd|th)?[-./, ]+[0-9]{{2}})"
)
_NUMBER, _NUMERIC = re.compile(NUMBER), re.compile(_NUMERIC_DATE)
_BARE_NUMBER = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")  # most cells, and quick to tell
_WORDED = re.compile(
    rf"{WORDED_DAY}|{_WORD}{{3,}}[-./ ]*[0-9]{{2}}(?:[0-9]{{2}})?$|[12][0-9]{{3}}[- ]{_WORD}{{3,}}$"
)
_LOOK_ALIKES = str.maketrans(LOOK_ALIKES)
_MISSING_CELLS = pa.array(MISSING)
_LONGEST_VALUE = 80


def is_missing(cell: str) -> bool:
    lower = cell.lower()
    return lower in MISSING or lower.startswith(_MISSING_STARTS)


def is_date(cell: str) -> bool:
    if len(cell) > _LONGEST_VALUE or _BARE_NUMBER.fullmatch(cell):
        return False
    cell = _plain(cell)
    if _NUMERIC.match(cell):
        return True
    worded = _WORDED.match(cell)  # "CAC 40" and "Copyright 2024" have the shape, but no month
    return bool(worded and any(map(month_number, re.findall(r"[^\W\d_]+", worded[0]))))


def is_number(cell: str) -> bool:
    if len(cell) > _LONGEST_VALUE:
        return False
    return bool(_BARE_NUMBER.fullmatch(cell) or (_NUMBER.match(_plain(cell)) and not is_date(cell)))


def is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell) or is_date(cell))


def _plain(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_LOOK_ALIKES)


def plain(column: Column) -> Column:
    """The column with ASCII for wide digits, odd spaces, the Unicode minus and their like."""
    if pc.all(pc.string_is_ascii(column)).as_py() is not False:
        return column
    column = pc.utf8_normalize(column, "NFKC")
    for odd, usual in LOOK_ALIKES.items():
        column = pc.replace_substring(column, odd, usual)
    return column


def flags(mask: Column) -> np.ndarray:
    return mask.fill_null(False).to_numpy(zero_copy_only=False)


def matches(column: Column, pattern: str) -> np.ndarray:
    return flags(pc.match_substring_regex(column, pattern))


def missing(column: Column) -> np.ndarray:
    lower = pc.utf8_lower(column)
    explained = pc.or_(*(pc.starts_with(lower, start) for start in _MISSING_STARTS))
    return flags(pc.or_(pc.is_in(lower, _MISSING_CELLS), explained))


def dates(column: Column) -> np.ndarray:
    """`is_date` of each cell, in Python only for the distinct texts that need it."""
    found = np.array(matches(column, _NUMERIC_DATE))
    others = column.filter(pa.array(~found))
    texts = pc.replace_substring_regex(others, r" [0-9]{1,2}:.*", " 00").dictionary_encode()
    verdicts = np.array([is_date(text) for text in texts.dictionary.to_pylist()], bool)
    found[~found] = verdicts[texts.indices.to_numpy()]
    return found


def holds_text(column: Column) -> bool:
    return bool(pa.types.is_string(column.type))


def mostly(test: Callable[[str], object], sample: Sequence[str]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)


def filled_rightwards(row: list[str], columns: Iterable[int]) -> list[str]:
    """A merged cell holds its text in its first column only."""
    filled, last = list(row), ""
    for j in columns:
        filled[j] = last = row[j] or last
    return filled


def cast_or_none(column: Column, target: Any) -> Column | None:
    try:
        column[:64].cast(target)  # a cast that fails on every cell is slow, so try a few first
        return column.cast(target)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def spread_sample(column: Column, size: int = 60) -> list[str]:
    """Up to `size` cells that are not missing, from all along a text column."""
    cells = [c for c in column[:: max(1, len(column) // size)].to_pylist() if not is_missing(c)]
    if not cells and len(column) > size:
        cells = column.filter(pa.array(~missing(column)))[:size].to_pylist()
    return cells
