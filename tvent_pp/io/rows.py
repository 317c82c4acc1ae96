"""Telling a table's data rows from remarks, footers and the next table."""

import re

import numpy as np

from ..core.summary import counted
from .cells import YEAR, is_missing, is_number, is_text
from .grid import Grid
from .options import quoted
from .record import Record
from .vocabulary import fold, names_time, names_total


def is_header(row: list[str], key: int) -> bool:
    others = [cell for j, cell in enumerate(row) if cell and j != key]
    if names_time(row[key]) and not re.search(r"\d", row[key]):
        return bool(others)
    if not others:
        return len(row) == 1 and is_text(row[0]) and not is_garbled(row[0])
    return not any(map(is_number, others)) and any(map(is_text, others))


def is_garbled(cell: str) -> bool:
    """Whether a cell is more likely a mistyped value than a word or a remark."""
    digits = sum(map(str.isdigit, cell))
    return 2 * digits >= len(cell) > 0 or bool(
        re.fullmatch(r"[-+]?inf(inity)?|\D{0,9}\d+[.,]\d+", cell)
    )


def data_rows(
    grid: Grid,
    rows: np.ndarray,
    keyed: np.ndarray,
    key: int,
    dated: bool,
    header: list[str] | None,
    record: Record,
) -> np.ndarray:
    """`rows` without remarks, and up to the footer or the next table.

    A row that is none of these stays in, so that the reading of its date or number reports it.
    """
    odd = np.flatnonzero(~keyed[rows])
    last_keyed = np.flatnonzero(keyed[rows])[-1]
    first = grid.rows(rows[:1])[0]
    names = [fold(cell) for cell in header or []]
    keep, end = np.ones(len(rows), bool), len(rows)
    title = None  # where the current run of rows with words only began
    for i, row in zip(odd.tolist(), grid.rows(rows[odd]), strict=True):
        if i == 0:
            continue
        present = [cell for cell in row if not is_missing(cell)]
        has_numbers = any(is_number(a) and is_number(b) for a, b in zip(row, first, strict=True))
        after_gap = rows[i] - rows[i - 1] > 1
        title = title if title is not None and not keyed[rows[i - 1]] else None
        if not present or present[0].startswith("#"):
            keep[i] = False
        elif i > last_keyed:
            if dated or row[key]:
                garbled = is_garbled(row[key]) and (has_numbers or len(present) == 1)
                if not garbled or (after_gap and dated):
                    end = i
                    break
            elif after_gap or not has_numbers:
                end = i
                break
        elif (
            [fold(cell) for cell in row] == names
            and title is None
            and (not after_gap or _carries_on(grid, rows, key, i))
        ):
            keep[i] = False
        elif is_header(row, key) and (len(row) > 1 or after_gap or title is not None):
            end = i if title is None else title
            break
        elif len(present) == 1 and is_text(present[0]) and not is_garbled(present[0]):
            if after_gap:
                end = i
                break
            title = i if title is None else title
    if end > 1 and any(map(names_total, grid.rows(rows[end - 1 : end])[0])) and not dated:
        end -= not any(map(names_total, first))

    remarks = int((~keep[:end]).sum())
    record.skip_rows(remarks, f"{counted(remarks, 'row')} of remarks or repeated headers skipped")
    report_rest(grid, rows[end:], int(keyed[rows[end:]].sum()), record)
    return rows[:end][keep[:end]]


def _carries_on(grid: Grid, rows: np.ndarray, key: int, i: int) -> bool:
    """Whether the years above the header in row i go on below it, as on a printed page."""
    years = [row[key] for row in grid.rows(rows[[i - 1, i + 1]])]
    return all(re.match(YEAR, year) for year in years) and abs(int(years[1]) - int(years[0])) == 1


def report_rest(grid: Grid, rest: np.ndarray, n_keyed: int, record: Record) -> None:
    if not len(rest):
        return
    top = grid.rows(rest[:20])
    numeric = [row for row in top if any(map(is_number, row)) and not any(map(names_total, row))]
    is_table = len(numeric) > 1 or n_keyed > 1
    where = f"{counted(len(rest), 'row')} from row {rest[0] + 1}"
    record.skip_rows(len(rest), f"{where} skipped ({'a second table' if is_table else 'a footer'})")
    if is_table or any(n_keyed or re.search(r"\d[.,]\d", " ".join(row)) for row in numeric):
        what = "a second table" if is_table else "other numbers"
        record.warnings.append(
            f"The file has {what} below the first table, from row {rest[0] + 1} "
            f"({quoted(next(cell for cell in top[0] if cell))}). Only the first table was read; "
            "put the rest in a file of its own to read it."
        )
