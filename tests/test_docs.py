import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import tvent_pp as tv
from tvent_pp.cli.parser import build_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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
        if blocks(page, "python")
    ],
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    plt.close("all")
    assert len(names) > 1


def test_the_commands_parse():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [re.search(r"(?:^|\| )tvent-pp ([^#]*)", line) for line in lines]
    parsed = [build_parser().parse_args(found[1].split()) for found in commands if found]
    assert {options.command for options in parsed} == {"analyze", "backtest", "reproduce"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_manual_covers_every_name_flag_and_page():
    api, readme = (
        (ROOT / "docs" / "api.md").read_text(encoding="utf-8"),
        PAGES[0].read_text(encoding="utf-8"),
    )
    assert [name for name in tv.__all__ if f"tv.{name}" not in api] == []
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    parser, cli = (
        (ROOT / "tvent_pp/cli/parser.py").read_text(encoding="utf-8"),
        (ROOT / "docs/cli.md").read_text(encoding="utf-8"),
    )
    assert [flag for flag in re.findall(r'"(--[a-z-]+)"', parser) if flag not in cli] == []
