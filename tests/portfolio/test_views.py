"""The figure and the widget."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import tvent_pp as tv
from tvent_pp.widgets import explore


def test_the_figure_shows_each_regime_s_matrix_and_edges(book):
    figure = book.plot()
    images = [image for ax in figure.axes for image in ax.images]
    np.testing.assert_array_equal([image.get_array() for image in images], book.correlations)
    assert [ax.get_xlabel() for ax in figure.axes].count("2 edges") == 2
    assert "2 regimes, 3 switches" in figure.axes[0].get_title("left")
    plt.close(figure)
    with pytest.raises(tv.InputError, match="fit_portfolio"):
        tv.plots.correlation_regimes(book.margins["oil"])


@pytest.mark.parametrize("size", [2, 3])
def test_any_names_are_drawn_as_text(returns, size):
    frame = returns.iloc[:80, :size].set_axis([r"$\bad{$", ("a", 1), 7][:size], axis=1)
    book = tv.fit_portfolio(frame)
    figure = book.plot()
    figure.canvas.draw()
    assert len(figure.axes) == (1 if size == 2 else 4)
    plt.close(figure)
    assert len(explore(book).holdings) == size


def test_editing_weights_reprices_the_portfolio(book, later):
    view = explore(book, new_data=later[:30])
    view.holdings["oil"].value = -1.0
    assert view.fit is book and view.weights.tolist() == [0.25, 0.25, 0.25, -1.0]
    shortfall = book.forecast(weights=view.weights).table["es_1"].item()
    assert dict(view._figures.blocks[0]["cards"])["Expected shortfall"].startswith(
        f"{shortfall:.3g}"
    )
    view.test.click()
    assert view._backtest.children[0].backtests["n"].item() == 30
    assert view._backtest.children[0].level.value == 0.01
    view.level.value = 0.025
    assert view._backtest.children[0].level.value == 0.025
    view._set_all(0.0)
    assert "Enter a weight" in view.message and view.weights["oil"] == -1
    view.holdings["gold"].value = 1.0
    assert view.message == "" and view._backtest.children == ()
    view.close()


def test_a_click_on_the_timeline_shows_that_regime(book):
    view = explore(book)
    assert view.regime.value == 1
    view.timeline._handle_custom_msg({"position": 100}, [])
    np.testing.assert_allclose(view._matrix.figure["matrix"], book.correlations[0], atol=1e-3)
    assert sorted(edge[:2] for edge in view._network.figure["edges"]) == [[0, 1], [2, 3]]
    view.close()
