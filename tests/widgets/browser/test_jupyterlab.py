"""Each test also fails on a console error, or on a request that leaves loopback."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

DATA = """
import dataclasses, numpy as np, pandas as pd, tvent_pp as tv
from tvent_pp.widgets import explore
rng = np.random.default_rng(0)
dates = pd.bdate_range("2015-01-01", periods=1000)
returns = pd.Series(np.repeat([1.0, 3.0, 1.0, 3.0], 250) * rng.standard_normal(1000), dates)
"""
MARKUP = "<img src=x onerror=alert(1)> $x^2$"


def show(notebook, code):
    return notebook.show(f"{DATA}{code}\nview")


def point(chart, across, down=0.5):
    chart.scroll_into_view_if_needed()
    box = chart.bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=5)
    page.mouse.up()


def slide(view, label, across):
    """Drag a slider's first handle to a share of its track."""
    slider = view.locator(".widget-slider", has_text=label).first
    handle, track = slider.locator(".noUi-handle").first, slider.locator(".noUi-base")
    drag(view.page, point(handle, 0.5), point(track, across))


def test_inspector_hovers_clicks_and_zooms(notebook):
    view, page = show(notebook, "view = explore(tv.fit(returns))"), notebook.page
    timeline = view.locator(".tvent-timeline")
    chart = timeline.locator(".tvent-canvas")
    page.mouse.move(*point(chart, 0.65))
    tooltip = timeline.locator(".tvent-tooltip")
    expect(tooltip).to_contain_text("Regime 0 (calmest)")
    date, value, _ = tooltip.locator("div").all_inner_texts()
    shown = float(value.removeprefix("value: ").replace("−", "-"))
    assert shown == pytest.approx(float(notebook.ask(f"float(returns[{date!r}])")), rel=1e-3)

    page.mouse.click(*point(chart, 0.65))
    expect(view).to_contain_text("Segment 2: regime 0 (calmest)")
    expect(view).to_contain_text("90% interval")
    expect(view.locator(".tvent-whisker")).to_have_count(2)
    expect(view.locator(".mod-active").last).to_have_text("0 calmest")
    view.locator(".tvent-bar[data-item='0']").click()
    expect(view).to_contain_text("Segment 0: regime 0 (calmest) from 2015-01-01")
    view.get_by_role("button", name="1 most turbulent").click()
    expect(view.locator(".tvent-card").first).to_contain_text(
        notebook.ask("float(f'{view.fit.volatility[1]:.3g}')")
    )

    drag(page, point(chart, 0.25), point(chart, 0.35))
    expect(chart).to_have_attribute("aria-label", re.compile("from 2015-.* to 2016-"))
    window = timeline.get_attribute("data-window")
    page.keyboard.down("Control")
    page.mouse.wheel(0, -120)
    page.keyboard.up("Control")
    expect(timeline).not_to_have_attribute("data-window", window)
    start, end = map(int, timeline.get_attribute("data-window").split(","))
    page.keyboard.down("Shift")
    drag(page, point(chart, 0.9), point(chart, 0.2))
    page.keyboard.up("Shift")
    expect(timeline).not_to_have_attribute("data-window", f"{start},{end}")
    later_start, later_end = map(int, timeline.get_attribute("data-window").split(","))
    assert later_start > start and later_end - later_start == end - start
    timeline.get_by_role("button", name="Show all").click()
    expect(chart).to_have_attribute("aria-label", "Chart from 2015-01-01 to 2018-10-31")


def test_live_refit_follows_a_slider_and_shows_exact_code(notebook):
    view = show(notebook, "view = explore(returns)")
    settled = view.locator(".tvent-code:not(.tvent-pending) code")
    expect(settled).to_have_text("tv.select(returns).best")
    bic = view.locator(".tvent-figure").first.inner_text()
    slide(view, "Order", 3 / 11)
    expect(settled).to_have_text("tv.fit(returns, n_regimes=2, order=4)")
    expect(view.locator(".tvent-figure").first).not_to_have_text(bic)
    view.get_by_label("Persistence").select_option(label="Switch budget")
    expect(settled).to_have_text("tv.fit(returns, n_regimes=2, max_switches=18, order=4)")
    assert notebook.ask(f"{settled.inner_text()} == view.fit") == "True"
    view.get_by_label("Persistence").select_option(label="Exact number of switches")
    view.get_by_label("Shortest").fill("60")
    view.get_by_label("Shortest").press("Enter")
    expect(settled).to_have_text("tv.fit(returns, n_regimes=2, n_breaks=4, order=4, min_length=60)")
    view.get_by_text("the selected fit", exact=True).click()
    expect(settled).to_have_text("tv.select(returns).best")
    expect(view.locator(".tvent-figure").first).to_have_text(bic)
    assert notebook.ask("view.persistence.value") == "'bic'"


