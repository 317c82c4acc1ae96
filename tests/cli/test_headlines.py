"""No headline of a report disagrees with one of its tables, with the terminal or with the JSON."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

from tvent_pp.core.summary import amount

VERDICTS = {"better": "Yes", "worse": "No", "too close to call": "Too close to call"}
DRIFTS = "No: its mean drifts"
REALITY = {"constant": "No evidence", "steps": "Yes", "gradual": ("Only as levels", DRIFTS)}


def tables_of(page):
    """By their first two headings."""
    found = {}
    for table in re.findall("<table>.*?</table>", page):
        rows = [re.findall("<t[hd](?: .*?)?>(.*?)</t[hd]>", r) for r in table.split("</tr>")[:-1]]
        frame = pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0])
        found[rows[0][0], rows[0][1]] = frame
    return found


def percent(text):
    return int(re.search(r"\d+", text)[0])


def same(text, number):
    return text.removesuffix("%") == amount(number, "")


class Answers:
    """One job's page and JSON. The terminal must have the page's headlines, on one screen."""

    def __init__(self, run, folder, *arguments):
        page, saved = folder / "page.html", folder / "model.nc"
        done = run("analyze", *arguments, "--report", page, "--save", saved)
        assert done.status == 0, done.err
        text = html.unescape(page.read_text("utf-8"))
        self.cards = re.findall("<strong>(.*?)</strong><p>(.*?)</p>", text)
        self.tables, self.screen = tables_of(text), done.out
        again = [] if "--weights" in arguments else ["--model", saved]
        self.json = json.loads(run("analyze", *arguments, *again, "--json").out)
        assert len(self.cards) == 4 and len(done.out.splitlines()) <= 24
        assert not re.search(r"[Rr]egime \d|log score|log evidence", str(self.cards))
        assert all(f"? {headline}" in " ".join(done.out.split()) for headline, _ in self.cards)


def check_regime(card, table, current):
    now = table.iloc[current["regime"]]
    if len(table) == 1:
        assert card[0] == "One regime throughout"
        return now
    chance = now["Chance now"]
    assert current["start"] in "".join(card) and f" is {chance}" in card[1]
    assert percent(chance) == table["Chance now"].map(percent).max()
    assert ("probably" in card[0].lower()) == current["switch_under_way"]
    assert abs(percent(chance) - 100 * current["probability"]) <= 1
    return now


def check_garch(card, tables, backtest):
    if backtest is None:
        assert card[0] == "Not tested" and ("Against", "Gain in log score") not in tables
        return
    gains = tables["Against", "Gain in log score"]
    plain = gains.loc["GARCH"]
    assert gains["Outcome"].tolist() == [row["outcome"] for row in backtest]
    assert card[0].startswith(VERDICTS[plain["Outcome"]])
    assert (card[0] == "Yes") == (gains["Outcome"] == "better").all()
    assert all(rival in card[1] for rival in gains.index)
    assert ("lost to" in card[1]) == (gains["Outcome"] == "worse").any()


def check_series(found):
    (regime, real, risk, garch), tables, data = found.cards, found.tables, found.json
    assert real[0].startswith(REALITY[data["dynamics"]])
    assert data["dynamics"] != "constant" or len(tables["Regime", "Volatility"]) == 1
    own = tables["Model", "Volatility"].loc[f"{data['recommended']} (recommended)"]
    (row,) = [row for row in data["forecast"] if row["model"] == data["recommended"]]
    if real[0] == DRIFTS:
        assert same(regime[0].split()[-1], row["mean"])
    elif data["dynamics"] == "gradual":  # one volatility on the cards, and no regime's
        assert f" {own['Volatility']} a" in "".join(regime) and "regime" not in "".join(regime)
    else:
        now = check_regime(regime, tables["Regime", "Volatility"], data["current"])
        assert f"volatility is {now['Volatility']} a" in regime[1]
        assert data["n_regimes"] == 1 or f"its {now.name[3:-1]} regime" in regime[0]
        assert ("long-run average" in risk[1]) == (now["Volatility"] != own["Volatility"])
    assert risk[0].endswith(own["1% VaR"]) and own["1% ES"] in risk[1]
    assert same(own["1% VaR"], row["var_1"])
    assert ("from the ladder" in risk[1]) == (row["model"] == "Ladder")
    check_garch(garch, tables, data["backtest"])
    if data["backtest"]:
        share = tables["VaR level", "Violations"].loc["1%", "Their share"]
        said = re.search(r"came (.*?)% of the time", risk[1])[1]
        assert float(said) == pytest.approx(float(share[:-1]), abs=0.056)


def check_panel(found):
    (regime, real, risk, garch), tables = found.cards, found.tables
    each, regimes = tables["Series", "Now"], tables["Series", "Regimes"]
    series = {one["name"]: one for one in found.json["series"]}
    top = each["Now"].str.contains("^Turbulent|^Most turbulent").sum()
    assert regime[0].startswith(f"{top or 'None'} of the {len(series)} ")
    for name, one in series.items():
        assert regimes.loc[name, "Likeliest now"] == str(one["current"]["regime"])
        assert regimes.loc[name, "Timeline ends in"] == str(one["segments"][-1]["regime"])
    kind = {"Real": "Yes", "Only": "Levels", "No": "No"}[real[0].split()[0]]
    assert real[0].endswith(f": {(each['Real?'] == kind).sum()} of {len(each)}")
    worst = min(found.json["forecast"], key=lambda row: row["var_1"])
    assert risk[0].startswith(f"{worst['series']}: ") and same(risk[0].split()[-1], worst["var_1"])
    pd.testing.assert_series_equal(each["1% VaR"], tables["Series", "After"]["1% VaR"][each.index])
    assert each["Model"].to_dict() == {name: one["recommended"] for name, one in series.items()}
    wins = tables["Test", "From"]["Outcome"].eq("better")
    plain, strong = (wins.filter(like=f"against {rival}").to_numpy() for rival in ("GARCH", "GJR"))
    assert garch[0].startswith(f"It beats every rival on {(plain & strong).sum()} of {len(each)}")
    assert (f"plain GARCH on {plain.sum()}" in garch[0]) == (plain & ~strong).any()
    assert each["Beats GARCH?"].isin(["Yes", "Plain only"]).sum() == plain.sum()
    assert ("loses" in garch[0]) == tables["Test", "From"]["Outcome"].eq("worse").any()


def check_portfolio(found):
    (regime, _, risk, garch), tables, data = found.cards, found.tables, found.json
    now = check_regime(regime, tables["Regime", "Mean correlation"], data["current"])
    assert f"correlation of {now['Mean correlation']}" in regime[1]
    own, parts = tables["After", "Volatility"].iloc[0], tables["Series", "Weight"]
    assert risk[0].endswith(own["1% VaR"]) and same(own["1% VaR"], data["forecast"][0]["var_1"])
    assert f"{parts.index[0]} brings {parts['Share'].iloc[0]}" in risk[1]
    check_garch(garch, tables, data["backtest"])


@pytest.fixture
def made(tmp_path):
    """Prices with steps, with GARCH and with neither. The first two correlate half of the time."""
    noise, variance, garch = np.random.default_rng(0).standard_normal((3, 800)), 1.0, []
    noise[1, 400:] = 0.8 * noise[0, 400:] + 0.6 * noise[1, 400:]
    for shock in noise[1]:
        garch.append(shock * variance**0.5)
        variance = 0.03 + 0.15 * garch[-1] ** 2 + 0.83 * variance
    returns = {"steps": np.repeat([1, 4, 1, 4], 200) * noise[0], "garch": garch, "noise": noise[2]}
    frame = pd.DataFrame(returns, pd.bdate_range("2020", periods=800, name="Date"))
    (100 * np.exp(frame.cumsum() / 100)).to_csv(tmp_path / "made.csv")
    return tmp_path / "made.csv"


@pytest.mark.parametrize(
    ("column", "dynamics"), [("steps", "steps"), ("garch", "gradual"), ("noise", "constant")]
)
@pytest.mark.usefixtures("unrendered")
def test_one_series(run, made, tmp_path, column, dynamics):
    check_series(found := Answers(run, tmp_path, made, "--column", column))
    assert found.json["dynamics"] == dynamics


@pytest.mark.usefixtures("unrendered")
def test_several_series(run, made, tmp_path):
    check_panel(Answers(run, tmp_path, made, "--all-columns"))


@pytest.mark.usefixtures("unrendered")
def test_a_portfolio(run, made, tmp_path):
    check_portfolio(found := Answers(run, tmp_path, made, "--weights", "steps=0.5,garch=0.5"))
    assert found.json["n_regimes"] == 2 and found.cards[1][0] == "The correlations do change"
    said = re.search("steps and garch went from (.*) to (.*) around", found.cards[0][0])
    moved = [float(number.replace("−", "-")) for number in said.groups()]
    assert moved == pytest.approx([0, 0.8], abs=0.12)


@pytest.mark.slow
def test_vendors_files(run, shared_data, tmp_path):
    files = [file for file in sorted((shared_data / "files").iterdir()) if file.suffix != ".tsv"]
    assert files
    for file in files:
        flags, first = [], run("analyze", file)
        if offered := re.search(r"\(--column\) to one of (.*) \(latest", first.err):
            names = re.findall("'(.*?)'", offered[1])
            flags = ["--column", names[-1]]
            first = run("analyze", file, *flags)
        if re.search(r"too short: it has 1?\d non-missing|has a price of 0", first.err):
            assert first.status == 2
            continue
        check_series(found := Answers(run, tmp_path, file, *flags))
        assert file.suffix not in found.screen.splitlines()[0]


@pytest.mark.slow
def test_a_vendors_table_of_several_series(run, shared_data, tmp_path):
    file = shared_data / "files" / "ecb_eurofxref_hist.csv"
    columns = [word for name in ("USD", "JPY", "GBP", "CHF", "DKK") for word in ("--column", name)]
    check_panel(Answers(run, tmp_path, file, *columns))
    check_portfolio(Answers(run, tmp_path, file, "--weights", "USD=0.5,JPY=0.3,GBP=0.2"))
