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
        ("2024.0", "2024.25"),
        ("2024K1", "2024K2"),
        ("2024 JAN", "2024 APR"),
        ("2024-W01", "2024-W14"),
        ("2024M01D01", "2024M04D01"),
        ("2024-01-01 - 2024-03-31", "2024-04-01 - 2024-06-30"),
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


MONTHS = pd.date_range("1871-03", periods=40, freq="MS")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date", lambda d: float(f"{d:%Y.%m}")),
        ("", lambda d: f"{d:%Y.%m}"),
        ("time", lambda d: f"{d.year + (d.month - 1) / 12:.2f}"),
        ("Date,Fraction", lambda d: f"{d:%Y.%m},{d.year + (d.month - 0.5) / 12:.2f}"),
        ("year,month,decimal date", lambda d: f"{d:%Y,%m},{d.year + (d.month - 0.5) / 12:.4f}"),
        ("Year,Quarter,Month", lambda d: f"{d.year},Q{d.quarter},{d.month}"),
        ("Year,Period", lambda d: f"{d:%Y,M%m}"),
        (",", lambda d: f"{d.year if d.month == 1 or d == MONTHS[0] else ''},{d:%B}"),
    ],
)
def test_months_as_statistics_offices_write_them(table, header, row):
    result = table(f"{header},X\n" + "".join(f"{row(d)},{i}.5\n" for i, d in enumerate(MONTHS)))
    assert result.to_dict() == {"X": {d: i + 0.5 for i, d in enumerate(MONTHS)}}


def test_quarters_after_a_point_and_days_as_fractions(table):
    quarters = table(dated(*(f"{y}.{q}" for y in (2023, 2024) for q in range(1, 5))))
    assert quarters.index.tolist() == list(pd.date_range("2023", periods=8, freq="QS"))
    days = pd.date_range("2023-12-01", periods=120)
    fractions = days.year + (days.day_of_year - 0.5) / (365 + days.is_leap_year)
    assert table(dated(*(f"{x:.3f}" for x in fractions))).index.tolist() == list(days)


def test_unnamed_years_and_months_among_spaces(table):
    rows = "".join(f" {d:%Y  %m}  {i}.5  -1\n" for i, d in enumerate(MONTHS))
    result = table("# Terms of use\n#   monthly  days\n#   mean value  used\n" + rows)
    assert result.index.tolist() == list(MONTHS) and result.iloc[-1].tolist() == [39.5, -1]


def test_years_and_quarters_give_way_to_months(table):
    longer = ["1871", "1872", "1872 Q1", "1872 Q2"]
    assert table(dated(*longer, *MONTHS.strftime("%Y %b"))).index.tolist() == list(MONTHS)
    rows = "".join(f"{y},M{m:02},{m}.5\n" for y in (2023, 2024) for m in range(1, 14))
    assert table("Year,Period,X\n" + rows)["X"].tolist() == [m + 0.5 for m in range(1, 13)] * 2


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/Lisbon", "America/Chicago"])
@pytest.mark.parametrize("step", [1, -1])
def test_intervals_through_summer_time_keep_every_hour(table, zone, step):
    hours = pd.date_range("2023-03-01", "2023-11-10", freq="h", tz=zone)
    form = "%d.%m.%Y %H:%M"
    rows = [f"{t:{form}} - {t + hours.freq:{form}},{i}.5\n" for i, t in enumerate(hours)]
    if zone == "Europe/Berlin":  # the hour that spring skips has an empty row
        rows.insert(602, "26.03.2023 02:00 - 26.03.2023 03:00,\n")
    result = table("MTU,Price\n" + "".join(rows[::step]))
    assert result.index.tolist() == list(pd.date_range("2023-03-01", periods=len(hours), freq="h"))
    assert result["Price"].tolist() == [i + 0.5 for i in range(len(hours))]


def test_an_hour_that_repeats_on_another_night_is_an_error(table):
    with pytest.raises(tv.InputError, match="repeats"):
        table(dated(*(f"2023-10-22 0{hour}:00" for hour in (1, 2, 2, 3))))


@pytest.mark.parametrize("form", ["%Y|%j", "day %d of %m %Y", "%y%d%m", "%d.%m.%Y %Hh %z"])
def test_a_stated_format(table, form):
    days = pd.date_range("2024-03-01", periods=9, tz="Asia/Tokyo")
    text = "Rows,9\n" + dated(*days.strftime(form), header="When")
    assert table(text, date_format=form).index.tolist() == list(days.tz_localize(None))


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ("%d/%m/%Y", "Row 4 has '01/14/2024'.*form given"),
        ("%Y-%m", "No column has dates"),
        ("%Y-%Q", "cannot be used"),
        ("dd/mm/yyyy", "must hold a year"),
    ],
)
def test_a_format_that_does_not_fit(table, form, cause):
    with pytest.raises(tv.InputError, match=cause):
        table(dated("12/01/2024", "13/01/2024", "01/14/2024"), date_format=form)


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


@pytest.mark.parametrize("pattern", ["R3.3.{}", "FY20{}"])
def test_unread_dates_are_reported(table, pattern):
    with pytest.warns(tv.DataWarning, match="may be dates in a form that is not read"):
        assert len(table(dated(*map(pattern.format, range(11, 20)), header="When"))) == 9


def test_a_new_series_in_a_long_table_is_no_new_century(table):
    dates = pd.date_range(end=pd.Timestamp.today(), periods=90, freq="YE", normalize=True)
    rows = [f"{symbol},{day:%m/%d/%y},1.5\n" for symbol in "AB" for day in dates]
    assert table("Symbol,Date,X\n" + "".join(rows)).index.tolist() == dates.tolist()