def test_an_impossible_setting_is_explained_in_the_view(notebook):
    view = show(notebook, "view = explore(returns[225:275])")
    view.get_by_label("Order by evidence").uncheck()
    slide(view, "Regimes", 1)
    expect(view.locator(".tvent-error")).to_contain_text("too short")
    expect(view.locator(".tvent-code code")).to_contain_text(notebook.ask("view.code").strip("'"))
    slide(view, "Regimes", 0)
    expect(view.locator(".tvent-title")).to_have_text("1 regime, 0 switches")
    expect(view.locator(".tvent-error")).to_have_count(0)


def test_selection_explorer_inspects_a_point_and_switches_count(notebook):
    view = show(
        notebook, "view = explore(tv.select(returns, 2, max_switches=[3, 30], n_permutations=0))"
    )
    view.locator(".tvent-point[data-item='0']").click()
    expect(view).to_contain_text("1 regime, 0 switches")
    assert notebook.ask("view.fit.n_regimes") == "1"
    view.get_by_role("button", name="The paper's").click()
    expect(view).to_contain_text("by this count: 2 regimes, budget 30.")


def test_risk_follows_the_level_and_the_models(notebook):
    view = show(
        notebook,
        f"models = {{{MARKUP!r}: tv.fit(returns[:600]), 'one': tv.fit(returns[:600], 1)}}\n"
        "view = explore(models, new_data=returns[600:])",
    )
    view.get_by_role("button", name="1%", exact=True).click()
    expect(view).to_contain_text("Value at risk at 1%")
    violations = "int(view.backtests['violations'].sum())"
    expect(view.locator(".tvent-dot")).to_have_count(int(notebook.ask(violations)))
    view.locator("tr[data-item='1']").first.click()
    expect(view).to_contain_text("click to show")
    expect(view.locator(".tvent-dot")).to_have_count(int(notebook.ask(violations)))
    expect(view.locator(".tvent-key").last).to_have_text(f"{MARKUP} VaR")
    expect(view.locator("img, mjx-container")).to_have_count(0)


def test_panel_filters_links_and_shows_names_as_text(notebook):
    view = show(
        notebook,
        "scale = np.tile(np.repeat([1.0, 12.0], 50), 10)\n"
        f"scales = pd.DataFrame({{'lead': scale, {MARKUP!r}: np.roll(scale, 2)}}, dates)\n"
        "view = explore(tv.fit_many(scales * rng.standard_normal((1000, 2)), 2))",
    )
    expect(view).to_contain_text(f"lead ↑ then {MARKUP} ↑")
    expect(view.locator(".tvent-directed").first).to_be_attached()
    slide(view, "Significance", 0)
    expect(view).to_contain_text("p ≤ 0.00001")
    slide(view, "Lags", 1)
    expect(view).to_contain_text("No link passes")
    expect(view.locator(".tvent-edge")).to_have_count(0)
    notebook.page.mouse.click(*point(view.locator(".tvent-heat-map .tvent-canvas"), 0.5, 0.55))
    expect(view.locator(".tvent-title").last).to_contain_text(f"{MARKUP}: 2 regimes")
    expect(view.locator("img, mjx-container")).to_have_count(0)


def test_a_spike_in_a_million_points_can_be_found_and_zoomed_to(notebook):
    view = show(
        notebook,
        "long = pd.Series(rng.standard_normal(1_000_000)); long[500_003] = 11.5\n"
        "path = (np.arange(len(long)) // 5000 % 2).astype(np.int8)\n"
        "view = explore(dataclasses.replace(tv.fit(returns), data=long, _path=path))",
    )
    timeline = view.locator(".tvent-timeline")
    notebook.page.mouse.move(*point(timeline.locator(".tvent-band").first, 100 / 199))
    expect(timeline.locator(".tvent-tooltip")).to_contain_text("500003value: 11.5")
    expect(timeline).to_contain_text("Thinned")
    for _ in range(10):
        timeline.get_by_role("button", name="Zoom in").click()
    expect(timeline).not_to_contain_text("Thinned")


