import datetime
import gzip
import io
import json
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.io import limits

TEXT = "Date,Close\n2024-01-15,10.5\n2024-01-16,11.25\n"
ROWS = [["Date", "Close"], *([datetime.date(2024, 1, 15 + i), 1.234 + i] for i in range(6))]


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TEXT.encode()),
        zipped({"a/prices.csv": TEXT, "__MACOSX/a/._prices.csv": "x"}),
        *(TEXT.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    ],
    ids=range(7),
)
def test_wrappers_and_unicode_forms(table, content):
    pd.testing.assert_frame_equal(table(content), table(TEXT))


def test_paths_streams_and_standard_input(table, tmp_path, monkeypatch):
    path = tmp_path / "misnamed.xlsx"
    path.write_text(TEXT, encoding="utf-8")
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT.encode())), "utf-8")
    )
    for source in (path, str(path), io.StringIO("\ufeff" + TEXT), "-"):
        pd.testing.assert_frame_equal(tv.read_table(source), table(TEXT))


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp1252", "Clôture"),
        ("cp1252", "Société Générale €"),
        ("cp1250", "Zamknięcie"),
        ("cp1251", "Цена"),
        ("cp1254", "Kapanış"),
        ("cp932", "終値"),
        ("cp936", "收盘价"),
        ("cp949", "종가"),
    ],
)
def test_code_pages(table, encoding, header):
    result = table(TEXT.replace("Close", header).encode(encoding))
    assert list(result) == [header]
    assert result.attrs["encoding"] == encoding


def test_encoding_option(table):
    content = TEXT.replace("Close", "Łódź").encode("cp852")
    assert list(table(content, encoding="cp852")) == ["Łódź"]
    with pytest.raises(tv.InputError, match=r"not valid utf-8.*--encoding"):
        table(content, encoding="utf-8")


def test_sheets(table):
    content = workbook(Notes=[["Version", 2]], Prices=ROWS, Other=[["x"], [1.5], [2.5]])
    first = table(content)
    assert first.attrs["sheet"] == "Prices" and "'Other'" in first.attrs["notes"][0]
    assert first.index[0] == pd.Timestamp("2024-01-15")
    assert table(content, sheet="other")["x"].tolist() == [1.5, 2.5]
    with pytest.raises(tv.InputError, match=r"--sheet.*'Notes', 'Prices', 'Other'"):
        table(content, sheet="Absent")


def test_stored_numbers_keep_their_value_beside_decimal_commas(table):
    content = workbook(Data=[*ROWS[:2], [datetime.date(2024, 1, 16), "1,5"]])
    assert table(content)["Close"].tolist() == [1.234, 1.5]


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_parquet(table, zone):
    dates = pd.date_range("2024-01-15", periods=3, tz=zone)
    frame = pd.DataFrame({"Close": [1.234, np.nan, 3], "Volume": [1, 5, 2], "Note": "x"}, dates)
    for stored in (frame, frame.reset_index()):
        result = table(stored.to_parquet())
        np.testing.assert_array_equal(result, frame[["Close", "Volume"]])
        assert result.index.tolist() == dates.tz_localize(None).tolist()
        assert result.attrs["columns_skipped"] == ["Note"]


def test_old_workbook(table):
    """The file holds a hidden sheet, and one with a title above ROWS."""
    result = tv.read_table(Path(__file__).with_name("prices.xls"))
    pd.testing.assert_frame_equal(result, table(workbook(Data=ROWS)))
    assert (result.attrs["format"], result.attrs["sheet"]) == ("xls", "Prices")


def test_an_old_workbook_with_its_directory_out_of_order(table):
    content = Path(__file__).with_name("prices.xls").read_bytes()
    entry = content.index("Workbook".encode("utf-16-le"))
    added = bytearray(content[entry : entry + 128])  # an empty stream, on the wrong side
    added[:16], added[116:128] = "Zummary!".encode("utf-16-le"), struct.pack("<iq", -2, 0)
    changed = bytearray(content)
    changed[entry + 68 : entry + 72], changed[entry + 128 : entry + 256] = (
        struct.pack("<i", 2),
        added,
    )
    pd.testing.assert_frame_equal(table(bytes(changed)), table(content))


def test_a_chart_sheet_is_not_data(table):
    content = bytearray(Path(__file__).with_name("prices.xls").read_bytes())
    content[content.index(b"\x06\x00Prices") - 1] = 2  # the type of the sheet
    with pytest.raises(tv.InputError, match="no sheet 'Prices'"):
        table(bytes(content), sheet="Prices")


