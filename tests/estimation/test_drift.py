"""Steps against a drifting mean."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tvent_pp as tv
from tvent_pp.estimation import drift

pytestmark = pytest.mark.filterwarnings("ignore::tvent_pp.DataWarning")  # of levels

TIME = np.arange(500)
STEP = 1.0 * (TIME >= 200)


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=len(TIME))


def test_the_filter_and_smoother_are_gaussian_algebra():
    rng, size, model = np.random.default_rng(0), 25, np.array([0.7, 0.2, 0.05, 0.4])
    y, variances, jumps = rng.normal(size=size), rng.uniform(0.5, 2, size), np.zeros(size)
    jumps[[0, 9]] = 5.0
    stays = np.tril(np.ones((size, size)))
    grows = np.subtract.outer(np.arange(size), np.arange(size)).clip(0)
    covariance = (
        np.diag(model[0] * variances)
        + stays * (model[1] * variances + jumps) @ stays.T
        + grows * np.r_[model[3], model[2] * variances[:-1]] @ grows.T
    )
    inverse = np.linalg.inv(covariance)
    loglik, variance, steps = drift._filter(y, variances, jumps, model, 0)
    assert variance == pytest.approx(y @ inverse @ y / size)
    assert loglik == pytest.approx(-np.linalg.slogdet(variance * covariance)[1] / 2)
    expected = [stays.T @ inverse @ y, (stays.T @ inverse @ stays).diagonal()]
    assert drift._smooth(steps) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    "x",
    [
        TIME / 120 + noise(),
        2 * np.sin(TIME / 40) + noise(),
        0.3 * noise(1).cumsum() + noise(),
        noise().cumsum(),
        np.exp(TIME / 150) * (1 + noise() / 200),
        np.repeat((TIME[:25] + 2 * noise()[:25]).round() / 1000, 20),
        1e9 - 1e-2 * (TIME / 60 + lfilter([1], [1, -0.5], noise())),
    ],
    ids=["line", "sine", "noisy walk", "walk", "growth", "policy rate", "correlated noise"],
)
def test_a_drift_is_gradual_and_has_no_breaks(x):
    selection = tv.select(x)
    assert (selection.dynamics, selection.best.drifts) == ("gradual", True)
    assert selection.best.n_switches == 0
    assert "The mean moves gradually" in str(selection) and "trend=True" in str(selection.best)
    assert "GARCH" not in str(selection)


@pytest.mark.parametrize(
    ("x", "drifts"),
    [
        (1.5 * STEP + noise(), False),
        (3 * STEP + lfilter([1], [1, -0.5], noise()), False),
        (TIME / 120 - 4 * STEP + noise(), True),
        (((1 + 3 * STEP) * noise()).cumsum(), True),
        ((1 + (1 + 3 * STEP) * noise()).cumsum(), True),
    ],
    ids=["step", "correlated noise", "jump in a line", "wilder walk", "wilder trend"],
)
def test_a_break_stays_a_break(x, drifts):
    selection = tv.select(pd.Series(x).mask((TIME > 40) & (TIME < 44)))
    assert (selection.dynamics, selection.best.drifts) == ("steps", drifts)
    assert selection.best.segments()["start"].tolist() == pytest.approx([0, 200], abs=8)


def test_a_stationary_autoregression_and_a_season_do_not_drift():
    assert tv.select(lfilter([1], [1, -0.85], noise())).dynamics == "constant"
    assert not drift.has_unit_root(np.sin(TIME * np.pi / 6), np.eye(12)[-1])


def test_one_regime_follows_the_drift_and_keeps_its_verdict(tmp_path):
    x = TIME / 80 + noise()
    tv.select(x).save(tmp_path / "selection.nc")
    best = tv.load(tmp_path / "selection.nc").best
    assert best.drifts and abs(best.forecast().table["mean"].iloc[0] - 500 / 80) < 1


def test_other_criteria_and_a_number_of_breaks_keep_their_regimes():
    x = TIME / 120 + noise()
    for selection in (tv.select(x, n_breaks=2), tv.select(x, [2, 3], criterion="bic", order=2)):
        assert selection.dynamics == "gradual" and selection.best.n_switches > 0
        assert "describe levels, and are not breaks" in str(selection)