def test_text_follows_the_theme(notebook):
    title = show(notebook, "view = explore(tv.fit(returns))").locator(".tvent-title")
    notebook.use_theme("dark")
    expect(title).to_have_css("color", re.compile(r"\(255, 255, 255"))
    notebook.use_theme("light")
    expect(title).to_have_css("color", re.compile(r"\(0, 0, 0"))


def test_portfolio_shows_networks_and_reprices_edited_weights(notebook):
    code = f"""
a, b, c = rng.standard_normal((3, 1000))
frame = pd.DataFrame({{"a": a, "b": np.repeat([-1, 1], 500) * a + b, {MARKUP!r}: c}}, dates)
view = explore(tv.fit_portfolio(frame))"""
    view, page = show(notebook, code), notebook.page
    expect(view).to_contain_text("Correlations in regime 1")
    page.mouse.click(*point(view.locator(".tvent-timeline .tvent-canvas"), 0.2))
    expect(view).to_contain_text("Correlations in regime 0")
    page.mouse.move(*point(view.locator(".tvent-cells rect").nth(1), 0.5))
    expect(view.locator(".tvent-network .tvent-tooltip").first).to_contain_text("a and b: −0.")
    box = view.locator(".tvent-weights input").first
    box.fill("-2")
    box.press("Enter")
    expect(view.locator(".tvent-card", has_text="Net weight")).to_contain_text("-1.33")
    expect(view.locator("img")).to_have_count(0)


def test_an_upload_is_replayed_and_becomes_a_report(notebook, tmp_path):
    rng, page = np.random.default_rng(0), notebook.page
    moves = np.repeat([0.01, 0.03, 0.01], 130) * rng.standard_normal(390)
    dates = pd.bdate_range("2020-01-01", periods=390, name="Date")
    pd.Series(100 * np.exp(moves.cumsum()), dates, name="Close").to_csv(tmp_path / "acme.csv")
    view = notebook.run(f"{DATA}view = explore()\nview")
    with page.expect_file_chooser() as chooser:
        view.get_by_role("button", name="Choose a file").click()
    chooser.value.set_files(tmp_path / "acme.csv")
    expect(view).to_contain_text("Read 'Close' from acme.csv as prices")
    expect(view.locator(".tvent-answers .tvent-card")).to_have_count(4)
    expect(view.locator(".tvent-timeline")).to_contain_text("price, from 100")
    view.get_by_label("Replay").check()
    expect(view).to_contain_text("On 2021-06-29 the real-time label was regime 0")
    slide(view, "Day", 0.55)
    expect(view).to_contain_text("the real-time label was regime 1")
    expect(view.locator(".tvent-day")).to_have_count(2)
    date = view.get_by_label("Date", exact=True)
    date.fill("2021-05-02")
    date.press("Enter")
    expect(view).to_contain_text("On 2021-04-30 the real-time label was regime 0")
    with page.expect_download() as download:
        view.get_by_role("button", name="Download the labels").click()
    assert len(pd.read_csv(download.value.path())["regime"]) == 389
    with page.expect_download() as download:
        view.get_by_role("button", name="Download the report").click()
    assert download.value.suggested_filename == "acme-report.html"
    assert "acme.csv" in download.value.path().read_text(encoding="utf-8")


def test_a_notebook_reopened_without_its_kernel_shows_the_picture(notebook, browser, lab):
    patience = "from tvent_pp.core import progress; progress._PATIENCE_SECONDS = 0\n"
    show(notebook, f"{patience}view = explore(tv.fit(returns))")
    output = ".jp-OutputArea-child:has(+ * style) > .jp-OutputArea-output"
    picture = "node => getComputedStyle(node, '::after').backgroundImage.slice(0, 20)"
    assert notebook.page.locator(output).evaluate(picture) == "none"
    assert notebook.page.locator(".jp-OutputArea progress").count() == 0
    notebook.page.evaluate(
        """async () => {
            const { model } = jupyterapp.shell.currentWidget.context;
            const file = { type: "notebook", format: "json", content: model.toJSON() };
            await jupyterapp.serviceManager.contents.save("saved.ipynb", file);
        }"""
    )
    address, token, _ = lab
    with browser.new_page() as page:
        page.set_default_timeout(120_000)
        page.goto(f"{address}/lab/workspaces/later/tree/saved.ipynb?token={token}")
        expect(page.locator(output)).to_contain_text("Error displaying widget")
        assert page.locator(output).evaluate(picture) == 'url("data:image/png;'
        assert page.locator(output).evaluate("node => getComputedStyle(node).fontSize") == "0px"
