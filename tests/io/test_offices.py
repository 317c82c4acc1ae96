"""Files laid out as statistics offices, weather services and exchanges publish them."""

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

A, B, C = np.random.default_rng(0).normal(size=(3, 48)).round(2)
YEARS = pd.date_range("2000", periods=30, freq="YS")
QUARTERS = pd.date_range("2020", periods=16, freq="QS")
MONTHS = pd.date_range("2020", periods=48, freq="MS")
NAMES = list(MONTHS[:12].strftime("%b"))


def lines(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def expect(result, values, dates):
    assert result.to_dict() == dict(zip(dates, values, strict=False))


@pytest.mark.parametrize("n_months", [6, 48])
def test_each_column_keeps_its_shortest_periods(returns, n_months):
    text = lines(
        ["Title", "Output", "Inflation", "People"],
        ["CDID", "ABCD", "EFGH", "IJKL"],
        ["Source dataset ID", "QNA", "MM23", "POP"],
        ["Unit", "m", "Index", "k"],
        *([day.year, 7.5, 8.5, value] for day, value in zip(YEARS, C, strict=False)),
        *([f"{day.year} Q{day.quarter}", B[i], 9.5, ""] for i, day in enumerate(QUARTERS)),
        *([f"{day:%Y %b}".upper(), "", A[i], ""] for i, day in enumerate(MONTHS[:n_months])),
    )
    expect(returns(text, "Inflation"), A, MONTHS[:n_months])
    expect(returns(text, "IJKL"), C, YEARS)
    expect(quarterly := returns(text, "Output"), B, QUARTERS)
    assert quarterly.name == "ABCD"


def test_each_symbol_keeps_its_shortest_periods(returns):
    text = lines(
        ["LOCATION", "Country", "FREQUENCY", "TIME", "Value"],
        *(["ALA", "Aland", "Y", day.year, 7.5] for day in YEARS),
        *(["ALA", "Aland", "Qu", day.to_period("Q"), C[i]] for i, day in enumerate(QUARTERS)),
        *(["ALA", "Aland", "Mo", f"{day:%Y-%m}", A[i]] for i, day in enumerate(MONTHS)),
        *(["BLA", "Bland", "Y", day.year, B[i]] for i, day in enumerate(YEARS)),
    )
    expect(monthly := returns(text, "Aland"), A, MONTHS)
    assert "46 values for longer periods skipped" in monthly.attrs["notes"]
    expect(returns(text, "BLA"), B, YEARS)
    expect(returns(text, "ALA Qu", symbol_column=["LOCATION", "FREQUENCY"]), C, QUARTERS)


def test_half_years_in_a_column_of_periods(returns):
    text = lines(
        ["series_id", "year", "period", "value"],
        *(["MONTHLY", day.year, f"M{day:%m}", A[i]] for i, day in enumerate(MONTHS)),
        *(["HALVES", 2020 + i // 2, f"S0{i % 2 + 1}", B[i]] for i in range(8)),
        *(["HALVES", 2020 + i, "S03", 7.5] for i in range(4)),
    )
    expect(returns(text, "MONTHLY"), A, MONTHS)
    expect(returns(text, "HALVES"), B, MONTHS[::6])


@pytest.mark.parametrize("years", [YEARS[:12], YEARS])
def test_fiscal_years_are_not_months(returns, years):
    rows = ([f"{day.year}-{day.year - 1999:02}", A[i]] for i, day in enumerate(years))
    expect(returns(lines(["Year", "Change"], *rows)), A, years)


def test_a_header_that_repeats_on_each_page(returns):
    header, rows = ["Year", *NAMES], [[2020 + i, *row] for i, row in enumerate(A.reshape(4, 12))]
    expect(returns(lines(header, *rows[:2], [], header, *rows[2:], separator="  ")), A, MONTHS)
    with pytest.warns(tv.DataWarning, match="a second table"):
        assert len(returns(lines(header, *rows, [], header, *rows))) == 48


@pytest.mark.parametrize("code", [-9.9, -9.99])
def test_a_small_code_that_fills_the_last_year(returns, code):
    rows = ([2020 + i, *row] for i, row in enumerate(np.r_[A[:40], [code] * 8].reshape(4, 12)))
    expect(returns(lines(["Year", *NAMES], *rows)), A, MONTHS[:40])


def test_a_word_among_spaced_numbers(returns):
    rows = ([day.year, f"{day:%b}", A[i]] for i, day in enumerate(MONTHS))
    expect(returns(lines(["Year", "Month", "Anomaly"], *rows, separator=" ")), A, MONTHS)


@pytest.mark.parametrize("form", ["{0:%H}\xa0-\xa0{1:%H}", "{0:%H:%M}-{1:%H:%M}"])
def test_hours_as_spans_in_their_own_column(returns, form):
    hours = pd.date_range("2024-01-15", periods=49, freq="h")
    rows = ([hours[i].date(), form.format(*hours[i : i + 2]), A[i]] for i in range(48))
    expect(returns(lines(["Date", "Hours", "Change"], *rows)), A, hours)


def test_a_list_with_dates_of_its_own_is_no_series(returns):
    days = np.random.default_rng(1).permutation(MONTHS.strftime("%F"))
    rows = ([f"S{i}", day, 50 + A[i]] for i, day in enumerate(days))
    with pytest.raises(tv.InputError, match="is a list"):
        returns(lines(["Symbol", "Date added", "Price"], *rows))


@pytest.mark.parametrize("name", ["Bland Wheat", "wheat, BLA"])
def test_a_row_by_two_of_its_names(returns, name):
    def row(values):
        return [cell for value in values[:30] for cell in (value, "E")]

    text = lines(
        ["Area", "Code", "Item", *(f"Y{year}{flag}" for year in YEARS.year for flag in ("", "F"))],
        ["Aland", "ALA", "Wheat", *row(A)],
        ["Bland", "BLA", "Wheat", *row(B)],
        ["Bland", "BLA", "Rice", *row(C)],
    )
    expect(returns(text, name), B, YEARS)
    with pytest.raises(tv.InputError, match="no numeric column"):
        returns(text, "Aland Rice")


def test_a_blank_name_is_not_the_one_above(returns):
    text = lines(
        ["Province", "Country", "Latitude", *(f"{day:%b  %Y}" for day in MONTHS)],
        ["", "Aland", 1.5, *A],
        ["North", "Bland", 2.5, *B],
        ["", "Cland", 3.5, *C],
    )
    expect(found := returns(text, "North"), B, MONTHS)
    assert found.name == "Bland"
