import asyncio
import pickle
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import tvent_pp as tv
from tvent_pp.widgets import explore, live

# Some moves ask for more regimes than the data has; the view shows that, and pasted code warns.
pytestmark = pytest.mark.filterwarnings("ignore::tvent_pp.DataWarning")

MOVES = [
    ("n_regimes", 3),
    ("switch_cost", 1.7),
    ("order", 4),
    ("l1_rate", 0.1),
    ("max_switches", 4),
    ("n_regimes", 2),
    ("min_length", 60),
    ("n_breaks", 3),
    ("sigma", 0.02),
    ("persistence", "bic"),
    ("n_regimes", 1),
    ("selected", True),
]


@pytest.fixture
def x(two_regimes):
    return two_regimes.iloc[100:600]


@pytest.fixture
def calls(monkeypatch):
    """The arguments of every fit that the view makes."""
    made = []
    monkeypatch.setattr(live, "fit", lambda data, **kw: made.append(kw) or tv.fit(data, **kw))
    return made


def test_the_code_gives_exactly_the_fit_after_every_move(x, words):
    view = explore(x)
    assert eval(view.code, {"tv": tv, "x": x}) == view.fit == tv.select(x).best
    for name, value in MOVES:
        getattr(view, name).value = value
        assert f"{view.inspector.fit.bic():.1f}" in words(view)
        assert eval(view.code, {"tv": tv, "x": x}) == view.fit == view.inspector.fit
        assert view.code in words(view)


@pytest.mark.slow
def test_the_code_gives_the_fit_in_a_fresh_session(x):
    view = explore(x.to_numpy())
    for name, value in MOVES[:5]:
        getattr(view, name).value = value
    assert view.code == "tv.fit(x, n_regimes=3, max_switches=4, order=4, l1_rate=0.1)"
    script = (
        "import pickle, sys, tvent_pp as tv\n"
        f"x, shown = pickle.load(sys.stdin.buffer)\nassert {view.code} == shown"
    )
    state = pickle.dumps((x.to_numpy(), view.fit))
    subprocess.run([sys.executable, "-c", script], input=state, check=True)


def test_a_long_series_gets_fewer_starts_and_the_code_says_so(x, monkeypatch):
    monkeypatch.setattr("tvent_pp.widgets.live_controls._SEARCH_SIZE", 100)
    view = explore(x)
    assert "n_starts=1" in view.code
    assert eval(view.code, {"tv": tv, "x": x}) == view.fit


def test_a_burst_of_moves_makes_one_warm_preview_and_one_search(x, calls, words):
    async def drag():
        view = explore(x)
        calls.clear()
        for order in (5, 4, 3):
            view.order.value = order
        assert calls == []
        async with asyncio.timeout(120):
            while len(calls) < 2:
                await asyncio.sleep(0.01)
        return view

    view = asyncio.run(drag())
    assert [(call["order"], "init" in call) for call in calls] == [(3, True), (3, False)]
    assert "Preview" not in words(view)
    assert view.inspector.fit == tv.fit(x, order=3)


def test_fit_does_not_wait_for_the_event_loop(x):
    async def cell():
        view = explore(x)
        view.order.value = 2
        return view.fit

    assert asyncio.run(cell()) == tv.fit(x, order=2)


def test_an_impossible_setting_keeps_the_last_good_fit(x):
    view = explore(x.iloc[125:175])
    good, code = view.fit, view.code
    view.n_regimes.value = 8
    assert "too short" in view.message
    assert view.fit is good and view.inspector.fit is good and view.code == code
    view.n_regimes.value = 1
    assert (view.fit.n_regimes, view.message) == (1, "")


@pytest.mark.filterwarnings("error::tvent_pp.DataWarning")
def test_warnings_appear_in_the_view(x):
    view = explore(x)
    view.max_switches.value = 0
    assert "uses 1 of the 2 regimes" in view.message


def test_weights_are_those_of_compare_and_a_row_returns_to_its_model(x, click, calls):
    view = explore(x)
    models = {"n_regimes=1, order='auto'": tv.fit(x, 1, order="auto"), "the selected fit": view.fit}
    view.order.value = 4
    models["n_regimes=2, order=4"] = view.fit
    rows = {row["cells"][0]["text"]: row for row in view._ranking.blocks[0]["rows"]}
    for name, weight in tv.compare(models)["weight"].items():
        assert rows[name]["cells"][-1]["bar"] == pytest.approx(weight)
    calls.clear()
    click(view._ranking, item=rows["the selected fit"]["item"])
    assert (view.selected.value, view.auto_order.value, calls) == (True, True, [])
    assert view.fit is models["the selected fit"]


def test_settings_that_reach_one_model_share_a_row(x):
    view = explore(x)
    view.switch_cost.value = 5.0
    assert len(view._ranking.blocks[0]["rows"]) == 2


@pytest.mark.parametrize("pattern", ["repeats", "drifts"])
def test_a_cycle_or_a_drift_starts_from_the_selected_fit_and_says_so(pattern, words):
    steps = np.arange(480)
    mean = 3 * np.sin(2 * np.pi * steps / 24) if pattern == "repeats" else steps / 120
    series = mean + np.random.default_rng(0).standard_normal(480)
    view = explore(series)
    assert view.fit == tv.select(series).best and view.fit.n_regimes == 1
    assert "selected fit" in words(view) and f"{pattern}: this fit allows for that" in words(view)
    assert view.inspector.shown.layout.display == "none"
    view.n_regimes.value = 2
    assert f"The series {pattern}, and this fit may take that for regimes" in words(view)


def test_a_refit_keeps_the_zoom(x):
    view = explore(x)
    view.inspector.timeline.window = 100, 200
    view.order.value = 2
    assert view.inspector.timeline.window == (100, 200)


def test_the_code_names_the_notebooks_variable_and_never_another(x, monkeypatch):
    shell = SimpleNamespace(user_ns={"_": x, "x": np.zeros(3), "returns": x})
    monkeypatch.setattr(live, "get_ipython", lambda: shell)
    assert explore(x).code == "tv.select(returns).best"
    assert explore(x.iloc[:300]).code == "tv.select(data).best"
