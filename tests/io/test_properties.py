"""A known table, written in random combinations of forms, and random damage to such files."""

import gzip
import io
import os
import random
import re
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tvent_pp as tv

ROUNDS = int(os.environ.get("TVENT_PP_FUZZ_ROUNDS", 240))
DATE_FORMS = [
    *(
        lambda day, form=form: day.strftime(form)
        for form in ("%F", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%b %d, %Y", "%d-%b-%y", "%Y%m%d")
    ),
    lambda day: str(day.tz_localize("America/New_York")),
    lambda day: str(int(day.timestamp())),
    lambda day: str(1000 * int(day.timestamp())),
    lambda day: str((day - pd.Timestamp("1899-12-30")).days),
]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\u00a0")]


def known_table(seed):
    rng = np.random.default_rng(seed)
    start = pd.Timestamp("1995-01-01") + pd.Timedelta(days=int(rng.integers(9000)))
    dates = pd.bdate_range(start, periods=rng.integers(25, 50), name="date", unit="us", freq="B")
    prices = 10 ** rng.uniform(1, 6) * np.exp(rng.normal(0, 0.01, len(dates)).cumsum())
    table = pd.DataFrame({"Clôture": prices, "Change": rng.normal(size=len(dates))}, dates)
    return table.round(2).mask(rng.random(table.shape) < 0.05)


def as_rows(table, pick):
    decimal, thousands = pick(MARKS)
    date, absent = pick(DATE_FORMS), pick(["", "null", ".", "N/A", "#NUM!", f"-99{decimal}99"])
    money, percent = pick(["{}", "${}", "{} €"]), pick(["{}", "{}%"])
    negative = pick(["-{}", "({})", "−{}"])

    def number(value, unit):
        if np.isnan(value):
            return absent
        text = f"{abs(value):,.2f}".translate({ord(","): thousands, ord("."): decimal})
        return (negative if value < 0 else "{}").format(unit.format(text))

    rows = [[date(d), number(a, money), number(b, percent)] for d, a, b in table.itertuples()]
    rows = rows[:: pick([1, -1])]
    rows.insert(pick(range(len(rows))), pick([[], ["", "", ""]]))
    above = pick([[], [["Price history"], []], [["Exported", "2024-02-01"], ["Rows", "40"], []]])
    header = pick(
        [
            [["Date", *table]],
            [["", *table]],
            [["Price", *table], ["Ticker", "X", "X"], ["Date", "", ""]],
        ]
    )
    return above + header + rows + pick([[], [[], ["Copyright 2024, a vendor"]]])


def as_text(rows, pick):
    separator, pad, quote_all = pick(",;\t"), pick(["", " "]), pick([True, False])
    end = pick(["", separator]) + pick(["\n", "\r\n", "\r"])
    quoted = ([f'"{c}"' if quote_all or separator in c else c for c in row] for row in rows)
    text = "".join((separator + pad).join(row) + end for row in quoted)
    return text.encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-8" if "−" in text else "cp1252"]))


def as_workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("seed", range(ROUNDS // 2))
def test_any_form_reads_as_its_clean_twin(table, seed):
    known, pick = known_table(seed), random.Random(seed).choice
    rows = as_rows(known, pick)
    content = as_workbook(rows) if seed % 10 == 0 else as_text(rows, pick)
    result = table(gzip.compress(content) if seed % 7 == 0 else content)
    pd.testing.assert_frame_equal(result, known, check_exact=True, check_freq=False)


NAMES = ["AAA", "AA", "aaa", "NA", "C", "BRK.B", "BRK-B", "007", "7", "7203", "EUR1", "Alpha Co"]
NAMES += ["A bond yield whose name goes on and on, to differ only at its end: " + y for y in "12"]


def random_panel(rng):
    """A file of a few series in one of three layouts, and each name's values for each date."""
    names, days = rng.sample(NAMES, rng.randint(2, 5)), pd.bdate_range("2021-01-01", periods=24)
    spans = {n: days[rng.choice([0, 0, 12]) :][: rng.choice([12, 24])] for n in names}
    rows = [(d, n) for n in names for d in spans[n] if rng.random() < 0.95]
    rows += rng.sample(rows, rng.choice([0, 0, 2, len(rows) // 2, len(rows)]))
    long = pd.DataFrame(rows, columns=["Date", "Ticker"])
    long["Close"] = [100 * names.index(n) + 100 + rng.randrange(1, 999) / 1000 for n in long.Ticker]
    long["Copy"] = long.groupby(["Date", "Ticker"]).cumcount()
    known = {n: part.groupby("Date").Close.agg(set) for n, part in long.groupby("Ticker")}
    layout = rng.choice(["long", "long", "wide", "across"])
    if layout == "long":
        extra = rng.choice([{}, {"Currency": "USD"}, {"Sector": long.Ticker.str[0].map(ord) % 2}])
        frame = long.drop(columns="Copy").assign(**extra)
        frame = frame.rename(columns={"Ticker": rng.choice(["Ticker", "Name", "Who"])})
    else:
        down, top = ("Date", "Ticker") if layout == "wide" else ("Ticker", "Date")
        frame = long.assign(Date=long.Date.astype(str))
        frame = frame.pivot(index=[down, "Copy"], columns=top, values="Close")
        frame = frame.droplevel("Copy").reset_index()
    shuffled = frame.sample(frac=1, random_state=rng.randrange(99))
    return rng.choice([frame, shuffled]).to_csv(index=False), known


@pytest.mark.filterwarnings("ignore::tvent_pp.DataWarning")
def test_a_name_gives_its_own_values_or_an_error(returns):
    outcomes = []
    for seed in range(ROUNDS // 4):
        rng = random.Random(seed)
        text, known = random_panel(rng)
        for name, own in known.items():
            keep = rng.choice(["error", "first", "last"])
            try:
                read = returns(text, name, "returns", duplicates=keep)
            except tv.InputError:
                outcomes.append(False)
                continue
            outcomes.append(True)
            assert len(read) == len(own) or keep != "error", (seed, name)
            assert all(value in own[day] for day, value in read.items()), (seed, name)
    assert np.mean(outcomes) > 0.6


@pytest.mark.filterwarnings("ignore::tvent_pp.DataWarning")
@pytest.mark.parametrize("seed", range(ROUNDS // 20))
def test_every_name_that_a_message_offers_is_accepted(returns, seed):
    text, _ = random_panel(random.Random(seed))
    with pytest.raises(tv.InputError, match="one of") as refusal:
        returns(text, "no such name")
    offered = re.findall(r"'(.*?)'", str(refusal.value).partition("one of")[2])
    offered = [name for name in offered if name != "Who"]  # codes such as 7 can pass for values
    read = [returns(text, name, "returns", duplicates="last") for name in offered]
    assert len({series.attrs["column"] for series in read}) == len(offered) > 0


def damaged(content, rng):
    pieces = [b'"', b",", b";", b"\n", b"\n\n", b"\t", b"-", b".", b":", b"\xff", b"\x00", b"e999"]
    pieces += [b"9" * 25, b"inf", b"Date", b"Symbol", b"2024-01-01", "²٣−".encode(), b"1e308", b"0"]
    content = bytearray(content[: rng.choice([len(content)] * 3 + [rng.randrange(150)])])
    for _ in range(rng.choice([1, 2, 5, 30])):
        at = rng.randrange(len(content) + 1)
        piece = rng.choice([*pieces, b"", rng.randbytes(2)])
        content[at : at + rng.choice([0, 1, len(piece), 20])] = piece
    return bytes(content)


def test_every_input_ends_in_a_table_or_an_input_error(table, returns):
    outcomes = set()
    for seed in range(ROUNDS):
        rng, known = random.Random(seed), known_table(seed % 20)
        rows = as_rows(known, rng.choice)
        if seed % 10 == 0:
            content = as_workbook(rows) if seed % 20 else known.to_parquet()
        elif seed % 3:
            content = as_text(rows, rng.choice)
        else:
            content = known.to_csv(index=seed % 2 == 0).encode()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tv.DataWarning)
            try:
                result = rng.choice([table, returns])(damaged(content, rng))
            except tv.InputError as error:
                assert str(error).isprintable(), seed
                outcomes.add("refused")
            else:
                assert result.to_numpy().dtype == float and not np.isinf(result).any(axis=None)
                assert result.index.is_monotonic_increasing and result.index.is_unique, seed
                outcomes.add("read")
    assert outcomes == {"read", "refused"}
