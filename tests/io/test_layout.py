import pandas as pd
import pytest

import tvent_pp as tv

HEAD = "Date,Open,Close\n"
A, B, C = "2024-01-15,1.5,2.5\n", "2024-01-16,3.5,4.5\n", "2024-01-17,5.5,6.5\n"
CLEAN = HEAD + A + B + C

TWINS = {
    "title": "Prices of Acme, Inc.\n\n" + CLEAN,
    "export details": "Exported,2024-02-01\nRows,3\nAccount,123\n\n" + CLEAN,
    "dated title": "2024-02-01\n" + CLEAN,
    "latest quote above": "2024-02-01,9.5,9.5\n\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "units": HEAD + ",USD,USD\n" + A + B + C,
    "dashes for units": HEAD + "-,-,-\n" + (A + B + C).replace("-", ""),
    "dashes among units": HEAD + "-,USD,-\n" + (A + B + C).replace("-", ""),
    "details below the header": HEAD + "Decimals,4,4\nSource,X,Y\n" + A + B + C,
    "group names": ",Prices,\n" + CLEAN,
    "blank under the header": HEAD + "\n" + A + B + C,
    "empty rows": HEAD + A + "\n  \n,,\n" + B + C + ",,\n,,\n",
    "remark": HEAD + A + "# holiday\n" + B + C,
    "repeated header": HEAD + A + HEAD + B + C,
    "footer": CLEAN + "\nSource: an exchange, 2024\n",
    "total": CLEAN + "Total,10.5,13.5\n",
    "code fence": "```csv\n" + CLEAN + "```\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in the data": HEAD + (A + B + C).replace("\n", ",\n"),
    "offset": "".join("," + line for line in CLEAN.splitlines(True)),
    "padded quotes": "".join('"' + line.replace(",", '", "') + '" \n' for line in CLEAN.split()),
    "rows saved as one cell": "".join(f'"{line}"\n' for line in CLEAN.split()),
    "a name over nothing": CLEAN.replace("Close", "Close,Zone"),
    "period above": "Period,2024-01-15,2024-01-17\n" + CLEAN,
    "empty repeat": CLEAN + "2024-01-16,,\n",
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": "Prices of Acme, Inc.\n\n" + CLEAN.replace(",", "    "),
    "spaces, decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "zoo": '"Index" "Open" "Close"\n' + (A + B + C).replace(",", " "),
    "zoo with times": "Index Open Close\n"
    + "".join(row.replace(",", " 00:00:00 ", 1).replace(",", " ") for row in (A, B, C)),
    "R with spaces": f'{HEAD}"1",{A}"2",{B}"3",{C}'.replace(",", " "),
    "old Mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "row numbers": f",{HEAD}0,{A}1,{B}2,{C}",
    "R row numbers": f"{HEAD}1,{A}2,{B}3,{C}",
    "R row names": "Open,Close\n" + A + B + C,
    "two-line note": f'Note,{HEAD}"one\ntwo",{A}x,{B}y,{C}',
    "one ticker": "Price,Open,Close\nTicker,X,X\nDate,,\n" + A + B + C,
    "ticker on top": "Ticker,X,X\nPrice,Open,Close\nDate,,\n" + A + B + C,
    "unsorted": HEAD + B + C + A,
    "identical repeat": CLEAN + B,
}


@pytest.mark.parametrize("form", TWINS)
def test_twins(table, form):
    pd.testing.assert_frame_equal(table(TWINS[form]), table(CLEAN))


@pytest.mark.parametrize("footer", ["", "Source: an exchange\n"])
def test_more_rows_than_are_probed(table, two_regimes, footer):
    known = two_regimes.reindex(pd.bdate_range("2015-01-01", periods=1500), fill_value=0.5)
    assert table(known.to_csv() + footer)["returns"].equals(known)
    assert table(known.to_csv(index=False) + footer)["returns"].tolist() == known.tolist()


def test_no_header(table):
    result = table(A + B + C)
    assert result.to_dict("list") == {"column 2": [1.5, 3.5, 5.5], "column 3": [2.5, 4.5, 6.5]}


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n-1.25\n2\n",
        "r\n0.5\n\n-1.25\n2",
        "Rendite\n0,5\n-1,25\n2\n",
        "0,5\n-1,25\n2,0\n",
        ",0\n0,0.5\n1,-1.25\n2,2\n",
        "Name,r\na,0.5\nb,-1.25\nc,2\nTotal,1.25\n",
    ],
)
def test_no_dates(table, text):
    if text.startswith("0,5"):
        with pytest.raises(tv.InputError, match=r"one number or two.*--decimal"):
            table(text)
    result = table(text, decimal="," if text.startswith("0,5") else None)
    assert result.to_numpy().tolist() == [[0.5], [-1.25], [2]]
    assert isinstance(result.index, pd.RangeIndex) and result.attrs["date_column"] is None


