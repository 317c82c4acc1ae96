import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy.stats import poisson

import tvent_pp as tv

PATH = np.repeat([1, 0, 1, 0], [30, 40, 20, 30])
DAYS = pd.date_range("2020", periods=len(PATH), name="day")
COUNTS = np.random.default_rng(0).poisson(np.array([2, 12])[PATH]).astype(float)
COUNTS[[30, 50]] = np.nan


def found_in(model=None, **options):
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        return tv.find_regimes(model, n_starts=1, **options)


def counts_model(shapes=(2, 2), counts=COUNTS):
    with pm.Model(coords={"day": DAYS}) as model:
        moves = pm.Dirichlet("moves", np.ones((len(shapes),) * 2))
        rates = pm.Gamma("rates", shapes, 0.5)
        pm.Normal("unrelated", 3, 1)
        tv.MarkovMixture("y", moves, pm.Poisson.dist(rates), observed=counts, dims="day")
    return model


@pytest.mark.parametrize("shapes", [(2, 2), (9, 1)])
def test_the_point_is_the_conjugate_mode_and_the_priors_choose_the_labels(shapes):
    model, path = counts_model(shapes), PATH.copy()
    path[30] = 1  # a missing value keeps the regime before it
    found, path = found_in(model), path if shapes[0] == 2 else 1 - path
    pd.testing.assert_series_equal(
        found.regimes, pd.Series(path, DAYS, name="regime"), check_freq=False
    )
    assert found.segments()["start"].tolist() == DAYS[[0, 31, 70, 90]].tolist()
    by_regime = pd.Series(COUNTS).groupby(path)
    rates = (by_regime.sum() + np.array(shapes)) / (
        0.5 + by_regime.count()
    )  # the mode of the log rate
    steps = pd.crosstab(path[:-1], path[1:]).to_numpy() + 1
    expected = {"moves": steps / steps.sum(axis=1, keepdims=True), "rates": rates, "unrelated": 3}
    assert list(found.point) == list(expected) and "2 regimes in 4 segments" in repr(found)
    for name, value in expected.items():
        np.testing.assert_allclose(found.point[name], value, 2e-3)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        assert tv.regime_probabilities(found.to_arviz(), model=model).loc[DAYS[0], path[0]] > 0.9


@pytest.mark.parametrize("persistence", [{"max_switches": 2}, {"switch_cost": 0.3}])
def test_the_path_is_the_best_for_the_point_under_a_budget_or_a_price(persistence):
    counts = np.random.default_rng(1).poisson(np.array([3, 7])[PATH])
    found = found_in(counts_model(counts=counts), **persistence)
    best = tv.solve_path(-poisson.logpmf(counts[:, None], found.point["rates"]), **persistence)
    cost = -poisson.logpmf(counts, found.point["rates"][found.regimes]).sum()
    n_switches = len(found.segments()) - 1
    assert cost + persistence.get("switch_cost", 0) * n_switches == pytest.approx(best.cost)
    assert n_switches == 2 if "max_switches" in persistence else n_switches > 3


def test_a_slope_that_switches_is_found_though_the_values_look_alike():
    x, noise = np.random.default_rng(0).standard_normal((2, len(PATH)))
    with pm.Model():
        mean = x[:, None] * pm.Normal("slope", [-1, 1], 2)
        dists = pm.Normal.dist(mean, pm.HalfNormal("sigma"))
        y = (2 * PATH - 1) * x + 0.4 * noise
        tv.MarkovMixture("y", [[0.9, 0.1], [0.1, 0.9]], dists, observed=y)
        found = found_in()
    assert (found.regimes == PATH).mean() > 0.9
    np.testing.assert_allclose(found.point["slope"], [-1, 1], atol=0.2)


def test_each_series_of_a_batch_has_its_own_budget_and_ascending_labels():
    paths, rates = np.array([PATH[30:90], PATH[:60]]), np.array([[1, 9], [20, 50]])
    counts = np.random.default_rng(0).poisson(np.take_along_axis(rates, paths, 1))
    with pm.Model(coords={"shop": ["a", "b"], "day": DAYS[:60]}):
        dists = pm.Poisson.dist(pm.Exponential("rates", 0.05, shape=(2, 2))[:, None])
        moves = [[0.9, 0.1], [0.1, 0.9]]
        tv.MarkovMixture("y", moves, dists, observed=counts, dims=("shop", "day"))
        found = found_in(max_switches=1)
    assert (found.regimes.unstack() == paths).to_numpy().mean() > 0.97
    assert found.segments()[["shop", "regime"]].to_numpy().tolist() == [
        ["a", 0], ["a", 1], ["b", 1], ["b", 0]
    ]  # fmt: skip


def test_an_empty_regime_gets_a_warning_and_a_usable_point():
    with pytest.warns(tv.DataWarning, match="never visits"):
        found = found_in(counts_model(), switch_cost=1e4)
    np.testing.assert_allclose(found.point["rates"], np.nanmean(COUNTS), 0.2)


def test_what_cannot_be_searched_is_named():
    with pytest.raises(tv.InputError, match="model="):
        tv.find_regimes()
    with pytest.raises(tv.InputError, match=r"no observed tv.MarkovMixture"):
        tv.find_regimes(pm.Model())
    with counts_model():
        with pytest.raises(tv.InputError, match="only one of"):
            tv.find_regimes(max_switches=1, switch_cost=1)
        pm.Poisson("count", 3)
        with pytest.raises(tv.InputError, match="count is discrete"):
            tv.find_regimes()


@pytest.mark.slow
def test_four_chains_from_the_point_keep_the_labels_of_three_student_t_regimes():
    path, scales = np.repeat([0, 2, 1, 0, 1, 2], 100), np.array([0.5, 1.5, 4.5])
    y = scales[path] * np.random.default_rng(0).standard_t(5, len(path))
    with pm.Model():
        moves = pm.Dirichlet("moves", np.ones((3, 3)) + 10 * np.eye(3))
        dists = pm.StudentT.dist(pm.Gamma("nu", 2, 0.1), sigma=pm.HalfNormal("scale", 5, shape=3))
        tv.MarkovMixture("y", moves, dists, observed=y)
        found = tv.find_regimes()
        options = {"chains": 4, "cores": 1, "random_seed": 0, "progressbar": False}
        trace = pm.sample(tune=300, initvals=found.point, init="adapt_diag", **options)
    assert (found.regimes == path).mean() > 0.9
    assert az.rhat(trace).to_dataset().to_dataarray().max() <= 1.01
    np.testing.assert_allclose(trace["posterior"]["scale"].mean("draw"), [scales] * 4, 0.25)
