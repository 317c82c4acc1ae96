"""`tv.fit_multivariate` on regimes that are known, and on none."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.signal import lfilter
from sklearn.datasets import load_wine
from sklearn.metrics import adjusted_rand_score

import tvent_pp as tv
from tvent_pp.estimation.multivariate.emission import Laws, MultivariateEmission
from tvent_pp.estimation.multivariate.scores import Scores, Transformation

PATH = np.repeat([0, 1, 0, 1], 250)


def persistent(shocks, slope=0.9):
    return lfilter([1], [1, -slope], shocks, axis=0)


def changed(kind, x, rng):
    """The first column, changed where PATH is 1."""
    return {
        "mean": x[:, 0] + 1.5 * PATH,
        "spread": x[:, 0] * (1 + 1.5 * PATH),
        "shape": np.where(PATH, 0.95 * rng.choice([-1, 1], 1000) + 0.3 * x[:, 0], x[:, 0]),
        "correlation": np.where(PATH, 0.85 * x[:, 1] + 0.53 * x[:, 0], x[:, 0]),
        "ties": rng.poisson(0.1 + 1.2 * PATH),
        "leap": persistent(x[:, 0]) + 12 * PATH,
        "drift": persistent(x[:, 0] + 2.5 * PATH),
    }[kind]


@pytest.mark.parametrize(
    "kind", ["mean", "spread", "shape", "correlation", "ties", "leap", "drift"]
)
def test_it_finds_each_kind_of_change_among_noise(kind):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(1000, 8))
    x[:, 0] = changed(kind, x, rng)
    fit = tv.fit_multivariate(x)
    assert fit.n_regimes == 2 and adjusted_rand_score(PATH, fit.regimes) > 0.8
    assert fit.importance[: 2 if kind == "correlation" else 1].sum() > 0.9


NOISE = {
    "fat tails": lambda rng: rng.normal(size=(600, 5)) / np.sqrt(rng.chisquare(3, (600, 1))),
    "AR(0.9)": lambda rng: persistent(rng.normal(size=(600, 4)) + rng.normal(size=(600, 1))),
    "prices": lambda rng: np.exp(0.05 * rng.normal(size=(600, 3)).cumsum(axis=0)),
    "rare events": lambda rng: rng.poisson(0.05, (600, 3)),
    "filled forward": lambda rng: persistent(rng.normal(size=(30, 2))).repeat(20, axis=0),
    "more columns than rows": lambda rng: rng.normal(size=(40, 60)),
}


@pytest.mark.parametrize("kind", NOISE)
def test_noise_has_one_regime(kind):
    fits = [tv.fit_multivariate(NOISE[kind](np.random.default_rng(seed))) for seed in range(4)]
    assert sum(fit.n_regimes == 1 for fit in fits) >= 3


def test_it_finds_many_short_segments():
    rng, lengths = np.random.default_rng(2), [100, 40, 90, 60, 120, 50, 80]
    table = np.vstack([rng.dirichlet(rng.uniform(0, 0.2, 20), n) for n in lengths])
    wine, classes = load_wine(return_X_y=True)
    for x, truth in (table, np.repeat(range(7), lengths)), (wine, classes):
        assert adjusted_rand_score(truth, tv.fit_multivariate(x).regimes) > 0.93


def test_clusters_within_a_regime_are_no_regimes():
    rng = np.random.default_rng(6)
    table = rng.normal(size=(1000, 4))
    table[:, :2] += 6 * PATH[:, None]
    table[:, 2:] += 5 * (rng.random((1000, 1)) < 0.5) * PATH[:, None]
    table[375] = table[0]  # and one row looks like the other regime
    fit = tv.fit_multivariate(table)
    assert fit.n_regimes == 2 and len(fit.segments()) == 4


def test_the_tables_are_in_the_features_own_units(states, market, truth):
    assert np.mean(states.regimes == truth[:600]) > 0.98
    stress = market[:600][states.regimes == 1]
    np.testing.assert_allclose(states.means.loc[1], stress.mean())
    np.testing.assert_allclose(states.volatility.loc[1], stress.std(ddof=0))
    np.testing.assert_allclose(states.correlations[1], np.corrcoef(stress.T))
    assert states.importance.idxmin() == "noise" and states.importance.sum() == pytest.approx(1)
    assert "(volatile stocks, high " in states.summary()


def test_units_do_not_matter(states, market):
    other = tv.fit_multivariate(market[:600] * [1e-6, 1e9, 100, 2] + [0, 1e9, 0, -5])
    assert np.mean(other.regimes == states.regimes) > 0.995


def test_gaps_and_late_starts(market, truth):
    holes = market.mask(np.random.default_rng(3).random(market.shape) < 0.15)
    holes.iloc[:450, 1] = holes.iloc[[0, 350, -1]] = np.nan
    fit = tv.fit_multivariate(holes)
    assert fit.converged and fit.regimes.index.equals(market.index)
    assert np.mean(fit.regimes == truth) > 0.95 and fit.regime_probabilities().notna().all(
        axis=None
    )


def test_what_is_asked_for_holds(market):
    for count in (1, 2, 3):
        assert tv.fit_multivariate(market["noise"], count).n_regimes == count
    assert tv.fit_multivariate(market, min_length=150).segments()["length"].min() >= 150
    for n_breaks in (0, 3, 9):
        assert len(tv.fit_multivariate(market, n_breaks=n_breaks).segments()) == n_breaks + 1
    with pytest.warns(tv.DataWarning, match="No path with 9 lasting regimes"):
        assert tv.fit_multivariate(market[:30], 9).n_regimes < 9


def test_a_constant_column_is_left_out_now_and_later(states, market):
    with pytest.warns(tv.DataWarning, match="constant are left out: 'flat'"):
        fit = tv.fit_multivariate(market[:600].assign(flat=1.0))
    for later in market[600:], market[600:].assign(flat=2.0), market[600:].assign(flat=2.0).values:
        assert np.array_equal(fit.update(later).regimes, states.update(market).regimes)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.assign(name="a"), "Column 'name' is not numeric"),
        (lambda x: x.assign(far=np.inf), "Column 'far' has an infinite value"),
        (lambda x: x[::-1], "not in time order"),
        (lambda x: x[:5], "No column has 10 values"),
        (lambda x: np.zeros((20, 251)), "past the limit of 250 columns"),
    ],
)
def test_bad_tables_are_refused(market, spoil, message):
    with pytest.raises(tv.InputError, match=message):
        tv.fit_multivariate(spoil(market))


def scores_of(table):
    return Scores(Transformation.of(table), table)


def test_a_tie_stands_for_its_stretch_of_the_normal_law():
    sample = scores_of(np.tile([0.0, 0.0, 1.0, 0.0], 25)[:, None])
    law = stats.truncnorm(-np.inf, stats.norm.ppf(0.75))
    assert sample.values[0, 0] == pytest.approx(law.mean())
    assert sample.noise[0, 0] == pytest.approx(law.var(), abs=0.011)


def test_the_densities_are_those_of_a_t_with_leaps_and_gaps():
    rng = np.random.default_rng(4)
    table = rng.normal(size=(30, 3))
    table[5, 1] = np.nan
    sample, (intercepts, levels) = scores_of(table), rng.normal(size=(2, 2, 3))
    sample.noise[:] = 0
    scatters, slopes = (
        stats.wishart(9, np.eye(3) / 9).rvs(2, rng),
        np.c_[[0.5, 0.1], [0, 0], [0.8, 0]],
    )
    laws = Laws(intercepts, scatters, levels, np.zeros((2, 3, 10)), slopes, 6.0, 0.05)
    z, leap = sample.values, slopes.sum(axis=0) * (levels[1] - levels[0])
    residuals = z[10] - slopes[0] * z[9] - slopes[1] * z[8]
    law = stats.multivariate_t(intercepts[1], scatters[1], 6)
    expected = 0.95 * law.pdf(residuals) + 0.05 * law.pdf(residuals - leap)
    assert laws.log_densities(sample)[1, 10] == pytest.approx(np.log(expected))
    residuals = (z[5] - slopes[0] * z[4] - slopes[1] * z[3])[::2]
    expected = stats.multivariate_t(intercepts[0, ::2], scatters[0, ::2, ::2], 6).logpdf(residuals)
    assert replace(laws, leap_rate=0.0).log_densities(sample)[0, 5] == pytest.approx(expected)


def test_em_reaches_the_likeliest_t():
    rng = np.random.default_rng(5)
    sample = scores_of(rng.normal(size=(500, 2)))
    sample.values[:], sample.noise[:] = stats.multivariate_t([1, 0], df=4).rvs(500, rng), 0
    emission, params = MultivariateEmission(sample, False), [None]
    for _ in range(15):
        params, loss, _ = emission.fit(np.ones((1, 500)), params)

    def cost(p):
        root = np.array([[p[2], 0], [p[3], p[4]]])
        return -stats.multivariate_t(p[:2], root @ root.T, np.exp(p[5])).logpdf(sample.values).sum()

    assert loss == pytest.approx(optimize.minimize(cost, [1, 0, 1, 0, 1, 1.5]).fun, abs=0.01)


def test_one_column_and_columns_of_truth_values(market, truth):
    for data in market["fear"], pd.DataFrame({"afraid": market["fear"] > 1.25e4}):
        assert adjusted_rand_score(truth, tv.fit_multivariate(data).regimes) > 0.8


@pytest.mark.parametrize("shared", [False, True])
def test_a_wander_seen_through_noise_is_one_regime(shared, tmp_path):
    rng = np.random.default_rng(3)
    wander = lfilter([1], [1, -0.93], rng.normal(size=(900, 1 if shared else 3)), axis=0)
    table = wander + (1 if shared else 3) * rng.normal(size=(900, 3))
    assert tv.fit_multivariate(table).n_regimes == 1

    truth = np.arange(900) // 150 % 2  # a faint change of spread beside it is still found
    table = np.c_[table, rng.normal(size=900) * (1 + 1.5 * truth)]
    table[rng.random(table.shape) < 0.02] = np.nan
    states = tv.fit_multivariate(table[:750])
    assert adjusted_rand_score(truth[:750], states.regimes) > 0.85
    states.save(tmp_path / "states.nc")
    pieces = tv.load(tmp_path / "states.nc").update(table[750:800]).update(table[800:])
    assert pieces.current.to_numpy() == pytest.approx(states.update(table[750:]).current.to_numpy())
