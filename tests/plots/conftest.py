import io
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot, rc_context

import tvent_pp as tv


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def fit(two_regimes):
    return tv.fit(two_regimes, 2, order=4, n_jobs=1)


@pytest.fixture(scope="session")
def markets(two_regimes):
    """Two series that switch together, and one that stays calm."""
    rng, scale = np.random.default_rng(1), np.repeat([1.0, 6.0, 1.0, 6.0], 250)
    columns = {"a": rng.normal(0, scale), "b": rng.normal(0, scale), "calm": rng.normal(0, 1, 1000)}
    return pd.DataFrame(columns, two_regimes.index)


@pytest.fixture(scope="session")
def joint(markets):
    with warnings.catch_warnings(action="ignore", category=tv.DataWarning):
        return tv.fit_joint(
            markets, 2, coupling=0, standardize=False, switch_cost=20, order=2, n_jobs=1
        )


@pytest.fixture(scope="session")
def drawn_text():
    """Every piece of text as it is finally drawn, after matplotlib has parsed it."""

    def read(ax):
        from xml.etree import ElementTree

        drawing = io.BytesIO()
        with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings(action="error"):
            ax.figure.savefig(drawing, format="svg")
        nodes = ElementTree.fromstring(drawing.getvalue()).iterfind(".//{*}text")
        return [node.text for node in nodes]

    return read


@pytest.fixture(scope="session")
def legend_of():
    return lambda ax: [text.get_text() for text in ax.get_legend().get_texts()]
