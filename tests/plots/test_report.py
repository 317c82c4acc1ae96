import base64
import warnings
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.signal import lfilter

import tvent_pp as tv
from tvent_pp.calendars.frequency import frequency_of
from tvent_pp.core.errors import warn
from tvent_pp.report.analysis import Inputs
from tvent_pp.report.answers import regime_answer
from tvent_pp.report.page import report_html
from tvent_pp.report.panel import analyze_panel
from tvent_pp.report.rivals import BENCHMARKS
from tvent_pp.report.series import analysis_of, analyze_series
from tvent_pp.report.standing import Standing

HOSTILE = '<script>alert("$x$")</script>&日経'
QUICK = {"n_starts": 2, "order": 4, "n_permutations": 19, "n_jobs": 1}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.images, self.links, self.pieces = set(), [], [], []
        self.feed(html)
        self.text = "\n".join(self.pieces)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "srcset", "href")]
        if tag == "img":
            self.images.append(dict(attrs))

    def handle_data(self, data):
        self.pieces.append(data)


@pytest.fixture
def report():
    def write(result, readings=(), units="%", warnings=()):
        return Page(report_html(replace(result, inputs=Inputs({}, readings, units)), warnings))

    return write


@pytest.fixture(scope="module")
def single(two_regimes):
    return analyze_series(two_regimes.rename(HOSTILE), (0.05, 0.01), **QUICK)


@pytest.fixture(scope="module")
def several(markets):
    columns = dict(markets.rename(columns={"a": HOSTILE}).assign(flat=1.0).items())
    with warnings.catch_warnings(action="ignore", category=tv.DataWarning):
        return analyze_panel(columns, (0.025,), **QUICK)


@pytest.mark.usefixtures("unrendered")
def test_the_answer_comes_before_the_figures(report, single):
    lead = report(single).text.split("Regimes over time")[0]
    fit, risk = single.selection.best, single.risk.loc[single.recommended]
    assert f"most turbulent regime since {fit.segments()['start'].iloc[-1]:%Y-%m-%d}" in lead
    assert f"or {fit.volatility[1] * 252**0.5:.1f}% a year" in lead
    assert f"1% chance of a return below −{-risk['var_1']:.2f}%" in lead
    assert "it moves in steps" in lead and "the next trading day" in lead
    assert "Does it beat GARCH" in lead


@pytest.mark.parametrize("kind", ["single", "several"])
def test_the_page_is_self_contained_and_names_are_text(report, request, kind):
    page = report(request.getfixturevalue(kind), readings=["<b>read"], warnings=["<i>odd"])
    assert not page.tags & {"script", "link", "b", "i"}
    assert all(words in page.text for words in (HOSTILE, "<b>read", "<i>odd"))
    assert len(page.images) == len(page.links) / 2 == (4 if kind == "single" else 2)
    assert all(image["alt"] for image in page.images)
    for link in page.links:
        header, content = link.split(",")
        drawing = ElementTree.fromstring(base64.b64decode(content))
        assert header == "data:image/svg+xml;base64"
        assert drawing.find(".//{*}text") is not None and drawing.find(".//{*}script") is None
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(
    ("outcomes", "answer"),
    [
        (["better", "better"], "Yes"),
        (["better", "too close to call"], "Yes, but only plain GARCH"),
        (["worse", "better"], "No"),
        (["too close to call", "worse"], "Too close to call"),
    ],
)
def test_the_verdict_on_garch_follows_the_backtest(single, outcomes, answer):
    tested = single.holdout._replace(gains=single.holdout.gains.assign(outcome=outcomes))
    assert replace(single, holdout=tested).answers()[-1].answer == answer


def test_the_backtest_is_of_fits_to_the_first_part_alone():
    x = tv.datasets.load("sp500").loc["2005":"2008"]
    result, split = analyze_series(x, (0.01,), **QUICK), round(0.7 * len(x))
    models = tv.fit_ladder(x[:split]), tv.fit_baseline(x[:split], "garch")
    own, garch = (model.forecast(x[split:]).table["log_score"] for model in models)
    assert result.recommended == "Ladder"
    assert result.holdout.gains.loc["GARCH", "gain"] == pytest.approx((own - garch).mean())
    expected = tv.backtest(models[0].forecast(x[split:]))[list(result.holdout.coverage)]
    pd.testing.assert_frame_equal(result.holdout.coverage, expected)


