import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import tvent_pp as tv
from tvent_pp.cli.parser import build_parser

ROOT = Path(__file__).parents[1]
GALLERY = sorted((ROOT / "docs" / "gallery").glob("*.md"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *GALLERY]
SAMPLING = {"pymc.md", "posteriors.md"}  # these compile PyMC models, which takes minutes at first


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.filterwarnings("ignore:The winner depends on the count")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in SAMPLING))
        for page in PAGES
        if blocks(page, "python") and page not in GALLERY
    ],
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    plt.close("all")
    assert len(names) > 1


@pytest.fixture
def example(tmp_path, monkeypatch):
    """Runs a page of the gallery on its own, and gives its variables."""
    monkeypatch.chdir(tmp_path)

    def run(name, *replacement):
        (code,) = blocks(ROOT / "docs" / "gallery" / f"{name}.md", "python")
        code = code.replace(*replacement) if replacement else code
        names = {}
        exec(compile(code, name, "exec"), names)
        return SimpleNamespace(**names)

    yield run
    plt.close("all")


@pytest.mark.parametrize("page", GALLERY, ids=lambda page: page.stem)
def test_an_example_is_short_and_has_a_card_and_a_test(page):
    (code,) = blocks(page, "python")
    assert len([line for line in code.splitlines() if line and "import " not in line]) <= 12
    cards = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    assert f"(gallery/{page.name})" in cards
    assert (ROOT / "docs" / "images" / "gallery" / f"{page.stem}.png").stat().st_size < 60_000
    assert f'example("{page.stem}")' in Path(__file__).read_text(encoding="utf-8")


def test_a_picture_is_the_last_figure_by_the_end_of_its_section(tmp_path):
    script = SimpleNamespace(**runpy.run_path(ROOT / "docs" / "draw_gallery.py"))
    code = "```python\nimport matplotlib.pyplot as plt\nplt.figure(figsize=(6, {}))\n```\n"
    page = "".join(f"## Is it {height}?\n{code.format(height)}" for height in (1, 2, 3))
    (tmp_path / "page.md").write_text(page, encoding="utf-8")
    script.draw(script.code_until(tmp_path / "page.md", "is-it-2"), tmp_path / "picture.png")
    with Image.open(tmp_path / "picture.png") as picture:
        assert picture.size == (900, 300)


def test_the_de_risking_example_cuts_risk_without_looking_ahead(example):
    made = example("real-time-labels")
    assert made.daily["rule"].std() < made.daily["hold"].std()
    crashed = made.later.iloc[:20].copy()
    crashed.iloc[-1] = -9.0
    labels = tv.rolling_forecast(tv.fit(made.past, n_regimes=2), crashed, refit_every=250).regime
    assert labels.tolist() == made.rolling.regime.iloc[:20].tolist()


def test_the_morning_example_saves_models_that_are_up_to_date(example):
    made = example("morning-update")
    for file in "regimes.nc", "risk.nc":
        assert tv.load(file).n_updated == len(made.history.loc["2018-10":])
    assert example("morning-update", '["2012":]', '["2012":"2018-09"]').ladder.n_updated == 0


def test_the_beta_example_sees_the_bubble_deflate(example):
    made = example("changing-beta")
    slopes = made.reg.segments().set_index("start")["sp500"]
    assert slopes.asof("2001-01-15") > 1.7 and 1 < made.hedge_ratio < 1.6


def test_the_portfolio_example_splits_the_shortfall_among_the_holdings(example):
    made = example("portfolio-shortfall")
    risk = made.book.forecast(weights=made.dollars).table.iloc[0]
    worst = (made.returns @ pd.Series(made.dollars)).min()
    assert 2 * worst < risk["es_1"] < risk["var_1"] < risk["var_5"] < worst / 10
    assert made.book.contributions(made.dollars)["es"].sum() == pytest.approx(risk["es_1"], 1e-3)
    parts = made.book.contributions(made.dollars, level=0.025, horizon=10)["es"]
    assert parts.sum() == pytest.approx(made.ten_days.table["es_2.5"].iloc[-1], 0.02)


def test_the_scenarios_example_finds_the_least_shortfall(example):
    made = example("scenarios")
    mixes = [made.best.x[:3], [1, 0, 0], [0.5, 0.3, 0.2]]
    best, *others = (-pd.Series(made.gains @ mix).nsmallest(100).mean() for mix in mixes)
    assert best == pytest.approx(made.best.fun) and best <= min(others) + 1e-9


def test_the_features_example_labels_the_new_rows(example):
    made = example("features")
    assert made.today.regimes.index.equals(made.features.index)


