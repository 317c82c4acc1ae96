import numpy as np
import pytest

import tvent_pp as tv


def test_the_score_mixes_the_members_with_weights_from_earlier_rows(fitted, later):
    models = {"a": fitted("garch"), "b": fitted("ladder")}
    result = tv.pool(models, later)
    heights = np.exp([model.forecast(later).table["log_score"] for model in models.values()]).T
    weights = [np.full(2, 0.5)]
    for row in heights[:-1]:
        weights.append(0.999 * weights[-1] * row / (weights[-1] @ row) + 0.0005)
    assert list(result.weights) == ["a", "b"]
    np.testing.assert_allclose(result.weights, weights)
    np.testing.assert_allclose(result.table["log_score"], np.log((heights * weights).sum(axis=1)))


def test_weight_goes_to_the_model_that_made_the_data(fitted):
    values = fitted("hmm").simulate(random_seed=0)[0]
    weights = tv.pool([fitted("gjr"), fitted("hmm")], values).weights
    assert weights["HMM"].tail(400).mean() > 0.8


def test_a_pool_of_one_is_that_model(model, later):
    np.testing.assert_allclose(tv.pool([model], later).table, model.forecast(later).table)


def test_members_must_be_models_of_one_series(fitted, past):
    garch = fitted("garch")
    for models, message in [
        (garch, "dict or a list"),
        ([], "dict or a list"),
        ([garch.forecast()], "fitted model"),
        ([garch, garch], "share a name"),
        ({"a": garch, "b": tv.fit_baseline(past / 100)}, "same series"),
    ]:
        with pytest.raises(tv.InputError, match=message):
            tv.pool(models)
