"""The sheets of an xlsx or xls workbook as grids of cells."""

import datetime
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from ..core.errors import InputError, ignoring_warnings
from .grid import Body, Grid
from .layout import NoTable, find_table
from .limits import check_shape
from .options import Options, listing, option, quoted
from .record import Record
from .vocabulary import names_cover

_SHEET_ROWS = 2**20


class _Sheet(NamedTuple):
    visible: bool
    rows: Callable[[], Iterable[Sequence[object]]]


def read_workbook(data: bytes, options: Options, record: Record) -> Body:
    """The named sheet's table, or else that of the first visible sheet that has one."""
    with _reporting_damage():
        sheets = _xlsx_sheets(data) if record.format == "xlsx" else _xls_sheets(data)
    if options.sheet is not None:
        record.sheet = _sheet_named(options.sheet, list(sheets))
        return find_table(_grid(sheets[record.sheet]), options, record)

    visible = [name for name, page in sheets.items() if page.visible]
    name, grid = _first_with_table({name: sheets[name] for name in visible or sheets}, options)
    record.sheet = name
    if others := [other for other in sheets if other != name]:
        record.notes.append(f"other sheets not read: {listing(others, 5)}")
    return find_table(grid, options, record)


def _xlsx_sheets(data: bytes) -> dict[str, _Sheet]:
    import openpyxl

    def rows(page: Any) -> Iterable[Sequence[object]]:
        page.reset_dimensions()  # some writers state a size that would cut the sheet short
        return page.iter_rows(values_only=True)

    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    return {p.title: _Sheet(p.sheet_state == "visible", partial(rows, p)) for p in book.worksheets}


def _xls_sheets(data: bytes) -> dict[str, _Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def rows(name: str) -> Iterable[Sequence[object]]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except Exception:  # calamine is fast, but refuses some workbooks that spreadsheets open
        return _lenient_xls_sheets(data)
    return {
        page.name: _Sheet(page.visible == SheetVisibleEnum.Visible, partial(rows, page.name))
        for page in book.sheets_metadata
        if page.typ == SheetTypeEnum.WorkSheet  # a chart keeps a copy of its points, undated
    }


def _lenient_xls_sheets(data: bytes) -> dict[str, _Sheet]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(page: Any) -> Iterable[Sequence[object]]:
        return ([value(cell) for cell in row] for row in page.get_rows())

    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    except Exception as error:
        raise InputError(
            "The file is an old .xls workbook that is damaged, or a workbook locked by a password. "
            "Open it in a spreadsheet and save it as xlsx, without a password."
        ) from error
    return {page.name: _Sheet(not page.visibility, partial(rows, page)) for page in book.sheets()}


def _first_with_table(sheets: dict[str, _Sheet], options: Options) -> tuple[str, Grid]:
    """A cover sheet may hold a number or two, so so small a table is only a last resort."""
    small = []
    for name in sorted(sheets, key=names_cover):
        grid = _grid(sheets[name])
        try:
            n_rows = len(find_table(grid, options, Record()).row_numbers)
        except NoTable:
            n_rows = 0
        except InputError:  # reported by the reading that keeps a record
            return name, grid
        if n_rows >= 5:
            return name, grid
        small.append((n_rows, name, grid))
    stated = options.rows_before_data or options.date_format  # then the sheet's error says more
    if not any(n_rows or stated for n_rows, *_ in small):
        raise InputError(
            f"No sheet ({listing(sheets)}) has rows of numbers. If the cells are formulas, "
            "open the workbook and save it so that their values are stored."
        )
    return max(small, key=lambda found: found[0])[1:]


def _sheet_named(wanted: str, names: list[str]) -> str:
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not alike:
        raise InputError(
            f"The workbook has no sheet {quoted(wanted)}. "
            f"Set {option('sheet')} to one of {listing(names)}."
        )
    return wanted if wanted in alike else alike[0]


def _grid(page: _Sheet) -> Grid:
    rows, width = [], 1
    with _reporting_damage():
        for values in page.rows():
            row = [_cell_text(value) for value in values]
            while row and not row[-1]:
                row.pop()
            rows.append(row)
            width = max(width, len(row))
            check_shape(len(rows), width)
            if len(rows) > _SHEET_ROWS:
                raise InputError("The sheet has more rows than xlsx allows. Save it as CSV.")
    return Grid.of_rows(rows, width)


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e18:
            return str(int(value))
        # An exponent keeps a stored 1.234 from being taken for 1234 beside text such as 0,5.
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    with ignoring_warnings(UserWarning):  # openpyxl's, about styles, which are not read
        try:
            yield
        except (InputError, MemoryError, ImportError):
            raise
        except Exception as error:  # openpyxl has no error class of its own for a bad file
            raise InputError(
                "The workbook is damaged. Open it in a spreadsheet and save it again."
            ) from error
