from functools import cache, partial

import pytest

import tvent_pp as tv

KINDS = ("filter", "ladder", "garch", "gjr", "gjr-skewt", "pml4", "ms-garch", "hmm")
KINDS += ("egarch-skewt", "aparch-skewt", "figarch-skewt")


@pytest.fixture(scope="session")
def past(sp500):
    return sp500.iloc[2000:2800]


@pytest.fixture(scope="session")
def later(sp500):
    return sp500.iloc[2800:2920]


@pytest.fixture(scope="session")
def fitted(past):
    """fitted("gjr") is that kind of model of `past`, fitted once."""

    @cache
    def fit(kind):
        if kind == "filter":
            return tv.fit(past, 3, n_starts=3)
        return tv.fit_ladder(past) if kind == "ladder" else tv.fit_baseline(past, kind)

    return fit


@pytest.fixture(params=KINDS)
def model(request, fitted):
    return fitted(request.param)


@pytest.fixture(params=[*KINDS, "paper", "pool"])
def forecast(request, fitted):
    """Every way to forecast one step ahead, as a function of the new data and levels."""
    if request.param == "paper":
        return partial(fitted("filter").forecast, method="paper")
    if request.param == "pool":
        return partial(tv.pool, [fitted(kind) for kind in ("filter", "ladder", "gjr")])
    return fitted(request.param).forecast