def test_heavy_gets_the_measure_that_the_ladder_does():
    x = tv.datasets.load("sp500").loc["2006":"2008"]
    measure, split = x.abs() + 0.3 * x.abs().rolling(3, 1).mean(), round(0.7 * len(x))
    result = analyze_series(x, (0.01,), measure, **QUICK)
    own, heavy = (
        fit(x[:split], *kind, measure=measure[:split]).forecast(x[split:], measure=measure[split:])
        for fit, *kind in ((tv.fit_ladder,), (tv.fit_baseline, "heavy"))
    )
    gain = own.log_score - heavy.log_score
    assert result.holdout.gains.loc["HEAVY", "gain"] == pytest.approx(gain)
    assert "only HEAVY saw the highs and lows" in result.answers()[-1].detail


def test_the_rows_that_test_a_model_do_not_choose_it():
    x = tv.datasets.load("sp500").loc["2006":"2009"]
    shifted = x + 8 * (np.arange(len(x)) > 0.9 * len(x))
    with warnings.catch_warnings(action="ignore", category=tv.DataWarning):
        result = analyze_series(shifted, (0.01,), **QUICK)
    assert (result.recommended, result.preferred_today) == ("Ladder", "TV-Entropy")
    assert "The whole series would favour the regimes' figure" in result.answers()[2].detail


def test_where_today_stands_in_its_history():
    dates = pd.bdate_range("2020-01-06", periods=401)
    values = np.r_[np.arange(380.0, 0, -1) / 10, 200 + np.arange(20), 199]
    today = Standing(pd.Series(values, dates), frequency_of(dates))
    assert today.level == 2 and today.rank_text() == "higher than on 19 days in 20 since 2020"
    assert today.change_text(str) == "A week ago it was 215.0, and a month ago it was 200.0."
    assert today.since() == f"{dates[380]:%Y-%m-%d}"
    months = pd.date_range("2020", periods=30, freq="MS")
    falling = Standing(pd.Series(np.arange(30.0, 0, -1), months), frequency_of(months))
    assert falling.level == 0 and falling.rank_text().startswith("lower than in 99 months")
    assert falling.change_text(str) == "A month ago it was 2.0, and a year ago it was 13.0."


@pytest.mark.parametrize(
    ("column", "reading", "name"),
    [
        ("Adj Close", {"source": "BRK.B.csv.gz"}, "BRK.B"),
        ("PX_LAST", {"source": "my_fund.xlsx"}, "my fund"),
        ("Close", {"source": "download.csv", "symbol": "AAPL"}, "AAPL"),
        ("Gold price", {"source": "download.csv"}, "Gold price"),
        ("Close", {"source": "standard input"}, "Close"),
    ],
)
def test_the_title_is_the_series_name(two_regimes, column, reading, name):
    fit = tv.fit(two_regimes[:60].rename(column), 1, order=2)
    assert replace(analysis_of(fit, (0.01,)), reading=reading).name == name


def test_one_huge_day_is_clipped_and_marked(two_regimes):
    x = two_regimes.mask(two_regimes.index == two_regimes.index[100], -73.0)
    with warnings.catch_warnings(action="ignore", category=tv.DataWarning):
        ax = tv.plots.regimes(tv.fit(x, 2, order=2), units="%")
    assert 3 * two_regimes.min() < ax.get_ylim()[0] < two_regimes.min()
    assert [text.get_text() for text in ax.texts] == ["−73.0%, off the scale"]
    assert not tv.plots.regimes(tv.fit(two_regimes, 2, order=2)).texts


