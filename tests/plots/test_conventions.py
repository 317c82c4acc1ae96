"""What holds for every figure."""

import inspect
import pkgutil
from importlib import import_module

import matplotlib
import pytest
from matplotlib import pyplot

import tvent_pp as tv


def test_no_module_hides_a_figure_of_the_same_name():
    for module in pkgutil.iter_modules(tv.plots.__path__):
        import_module(f"tvent_pp.plots.{module.name}")
    assert all(inspect.isfunction(getattr(tv.plots, name)) for name in tv.plots.__all__)


@pytest.mark.parametrize("name", tv.plots.__all__)
def test_the_wrong_input_is_refused_before_a_figure_opens(name):
    figure = getattr(tv.plots, name)
    regime = [0] if "regime" in inspect.signature(figure).parameters else []
    with pytest.raises(tv.InputError, match=f"plots.{name} needs"):
        figure([1.0, 2.0], *regime)
    assert not pyplot.get_fignums()


def test_given_axes_are_drawn_on_and_no_others(fit):
    figure, axes = pyplot.subplots(2)
    assert fit.plot(ax=axes[1]) is axes[1]
    assert axes[1].lines and not axes[0].lines
    assert pyplot.get_fignums() == [figure.number]
    with pytest.raises(tv.InputError, match="ax must be one matplotlib Axes"):
        fit.plot(ax=axes)


def test_the_users_style_is_followed_and_left_alone(fit):
    with matplotlib.rc_context({"text.color": "white"}):
        before = dict(matplotlib.rcParams)
        gaussian = tv.plots.densities(fit).axes[0].lines[1]
        assert dict(matplotlib.rcParams) == before
    assert gaussian.get_color() == "white"


@pytest.mark.slow
def test_a_notebook_shows_each_figure_once(tmp_path, monkeypatch):
    from nbclient import NotebookClient
    from nbformat import v4

    monkeypatch.delenv("MPLBACKEND", raising=False)
    start = "import tvent_pp as tv; fit = tv.fit(tv.datasets.load()[:300], 1); "
    grid = "tv.plots.densities(fit)"
    sources = [start + grid, f"{grid};", f"figure = {grid}", "figure", "fit.plot()", "fit.plot();"]
    notebook = v4.new_notebook(cells=[v4.new_code_cell(source) for source in sources])
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [sum("image/png" in o.get("data", {}) for o in c.outputs) for c in notebook.cells]
    assert shown == [1] * len(sources)
