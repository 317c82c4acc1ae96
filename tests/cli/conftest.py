import numpy as np
import pytest


@pytest.fixture
def prices(two_regimes, tmp_path):
    file = tmp_path / "prices.csv"
    (100 * np.exp(two_regimes.cumsum() / 100)).rename("Close").rename_axis("Date").to_csv(file)
    return file
