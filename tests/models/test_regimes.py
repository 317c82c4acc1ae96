from itertools import product

import numpy as np
import pytest
from scipy import stats

import tvent_pp as tv
from tvent_pp.markov.filtering import forward_filter
from tvent_pp.models.regimes.filtering import switch_price


def test_the_filter_matches_a_sum_over_all_paths():
    rng = np.random.default_rng(0)
    heights, transition = rng.random((5, 3)), rng.dirichlet(np.ones(3), 3)
    first = rng.dirichlet(np.ones(3))
    heights[2] = 1.0
    ends = np.zeros(3)
    for path in map(np.array, product(range(3), repeat=5)):
        moves = transition[path[:-1], path[1:]].prod()
        ends[path[-1]] += first[path[0]] * moves * heights[range(5), path].prod()
    heights[2] = np.nan
    _, filtered, loglik = forward_filter(np.log(heights), transition, first)
    np.testing.assert_allclose(filtered[-1], ends / ends.sum())
    assert loglik == pytest.approx(np.log(ends.sum()))


@pytest.mark.parametrize("method", ["filter", "paper"])
def test_forecasts_follow_true_regimes(two_regimes, method):
    truth = np.repeat([1, 0, 1], 200)
    std = 1.0 + 2 * truth
    values = std * np.random.default_rng(1).standard_normal(600)
    result = tv.fit(two_regimes, n_starts=3).forecast(values, method=method)
    assert (result.filtered.idxmax(axis=1).to_numpy() == truth).mean() > 0.95
    np.testing.assert_allclose(result.predicted.sum(axis=1), 1)
    assert np.median(result.table["var_5"] / stats.norm.ppf(0.05, scale=std)) == pytest.approx(
        1, abs=0.1
    )


def test_the_paper_s_rule_ends_the_cheapest_path_so_far(fitted, sp500):
    fit, values = fitted("filter"), sp500.iloc[2800:3000]
    result = fit.forecast(values, method="paper")
    costs = -np.column_stack([density.logpdf(values) for density in fit.densities])
    start = np.where(np.arange(fit.n_regimes) == fit.regimes.iloc[-1], 0.0, 1e6)
    ends = [
        tv.solve_path(np.vstack([start, costs[:n]]), switch_cost=switch_price(fit)).path[-1]
        for n in range(1, len(values) + 1)
    ]
    assert len(set(ends)) > 1
    assert result.filtered.idxmax(axis=1).tolist() == ends
    np.testing.assert_allclose(result.table["volatility"].iloc[1:], fit.volatility[ends[:-1]])


def test_a_budget_becomes_the_price_that_keeps_it(past):
    fit = tv.fit(past, 2, max_switches=2, n_starts=3)
    costs, price = -np.column_stack([d.logpdf(past) for d in fit.densities]), switch_price(fit)
    above, below = (
        np.count_nonzero(np.diff(tv.solve_path(costs, switch_cost=price + change).path))
        for change in (0.01, -0.01)
    )
    assert above <= fit.n_switches < below


def test_one_regime_and_gaps_in_the_fitted_data_can_be_forecast(past, later):
    gappy = past.mask(np.arange(len(past)) % 10 == 9)
    for n_regimes, method in product((1, 2), ("filter", "paper")):
        table = tv.fit(gappy, n_regimes, n_starts=2).forecast(later, method=method).table
        assert np.isfinite(table.to_numpy()).all()


@pytest.mark.slow
def test_the_filter_beats_garch_on_the_paper_s_data(paper_series, reference):
    accepted = 0
    for index, row in reference.iterrows():
        inside, outside = paper_series(index), paper_series(index, "_out")
        fit = tv.fit(inside, int(row["regimes"]), max_switches=int(row["max_switches"]))
        result = fit.forecast(outside)
        assert result.log_score > tv.fit_baseline(inside).forecast(outside).log_score
        accepted += tv.backtest(result).loc[0.01, "kupiec_p"] > 0.05
    assert accepted >= 6
