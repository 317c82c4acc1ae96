import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv


def dated(*cells, header="Date"):
    return f"{header},X\n" + "".join(f'"{cell}",{i}.5\n' for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    "pattern",
    [
        "2024/3/{}",
        "2024.03.{}",
        "{}/03/2024",
        "3/{}/24",
        "{}.03.24",
        "24-03-{}",
        "{}-Mar-24",
        "{}MAR2024",
        "Mar {}, 2024",
        "Friday, March {}th, 2024",
        "{}. März 2024",
        "{} de marzo de 2024",
        "{} марта 2024 г.",
        "2024年3月{}日",
        "2024. 3. {}.",
        "202403{}",
        "202403{}.0",
        "{}032024",
        "2403{}",
        "2024-03-{}T00:00:00Z",
        "2024-03-{} 00:00:00+09:00",
        "3/{}/2024 12:00:00 AM",
        "Thu Mar {} 00:00:00 UTC 2024",
    ],
)
def test_spellings(table, pattern):
    result = table(dated(*(pattern.format(day) for day in (14, 15, 16))))
    assert result.index.tolist() == list(pd.date_range("2024-03-14", periods=3))


@pytest.mark.parametrize(
    "cells",
    [
        ("202401", "202404"),
        ("2024-01", "2024-04"),
        ("01/2024", "04/2024"),
        ("Jan 2024", "Apr 2024"),
        ("Jan-24", "Apr-24"),
        ("2024M01", "2024M04"),
        ("2024-Q1", "2024-Q2"),
        ("2024.01", "2024.04"),
        ("1704067200", "1711929600000"),
        ("1704067200000000", "1711929600000000000"),
        ("45292", "45383"),
    ],
)
def test_periods_and_counts(table, cells):
    assert table(dated(*cells)).index.strftime("%F").tolist() == ["2024-01-01", "2024-04-01"]


def test_epoch_times_on_both_sides_of_1970(table):
    dates = pd.date_range("1962-01-01", "2020-01-01", freq="MS", unit="s")
    assert table(dated(*dates.asi8, header="timestamp")).index.tolist() == dates.tolist()


def test_two_digit_years_are_not_in_the_future(table):
    assert table(dated("14/03/62", "15/03/62")).index[0].year == 1962


def test_summer_time_moves_no_day(table):
    dates = pd.date_range("2024-03-28", periods=6, tz="Europe/Berlin")
    assert table(dated(*dates)).index.tolist() == dates.tz_localize(None).tolist()


def test_a_repeated_hour_keeps_every_row(table):
    times = pd.date_range("2024-10-27", periods=6, freq="h", tz="Europe/Berlin")
    assert table(dated(*times)).index.tolist() == times.tz_convert(None).tolist()


@pytest.mark.parametrize(
    "times", [("09:30", "13:05"), ("093000", "130500"), ("9:30 AM", "1:05 PM")]
)
def test_separate_time_column(table, times):
    result = table("<DATE>,<TIME>,<CLOSE>\n20240314,{},1.5\n20240314,{},2.5\n".format(*times))
    assert result.index.strftime("%H:%M").tolist() == ["09:30", "13:05"]
    assert list(result) == ["<CLOSE>"] and result.attrs["columns_skipped"] == []


def test_year_and_month_columns(table):
    result = table("Year,Month,X\n2023,12,1.5\n2024,1,2.5\n")
    assert result.index.strftime("%F").tolist() == ["2023-12-01", "2024-01-01"]


def test_ambiguous_order(table):
    text = dated("01/02/2024", "01/03/2024")
    with pytest.raises(tv.InputError, match=r"'01/02/2024' in row 2.*--date-order"):
        table(text)
    assert table(text, date_order="dmy").index[0] == pd.Timestamp("2024-02-01")
    assert table(text, date_order="mdy").index[0] == pd.Timestamp("2024-01-02")


def test_choice_of_date_column(table):
    text = "Trade,Settle,X\n2024-03-14,2024-03-18,1.5\n2024-03-15,2024-03-19,2.5\n"
    assert table(text).index[0].day == 14
    assert table(text, date_column="settle").index[0].day == 18


@pytest.mark.parametrize(
    "first", [[45292.5, 45293.5, 45294.5], [1995, 2001, 1998], [45292, 45100, 45400]]
)
def test_prices_are_not_taken_for_dates(table, first):
    result = table("".join(f"{price}\t1.5\n" for price in first))
    np.testing.assert_array_equal(result["column 1"], first)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("2024-02-28", "2024-02-30"), "Row 3 has '2024-02-30'"),
        (("20240228", "20240230", "20240301"), "Row 3 has '20240230'"),
        (("2024-02-28 10:00", "2024-02-28 25:00"), "Row 3"),
        (("13/01/2024", "01/14/2024"), "row 2 is day first.*row 3 is month first"),
        (("Jan 20", "Jan 21", "Jan 22"), "no year"),
    ],
)
def test_bad_dates(table, cells, cause):
    with pytest.raises(tv.InputError, match=cause):
        table(dated(*cells))


def test_dates_half_converted_by_a_spreadsheet(table):
    with pytest.warns(tv.DataWarning, match="swapped day and month"):
        table(dated("2024-11-01", "2024-12-01", "13/01/2024", "14/01/2024"))


@pytest.mark.parametrize("form", ["%m/%d/%y", "%d-%b-%y"])
@pytest.mark.parametrize("years", [(1926, 2004), (1910, 1935), (1871, 2020)])
@pytest.mark.parametrize("step", [1, -1])
def test_two_digit_years_follow_the_order_of_the_file(table, form, years, step):
    dates = pd.date_range(*map(str, years), freq="QE")
    assert table(dated(*dates[::step].strftime(form))).index.tolist() == dates.tolist()


def test_two_digit_years_in_a_long_table(table):
    dates = pd.date_range("1920", "2005", freq="YE")
    rows = [
        f"{s},{d:%m/%d/%y},1.5\n" for s, part in (("A", dates[40:]), ("B", dates)) for d in part
    ]
    result = table("Symbol,Date,X\n" + "".join(rows))
    assert result.index.tolist() == dates.tolist() and result.count().tolist() == [45, 85]


@pytest.mark.parametrize("pattern", ["R3.3.{}", "2021-W{}", "FY20{}"])
def test_unread_dates_are_reported(table, pattern):
    with pytest.warns(tv.DataWarning, match="may be dates in a form that is not read"):
        assert len(table(dated(*map(pattern.format, range(11, 20)), header="When"))) == 9


def test_a_new_series_in_a_long_table_is_no_new_century(table):
    dates = pd.date_range(end=pd.Timestamp.today(), periods=90, freq="YE", normalize=True)
    rows = [f"{symbol},{day:%m/%d/%y},1.5\n" for symbol in "AB" for day in dates]
    assert table("Symbol,Date,X\n" + "".join(rows)).index.tolist() == dates.tolist()
