import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from tvent_pp.core.errors import holding_warnings


@pytest.fixture(scope="session")
def maker():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("make_fixtures.py"))))


@pytest.fixture(scope="session")
def results(maker):
    """A small result of every type, by name."""
    with holding_warnings():  # the batch has a series that fails
        return {name: example() for name, example in maker.examples().items()}
