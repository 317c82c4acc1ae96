import itertools

import numpy as np
import pytest

from tvent_pp.markov.smoothing import soft_path
from tvent_pp.paths.coupling import Links, carry_through_gaps
from tvent_pp.paths.fusion import fuse
from tvent_pp.paths.panel import PanelStep


def random_step(seed, shape, weighted, budgets=None):
    rng = np.random.default_rng(seed)
    n_series, n_regimes, n_times = shape
    present = rng.random((n_series, n_times)) > 0.15
    present[:, 1] = True
    matrix = np.triu(rng.random((n_series, n_series)) * 2, 1)
    links = Links.of(0.4, n_series, matrix + matrix.T if weighted else None)
    prices = rng.uniform(0.2, 0.8, (n_series, n_regimes))
    costs = rng.normal(size=shape) * present[:, None]
    return PanelStep(costs, present, prices, 0.0 if budgets is not None else 1.3, links, budgets)


def by_definition(step, labels):
    total, weights = 0.0, step.links.matrix()
    for i, t in np.ndindex(labels.shape):
        k = labels[i, t]
        total += step.costs[i, k, t]
        if t and labels[i, t - 1] != k:
            total += step.time_weight * (step.prices[i, k] + step.prices[i, labels[i, t - 1]])
        for j in range(i):
            if step.present[i, t] and step.present[j, t] and labels[j, t] != k:
                total += weights[i, j] * (step.prices[i, k] + step.prices[j, labels[j, t]])
    return total


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("shape", "budget"), [((3, 2, 3), None), ((2, 3, 3), None), ((2, 2, 5), 1)]
)
def test_the_direct_programme_against_brute_force(weighted, shape, budget):
    for seed in range(4):
        step = random_step(seed, shape, weighted, budget and np.full(shape[1], budget))
        every = itertools.product(range(shape[1]), repeat=shape[0] * shape[2])
        labellings = [np.array(cells, np.int8).reshape(shape[0], -1) for cells in every]
        feasible = [cells for cells in labellings if step.usage(cells).max() <= (budget or 99)]
        exact = step.solve_directly()
        assert exact.cost == pytest.approx(min(by_definition(step, cells) for cells in feasible))
        assert step.value(exact.path) == pytest.approx(exact.cost)
        assert step.value(feasible[-2]) == pytest.approx(by_definition(step, feasible[-2]))


def test_fusion_is_the_best_mix():
    step, rng = random_step(0, (3, 4, 3), True), np.random.default_rng(1)
    for _ in range(5):
        options = rng.integers(4, size=(2, 3, 3)).astype(np.int8)
        terms = step.costs, step.present, step.prices, 1.3 * step.prices, step.links.matrix()
        mixes = (np.where(np.reshape(b, (3, 3)), *options) for b in np.ndindex((2,) * 9))
        best = min(by_definition(step, mix) for mix in mixes)
        assert by_definition(step, fuse(options, *terms)) == pytest.approx(best)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("shape", [(5, 2, 60), (4, 3, 60), (10, 3, 25)])
def test_the_fast_step_is_close_to_highs(weighted, shape):
    step = random_step(3, shape, weighted)
    optimum = step.solve_directly().cost
    gain = step.costs.sum(axis=(0, 2)).min() - optimum
    assert -1e-7 < step.value(step.solve()) - optimum <= (1e-7 if shape[1] == 2 else 0.02 * gain)


@pytest.mark.parametrize("budgets", [None, np.array([2, 3, 1])])
def test_the_fast_step_is_feasible_and_never_worse_than_its_start(budgets):
    for seed in range(5):
        step = random_step(seed, (4, 3, 40), seed % 2, budgets)
        start = step.solve(thorough=False)
        labels = step.solve(start)
        assert step.value(labels) <= step.value(start) + 1e-9 < np.inf
        np.testing.assert_array_equal(labels, carry_through_gaps(labels, step.present))


def test_soft_path_against_enumeration():
    costs, rate = np.random.default_rng(0).normal(size=(3, 5)), 0.2
    transition, expected = (1 - rate) * np.eye(3) + rate / 3, np.zeros((3, 5))
    for path in map(np.array, np.ndindex((3,) * 5)):
        weight = np.exp(-costs[path, range(5)].sum()) * transition[path[:-1], path[1:]].prod()
        expected[path, range(5)] += weight
    np.testing.assert_allclose(soft_path(costs, rate), expected / expected.sum(axis=0))
