import re
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.cli.parser import build_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RECIPES = ROOT / "docs" / "recipes.md"
SAMPLING = {"pymc.md"}  # these compile PyMC models, which takes minutes on a fresh machine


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
        if blocks(page, "python") and page != RECIPES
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
def recipe(tmp_path, monkeypatch):
    """Runs the one recipe that holds the given text, on its own, and gives its variables."""
    monkeypatch.chdir(tmp_path)

    def run(text, *replacement):
        (code,) = [block for block in blocks(RECIPES, "python") if text in block]
        code = code.replace(*replacement) if replacement else code
        names = {}
        exec(compile(code, RECIPES.name, "exec"), names)
        return SimpleNamespace(**names)

    return run


def test_there_are_six_short_recipes():
    lengths = [len(list(filter(None, code.splitlines()))) for code in blocks(RECIPES, "python")]
    assert len(lengths) == 6 and max(lengths) <= 13


def test_the_de_risking_recipe_cuts_risk_without_looking_ahead(recipe):
    made = recipe("rolling_forecast")
    assert made.daily["rule"].std() < made.daily["hold"].std()
    crashed = made.later.iloc[:20].copy()
    crashed.iloc[-1] = -9.0
    labels = tv.rolling_forecast(tv.fit(made.past, n_regimes=2), crashed, refit_every=250).regime
    assert labels.tolist() == made.rolling.regime.iloc[:20].tolist()


def test_the_morning_recipe_saves_models_that_are_up_to_date(recipe):
    made = recipe("track_record")
    for file in "regimes.nc", "risk.nc":
        assert tv.load(file).n_updated == len(made.history.loc["2018-10":])
    assert recipe("track_record", '["2012":]', '["2012":"2018-09"]').ladder.n_updated == 0


def test_the_beta_recipe_sees_the_bubble_deflate(recipe):
    made = recipe("fit_regression")
    slopes = made.reg.segments().set_index("start")["sp500"]
    assert slopes.asof("2001-01-15") > 1.7 and 1 < made.hedge_ratio < 1.6


def test_the_portfolio_recipe_splits_the_shortfall_among_the_holdings(recipe):
    made = recipe("fit_portfolio")
    risk = made.book.forecast(weights=made.dollars).table.iloc[0]
    worst = (made.returns @ pd.Series(made.dollars)).min()
    assert 2 * worst < risk["es_1"] < risk["var_1"] < risk["var_5"] < worst / 10
    assert made.book.contributions(made.dollars)["es"].sum() == pytest.approx(risk["es_1"], 1e-3)
    mixes = [made.best.x[:3], [1, 0, 0], [0.5, 0.3, 0.2]]
    best, *others = (-pd.Series(made.gains @ mix).nsmallest(100).mean() for mix in mixes)
    assert best == pytest.approx(made.best.fun) and best <= min(others) + 1e-9


def test_the_features_recipe_labels_the_new_rows(recipe):
    made = recipe("fit_multivariate")
    assert made.today.regimes.index.equals(made.features.index)


@pytest.mark.slow
def test_the_covariate_recipe_learns_the_effect(recipe):
    made = recipe("RegimeSwitching")
    assert made.trace["posterior"]["effect"].quantile(0.05) > 0  # the prior is centred on 0
    assert made.trace["sample_stats"]["diverging"].mean() < 0.01
    assert tv.regime_probabilities(made.trace, model=made.model).shape == (len(made.x), 2)


def test_the_inflation_recipe_tells_the_seventies_from_recent_times(recipe):
    fit = recipe("core_cpi").fit
    assert fit.n_regimes > 1
    assert fit.means[fit.regimes["1980-01-01"]] > 3 * fit.means[fit.regimes["2015-01-01"]]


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
    api = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in tv.__all__ if f"tv.{name}" not in api] == []
    parser, cli = (
        (ROOT / "tvent_pp/cli/parser.py").read_text(encoding="utf-8"),
        (ROOT / "docs/cli.md").read_text(encoding="utf-8"),
    )
    assert [flag for flag in re.findall(r'"(--[a-z-]+)"', parser) if flag not in cli] == []
