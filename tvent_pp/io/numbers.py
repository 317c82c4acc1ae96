"""Cells as numbers, by the decimal convention that the whole file supports."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from . import cells
from .cells import Column, flags, matches
from .grid import Label
from .options import option, quoted
from .record import Record
from .vocabulary import close_rank, names_symbol

SENTINELS = (-99.99, -999.0)
_LETTER_CODE = r"^(?:\.?[A-Z]|\.[a-z])$"  # how CRSP, SAS and Stata say why a value is missing


def _convention(decimal: str, thousands: str) -> str:
    groups = [rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+" for mark in (thousands, " ", "'")]
    if thousands == ",":
        groups.append(r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")  # lakhs and crores
    return rf"^(?:[0-9]*|{'|'.join(groups)})(?:[{decimal}][0-9]+)?$"


_CONVENTIONS = {".": _convention(".", ","), ",": _convention(",", ".")}
_EITHER = re.compile("|".join(_CONVENTIONS.values()))
_ONLY_DECIMAL = r"^[-+]?(?:[0-9]*[.,](?:[0-9]{1,2}|[0-9]{4,})|(?:0?|[0-9]{4,})[.,][0-9]+)$"


class Fault(NamedTuple):
    """The rows at which a column cannot be used, and the message for any one of them."""

    rows: np.ndarray
    describe: Callable[[int], str]


@dataclass
class Numbers:
    """One column's reading. Its faults wait, since the column or those rows may not be wanted."""

    values: np.ndarray
    percent_rows: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    faults: list[Fault] = field(default_factory=list)
    sentinels: int = 0
    letters: int = 0
    flagged: int = 0

    def among(self, codes: np.ndarray, code: int) -> "Numbers":
        """What concerns the rows of one symbol."""

        def own(rows: np.ndarray) -> np.ndarray:
            return rows[codes[rows] == code]

        faults = [Fault(own(fault.rows), fault.describe) for fault in self.faults]
        return Numbers(self.values, own(self.percent_rows), faults)

    @property
    def percent(self) -> bool:
        return len(self.percent_rows) > 0

    @property
    def problem(self) -> str | None:
        return next((f.describe(int(f.rows[0])) for f in self.faults if len(f.rows)), None)


@dataclass
class _Draft:
    """A column split into parts, before the decimal mark is known."""

    text: Column
    absent: np.ndarray
    ready: dict[str, np.ndarray] = field(default_factory=dict)  # if a decimal mark is all it has
    parts: Column | None = None
    fits: dict[str, np.ndarray] = field(default_factory=dict)
    votes: dict[str, int] = field(default_factory=dict)  # cells that only this mark explains
    letters: int = 0


def is_well_grouped(cell: str) -> bool:
    digits = re.search(r"[.,]?\d(?:[\d.,' ]*\d)?", cell)
    return bool(digits and _EITHER.match(digits[0]))


def read_numbers(
    columns: dict[Label, Column],
    rows: np.ndarray,
    decimal: str | None,
    continental: bool,
    record: Record,
) -> dict[Label, Numbers]:
    """The reading of each numeric column. Columns of words are left out.

    `continental` says that the file is laid out as those with decimal commas are.
    """
    drafts = {
        label: draft
        for label, column in columns.items()
        if cells.holds_text(column) and (draft := _draft(label, column)) is not None
    }
    marks = {mark for draft in drafts.values() for mark, votes in draft.votes.items() if votes}
    record.decimal = decimal or (next(iter(marks)) if len(marks) == 1 else None)
    if len(marks) > 1 and not decimal:
        record.notes.append("some columns have decimal points and others decimal commas")

    readings = {}
    for label, column in columns.items():
        if label in drafts:
            draft = drafts[label]
            mark = record.decimal or _own_mark(draft, continental or bool(marks))
            readings[label] = _finish(draft, mark, label, rows)
            readings[label].letters = draft.letters
        elif not cells.holds_text(column) and not pa.types.is_temporal(column.type):
            readings[label] = Numbers(_floats(column.cast(pa.float64(), safe=False)))
    for label, reading in readings.items():
        _screen(reading, label, rows)
    return readings