def test_columns_that_start_late(table):
    result = table("a,b,c\n,,0.5\n,1.5,\n" + "2.5,3.5,4.5\n" * 8)
    assert len(result) == 10 and result.count().to_dict() == {"a": 8, "b": 9, "c": 9}


def test_numbers_as_headers(table):
    assert list(table("Date,7203,6758\n" + A + B)) == ["7203", "6758"]


def test_repeated_names_stay_apart(table):
    assert list(table("Date,X,X\n" + A + B)) == ["X", "X (2)"]


@pytest.mark.parametrize(
    "header",
    [
        "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n",
        ",Close,,Open,\nDate,A,B,A,B\n",
        ",A,B,A,B\nDate,Close,Close,Open,Open\n",
    ],
)
def test_several_tickers(table, returns, header):
    text = header + "2024-01-15,10,20,30,40\n2024-01-16,11,21,31,41\n"
    assert list(table(text)) == ["A Close", "B Close", "A Open", "B Open"]
    assert returns(text, "b").attrs["column"] == "B Close"
    with pytest.raises(tv.InputError, match=r"--column.*'A', 'B'"):
        returns(text)


@pytest.mark.parametrize(
    "between", ["\nAnnual\n" + HEAD, "\n" + HEAD, "Date,High,Low\n", "\nMore\n"]
)
def test_second_table(table, between):
    with pytest.warns(tv.DataWarning, match="second table"):
        result = table(CLEAN + between + "2025-01-15,7.5,8.5\n2025-01-16,7.5,8.5\n")
    pd.testing.assert_frame_equal(result, table(CLEAN))


def test_long_table(table):
    text = "d,who,v\n2024-01-15,B,1.5\n2024-01-15,A,2.5\n2024-01-16,A,3.5\n2024-01-17,B,4.5\n"
    assert table(text).fillna(0).to_dict("list") == {"B": [1.5, 0, 4.5], "A": [2.5, 3.5, 0]}


def test_names_shaped_like_dates(table):
    rows = "".join(f"2024-01-1{d},{name},1.5\n" for d in (5, 6) for name in ("CAC 40", "DAX 30"))
    assert list(table(f"Date,Index,Close\n{rows}Copyright 2024\n")) == ["CAC 40", "DAX 30"]


def test_long_table_with_numeric_codes(table):
    rows = "".join(f"2024011{d},{code},{d}.5\n" for code in ("000001", "600000") for d in (5, 6))
    assert list(table("date,code,close\n" + rows)) == ["000001", "600000"]


def test_repeated_date(table):
    text = CLEAN + "2024-01-16,3.5,9\n"
    with pytest.raises(tv.InputError, match=r"2024-01-16 repeats.*rows 3 and 5.*--duplicates"):
        table(text)
    assert table(text, duplicates="first")["Close"].tolist() == [2.5, 4.5, 6.5]
    assert table(text, duplicates="last")["Close"].tolist() == [2.5, 9, 6.5]


def test_row_cut_short(table):
    with pytest.warns(tv.DataWarning, match="fewer.*row 5"):
        assert table(CLEAN + "2024-01-18,7")["Close"].isna().sum() == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + A + "2024-01-16,3,500.5,4.5\n" + C, "Row 3 has 4 fields"),
        ("Date,Close\n2024-01-15,1,5\n2024-01-16,2,5\n", "Row 2 has 3 fields"),
        (HEAD + A + '2024-01-16,3.5,"4.5\n' + C, "Row 3 opens a quotation mark"),
        (HEAD + A + '2024-01-16,"3.5,4.5\n' + C, "Row 3 opens a quotation mark"),
        (HEAD + A + ",3.5,4.5\n" + C, "Row 3 has values but no date"),
        (HEAD + A + "soon,3.5,4.5\n" + C, "Row 3 has 'soon'"),
        (HEAD + "2O24-01-14,3.5,4.5\n" + A + B + C, "Row 2 has '2O24-01-14'"),
        (CLEAN + "2024-O1-18,3.5,4.5\n", "Row 5 has '2024-O1-18'"),
        ("Date:Close\n2024-01-15:1.5\n2024-01-16:2.5\n", "only one column"),
        ("Date Adj Close\n2024-01-15 1.5\n2024-01-16 2.5\n", "quotes around names"),
        ("Kuupäev,X\n15 jaanuar 2024,1.5\n14 jaanuar 2024,2.5\n", "Row 2 has '15 jaanuar"),
        ("r\n0.5\noops\n-1.5\n2.5\n", "'oops' in row 3"),
        ("r\n0.5x\n1\n-1.5\n2.5\n", "'0.5x' in row 2"),
        ("Date,X,Date,Y\n2024-01-15,1,2024-01-16,2\n2024-01-16,1,2024-01-17,2\n", "side by side"),
    ],
)
def test_faults_name_their_row(table, text, cause):
    with pytest.raises(tv.InputError, match=cause):
        table(text)


