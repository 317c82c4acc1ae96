"""Dates across the top, and a column for each month."""

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

VALUES = (100 + np.random.default_rng(0).normal(size=(2, 24)).cumsum(axis=1)).round(2)
YEARS = pd.date_range("2000", periods=24, freq="YS")
MONTHS = pd.date_range("2000", periods=24, freq="MS")
QUARTERS = pd.date_range("2000", periods=24, freq="QS")
NAMES = list(MONTHS[:12].strftime("%b"))


def lines(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def expect(result, values, dates):
    assert result.to_dict() == dict(zip(dates, values, strict=True))


@pytest.mark.parametrize(
    ("dates", "form"),
    [
        (YEARS, "{0:%Y}"),
        (YEARS, "{0:%Y} [YR{0:%Y}]"),
        (YEARS, "Y{0:%Y}"),
        (QUARTERS, "{0:%Y}K{0.quarter}"),
        (QUARTERS, "Index {0:%Y}-Q{0.quarter}"),
        (MONTHS, "{0:%YM%m}"),
        (MONTHS, "{0:%b %Y}"),
        (MONTHS, "{0:%Y%m}"),
        (MONTHS, "{0:%F}"),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_each_row_is_a_series(table, returns, dates, form, step):
    text = "Source,An office\n\nUpdated,2024-05-02\n\n" + lines(
        ["Country Name", "Country Code", "Measure", *map(form.format, dates[::step])],
        ["Aland", "ALA", "Prices", *VALUES[0, ::step]],
        ["Nowhere", "NOW", "Prices", *[".."] * 24],
        ["Bland", "BLA", "Prices", *VALUES[1, ::step]],
        ["Last updated in 2024"],
    )
    assert list(table(text)) == ["Aland", "Bland"]
    expect(returns(text, "bla", "differences"), np.diff(VALUES[1]), dates[1:])


def test_dimensions_in_one_cell_and_flags(table, returns):
    text = lines(
        ["unit,geo\\time", *YEARS.year],
        ["EUR,AT", ": c", *(f"{value} p" for value in VALUES[0, 1:])],
        ["EUR,DE", *VALUES[1]],
        ["PC,DE", *(f"{value}%" for value in VALUES[0])],
        separator="\t",
    )
    expect(table(text)["EUR,AT"].dropna(), VALUES[0, 1:], YEARS[1:])
    assert returns(text, "AT").attrs["kind"] == "prices"
    with pytest.raises(tv.InputError, match=r"dates across the top.*'EUR,DE', 'PC,DE'"):
        returns(text, "DE")


def test_years_above_quarters_and_groups_named_once(table):
    text = lines(
        ["", "", *(day.year if day.quarter == 1 else "" for day in QUARTERS)],
        ["Area", "Item", *(f"Q{day.quarter}" for day in QUARTERS)],
        *(
            [area, item, *VALUES[j]]
            for j, a in enumerate("NS")
            for area, item in ((a, "x"), ("", "y"))
        ),
    )
    expect(table(text)["S y"], VALUES[1], QUARTERS)


def test_annual_figures_flag_columns_and_a_second_table(table):
    header = [
        "Name",
        *(cell for day in MONTHS for cell in (f"{day:%Y-%m}", "")),
        2000,
        2001,
        "Mean",
    ]
    row = ["A", *(cell for value in VALUES[0] for cell in (value, "p")), 1.5, 2.5, 3.5]
    with pytest.warns(tv.DataWarning, match="second table"):
        result = table(lines(header, row, header, row, row))
    expect(result["A"], VALUES[0], MONTHS)
    assert result.attrs["columns_skipped"] == ["Mean"]


def test_two_values_under_one_year_are_refused(table):
    header = ["Name", *(cell for year in YEARS.year for cell in (year, ""))]
    with pytest.raises(tv.InputError, match="repeats"):
        table(lines(header, ["A", *VALUES.T.ravel()]))


def test_a_stated_format_and_a_typed_file(table):
    frame = pd.DataFrame(VALUES, ["A", "B"], MONTHS.strftime("%m|%Y"))
    expect(table(frame.to_csv(), date_format="%m|%Y")["B"], VALUES[1], MONTHS)
    expect(table(frame.set_axis(MONTHS.astype(str), axis=1).to_parquet())["B"], VALUES[1], MONTHS)


@pytest.mark.parametrize("names", [["1801", "1802", "1803"], ["Jan 2025", "Feb 2025"], NAMES])
@pytest.mark.parametrize("form", ["%F", "%Y%m%d"])
def test_tickers_and_contracts_above_dated_rows_stay_columns(returns, names, form):
    text = lines(["Date", *names], *([f"{day:{form}}", *[1.5] * len(names)] for day in MONTHS))
    with pytest.raises(tv.InputError, match=f"{len(names)} series to choose from. .*'{names[0]}'"):
        returns(text)


@pytest.mark.parametrize("names", [NAMES, range(1, 13), [f"M{m:02}" for m in range(1, 13)]])
def test_a_column_for_each_month(table, returns, names):
    rows = [
        [2001, *VALUES[0, 12:23], "***", 7.5],
        [2000, *VALUES[0, :12], 8.5],
        [1999, *["***"] * 13],
    ]
    text = "Years:,2000 to 2001\n" + lines(["Year", *names, "Annual"], *rows)
    result = returns(text, kind="differences")
    expect(result, np.diff(VALUES[0, :23]), MONTHS[1:23])
    assert returns(text, result.attrs["column"], "differences").equals(result)
    assert returns(text, "Annual", "differences").tolist() == [-1]
    assert table(text).shape == (3, 13)


def test_months_in_other_arrangements(returns):
    grid = VALUES.reshape(2, 2, 12)
    by_place = [[name, 2000 + i, *grid[j, i]] for j, name in enumerate("AB") for i in range(2)]
    text = lines(["Place", "Year", *NAMES], *by_place)
    expect(returns(text, "B", "differences"), np.diff(VALUES[1]), MONTHS[1:])

    years, months = VALUES.reshape(4, 12), pd.date_range("2000-02", periods=47, freq="MS")
    down = lines(["Month", *range(2000, 2004)], *([m, *years[:, j]] for j, m in enumerate(NAMES)))
    rows = lines(*([2000 + i, *year] for i, year in enumerate(years)), separator=" ")
    for text in (down, f"2000 2003\n{rows}-99.99\nAn index\n"):
        expect(returns(text, kind="differences"), np.diff(VALUES.ravel()), months)

    quarters = ([2000 + i, *year] for i, year in enumerate(VALUES[0].reshape(6, 4)))
    text = lines(["Year", "Q1", "Q2", "Q3", "Q4"], *quarters)
    expect(returns(text, kind="differences"), np.diff(VALUES[0]), QUARTERS[1:])


def test_a_fiscal_year_is_not_guessed(returns):
    text = lines(["Year", *NAMES[3:], *NAMES[:3]], [2000, *VALUES[0, :12]], [2001, *VALUES[0, 12:]])
    with pytest.raises(tv.InputError, match="12 series"):
        returns(text)


def test_names_may_stand_on_the_right(table):
    text = lines([*YEARS.year, "Name"], [*VALUES[0], "A"], [*VALUES[1], "B"])
    expect(table(text)["B"], VALUES[1], YEARS)


def test_a_row_for_each_day_needs_the_year(returns):
    days = pd.date_range("2021-01-01", "2021-03-31")
    grid = pd.Series(100.5 + np.arange(90), [days.day, days.month]).unstack()
    text = grid.set_axis(NAMES[:3], axis=1).to_csv(index_label="Dia")
    expect(returns("Index, 2021\n" + text, kind="differences"), [1] * 89, days[1:])
    with pytest.raises(tv.InputError, match="a column for each month"):
        returns(text)
