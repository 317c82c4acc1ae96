import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tvent_pp as tv

DATES = pd.bdate_range("2005-01-03", periods=2000)


def random_path(rng, rate=0.02):
    return pd.Series(np.cumsum(rng.random(len(DATES)) < rate) % 2, DATES)


def test_counts_and_p_values_against_scipy_on_shared_days():
    rng = np.random.default_rng(0)
    paths = {"a": random_path(rng, 0.2).iloc[::2], "b": random_path(rng, 0.2).iloc[50::3]}
    links = tv.relations(paths, [0, 1, 3])
    changes = pd.DataFrame(paths).dropna().diff().iloc[1:]
    assert len(links) == 4 + 2 * 2 * 4
    for link in links.itertuples():
        source = changes[link.source].eq(1 if link.source_jump == "up" else -1).to_numpy()
        target = changes[link.target].eq(1 if link.target_jump == "up" else -1).to_numpy()
        table = pd.crosstab(~source[: len(source) - link.lag], ~target[link.lag :]).to_numpy()
        assert table.ravel().tolist() == [
            link.both,
            link.source_only,
            link.target_only,
            link.neither,
        ]
        truth = stats.fisher_exact(table, "greater")
        assert (link.odds_ratio, link.p_value) == pytest.approx((truth.statistic, truth.pvalue))


@pytest.mark.parametrize("tolerance", [0, 3])
def test_independent_series_stay_at_the_nominal_rate(tolerance):
    rng = np.random.default_rng(1)
    tables = [
        tv.relations({name: random_path(rng) for name in "abcd"}, tolerance=tolerance)
        for _ in range(60)
    ]
    assert np.mean([table["q_value"].min() <= 0.05 for table in tables]) <= 0.1
    assert np.mean(pd.concat(tables)["p_value"] <= 0.01) <= 0.012


def test_a_planted_lead_is_found_from_the_data():
    rng = np.random.default_rng(2)
    lead = np.repeat(np.arange(25) % 2, 80)
    paths = {"follower": np.roll(lead, 2), "leader": lead, "other": np.roll(lead, 37)}
    frame = pd.DataFrame({k: 6.0**p * rng.standard_normal(2000) for k, p in paths.items()}, DATES)
    links = tv.relations(tv.fit_many(frame, 2, order=2), max_p=0.01)
    assert links.loc[0, ["source", "target", "lag"]].tolist() == ["leader", "follower", 2]
    assert links["p_value"].max() <= 0.01 and links.attrs["n_tests"] == 132
    graph = tv.relation_graph(links, 0.05, adjusted=True)
    assert set(graph) == set(paths) and graph.degree("other") == 0
    coupled = tv.relations(tv.fit_joint(frame[["follower", "leader"]], 2, coupling=50.0, order=2))
    assert coupled.loc[0, ["source", "lag", "paths"]].tolist() == ["leader", 2, "uncoupled refit"]


def test_a_tolerance_catches_a_jittered_lead():
    rng, starts = np.random.default_rng(3), np.arange(50, 2000, 100)
    moved = starts + 4 + rng.integers(-2, 3, len(starts))
    a, b = (pd.Series(np.searchsorted(s, range(2000), "right") % 2, DATES) for s in (starts, moved))
    best = tv.relations({"a": a, "b": b}, 4, tolerance=2).iloc[0]
    assert (best["source"], best["both"], best["source_only"]) == ("a", 10, 0)


def test_a_series_without_jumps_gives_no_nan():
    links = tv.relations({"a": pd.Series(0, DATES), "b": random_path(np.random.default_rng(4))})
    assert links.notna().all(axis=None) and (links["p_value"] == 1).all()


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ({"a": pd.Series(0, DATES)}, "two or more"),
        ({"a": pd.Series(0.5, DATES), "b": pd.Series(0, DATES)}, "'a' is not a fit"),
        ({"a": pd.Series(0, DATES[:9]), "b": pd.Series(0, DATES[9:])}, "share enough"),
    ],
)
def test_bad_input(models, message):
    with pytest.raises(tv.InputError, match=message):
        tv.relations(models)
