import datetime
import html
import io

import numpy as np
import pytest

import tvent_pp as tv
from tvent_pp.widgets import explore


@pytest.fixture(scope="module")
def prices(markets):
    return 100 * np.exp(markets.iloc[:300].cumsum() / 500).rename_axis("Date")


@pytest.fixture(scope="module")
def closes(prices):
    return prices["lead"].rename("Close")


def upload(view, name, contents):
    data = contents.encode() if isinstance(contents, str) else contents
    when = datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC)
    file = {"name": name, "type": "", "size": len(data), "last_modified": when}
    view.upload.value = [file | {"content": memoryview(data)}]
    return view


def test_a_path_opens_what_the_reader_reads(closes, tmp_path, words):
    path = tmp_path / "prices.csv"
    closes.to_csv(path)
    view = explore(path)
    assert view.fit == tv.select(tv.read_returns(path)).best
    assert "Read 'Close' from prices.csv as prices" in words(view)
    view.kind.value, view.drop.value = "differences", "2020-03-02, 2020-03-03"
    assert len(view.fit.data) == len(closes) - 3
    assert eval(view.view.code) == view.fit


@pytest.mark.parametrize("column", [["lead"], ["lead", "follow"]])
def test_it_opens_on_the_answers_of_its_report(prices, column, unrendered):
    view = upload(explore(), "three.csv", prices.to_csv())
    view.column.value = column
    ((_, cards),) = (block.values() for block in view._answers.blocks)
    report = html.unescape(view.report())
    assert len(cards) == 4
    assert all(line["text"] in report for card in cards for line in card["blocks"])
    assert view.children.index(view._answers) < view.children.index(view._shown)
    assert view.view.inspector.fit == tv.select(view.view.inspector.fit.data).best


def test_prices_are_drawn_with_yearly_units(closes):
    inspector = upload(explore(), "prices.csv", closes.to_csv()).view.inspector
    frame = inspector.timeline.frame
    np.testing.assert_allclose(frame["traces"][0]["y"], 100 * closes.iloc[1:] / closes.iloc[0])
    assert frame["log"] and all("% a year" in regime["name"] for regime in frame["regimes"])
    shown = dict(inspector._moments.blocks[0]["cards"])["Volatility a year"]
    daily = inspector.fit.volatility[inspector.regime.value]
    assert float(shown.removesuffix("%")) == pytest.approx(daily * 252**0.5, rel=0.01)


def test_columns_are_offered_when_there_is_a_choice(prices):
    view = upload(explore(), "three.csv", prices.to_csv())
    assert view.fit is None and "3 series to choose from" in view.message
    with pytest.raises(tv.InputError, match="No series"):
        view.report()
    view.column.value = ["apart"]
    assert (view.fit.data.name, view.message) == ("apart", "")
    view.column.value = ["lead", "follow"]
    assert list(view.fit.fits) == ["lead", "follow"]


def test_a_warning_is_shown_and_its_remedy_is_a_control(closes):
    split = closes.copy()
    split.iloc[120:] /= 10
    view = upload(explore(), "split.csv", split.to_csv())
    assert "repair" in view.message and view.fit.data.min() < -200
    view.repair.value = True
    assert view.fit.data.min() > -20
    upload(view, "next.csv", closes.to_csv())
    assert not view.repair.value and view.message == ""


def test_the_layout_can_be_stated(closes):
    text = "1,2\n3,4\n" + closes.to_csv(date_format="%j of %Y")
    view = upload(explore(), "odd.csv", text)
    view.header_row.value = "third"
    assert "header_row must be a whole number" in view.message
    view.date_format.value, view.skip_rows.value, view.header_row.value = "%j of %Y", "2", "3"
    assert view.fit.data.index.tolist() == closes.index[1:].tolist()
    assert "header_row=3, skip_rows=2" in view.view.code


@pytest.mark.parametrize("contents", [b"", b"%PDF-1.4", b"Date,Close\n2024-01-15,1\n"])
def test_a_bad_upload_says_why_and_leaves_no_stale_fit(closes, contents):
    view = upload(upload(explore(), "good.csv", closes.to_csv()), "bad.csv", contents)
    assert view.fit is None and view.message and "Error:" not in view.message
    assert view._answers.blocks == []


@pytest.mark.usefixtures("unrendered")
def test_a_name_chooses_no_path_and_the_report_is_sent(closes, tmp_path, monkeypatch, click):
    folder = tmp_path / "notebooks"
    folder.mkdir()
    monkeypatch.chdir(folder)
    (tmp_path / "<b>my prices.csv").write_text("not these", encoding="utf-8")
    before, sent = sorted(tmp_path.rglob("*")), []
    split = closes.where(np.arange(len(closes)) < 120, closes / 10)
    view = upload(explore(), "../<b>my prices.csv", split.to_csv())
    view.repair.value = True
    assert view.fit.data.equals(tv.read_returns(io.StringIO(split.to_csv()), repair=True))
    monkeypatch.setattr(view.download, "send", lambda *message: sent.append(message))
    click(view.download, request=7)
    ((header, (page,)),) = sent
    assert header == {"request": 7, "name": "b-my-prices-report.html"}
    report = view.report()
    assert page.decode() == report and "&lt;b&gt;my prices.csv" in report
    assert "<b>my" not in report and sorted(tmp_path.rglob("*")) == before


def test_a_failed_report_frees_the_button(monkeypatch, click):
    view, sent = explore(), []
    monkeypatch.setattr(view.download, "send", lambda *message: sent.append(message))
    click(view.download, request=1)
    assert sent == [({"request": 1, "name": None}, [])] and "No series" in view.message