def test_the_pipeline_example_beats_chance(example):
    made = example("pipeline")
    chances = made.pipeline.predict_proba(made.X["2011":])[:, 1]
    assert chances[made.y["2011":]].mean() > chances[~made.y["2011":]].mean() + 0.05


def test_the_trend_example_finds_both_slopes(example):
    segments = example("trend").reg.segments()
    assert segments["trend"].tolist() == pytest.approx([0.1, 0.5], abs=0.03)
    assert pd.Period("2016-07") <= segments["start"].iloc[1] <= pd.Period("2017-07")


def test_the_recessions_example_agrees_with_history(example):
    made = example("recessions")
    assert made.recession[["1974Q4", "1982Q1", "2008Q4"]].min() > 0.9
    assert made.recession[["1965Q1", "1997Q1"]].max() < 0.1
    assert made.live["2008Q4"] > 0.5 > made.live["2005Q1"]


def test_the_breaks_example_has_three_and_one_is_lehman(example):
    breaks = example("three-breaks").fit.segments()["start"].iloc[1:]
    assert len(breaks) == 3 and breaks.between("2008-09-01", "2008-09-30").any()


def test_the_cycles_example_dates_the_change(example):
    selection = example("cycles").selection
    (change,) = selection.best.segments()["start"].iloc[1:]
    assert selection.period == 24 and abs(change - pd.Timestamp("2025-01-19")) <= pd.Timedelta("1D")


def test_the_shared_regimes_example_finds_the_crisis_everywhere(example):
    assert example("shared-regimes").joint.regimes.loc["2008-10-15"].tolist() == [2, 2, 2]


@pytest.mark.slow
def test_the_poisson_example_forecasts_from_the_last_regime(example):
    made = example("poisson")
    rates = made.trace["posterior"]["rates"].mean(["chain", "draw"])
    assert rates.to_numpy() == pytest.approx([2, 9], rel=0.2)
    ahead = made.draws[..., -30:].mean(["chain", "draw"])
    assert ahead[0] > 8 and ahead[-1] < ahead[0] - 1


@pytest.mark.slow
def test_the_covariate_example_learns_the_effect(example):
    made = example("covariate")
    assert made.trace["posterior"]["effect"].quantile(0.05) > 0  # the prior is centred on 0
    assert made.trace["sample_stats"]["diverging"].mean() < 0.01
    assert tv.regime_probabilities(made.trace, model=made.model).shape == (len(made.x), 2)


def test_the_inflation_example_tells_the_seventies_from_recent_times(example):
    fit = example("not-returns").fit
    assert fit.n_regimes > 1
    assert fit.means[fit.regimes["1980-01-01"]] > 3 * fit.means[fit.regimes["2015-01-01"]]


def test_our_side_of_the_tables_for_other_libraries_runs(two_regimes):
    features = pd.DataFrame(np.random.default_rng(1).normal(size=(400, 2)), columns=["a", "b"])
    features = features.set_axis(two_regimes.index[:400]).mul(two_regimes[:400].abs() + 1, axis=0)
    names = {"tv": tv, "x": two_regimes[:400], "later": two_regimes[400:450], "X": features}
    page = (ROOT / "docs" / "coming-from.md").read_text(encoding="utf-8")
    calls = re.findall("`(.*?)`", "".join(re.findall(r"^\|.*\|(.*)\|$", page, re.MULTILINE)))
    assert len(calls) > 15
    for call in calls:
        exec(call, names)


def test_the_commands_parse():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [re.search(r"(?:^|\| )tvent-pp ([^#]*)", line) for line in lines]
    parsed = [build_parser().parse_args(found[1].split()) for found in commands if found]
    assert {options.command for options in parsed} == {"analyze", "backtest", "reproduce"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readmes_anchors_exist():
    """`make docs` checks the other pages'."""
    links = re.findall(r"\]\((docs/[^)#]+)#([^)]+)\)", PAGES[0].read_text(encoding="utf-8"))
    assert links
    for file, anchor in links:
        titles = re.findall(r"^#+ (.*)", (ROOT / file).read_text(encoding="utf-8"), re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_manual_covers_every_name_and_flag():
    listed = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8").split()
    modules = "datasets", "plots", "widgets"
    names = [f"{module}.{name}" for module in modules for name in getattr(tv, module).__all__]
    assert [name for name in [*tv.__all__, *names] if name not in [*listed, *modules]] == []
    parser, cli = (
        (ROOT / "tvent_pp/cli/parser.py").read_text(encoding="utf-8"),
        (ROOT / "docs/cli.md").read_text(encoding="utf-8"),
    )
    assert [flag for flag in re.findall(r'"(--[a-z-]+)"', parser) if flag not in cli] == []
