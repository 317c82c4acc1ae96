import json

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv


@pytest.fixture(scope="session")
def fit(two_regimes):
    return tv.fit(two_regimes)


@pytest.fixture(scope="session")
def markets():
    """Three series; the second's regimes follow the first's by two days."""
    rng = np.random.default_rng(1)
    scale = np.tile(np.repeat([1.0, 12.0], 50), 6)
    scales = {
        "lead": scale,
        "follow": np.roll(scale, 2),
        "apart": np.repeat([1.0, 12.0], [275, 325]),
    }
    columns = {name: s * rng.standard_normal(600) for name, s in scales.items()}
    return pd.DataFrame(columns, pd.bdate_range("2020-01-01", periods=600))


@pytest.fixture(scope="session")
def parts():
    def walk(widget):
        return [
            widget,
            *(part for child in getattr(widget, "children", ()) for part in walk(child)),
        ]

    return walk


@pytest.fixture(scope="session")
def words(parts):
    """All the text of a view's sheets."""
    return lambda view: json.dumps(
        [part.blocks for part in parts(view) if hasattr(part, "blocks")], ensure_ascii=False
    )


@pytest.fixture(scope="session")
def click():
    """Deliver the message that the browser sends for a click."""
    return lambda part, **content: part._handle_custom_msg(content, [])
