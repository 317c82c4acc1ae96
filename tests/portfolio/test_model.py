import pickle
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv


def test_two_networks_are_found_under_changing_volatility(book, truth):
    matrices, path = truth
    assert book.n_regimes == 2 and book.table["evidence"].idxmax() == 2
    assert (book.regimes.to_numpy() != path[:1100]).mean() < 0.03
    assert book.segments()["regime"].tolist() == [0, 1, 0, 1]
    assert book.segments()["length"].sum() == 1100 and book.current[1] > 0.8
    for k, matrix in enumerate(matrices):
        np.testing.assert_allclose(book.correlations[k], matrix, atol=0.1)
        is_edge = np.abs(np.linalg.inv(matrix)) > 1e-9
        np.testing.assert_array_equal(book.partial_correlations[k] != 0, is_edge)
    assert book.partial_correlations[0].loc["stocks", "bonds"] == pytest.approx(-0.6, abs=0.08)
    assert book.rolling_correlation(100).iloc[[250, 550]].diff().iloc[1] > 0.15


def test_the_penalty_and_the_count_can_be_set(returns):
    few = returns[:300]
    dense, empty = (tv.fit_portfolio(few, 1, penalty=penalty) for penalty in (0, 1))
    assert (dense.partial_correlations[0] != 0).all(axis=None)
    np.testing.assert_array_equal(empty.correlations[0], np.eye(4))
    assert tv.fit_portfolio(returns[:600], 1).n_regimes == 1
    with pytest.warns(tv.DataWarning, match="No path with 8 lasting"):
        assert tv.fit_portfolio(few[:60], 8).n_regimes < 8


@pytest.fixture(scope="module")
def pair(returns):
    return tv.fit_portfolio(returns.iloc[200:600, :2])


def test_the_joint_density_integrates_to_one_and_to_its_margin(pair, returns):
    from tvent_pp.estimation.dependence.copula import copula_log_density
    from tvent_pp.models.portfolio.margins import density_of, scores_of

    u = np.linspace(-5, 5, 201)
    x, widths = np.sinh(u) / 2, np.cosh(u) / 2 * (u[1] - u[0])
    row = returns.iloc[600:601, :2]
    densities = [density_of(pair.margins[n], row[n]).take(np.zeros(201, int)) for n in row]
    z, heights = [scores_of(d, x) for d in densities], [d.logpdf(x) for d in densities]
    covariance = pair.covariance().to_numpy()
    correlation = covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    grid = np.stack(np.meshgrid(*z, indexing="ij"), -1).reshape(-1, 2)
    copula = copula_log_density(grid, np.tile(correlation, (len(grid), 1, 1)), pair.dof)
    joint = copula.reshape(201, 201) + heights[0][:, None] + heights[1]
    for i, j in [(100, 100), (60, 130), (150, 140)]:  # so the grid is what log_score gives
        assert pair.log_score([[x[i], x[j]]]).item() == pytest.approx(joint[i, j])
    assert widths @ np.exp(joint) @ widths == pytest.approx(1, abs=1e-3)
    alone = pair.log_score([[x[70], np.nan]]).item()
    assert np.exp(joint[70]) @ widths == pytest.approx(np.exp(alone), rel=1e-3)
    # The copula's own forecast of a sum, by quadrature of the same density.
    risk = replace(pair, _factor=None).forecast(levels=0.05, weights=[1, -1.5]).table.iloc[0]
    sums, masses = x[:, None] - 1.5 * x, np.exp(joint) * np.outer(widths, widths)
    assert masses[sums < risk["var_5"]].sum() == pytest.approx(0.05, rel=0.04)
    shortfall = risk["var_5"] - (masses * (risk["var_5"] - sums).clip(0)).sum() / 0.05
    assert risk["es_5"] == pytest.approx(shortfall, rel=0.01)


def test_units_and_the_order_of_columns_change_nothing(pair, returns):
    new = returns.iloc[600:620, :2]
    other = tv.fit_portfolio(pair.data.iloc[:, ::-1] / 100)
    np.testing.assert_allclose(
        other.log_score(new / 100), pair.log_score(new) + 2 * np.log(100), atol=0.01
    )
    ours, theirs = pair.forecast(new).table, other.forecast(new / 100).table
    np.testing.assert_allclose(100 * theirs["es_1"], ours["es_1"], rtol=0.02)


