"""Spikes and stale runs, in every route."""

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.core.errors import holding_warnings
from tvent_pp.estimation.stale import stale_runs

ROUTES = {
    "fit": lambda x: [tv.fit(x, 3)],
    "auto": lambda x: [tv.fit(x, 3, order="auto")],
    "evidence": lambda x: tv.select(x).candidates,
    "grid": lambda x: tv.select(x, [2, 3], max_switches=[2, 6], n_permutations=0).candidates,
    "refit": lambda x: [tv.fit(x[:250], 2, max_switches=4).refit(x)],
    "joint": lambda x: tv.fit_joint(
        {"a": x, "b": x[::-1].set_axis(x.index)}, 3, coupling=0, switch_cost=3
    ).fits.values(),
    "separate": lambda x: tv.fit_joint(
        {"a": x, "b": -x}, 3, coupling=0.1, shared=False
    ).fits.values(),
}


@pytest.mark.parametrize("route", ROUTES)
def test_no_density_towers_over_an_outlier(route):
    x = pd.Series(np.random.default_rng(1).normal(size=600) * np.repeat([1, 2, 1, 2], 150))
    x[300] = 60
    with holding_warnings():
        fits = ROUTES[route](x)
    for fit in fits:
        for density in fit.densities:
            assert (
                density.pdf(np.array(fit.support)).max()
                < 2.5 * density.pdf(np.linspace(-4, 4, 9)).max()
                or density.std() > 2
            )


@pytest.mark.parametrize("route", ROUTES)
def test_a_stale_run_is_named_and_is_no_regime(route):
    x = pd.Series(np.random.default_rng(2).normal(size=600) * np.repeat([1, 3, 1, 3], 150))
    x[60:110], x[599] = 0.0, 0.0
    with holding_warnings() as held:
        fits = ROUTES[route](x)
    assert any("stays at 0 for 50 steps, from 60 to 109" in message for message, _ in held)
    assert all(fit.volatility.min() > 0.4 and fit.n_obs == 600 for fit in fits)


def test_a_stale_run_forecasts_as_a_gap_does_and_can_still_be_compared(two_regimes):
    stale, missing = two_regimes.copy(), two_regimes.copy()
    stale.iloc[40:100], missing.iloc[40:100] = 0.0, np.nan
    with pytest.warns(tv.DataWarning, match="stale run"):
        fit = tv.select(stale).best
    assert fit.forecast().table.equals(tv.select(missing).best.forecast().table)
    assert len(tv.compare({"tv": fit, "hmm": tv.fit_baseline(stale, "garch")})) == 2


@pytest.mark.parametrize("seed", range(5))
def test_runs_that_chance_makes_are_not_stale(seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(np.repeat([0.1, 3.0], 1000)).astype(float)
    ticks = rng.normal(size=3000).round() * (rng.random(3000) < 0.5)
    steps = np.repeat(rng.normal(size=8), 30)
    assert [stale_runs(values, 20) for values in (counts, ticks, steps)] == [(), (), ()]


def test_joint_fits_choose_orders_and_price_their_switches():
    rng, scale = np.random.default_rng(0), np.repeat([0, 1, 0, 1], 300)
    columns = np.where(scale[:, None], 3 * rng.laplace(size=(1200, 3)), rng.normal(size=(1200, 3)))
    joint = tv.fit_joint(columns, 2, coupling=0, order="auto")
    assert joint.settings.order[0] == 2 and joint.settings.order[1] > 2
    assert joint.n_switches == 9 and joint.settings.switch_cost == pytest.approx(6.2, abs=0.3)
    batch = tv.fit_many(columns, 2, order="auto")
    assert [fit.n_switches for fit in batch.fits.values()] == [3, 3, 3]
