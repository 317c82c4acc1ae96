from dataclasses import replace

import numpy as np
import pytest

import tvent_pp as tv

QUICK = {"order": 4, "n_permutations": 0, "n_starts": 2, "n_jobs": 1}


@pytest.fixture(scope="module")
def plain(two_regimes):
    return tv.select(two_regimes, [2, 3], sparsify=True, **QUICK)


@pytest.fixture(scope="module")
def grid(two_regimes):
    return tv.select(two_regimes, [2, 3], max_switches=[1, 3, 6], **QUICK)


def test_without_a_grid_bic_is_drawn_by_regimes(plain):
    curve, ring, sparse = plain.plot().lines
    excess = plain.table["bic"] - plain.table["bic"].min()
    np.testing.assert_allclose(curve.get_xydata(), np.c_[[1, 2, 3], excess[:3]])
    np.testing.assert_allclose(sparse.get_ydata(), excess[3:])
    assert ring.get_xydata().tolist() == [[2, 0]]


@pytest.mark.parametrize("count", ["full", "paper"])
def test_the_surface_has_each_candidates_bic_in_its_cell(grid, count):
    ax = tv.plots.selection(grid, count=count)
    cells, bics = ax.images[0].get_array(), np.array([f.bic(count) for f in grid.candidates])
    np.testing.assert_allclose(cells[0], bics[0] - bics.min())
    for row in grid.table.iloc[1:].itertuples():
        place = row.n_regimes - 1, [1, 3, 6].index(row.max_switches)
        assert cells[place] == pytest.approx(bics[row.Index] - bics.min())
        assert row.selected == (ax.lines[0].get_xydata().tolist() == [list(place[::-1])])
    assert ("paper" in ax.get_title("left")) == (count == "paper")


def test_a_choice_that_the_permutation_test_made_says_so(grid, legend_of):
    table = grid.table.assign(selected=grid.table.index == 0)
    ax = replace(grid, table=table, p_value=0.4).plot()
    assert legend_of(ax) == ["Chosen, as persistence is not significant"]
    assert ax.lines[0].get_ydata().tolist() == [0]


def test_figures_of_a_fit_take_a_selections_best(plain):
    assert len(tv.plots.densities(plain).axes) == 3 * plain.best.n_regimes


def test_weights_are_bars_with_the_best_on_top(plain, drawn_text):
    table = tv.compare({"$one$": plain.candidates[0], "_two": plain.best})
    ax = tv.plots.weights(table)
    assert [bar.get_width() for bar in ax.patches] == table["weight"].tolist()
    assert ax.yaxis_inverted()
    gap = f"0.00   (BIC +{table['delta_bic'].iloc[1]:.1f})"
    assert {"$one$", "_two", gap} <= set(drawn_text(ax))
