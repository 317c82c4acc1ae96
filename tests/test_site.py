"""`make docs` gives a site that works from disk, and refuses a broken link."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import tvent_pp as tv

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.slow


def build(source, site):
    """Runs the Makefile's own command on other folders."""
    makefile = (ROOT / "Makefile").read_text(encoding="utf-8")
    flags = re.search(r"-m sphinx (.*) --conf-dir", makefile)[1].split()
    command = [sys.executable, "-m", "sphinx", *flags, "--conf-dir", ROOT / "docs", source, site]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    built = build(ROOT, folder)
    assert built.returncode == 0, built.stderr
    return folder


def test_a_broken_link_or_anchor_fails_the_build(tmp_path):
    (tmp_path / "docs").mkdir()
    page = "# Title\n\n[one](absent.md), [two](index.md#nowhere)\n"
    (tmp_path / "docs" / "index.md").write_text(page, encoding="utf-8")
    built = build(tmp_path, tmp_path / "build")
    assert built.returncode != 0
    assert "absent.md" in built.stderr and "nowhere" in built.stderr


def test_every_public_name_has_a_page_of_its_own(site):
    pages = {
        file.name.lower(): file.read_text(encoding="utf-8")  # as where case does not count
        for file in site.glob("docs/reference/*.html")
    }
    names = [name for name in tv.__all__ if name not in ("datasets", "plots", "widgets")]
    names += [f"plots.{name}" for name in tv.plots.__all__] + ["datasets.load", "widgets.explore"]
    homes = [[file for file in pages if f'id="tvent_pp.{name}"' in pages[file]] for name in names]
    assert sorted(homes) == sorted([file] for file in pages)


def test_a_class_shows_its_own_and_inherited_members_but_no_internals(site):
    page = (site / "docs" / "reference" / "tvent_pp.Ladder.html").read_text(encoding="utf-8")
    members = set(re.findall(r'id="tvent_pp.Ladder.(\w+)"', page))
    assert {"sample_posterior", "forecast", "save"} <= members
    assert not {"__init__", "refit"} & members


def test_a_name_in_the_text_links_to_its_page(site):
    guide = (site / "docs" / "guide.html").read_text(encoding="utf-8")
    assert 'href="reference/tvent_pp.select.html#tvent_pp.select"' in guide


def test_no_page_loads_anything_from_a_host(site):
    remote = re.compile(r"""(?:\bsrc=|<link [^>]*href=|url\(|@import )["']?(?:https?:)?//""")
    files = [*site.rglob("*.html"), *site.rglob("*.css")]
    assert [file.name for file in files if remote.search(file.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(
    ("query", "wanted"),
    [
        ("recession", "gallery/recessions"),
        ("scenario", "gallery/scenarios"),
        ("Poisson", "gallery/poisson"),
        ("change point", "gallery/three-breaks"),
        ("hmmlearn", "coming-from"),
        ("fit_ladder", "reference/tvent_pp.fit_ladder"),
    ],
)
def test_search_works_from_disk_and_finds_the_right_page_first(site, browser, query, wanted):
    page, requests = browser.new_page(offline=True), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((site / "index.html").as_uri())
    page.fill("input.sidebar-search", query)
    page.keyboard.press("Enter")
    page.locator("#search-results a").first.click()
    page.wait_for_url(f"**/docs/{wanted}.html*")
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []


def test_no_page_is_wider_than_a_phone(site, browser):
    page, wide = browser.new_page(offline=True, viewport={"width": 360, "height": 740}), []
    for file in [*site.glob("docs/**/*.html"), *site.glob("tutorials/*.html")]:
        page.goto(file.as_uri())
        wide += [file.name] * (page.evaluate("document.documentElement.scrollWidth") > 360)
    assert wide == []
