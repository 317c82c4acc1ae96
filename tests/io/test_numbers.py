import numpy as np
import pytest

import tvent_pp as tv


def column(*cells, separator=","):
    rows = (f'2024-01-{10 + i}{separator}"{cell}"\n' for i, cell in enumerate(cells))
    return f"Date{separator}X\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1’234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("1.234.567", 1234567),
        ("0,123", 0.123),
        ("1.234", 1.234),
        ("$1.5", 1.5),
        ("-$1.5", -1.5),
        ("R$ -1,5", -1.5),
        ("1,5\u00a0€", 1.5),
        ("CHF 12.50", 12.5),
        ("12,5 zł", 12.5),
        ("($1,234.50)", -1234.5),
        ("(0.5%)", -0.5),
        ("−0,5 %", -0.5),
        ("1,5-", -1.5),
        ("+.5", 0.5),
        ("1,5E-3", 0.0015),
        ("3,31B", 3.31e9),
        ("１２.５", 12.5),
    ],
)
def test_spellings(table, cell, value):
    assert table(column(cell, cell))["X"].tolist() == [value, value]


@pytest.mark.parametrize(
    "cell", ["", "null", ".", "N/A", "#NUM!", "#N/A N/A", "NaN", " - ", "-99.99", "-999"]
)
def test_missing(table, cell):
    np.testing.assert_array_equal(table(column(cell, "1.5", cell))["X"], [np.nan, 1.5, np.nan])


def test_missing_code_among_decimal_commas(table):
    np.testing.assert_array_equal(table(column("1,5", "-99.99"))["X"], [1.5, np.nan])


def test_the_whole_file_settles_the_convention(table):
    text = "Data;Último;Var\n15.01.2024;141.264;{}\n16.01.2024;140.928;1%\n"
    assert table(text.format("0,24%"))["Último"].tolist() == [141264, 140928]
    assert table(text.format("0.24%"))["Último"].tolist() == [141.264, 140.928]


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        (column("1,234", "1,250"), 1234, 1.234),
        (column("1.234", "1.250", separator=";"), 1.234, 1234),
        ("Date,X\n15.01.2024,1.234\n16.01.2024,1.250\n", 1.234, 1234),
        (column("1.002", "998"), 1.002, 1002),
    ],
)
def test_ambiguous_mark(table, text, point, comma):
    with pytest.raises(tv.InputError, match=r"row 2.*--decimal"):
        table(text)
    assert table(text, decimal=".")["X"].iloc[0] == point
    assert table(text, decimal=",")["X"].iloc[0] == comma


@pytest.mark.parametrize("cell", ["about 3", "1.2.3", "(1.5", "inf", "1e999", "2,5", "1,23.5"])
def test_a_bad_cell_is_never_made_missing(table, cell):
    with pytest.raises(tv.InputError, match=r"'X'.* in row 3"):
        table(column("1.5", cell, "2.5"))


def test_a_fault_in_another_column_does_not_block_returns(returns):
    text = "Date,Close,Volume\n2024-01-15,10,5\n2024-01-16,11,x\n2024-01-17,12,7\n"
    assert len(returns(text)) == 2
    with pytest.raises(tv.InputError, match="'x' in row 3"):
        returns(text, "Volume")


@pytest.mark.parametrize("mark", ["…", "***", ":", ": c", "n.e.", "closed"])
@pytest.mark.parametrize("step", [1, -1])
def test_any_lead_of_marks_for_none(table, mark, step):
    cells = [mark] * 500 + ["1.5", "2.5"]
    result = table("a,b\n" + "".join(f"0.5,{cell}\n" for cell in cells[::step]))
    assert result["b"].dropna().tolist() == [1.5, 2.5][::step]


def test_flags_after_numbers(table):
    result = table("a,b\n" + "".join(f"0.5,-1.5{f}\n" for f in ["", " p", " be", "(P)", "*", "r"]))
    assert result["b"].tolist() == [-1.5] * 6
    assert result.attrs["notes"] == ["5 flags after numbers ignored"]
