import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv


def test_planted_regimes_are_chosen_and_significant(two_regimes):
    selection = tv.select(two_regimes, criterion="bic")
    table = selection.table
    assert selection.best.n_regimes == 2 and selection.p_value == 0.01
    assert table["n_regimes"].tolist() == [1, 2, 3, 4, 5]
    assert table["bic"].tolist() == [fit.bic() for fit in selection.candidates]
    odds = np.exp(-(table["bic"] - table["bic"].min()) / 2)
    np.testing.assert_allclose(table["weight"], odds / odds.sum())
    assert "is significant" in selection.summary()


def test_fat_tails_do_not_pass_for_regimes():
    fooled = overruled = 0
    for seed in range(20):
        selection = tv.select(
            np.random.default_rng(seed).standard_t(3, 800), 2, n_starts=4, criterion="bic"
        )
        by_bic = selection.table.loc[selection.table["bic"].idxmin(), "regimes_used"]
        fooled += selection.best.n_regimes > 1
        if by_bic > 1 and selection.p_value > 0.05:
            overruled += 1
            assert selection.best.n_regimes == 1 and "not significant" in selection.summary()
    assert fooled <= 3 and overruled >= 1


def test_a_larger_budget_never_fits_worse(sp500):
    selection = tv.select(sp500[:1500], [2, 3], max_switches=range(1, 13), n_permutations=0)
    table = selection.table
    assert len(table) == 25 and selection.p_value is None and "not tested" in selection.summary()
    assert (table.groupby("n_regimes")["loglik"].diff().dropna() >= -1e-5).all()
    assert selection.best.bic() == pytest.approx(table["bic"].min())


@pytest.mark.parametrize(
    ("criterion", "column"), [("aic", "aic"), ("cv", "cv_loglik"), ("bootstrap", "frequency")]
)
def test_other_criteria(two_regimes, criterion, column):
    selection = tv.select(two_regimes, 2, criterion=criterion, n_permutations=0, n_resamples=10)
    scores = selection.table[column]
    assert selection.best.n_regimes == 2
    if criterion == "bootstrap":
        assert scores.sum() == pytest.approx(1) and scores[1] > 0.8
    if criterion == "cv":  # held out, so worse than in sample, but in the same units
        shortfall = selection.table["loglik"] - scores
        assert ((shortfall > 0) & (shortfall < 60)).all()


def test_cross_validation_rejects_an_overfitted_budget(two_regimes):
    selection = tv.select(
        two_regimes, 2, max_switches=[3, 80], criterion="cv", count="paper", n_permutations=0
    )
    assert selection.table["bic"].idxmin() == 2 and selection.best.n_switches == 3


def test_sparsifying_gaussian_regimes_leaves_two_coefficients(two_regimes):
    selection = tv.select(two_regimes, 2, max_switches=3, sparsify=True, n_permutations=0)
    assert selection.best.orders == (2, 2)
    bounded = [selection.candidates[i] for i in np.flatnonzero(selection.table["stage"] == "l1")]
    assert bounded and all((fit.lambdas == 0).any() for fit in bounded)
    assert all(min(fit.settings.l1_bound) < np.inf for fit in bounded)


def test_any_n_jobs_gives_the_same_selection(two_regimes):
    serial, parallel = (tv.select(two_regimes, [2, 3], n_permutations=19, n_jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(serial.table, parallel.table)
    assert serial == parallel


def test_a_short_series_tries_only_what_it_can_carry():
    assert len(tv.select(np.random.default_rng(0).normal(size=40), count="full").table) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "waic"}, "criterion"),
        ({"count": "half"}, "count"),
        ({"n_regimes": []}, "empty"),
        ({"max_switches": [-1]}, "max_switches"),
        ({"n_permutations": 5}, "at least 19"),
        ({"alpha": 5}, "alpha"),
    ],
)
def test_bad_input(two_regimes, options, message):
    with pytest.raises(tv.InputError, match=message):
        tv.select(two_regimes, **options)