def test_dependence_beats_independence_out_of_sample(book, later):
    alone = sum(book.margins[name].forecast(later[name]).log_score for name in later)
    assert book.log_score(later).mean() > alone + 0.2


def test_forecasts_use_only_the_past(book, later):
    changed = later[:20].copy()
    changed.iloc[10:] *= -2
    pd.testing.assert_frame_equal(book.covariance(changed)[:44], book.covariance(later[:11]))
    risks = ["volatility", "var_1", "es_5"]
    before, after = (book.forecast(new).table[risks] for new in (later[:20], changed))
    np.testing.assert_allclose(after[:11], before[:11], rtol=1e-6)
    assert (after[11:] != before[11:]).all(axis=None)


def test_covariances_are_labelled_and_positive_definite(book, later):
    wild = later[:30].copy()
    wild.iloc[5], wild.iloc[7], wild.iloc[9:25] = 1e6, np.nan, 0.0
    with pytest.warns(tv.DataWarning):
        matrices, scores = book.covariance(wild), book.log_score(wild)
    assert np.linalg.eigvalsh(matrices.to_numpy().reshape(-1, 4, 4)).min() > 0
    assert np.isfinite(scores).tolist() == [row != 7 for row in range(30)]
    pd.testing.assert_frame_equal(matrices.loc[later.index[0]], book.covariance())
    own = book.margins["oil"].forecast().table["volatility"].item()
    assert book.covariance().loc["oil", "oil"] == pytest.approx(own**2)


def test_updating_is_forecasting_along(book, later, returns):
    stepped = book.update(later[:5]).update(later.iloc[5]).update(returns[:1150])
    assert stepped.n_updated == 50 and stepped.data.index.equals(returns.index[:1150])
    pd.testing.assert_series_equal(stepped.log_score(later[50:]), book.log_score(later)[50:])
    np.testing.assert_allclose(stepped.covariance(), book.covariance(later).loc[later.index[50]])
    assert stepped.regimes[:1100].equals(book.regimes) and book.update(book.data) is book
    assert book.update(later).regimes.iloc[-1] == 0  # the truth switched 100 rows before
    assert book.update(later.iloc[0].to_dict()).data.equals(returns[:1101])
    with pytest.raises(tv.InputError, match=r"'stocks'.*revises"):
        book.update(returns * 2)


def test_it_saves_pickles_and_converts(book, later, tmp_path):
    updated = book.update(later[:9])
    updated.save(tmp_path / "book.nc")
    loaded = tv.load(tmp_path / "book.nc")
    assert loaded == updated == pickle.loads(pickle.dumps(updated)) != book
    assert loaded.forecast() == updated.forecast()
    tree = book.to_arviz()
    found = tree["posterior"]["correlation"].sel(regime=1, series="stocks", other_series="bonds")
    assert found.item() == book.correlations[1].loc["stocks", "bonds"]
    assert tree["log_likelihood"]["y"].sum() == pytest.approx(book.log_score().sum())
    assert "2 correlation regimes" in book.summary() and "stocks, bonds" in book.summary()


def test_workers_give_the_same_fit(pair):
    with joblib.parallel_config("threading", n_jobs=2):
        assert tv.fit_portfolio(pair.data) == pair


@pytest.mark.slow
def test_margins_are_fitted_on_dask(pair):
    from distributed import Client

    with (
        Client(processes=False, n_workers=1, dashboard_address=None),
        joblib.parallel_config("dask"),
    ):
        assert tv.fit_portfolio(pair.data, n_jobs=2) == pair


def test_stocks_and_bonds_turn_in_2021_or_2022(shared_data):
    file = shared_data / "markets" / "panels" / "etf_multiasset_prices.csv.gz"
    prices = pd.read_csv(file, index_col=0, parse_dates=True)[["SPY", "TLT"]]
    segments = tv.fit_portfolio(100 * np.log(prices).diff()).segments()
    turns = segments[(segments["correlation"] > 0) & (segments["correlation"].shift() < 0)]
    assert turns["start"].between("2020-10", "2022-12-31").any()