def test_a_saved_backtest_goes_on_and_a_model_without_one_waits_for_new_rows(two_regimes):
    selection = analyze_series(two_regimes[:800], (0.01,), **QUICK).selection
    continued = analysis_of(selection.update(two_regimes), (0.01,)).holdout
    assert continued.observed.index.equals(two_regimes.index[560:])
    selection = replace(selection, held_out=None)
    assert analysis_of(selection.update(two_regimes[:850]), (0.01,)).holdout is None
    tested = analysis_of(selection.update(two_regimes), (0.01,)).holdout
    assert tested.observed.index.equals(two_regimes.index[800:])


def test_a_fit_of_the_backtest_that_does_not_converge_is_said(two_regimes, monkeypatch):
    def unconverged(series):
        if len(series) < len(two_regimes):
            warn("It did not converge.", tv.ConvergenceWarning)
            warn("The whole series has said this.", tv.DataWarning)
        return tv.fit_baseline(series)

    monkeypatch.setitem(BENCHMARKS, "GARCH", unconverged)
    with pytest.warns(tv.ConvergenceWarning, match="In the backtest: It did not converge"):
        analyze_series(two_regimes, (0.01,), **QUICK)


def test_noise_too_short_for_rivals_is_reported_as_such(report):
    with pytest.warns(tv.DataWarning, match="left out"):
        result = analyze_series(np.random.default_rng(0).standard_normal(45), (0.05,), **QUICK)
    text = report(result, units="").text
    assert "One regime throughout" in text and "No evidence of regimes" in text
    assert "GARCH could not be fitted" in text
    assert (
        "the data's own units" in text
        and f"is {result.selection.best.volatility[0]:#.3g} a step." in text
    )


@pytest.mark.usefixtures("unrendered")
def test_a_panel_leads_with_who_is_turbulent_and_lists_failures(report, several):
    text = report(several).text
    assert "2 of the 3 are turbulent now" in text
    assert "No regimes of volatility: calm." in text
    assert "2.5% chance of a return below" in text
    assert f"flat: {several.batch.failures['flat']}" in text


@pytest.mark.usefixtures("unrendered")
def test_a_panel_without_links_has_only_its_heat_map(report, several):
    page = report(replace(several, joint=None, links=None))
    assert len(page.images) == 1 and "Whose switches" not in page.text


def test_a_failure_leaves_the_old_report_whole(run, two_regimes, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("no figure")

    two_regimes[:60].to_csv(file := tmp_path / "x.csv")
    (path := tmp_path / "r.html").write_text("old", encoding="utf-8")
    monkeypatch.setattr("tvent_pp.report.series_page.regimes", fail)
    with pytest.raises(RuntimeError, match="no figure"):
        run("analyze", file, "--report", path)
    assert set(tmp_path.iterdir()) == {file, path} and path.read_text(encoding="utf-8") == "old"


def test_a_wandering_level_is_drawn_as_it_is_and_without_a_band():
    noise = np.repeat([0.1, 0.4], 300) * np.random.default_rng(0).standard_normal(600)
    fit = tv.select(level := lfilter([1], [1, -0.97], noise), **QUICK).best
    ax = tv.plots.regimes(fit)
    drawn = np.concatenate([line.get_ydata() for line in ax.lines])
    assert fit.n_regimes == 2 and not ax.collections and set(drawn[~np.isnan(drawn)]) == set(level)


@pytest.mark.parametrize(
    ("chance", "path_regime", "answer", "ending"),
    [
        (0.9, 0, "In its calm regime since 5", "is 90% likely now."),
        (0.51, 0, "In its calm regime since 5", "Another regime (wild) is 49% likely."),
        (0.6, 1, "Probably switching to its calm regime", "still ends in the one before (wild)."),
    ],
)
def test_a_doubtful_regime_is_said_to_be_so(chance, path_regime, answer, ending):
    now = {"regime": 0, "start": 5, "length": 9, "probabilities": [chance, 1 - chance]}
    now |= {"probability": chance, "path_regime": path_regime, "switch_under_way": path_regime != 0}
    said = regime_answer(now, ["calm", "wild"], "day", "")
    assert said.answer == answer and said.detail.endswith(ending)
