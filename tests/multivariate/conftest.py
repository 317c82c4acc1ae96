import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tvent_pp as tv


@pytest.fixture(scope="session")
def truth():
    return np.tile(np.repeat([0, 1], 100), 4)


@pytest.fixture(scope="session")
def market(truth):
    """In stress, returns fall and spread out, and a persistent spread climbs. `noise` is noise."""
    shocks = np.random.default_rng(0).standard_t(5, (4, len(truth)))
    columns = {
        "stocks": (1 + 2 * truth) * shocks[0] - truth,
        "fear": 1e4 * (shocks[1] + 2.5 * truth),
        "spread": 3 + 0.05 * lfilter([1], [1, -0.9], shocks[2] + truth),
        "noise": shocks[3],
    }
    return pd.DataFrame(columns, pd.bdate_range("2020-01-01", periods=len(truth), name="Date"))


@pytest.fixture(scope="session")
def states(market):
    return tv.fit_multivariate(market[:600])