def test_a_sheet_about_the_data_is_passed_over_and_rows_can_be_stated(table):
    content = workbook(Structure=[["Year", year] for year in range(2000, 2009)], Data=ROWS * 2)
    assert table(content).attrs["sheet"] == "Data"
    assert table(content, skip_rows=len(ROWS)).equals(table(workbook(Data=ROWS)))


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata(table, version):
    months = pd.date_range("2024-01-01", periods=3, freq="MS")
    long = {"permno": np.repeat([10001.0, 10002.0], 3), "date": [*months] * 2, "ret": range(6)}
    file = io.BytesIO()
    pd.DataFrame(long).to_stata(
        file, convert_dates={"date": "tm"}, write_index=False, version=version
    )
    result = table(file.getvalue())
    assert result.to_dict("list") == {"10001": [0, 1, 2], "10002": [3, 4, 5]}
    assert result.index.tolist() == months.tolist()


def test_parquet_with_two_header_levels(table):
    columns = pd.MultiIndex.from_product([["Close"], ["A", "B"]])
    frame = pd.DataFrame([[1.5, 2.5]] * 2, pd.date_range("2024-01-15", periods=2), columns)
    assert list(table(frame.to_parquet())) == ["A", "B"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        ("Date,Close\n", "no rows of numbers"),
        ("Date,Close\n2024-01-15,null\n", "no numbers"),
        ("<!DOCTYPE html><p>429</p>", "HTML"),
        (b"\xd0\xcf\x11\xe0abc", r"old \.xls"),
        (b"PAR1abc", "Parquet file is damaged"),
        (b"ab\x00cd" + b"x" * 50, "binary"),
        (gzip.compress(TEXT.encode())[:-9], "damaged"),
        (zipped({"a.csv": TEXT, "b.csv": TEXT}), "2 files.*'a.csv', 'b.csv'"),
        (zipped({"xl/workbook.xml": "x"}), "workbook is damaged"),
        (b"<stata_dta><header>", "Stata file is damaged"),
        (gzip.compress(b"RDX3\nX\n"), "R data file"),
    ],
    ids=range(12),
)
def test_unreadable_content(table, content, cause):
    with pytest.raises(tv.InputError, match=cause):
        table(content)


def test_unreadable_sources(tmp_path):
    for source, cause in [(tmp_path, "folder"), (tmp_path / "no", "not exist"), (3, "file name")]:
        with pytest.raises(tv.InputError, match=cause):
            tv.read_table(source)


@pytest.mark.parametrize(
    "name",
    ["sheet", "date_column", "date_order", "decimal", "encoding", "duplicates", "symbol_column"],
)
@pytest.mark.parametrize("value", ["nonsense", 1])
def test_bad_options_are_named(table, name, value):
    with pytest.raises(tv.InputError, match=name):
        table(TEXT, **{name: value})


def test_oversized_file_is_refused_unread(tmp_path):
    path = tmp_path / "sparse.csv"
    with path.open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(tv.InputError, match="limit of 1,024 MiB"):
        tv.read_table(path)


def test_unpacked_size_is_limited(table, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 20_000)
    big = b"1.5\n" * 20_000
    repeated = pd.DataFrame({"x": 1.5, "note": ["y" * 1000] * 100}).to_parquet()
    for content in (gzip.compress(big), zipped({"a": big}), workbook(S=[[1.5]] * 900), repeated):
        with pytest.raises(tv.InputError, match="unpacked file is larger"):
            table(content)


def test_shape_is_limited(table, monkeypatch):
    with pytest.raises(tv.InputError, match="20,001 columns"):
        table("1.5," * limits.MAX_COLUMNS + "1.5\n")
    monkeypatch.setattr(limits, "MAX_CELLS", 50)
    sparse = "Date,Symbol,Close\n" + "".join(f"2024-01-{10 + i // 2},S{i},1.5\n" for i in range(14))
    frame = pd.DataFrame(np.ones((30, 2)), columns=["a", "b"])
    for content in (frame.to_csv(), frame.to_parquet(), workbook(S=[[1, 2]] * 30), sparse):
        with pytest.raises(tv.InputError, match="limit is 50 cells"):
            table(content)


def test_attrs_are_plain_values(table, returns):
    for result in (table("Title\n" + TEXT + "\nEnd\n"), returns("Title\n" + TEXT + "\nEnd\n")):
        assert json.loads(json.dumps(result.attrs)) == result.attrs
        assert result.attrs["rows_skipped"] == 2


def test_reading_text_imports_no_other_readers():
    code = (
        f"import io, sys, tvent_pp as tv; tv.read_returns(io.BytesIO({TEXT.encode()!r}));"
        "print({'openpyxl', 'python_calamine', 'pyarrow.parquet', 'charset_normalizer', 'pytensor'}"
        " & {*sys.modules})"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").strip() == "set()"
    )
