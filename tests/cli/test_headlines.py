"""On real files, no headline of a report disagrees with one of its tables."""

import re

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

VERDICTS = {"better": "Yes", "worse": "No", "too close to call": "Too close to call"}


def tables_of(page):
    """By the first column's heading; the first of those that share one."""
    found = {}
    for table in re.findall("<table>.*?</table>", page):
        rows = [re.findall("<t[hd]>(.*?)</t[hd]>", row) for row in table.split("</tr>")[:-1]]
        found.setdefault(rows[0][0], pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0]))
    return found


def check(page):
    regime, _, risk, garch = re.findall("<strong>(.*?)</strong><p>(.*?)</p>", page)
    tables = tables_of(page)
    now = tables["Regime"].iloc[0]
    if number := re.search(r"It is regime (\d+)", regime[1]):
        now = tables["Regime"].iloc[int(number[1])]
        name, chance = regime[0].rsplit(", ", 1)
        chances = tables["Regime"]["Chance now"].str.extract(r"(\d+)")[0].astype(int)
        assert now.name.lower() == f"{number[1]} ({name.lower()})" and now["Chance now"] == chance
        assert chances[now.name] == chances.max()
    assert f"volatility is {now['Volatility']} a" in regime[1]
    ((_, own),) = tables["Model"].filter(like="recommended", axis=0).iterrows()
    assert risk[0].endswith(own["1% VaR"]) and own["1% ES"] in risk[1]
    assert ("ladder" in risk[1]) == own.name.startswith("Ladder")
    if "Against" in tables:
        row = tables["Against"].loc["GARCH"]
        assert garch[0].startswith(VERDICTS[row["Outcome"]])
        assert ("below" in garch[1]) == row["Gain in log score"].startswith("−")
    else:
        assert garch[0] == "Not tested"


def test_headlines_agree_with_tables(run, shared_data, tmp_path):
    files = [file for file in sorted((shared_data / "files").iterdir()) if file.suffix != ".tsv"]
    assert files
    for file in files:
        page = tmp_path / f"{file.stem}.html"
        result = run("analyze", file, "--report", page)
        if offered := re.search(r"\(--column\) to one of (.*) \(latest", result.err):
            column = re.findall("'(.*?)'", offered[1])[-1]
            result = run("analyze", file, "--column", column, "--report", page)
        if re.search(r"too short: it has 1?\d non-missing|has a price of 0", result.err):
            assert result.status == 2 and not page.exists()
            continue
        assert result.status == 0, result.err
        assert file.name in result.out.splitlines()[0]
        assert len(result.out.splitlines()) <= 24
        check(page.read_text("utf-8"))