def test_spaces_inside_names_months_and_numbers(table):
    result = table("Date      Adj Close\nJan 2024  1.5\nFeb 2024  2.5\n")
    assert result["Adj Close"].to_dict() == {pd.Timestamp(2024, m, 1): m + 0.5 for m in (1, 2)}
    assert table("X\n1 234,5\n1 235,5\n")["X"].tolist() == [1234.5, 1235.5]


@pytest.mark.parametrize("name", ["BBX", "XX02", "Beta"])
def test_names_come_from_the_row_that_tells_columns_apart(table, returns, name):
    text = "ISIN,XX01,XX02\nSYMBOL,AAX,BBX\nNAME,Alpha,Beta\nTYPE,Price,Price\nDATE,Close,Close\n"
    assert list(table(text + A + B)) == ["AAX", "BBX"]
    assert returns(text + A + B, name, "differences").name == "BBX"


def test_a_wrapped_header_keeps_its_last_line(table, returns):
    text = ",Stock,Price,,Real,Total\nDate,P,CPI,Rate,Price,Price\n"
    text += "".join(f"2024-01-1{day},1.5,2.5,3.5,4.5,5.5\n" for day in range(3))
    assert list(table(text)) == ["P", "CPI", "Rate", "Real Price", "Total Price"]
    with pytest.raises(tv.InputError, match="one of 'Real Price', 'Total Price'"):
        returns(text, "Price")


def test_a_layout_error_shows_the_rows_and_the_way_through(table):
    text = 'a;b;"c\n2020-01-01,1.5\n2020-01-02,2.5\n' + HEAD + "unit,1.0,1.0\n" + A + B + C
    with pytest.raises(tv.InputError, match=r"row 2: '2020-01-01.*--header-row.*--date-format"):
        table(text)
    pd.testing.assert_frame_equal(table(text, header_row=4, skip_rows=5), table(CLEAN))
    with pytest.raises(tv.InputError, match=r"Row 5 has 'unit'.*row 4: 'Date' \| 'Open'"):
        table(text, skip_rows=3)


@pytest.mark.parametrize("separator", ", ")
def test_a_stated_header_row(table, separator):
    text = ("Prices\nDay,First,Last\n" + CLEAN).replace(",", separator)
    assert list(table(text, header_row=2)) == ["First", "Last"]
    assert list(table(text, skip_rows=3)) == ["column 2", "column 3"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"header_row": 0}, "1 or more"),
        ({"skip_rows": "2"}, "whole number"),
        ({"header_row": 9}, "Row 9.*is empty"),
        ({"skip_rows": 10**12}, "no rows of numbers"),
    ],
)
def test_rows_that_cannot_be_meant(table, options, cause):
    with pytest.raises(tv.InputError, match=cause):
        table(CLEAN, **options)


@pytest.mark.parametrize(
    "row", ["{name},1.5,{n}.5,-", "720{n},1.5,{n}.5,-", "{name},1.5,{n}.5,203{n}-01-15"]
)
def test_a_list_of_holdings_is_no_series(table, returns, row):
    rows = [row.format(name=name, n=n) for n, name in enumerate(["AA", "BB", "CC", "DD"], 1)]
    text = "Ticker,Weight,Price,Maturity\n" + "\n".join(rows)
    assert table(text)["Price"].tolist() == [1.5, 2.5, 3.5, 4.5]
    with pytest.raises(tv.InputError, match="holdings, and not a series in time"):
        returns(text)
