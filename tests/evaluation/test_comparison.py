import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv


@pytest.fixture(scope="module")
def fits(two_regimes):
    return {
        "one": tv.fit(two_regimes, 1, order=2, n_starts=1),
        "quartic": tv.fit(two_regimes, 2, order=4, n_starts=2),
        "two": tv.fit(two_regimes, 2, order=2, n_starts=2),
    }


@pytest.mark.parametrize("count", ["full", "paper"])
def test_the_table_follows_the_definitions(fits, count):
    table = tv.compare(fits, count)
    assert table.index.tolist() == ["two", "quartic", "one"]
    switches = fits["two"].n_switches if count == "full" else 1
    assert table.loc["two", "n_params"] == 4 + switches
    bic = np.array([fits[name].bic(count) for name in table.index])
    np.testing.assert_allclose(table["bic"], bic)
    np.testing.assert_allclose(table["delta_bic"], bic - bic[0], atol=1e-9)
    odds = np.exp((bic[0] - bic) / 2)
    np.testing.assert_allclose(table["weight"], odds / odds.sum())
    assert "note" not in table.attrs


def test_trees_selections_and_baselines(fits, two_regimes):
    trees = {name: fit.to_arviz() for name, fit in fits.items()}
    pd.testing.assert_frame_equal(tv.compare(trees), tv.compare(fits))
    selection = tv.select(two_regimes, [1, 2], order=2, n_permutations=0, n_starts=1)
    garch = tv.fit_baseline(two_regimes, "garch")
    table = tv.compare({"selection": selection, "tree": selection.to_arviz(), "garch": garch})
    expected = {"selection": selection.best.bic(), "tree": selection.best.bic()}
    assert table["bic"].to_dict() == pytest.approx(expected | {"garch": garch.bic()})


def test_arviz_draws_it(fits):
    table = tv.compare(fits)
    figure = az.plot_compare(table, backend="matplotlib").viz["figure"].item()
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == list(table.index)
    plt.close(figure)


@pytest.mark.parametrize(("count", "winner"), [("full", "one"), ("paper", "restless")])
def test_the_user_is_told_when_the_counts_disagree(count, winner):
    noise = np.random.default_rng(0).standard_normal(500)
    models = {
        "one": tv.fit(noise, 1, order=2, n_starts=1),
        "restless": tv.fit(noise, 2, order=2, max_switches=30, n_starts=2),
    }
    with pytest.warns(tv.TVEntropyWarning, match="winner depends on the count"):
        table = tv.compare(models, count)
    assert table.index[0] == winner
    assert "'one'" in table.attrs["note"] and "'restless'" in table.attrs["note"]


def test_labels_do_not_make_data_different(fits, two_regimes):
    plain = tv.fit(two_regimes.to_numpy(), 1, order=2, n_starts=1)
    assert tv.compare({1: fits["one"], (2, "b"): plain})["weight"].tolist() == [0.5, 0.5]


@pytest.mark.parametrize("change", [lambda x: x[1:], lambda x: x / 100, lambda x: x[::-1]])
def test_different_data_is_refused(fits, two_regimes, change):
    other = tv.fit(change(two_regimes.to_numpy()), 1, order=2, n_starts=1)
    for model in (other, other.to_arviz()):
        with pytest.raises(tv.InputError, match="'one' and 'other' were fitted to different data"):
            tv.compare({"one": fits["one"], "other": model})


def test_bad_arguments(fits):
    for models in ({}, list(fits.values()), fits["one"], fits["one"].to_arviz()):
        with pytest.raises(tv.InputError, match="dict of names"):
            tv.compare(models)
    with pytest.raises(tv.InputError, match="'text' is a str"):
        tv.compare({"text": "gjr"})
    with pytest.raises(tv.InputError, match="count must be"):
        tv.compare(fits, "all")
