import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

NAMES = ["stocks", "bonds", "gold", "oil"]


def correlation_of(partials):
    """Of four series, from {(i, j): partial correlation}."""
    precision = np.eye(4)
    for (i, j), value in partials.items():
        precision[i, j] = precision[j, i] = -value
    covariance = np.linalg.inv(precision)
    return covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))


@pytest.fixture(scope="session")
def truth():
    """Two sparse networks, and 1,300 rows of their path."""
    matrices = [
        correlation_of({(0, 1): -0.6, (2, 3): 0.4}),
        correlation_of({(0, 1): 0.5, (0, 3): 0.5}),
    ]
    return np.array(matrices), np.repeat([0, 1, 0, 1, 0], [300, 300, 300, 300, 100])


@pytest.fixture(scope="session")
def returns(truth):
    """Each series has its own slow wave of volatility."""
    matrices, path = truth
    noise = np.random.default_rng(0).standard_normal((len(path), 4, 1))
    waves = np.exp(0.5 * np.sin(np.arange(len(path))[:, None] / [40, 55, 70, 85]))
    values = (np.linalg.cholesky(matrices)[path] @ noise)[..., 0] * waves * [1, 0.5, 1, 2]
    return pd.DataFrame(values, pd.bdate_range("2015-01-01", periods=len(path)), NAMES)


@pytest.fixture(scope="session")
def book(returns):
    return tv.fit_portfolio(returns[:1100])


@pytest.fixture(scope="session")
def later(returns):
    return returns[1100:]