def _floats(column: Column) -> np.ndarray:
    return column.to_numpy(zero_copy_only=False, writable=True)


def _draft(label: Label, column: Column) -> _Draft | None:
    absent, letters = np.zeros(len(column), bool), 0
    ready = cells.cast_or_none(column, pa.float64())
    if ready is None:
        sample = cells.spread_sample(column)
        if not names_symbol(label.field) and (mark := _mark_before_start(column, sample)):
            unstarted = pc.equal(column, mark)
            column, letters = pc.if_else(unstarted, "", column), pc.sum(unstarted).as_py()
            sample = cells.spread_sample(column)
        if 3 * sum(map(cells.is_number, sample)) < len(sample) and close_rank(label.field) is None:
            return None
        column = cells.plain(column)
        # This code for a missing value keeps its point even among decimal commas.
        column = pc.if_else(pc.equal(column, "-99.99"), "-999", column)
        absent = np.array(cells.missing(column))
        if (short := flags(pc.less(pc.binary_length(column), 3)) & ~absent).any():
            absent[short] = coded = matches(column.filter(short), _LETTER_CODE)
            letters += int(coded.sum())
        ready = cells.cast_or_none(pc.if_else(absent, None, column), pa.float64())
    mark = "."
    if ready is None and not flags(pc.match_substring(pc.if_else(absent, None, column), ".")).any():
        mark, pointed = ",", pc.replace_substring(column, ",", ".")
        ready = cells.cast_or_none(pc.if_else(absent, None, pointed), pa.float64())
    if ready is None:
        return _split(_Draft(column, absent, letters=letters))
    values = _floats(ready)
    shows_mark = matches(column[:200], _ONLY_DECIMAL).any() or matches(column, _ONLY_DECIMAL).any()
    votes = {mark: int(shows_mark)}
    return _Draft(column, absent | np.isnan(values), {mark: values}, votes=votes, letters=letters)


def _mark_before_start(column: Column, sample: list[str]) -> str | None:
    """Any one word that fills the top or the bottom of a column of numbers stands for none."""
    ends = [column[:3].to_pylist(), column[-3:].to_pylist()]
    runs = (end[0] for end in ends if end == end[:1] * 3 and not cells.is_missing(end[0]))
    word = next((cell for cell in runs if not re.search(r"\d|(?i:inf)", cell)), None)
    others = {cell for cell in [*sample, *ends[0], *ends[1]] if word and cell != word}
    values = [cell for cell in others if not cells.is_missing(cell)]
    return word if values and all(map(cells.is_number, values)) else None


def _split(draft: _Draft) -> _Draft:
    draft.parts = pc.extract_regex(draft.text, cells.NUMBER)
    digits = _part(draft, "digits")
    valid = flags(draft.parts.is_valid())
    valid &= matches(_part(draft, "before"), r"\(") == matches(_part(draft, "after"), r"\)")
    # No thousands mark goes with an exponent, so such a number reads the same either way.
    scientific = flags(pc.not_equal(_part(draft, "exponent"), "")) & matches(
        digits, r"^[0-9]*[.,]?[0-9]+$"
    )
    draft.fits = {
        mark: valid & (scientific | matches(digits, pattern))
        for mark, pattern in _CONVENTIONS.items()
    }
    point, comma = draft.fits["."], draft.fits[","]
    draft.votes = {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}
    return draft


def _part(draft: _Draft, name: str) -> Column:
    return pc.struct_field(draft.parts, name).fill_null("")


def _doubtful(draft: _Draft) -> np.ndarray:
    """The cells like 1.234, whose mark could be either kind."""
    return matches(draft.text, r"[0-9][.,][0-9]{3}(?:$|[^0-9eE])") & ~matches(
        draft.text, r"[0-9][eE][-+]?[0-9]"
    )


