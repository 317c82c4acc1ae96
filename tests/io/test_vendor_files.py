import warnings

import pandas as pd
import pytest

import tvent_pp as tv


def test_expected_readings(shared_data):
    folder = shared_data / "files"
    expected = pd.read_csv(folder / "expected.tsv", sep="\t", converters={5: float, 6: float})
    for row in expected.itertuples():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The file has a second table")
            table = tv.read_table(folder / row.file)
            several = row.file.startswith(("french", "ecb"))
            returns = tv.read_returns(folder / row.file, row.column if several else None)
        values = table[row.column].dropna()
        assert len(values) == row.values, row.file
        assert values.index[[0, -1]].strftime("%F").tolist() == [row.first_date, row.last_date]
        assert values.iloc[[0, -1]].tolist() == [row.first_value, row.last_value]
        assert returns.name == row.column
        assert returns.attrs["kind"] == ("returns" if "french" in row.file else "prices")


def test_overlapping_downloads(shared_data):
    path = shared_data / "files" / "cryptodatadownload_mixed_epoch.csv"
    with pytest.raises(tv.InputError, match=r"2017-12-18.*rows 1166 and 1167"):
        tv.read_table(path)
    by_date = tv.read_table(path, duplicates="first")
    assert len(by_date) == 1287 and "unix" not in by_date
    assert by_date.equals(tv.read_table(path, duplicates="first", date_column="unix"))


def test_long_table_from_a_german_spreadsheet(shared_data):
    table = tv.read_table(shared_data / "files" / "excel_german_semicolon_long.csv")
    assert table.shape == (600, 9)
    assert table.filter(like="0003.HK").iloc[-1].tolist() == [-3.8, 24565844825, 1.32]


def test_real_markets_are_never_repaired(shared_data):
    warned = set()
    for path in (shared_data / "markets" / "ohlc").iterdir():
        with warnings.catch_warnings(action="ignore"):
            plain, repaired = (tv.read_returns(path, repair=repair) for repair in (False, True))
        assert plain.equals(repaired), path.name
        warned |= {path.name for text in plain.attrs["warnings"] if "log return" in text}
    assert warned == {"stock_AAPL.csv.gz"}  # it halved on 29 September 2000
