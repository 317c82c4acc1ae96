import pytest

import tvent_pp as tv
from tvent_pp.widgets import explore


@pytest.fixture(scope="module")
def selection(two_regimes):
    return tv.select(two_regimes, 2, max_switches=[3, 30], n_permutations=0, n_starts=2)


def test_a_click_on_a_point_or_a_row_inspects_that_candidate(selection, click):
    view = explore(selection)
    assert view.fit is selection.best
    for part, item in ((view._chart, 0), (view._list, 2)):
        click(part, item=item)
        assert view.fit is view.inspector.fit is selection.candidates[item]


def test_the_count_changes_the_scores_and_the_winner(selection, words):
    view = explore(selection)
    assert "by this count: 2 regimes, budget 3." in words(view)
    view.count.value = "paper"
    assert "by this count: 2 regimes, budget 30." in words(view)
    shown = [row["cells"][2]["text"] for row in view._list.blocks[0]["rows"]]
    assert shown == [f"{fit.bic('paper'):.1f}" for fit in selection.candidates]


def test_every_sparse_candidate_has_a_point(two_regimes):
    sparse = tv.select(two_regimes[:400], 2, sparsify=True, n_permutations=0, n_starts=1)
    layers = explore(sparse)._chart.figure["layers"]
    items = [item for layer in layers for item in layer.get("items", ())]
    assert sorted(items) == list(range(len(sparse.candidates)))


def test_changes_of_order_are_not_called_sparse(two_regimes):
    layers = explore(tv.select(two_regimes, 2, n_permutations=0))._chart.figure["layers"]
    names = {layer.get("name") for layer in layers}
    assert "one order changed" in names and "sparse" not in names
