"""`min_length` and `n_breaks`, on every route that takes them."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

pytestmark = pytest.mark.filterwarnings("ignore::tvent_pp.DataWarning")

LEVELS = np.repeat([0.0, 4.0, 0.0, 8.0, 4.0], [70, 12, 58, 50, 50])
X = pd.Series(LEVELS + np.random.default_rng(0).normal(size=240))
RULES = [(30, None), (None, 0), (None, 2), (None, 7), (25, 4), (60, 3)]


def keeps(model, min_length, n_breaks):
    lengths = model.segments()["length"]
    return lengths.min() >= (min_length or 1) and n_breaks in (None, len(lengths) - 1)


def breaks(model):
    return model.segments()["start"].tolist()[1:]


@pytest.mark.parametrize(("min_length", "n_breaks"), RULES)
def test_every_route_keeps_the_rule(min_length, n_breaks):
    rule, gappy = {"min_length": min_length, "n_breaks": n_breaks}, X.copy()
    gappy[100 : 105 if min_length != 60 else 100] = np.nan
    forms = [{}, {"switch_cost": 1.0}, {"max_switches": 7}, {"sigma": 0.01}, {"order": "auto"}]
    models = [tv.fit(gappy, n_starts=2, **{"order": 4} | form, **rule) for form in forms]
    models += tv.select(gappy, n_starts=3, **rule).candidates
    models += [tv.fit_regression(gappy, noise="shared", **rule)]
    assert all(keeps(model, min_length, n_breaks) for model in models)


@pytest.mark.parametrize(
    "options",
    [
        {"criterion": "aic"},
        {"criterion": "cv"},
        {"criterion": "bootstrap", "n_resamples": 2},
        {"max_switches": [1, 2, 3], "sparsify": True},
    ],
    ids=str,
)
def test_every_criterion_keeps_the_rule(options):
    quick = {"order": 4, "n_starts": 2, "n_permutations": 0}
    selection = tv.select(X, [1, 2, 3], min_length=55, n_breaks=3, **quick, **options)
    assert all(keeps(fit, 55, 3) for fit in selection.candidates)


def test_the_breaks_are_the_best_pair():
    x = X.to_numpy()[90:]

    def cost(cuts):
        return sum(len(part) * np.log(part.var()) for part in np.split(x, cuts))

    pairs = [pair for pair in combinations(range(20, 131), 2) if pair[1] - pair[0] >= 20]
    assert breaks(tv.fit(x, 3, order=2, min_length=20, n_breaks=2)) == list(min(pairs, key=cost))


def test_the_evidence_chooses_the_regimes_and_the_verdict_is_the_series_own():
    assert (found := tv.select(X, n_breaks=4).best).n_regimes == 3
    assert breaks(found) == [70, 82, 140, 190]
    assert tv.select(X, n_breaks=0).dynamics == "steps"
    selection = tv.select(X - LEVELS, n_breaks=2)
    assert (selection.dynamics, selection.best.n_switches) == ("constant", 2)
    assert "may be chance" in str(selection) and "exactly 2 switches" in str(selection)


def test_a_regression_s_errors_are_those_of_its_segments():
    market, noise = np.random.default_rng(1).normal(size=(2, 200))
    y = np.repeat([0.5, 2.0], 100) * market + noise / 2
    reg = tv.fit_regression(y, {"market": market}, 2, n_breaks=1, order=2, noise="switching")
    (cut,) = breaks(reg)
    assert abs(cut - 100) < 5
    for k, rows in enumerate([slice(cut), slice(cut, None)]):
        line, unscaled = np.polyfit(market[rows], y[rows], 1, cov="unscaled")
        errors = np.sqrt(unscaled.diagonal()) * np.std(y[rows] - np.polyval(line, market[rows]))
        assert reg.coefficients.loc[k, ["market", "const"]].tolist() == pytest.approx(line)
        own = reg.standard_errors.loc[k, ["market", "const"]]
        assert own.tolist() == pytest.approx(errors, rel=1e-3)
    assert tv.fit_regression(noise, {"market": market}, n_breaks=1).changes.any()


@pytest.mark.parametrize("method", [tv.fit, tv.fit_regression])
def test_the_rule_is_saved_and_refits_keep_it(method, tmp_path):
    method(X[:200], min_length=40, n_breaks=3).save(tmp_path / "model.nc")
    model = tv.load(tmp_path / "model.nc")
    assert keeps(model.refit(X, 30), 40, 3) and model.min_size >= 160
    assert "later values are not bound" in str(model.update(X[200:]))


def test_many_series_each_keep_it():
    batch = tv.fit_many({"long": X, "short": X[:100]}, 2, min_length=50, n_breaks=2)
    assert keeps(batch["long"], 50, 2) and "need 150 values" in batch.failures["short"]


def test_what_cannot_keep_it_refuses():
    for method, options, reason in [
        (tv.fit, {"n_regimes": 3, "n_breaks": 1}, "3 regimes need 3 segments"),
        (tv.fit, {"min_length": 5, "gamma_solver": "highs"}, "Leave the solver out"),
        (tv.select, {"n_breaks": 9, "max_switches": 2}, "within max_switches"),
        (tv.select, {"n_breaks": 4, "min_length": 50}, "need 250 values"),
        (tv.fit_regression, {"n_breaks": 3, "min_length": 60, "lags": 1}, "239 usable values"),
    ]:
        with pytest.raises(tv.InputError, match=reason):
            method(X, **options)


def test_the_command(run, tmp_path):
    file, saved = tmp_path / "x.csv", tmp_path / "model.nc"
    other = np.random.default_rng(1).normal(size=240)
    dates = pd.bdate_range("2020-01-01", periods=240, name="Date")
    pd.DataFrame({"x": X.to_numpy(), "z": other}, dates).to_csv(file)
    flags = "--kind", "returns", "--min-length", 30, "--n-breaks", 3, "--json"
    for more in (["--on", "z"], ["--save", saved]):
        segments = json.loads(run("analyze", file, "--column", "x", *flags, *more).out)["segments"]
        assert len(segments) == 4 and min(each["length"] for each in segments) >= 30
    for more in (["--model", saved], ["--weights", "x=0.5,z=0.5"]):
        refused = run("analyze", file, *flags, *more)
        assert refused.status == 2 and "--min-length and --n-breaks cannot apply" in refused.err