def _own_mark(draft: _Draft, may_group_by_points: bool) -> str | None:
    """The mark for a column when the file as a whole does not settle it; None if in doubt."""
    if any(draft.votes.values()):
        return max(draft.votes, key=lambda mark: draft.votes[mark])
    doubtful = _doubtful(draft)
    if not doubtful.any():
        return "."
    if may_group_by_points or matches(draft.text, ",").any():
        return None
    # 998 beside 1.002 is a price that passes a thousand, not one that falls to 1.
    if matches(draft.text, r"^\D*[0-9]{3}\D*$").any() and matches(draft.text, r"^\D*[0-9]\.").any():
        return None
    return "."


def _finish(draft: _Draft, mark: str | None, label: Label, rows: np.ndarray) -> Numbers:
    def fault(flagged: np.ndarray, why: str) -> Fault:
        def describe(at: int) -> str:
            cell = quoted(draft.text[at].as_py())
            return f"Column {quoted(label.name)} has {cell} in row {rows[at]}, {why}."

        return Fault(np.flatnonzero(flagged), describe)

    if mark in draft.ready:
        return Numbers(draft.ready[mark])
    if draft.parts is None:
        _split(draft)
    fits = draft.fits[mark or "."]
    marks = option("decimal", ".", ",")
    faults = [
        fault(
            ~(draft.fits["."] | draft.fits[","] | draft.absent),
            "which is not a number. Correct it, or empty the cell to treat it as missing",
        ),
        fault(
            _doubtful(draft),
            "and nothing in the file tells whether that mark is for decimals or thousands. "
            f"Name the decimal mark with {marks}",
        )
        if mark is None
        else fault(
            ~(fits | draft.absent),
            f"which does not fit the decimal mark '{mark}'. "
            f"Correct the cell, or name the mark with {marks}",
        ),
    ]
    percent = np.flatnonzero(flags(pc.match_substring(draft.text, "%")))
    flagged = int(flags(pc.not_equal(_part(draft, "flag"), "")).sum())
    faults = [one for one in faults if len(one.rows)]
    return Numbers(_values(draft, mark or ".", fits), percent, faults, flagged=flagged)


def _values(draft: _Draft, mark: str, fits: np.ndarray) -> np.ndarray:
    digits, exponent = _part(draft, "digits"), _part(draft, "exponent")
    scientific = pc.not_equal(exponent, "")
    bare = digits
    for thousands in (" ", "'", "," if mark == "." else "."):
        bare = pc.replace_substring(bare, thousands, "")
    lone_mark = pc.and_(scientific, pc.match_substring_regex(digits, r"^[0-9]*[.,][0-9]+$"))
    bare = pc.replace_substring(pc.if_else(lone_mark, digits, bare), ",", ".")
    # A scale joins the text as an exponent, because 3.31 * 1e9 is not quite 3.31e9.
    powers = pa.array([str(power) for power in cells.SCALES.values()])
    scale = powers.take(pc.index_in(_part(draft, "scale"), pa.array(list(cells.SCALES))))
    power = pc.if_else(scientific, exponent, scale.fill_null("0"))
    text = pc.if_else(fits, pc.binary_join_element_wise(bare, power, "e"), None)
    values = _floats(text.cast(pa.float64()))
    negative = matches(_part(draft, "before"), r"[-(]") | matches(_part(draft, "after"), "-")
    return np.where(negative, -values, values)


def _screen(reading: Numbers, label: Label, rows: np.ndarray) -> None:
    sentinel = np.isin(reading.values, (*SENTINELS, float(np.float32(SENTINELS[0]))))
    reading.sentinels = int(sentinel.sum())
    reading.values[sentinel] = np.nan

    def describe(at: int) -> str:
        return (
            f"Column {quoted(label.name)} has an infinite value in row {rows[at]}. "
            "Correct it, or empty the cell to treat it as missing."
        )

    if (infinite := np.isinf(reading.values)).any():
        reading.faults.append(Fault(np.flatnonzero(infinite), describe))
