import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv
from tvent_pp.models.portfolio.paths import Drift, JointPaths

WEIGHTS = np.array([0.5, 0.3, 0.4, -0.1])
RISKS = ["volatility", "var_5", "es_5", "var_1", "es_1"]


@pytest.fixture(scope="module")
def paths(book):
    return book.simulate(30_000, horizon=5, random_seed=0)


def figures(sums):
    var = np.quantile(sums, 0.05)
    return sums.std(), var, sums[sums < var].mean()


def test_paths_have_each_ladder_s_law_and_the_copula_s_first_step(book, paths):
    assert paths.shape == (30_000, 5, 4)
    own = book.margins["gold"].forecast(horizon=5).cumulative.table[RISKS[:3]].iloc[-1]
    np.testing.assert_allclose(figures(paths[..., 2].sum(axis=1)), own, rtol=0.04)
    copula = replace(book, _factor=None).forecast(weights=WEIGHTS, horizon=5)
    for sums, row in ((paths[:, 0], copula.table[:1]), (paths.sum(1), copula.cumulative.table[4:])):
        np.testing.assert_allclose(figures(sums @ WEIGHTS), row[RISKS[:3]].iloc[0], rtol=0.06)
    found, stated = np.cov(paths.sum(axis=1).T), book.covariance(horizon=5).to_numpy()
    assert np.abs((found - stated) / np.sqrt(np.outer(*[stated.diagonal()] * 2))).max() < 0.08
    assert np.array_equal(*(book.simulate(3, horizon=2, random_seed=1) for _ in range(2)))


def test_correlations_move_as_in_a_dcc_recursion_of_whole_matrices():
    rng, n_draws, n_steps = np.random.default_rng(0), 40_000, 14
    memories = np.array([[[1, r], [r, 1]] for r in (0.8, -0.2)])
    weights, decays = np.array([0.7, 0.3]), np.array([0.8, 1.0])
    drift = Drift.of(weights, decays, n_steps)
    ours = [z.prod(axis=0) for z in JointPaths(8.0, n_draws)._shocks(memories, drift, rng)]
    moving, theirs = np.tile(memories[0], (n_draws, 1, 1)), []
    for _ in range(n_steps):
        q = 0.7 * moving + 0.3 * memories[1]
        z = (np.linalg.cholesky(q) @ rng.standard_normal((n_draws, 2, 1)))[..., 0]
        z /= np.sqrt(q.diagonal(axis1=1, axis2=2))
        moving = 0.8 * moving + 0.2 * z[:, :, None] * z[:, None]
        theirs.append(z.prod(axis=1))
    np.testing.assert_allclose(np.mean(ours, axis=1), np.mean(theirs, axis=1), atol=0.03)
    np.testing.assert_allclose(np.corrcoef(ours), np.corrcoef(theirs), atol=0.03)
    assert np.mean(ours[-1]) < np.mean(ours[0]) - 0.2 and np.corrcoef(ours)[0, 1] > 0.05


@pytest.mark.parametrize("weight", [2.0, -1.0])
def test_one_holding_has_its_ladder_s_risk_at_every_horizon(book, later, weight):
    levels = (0.05, 0.01) if weight > 0 else (0.95, 0.99)
    ours = book.forecast(later[:6], weights={"oil": weight}, horizon=4)
    own = book.margins["oil"].forecast(later["oil"][:6], levels, horizon=4)
    for a, b in ((ours, own), (ours.cumulative, own.cumulative)):
        np.testing.assert_allclose(a.table.iloc[:, 1:6], weight * b.table.iloc[:, 1:6], rtol=0.015)


def test_each_row_is_forecast_from_its_origin_with_the_weights_held_there(book, later, tmp_path):
    new, settings = later[:7], {"horizon": 3, "n_draws": 1024}
    dated = pd.DataFrame([WEIGHTS, 0 * WEIGHTS], new.index[[0, 4]], new.columns)
    found = book.forecast(new, weights=dated, **settings)
    sums = found.cumulative.table
    np.testing.assert_allclose(sums["observed"][:6], (new @ WEIGHTS).rolling(3, 1).sum()[:6])
    assert not sums[[*RISKS, "observed"]].iloc[6].any()
    changed = book.forecast(new.mul([1, 1, 1, 3, 3, 3, 3], axis=0), weights=dated, **settings)
    pd.testing.assert_frame_equal(changed.cumulative.table[RISKS], sums[RISKS])
    ahead = book.forecast(weights=WEIGHTS, **settings).cumulative.table
    np.testing.assert_allclose(sums[RISKS][:3], ahead[RISKS], rtol=0.01)
    one_step = book.forecast(weights=WEIGHTS, n_draws=1024).table
    np.testing.assert_allclose(ahead[RISKS][:1], one_step[RISKS], rtol=1e-6)
    later_matrix = book.covariance(new, horizon=3).loc[new.index[4]]
    np.testing.assert_allclose(later_matrix, book.update(new[:2]).covariance(horizon=3), rtol=1e-6)
    found.save(tmp_path / "forecast.nc")
    assert tv.load(tmp_path / "forecast.nc").cumulative == found.cumulative


def test_contributions_and_stress_are_of_the_sum(book):
    total = book.forecast(weights=WEIGHTS, horizon=5).cumulative.table["es_1"].iloc[-1]
    assert book.contributions(WEIGHTS, horizon=5)["es"].sum() == pytest.approx(total)
    spreads = np.sqrt(np.diag(book.covariance(horizon=5))) * WEIGHTS
    expected = [np.sqrt(spreads @ matrix @ spreads) for matrix in book.correlations]
    np.testing.assert_allclose(book.stress(WEIGHTS, horizon=5)["volatility"], expected, rtol=0.08)


def test_memory_does_not_grow_with_the_horizon(book):
    def peak(horizon):
        tracemalloc.start()
        replace(book, _factor=None).forecast(horizon=horizon, n_draws=2**13)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(60) - peak(12) < 48 * 2**13 * 8 / 2  # half of one number for each further draw


def test_a_request_past_the_limits_is_refused(book):
    for call, message in (
        (lambda: book.simulate(10**7, horizon=10), "past the limit of 100,000,000"),
        (lambda: book.forecast(horizon=10, n_draws=2**22), "past the limit of 5,000,000"),
        (lambda: book.stress(horizon=0), "horizon must be"),
        (lambda: book.covariance(horizon=1000), "horizon must be"),
    ):
        with pytest.raises(tv.InputError, match=message):
            call()


def test_paths_follow_a_break_in_scale(book, later):
    with pytest.warns(tv.DataWarning):
        broken = book.update(later[:40] * [1, 1, 1, 1000])
    sums = broken.simulate(4000, horizon=3, random_seed=0)[..., 3].sum(axis=1)
    own = broken.margins["oil"].forecast(horizon=3).cumulative.table["volatility"].iloc[-1]
    assert own > 500 and sums.std() == pytest.approx(own, rel=0.08)
