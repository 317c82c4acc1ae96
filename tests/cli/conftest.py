from types import SimpleNamespace

import numpy as np
import pytest

from tvent_pp.cli import main


@pytest.fixture
def run(capsys):
    def command(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return command


@pytest.fixture
def prices(two_regimes, tmp_path):
    file = tmp_path / "prices.csv"
    (100 * np.exp(two_regimes.cumsum() / 100)).rename("Close").rename_axis("Date").to_csv(file)
    return file
