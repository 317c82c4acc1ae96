"""The Γ-step under `min_length` and `n_breaks`, against every path."""

from functools import cache
from itertools import groupby, product

import numpy as np
import pytest
from scipy.special import logsumexp

from tvent_pp.core.errors import InputError
from tvent_pp.paths.segments import SegmentRule, segment_rule
from tvent_pp.paths.solve import solve_chain

SIZES = [(2, 12), (3, 9), (4, 7)]
RULES = [SegmentRule(*pair) for pair in product((1, 2, 3, 7), (None, 0, 1, 2, 3, 5))][1:]


@cache
def every_path(n_regimes, n_times):
    """The paths, each one's shortest segment, and the switches that it spends from each regime."""
    paths = np.array(list(product(range(n_regimes), repeat=n_times)))
    shortest = np.array([min(len(list(run)) for _, run in groupby(p)) for p in paths.tolist()])
    inside = paths[:, :, None] == np.arange(n_regimes)
    return paths, shortest, (inside[:, 1:] != inside[:, :-1]).sum(axis=1)


def allowed(size, rule):
    paths, shortest, spent = every_path(*size)
    kept = shortest >= rule.min_length
    if rule.n_breaks is not None:
        kept &= spent.sum(axis=1) == 2 * rule.n_breaks
    return paths[kept], spent[kept]


def costs_of(paths, costs):
    return costs[paths, np.arange(costs.shape[1])].sum(axis=1)


@pytest.mark.parametrize("size", SIZES)
def test_priced_paths_and_their_sum(size):
    rng = np.random.default_rng(0)
    for rule, draw in product([rule for rule in RULES if rule.min_size <= size[1]], range(6)):
        costs = rng.integers(3, size=size).astype(float) if draw == 0 else rng.normal(size=size)
        costs[0, 1] += 1e18 * (draw == 1 and rule.min_size < 4)
        (paths, spent), prices = allowed(size, rule), rng.random(size[0]) * (draw % 3)
        totals = costs_of(paths, costs) + spent @ prices
        step = solve_chain(costs, prices, None, "auto", rule=rule)
        (own,) = totals[(paths == step.path).all(axis=1)]
        assert own == pytest.approx(totals.min()) == step.cost
        summed = logsumexp(-costs_of(paths, costs) - 0.35 * spent.sum(axis=1))
        assert rule.summed(costs, 0.7) == pytest.approx(summed)


@pytest.mark.parametrize("size", SIZES)
def test_budgeted_paths(size):
    rng, n_fractional = np.random.default_rng(1), 0
    for rule, _ in product([rule for rule in RULES if rule.min_size <= size[1]], range(20)):
        costs, budgets = rng.normal(size=size), rng.integers(6, size=size[0])
        paths, spent = allowed(size, rule)
        paths = paths[(spent <= budgets).all(axis=1)]
        if len(paths):
            totals, unruly = costs_of(paths, costs), costs.argmin(axis=0).astype(np.int8)
            step = solve_chain(costs, np.zeros(size[0]), budgets, "auto", unruly, rule)
            (own,) = totals[(paths == step.path).all(axis=1)]
            assert step.optimal and own == pytest.approx(totals.min()) == step.cost
            n_fractional += step.lp_bound < step.cost - 1e-6
    assert n_fractional  # the linear programme alone would not have done


@pytest.mark.parametrize("size", SIZES)
def test_budgets_are_refused_only_if_no_path_keeps_them(size):
    for rule in (SegmentRule(1, n_breaks) for n_breaks in range(size[1])):
        spent = np.unique(allowed(size, rule)[1], axis=0)
        for budgets in product(range(size[1] - size[0] + 2), repeat=size[0]):
            possible = (spent <= budgets).all(axis=1).any()
            assert (rule.visits_within(budgets) is not None) == possible


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((0, None, 100), "min_length must be a whole number of 1 or more"),
        ((None, 1.5, 100), "n_breaks must be a whole number"),
        ((101, None, 100), "too long: the data has 100 usable values"),
        ((30, 3, 100), "need 120 values at min_length=30.*n_breaks to 2, or min_length to 25"),
        ((None, 100, 100), r"101 segments.*Lower n_breaks to 99\.$"),
        ((None, 2, 100, [1]), "needs two regimes"),
        ((None, 1, 100, [3]), "3 regimes need 3 segments, and n_breaks=1 makes 2"),
        ((40, None, 100, [3, 4]), "min_length=40 leaves room for 2"),
        ((None, 4, 100, [2], (3, 9)), "within max_switches"),
        ((None, 500, 10**6), "too many to search for"),
    ],
)
def test_an_impossible_pair_is_refused(arguments, reason):
    with pytest.raises(InputError, match=reason):
        segment_rule(*arguments)
