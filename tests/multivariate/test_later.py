"""Real-time labels: `update`, `tv.rolling_forecast` and `tv.RegimeDetector`."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import tvent_pp as tv


def test_an_update_uses_the_rows_so_far(states, market, truth):
    whole = states.update(market[600:])
    assert whole.n_updated == 200 and np.mean(whole.regimes[600:] == truth[600:]) > 0.93
    assert whole.means.equals(states.means) and whole.estimated == states
    early = states.update(market[:701])
    assert early.regimes.equals(whole.regimes[:701])
    assert early.update(market.iloc[701]).update(market[702:]) == whole


def test_a_value_beyond_all_that_were_fitted_leaves_the_chances_sound(states, market):
    later = market[600:620].copy()
    later.iloc[3] = [1e300, -1e300, 1e12, np.nan]
    with pytest.warns(tv.DataWarning):
        assert states.update(later).current[0] > 0.9


def test_other_columns_are_refused(states, market):
    with pytest.raises(tv.InputError, match="lacks the series 'fear'"):
        states.update(market[600:].drop(columns="fear"))
    with pytest.raises(tv.InputError, match="'gold', which was not fitted"):
        states.update(market[600:].assign(gold=1.0))
    with pytest.raises(tv.InputError, match="Column 'name' is not numeric"):
        tv.RegimeDetector().fit(market.assign(name="a"))


def test_refits_keep_the_numbers_and_see_no_future(states, market, truth):
    def rolled(rows):
        return tv.rolling_forecast(states, rows, refit_every=70, window=400, progressbar=False)

    whole, early = rolled(market[600:]), rolled(market[600:750])
    assert whole.refits["n_obs"].tolist() == [400, 400]
    assert np.mean(whole.regime == truth[600:]) > 0.9
    np.testing.assert_allclose(early.filtered, whole.filtered[:150])
    np.testing.assert_allclose(whole.filtered.iloc[69], states.update(market[:670]).current)


def test_the_detector_is_the_same_model_and_sees_no_future(states, market):
    detector = tv.RegimeDetector().fit(market[:600])
    assert np.array_equal(detector.labels_, states.regimes)
    chances, labels = detector.predict_proba(market), detector.predict(market)
    np.testing.assert_allclose(chances[-1], states.update(market).current)
    assert np.array_equal(labels[600:], states.update(market).regimes[600:])
    for end in (1, 2, 105):
        np.testing.assert_allclose(detector.predict_proba(market[:end]), chances[:end])
        assert np.array_equal(detector.predict(market[:end]), labels[:end])
    table = detector.set_output(transform="pandas").transform(market)
    assert list(table) == ["regime_0", "regime_1"] and table.index.equals(market.index)
    assert detector.score(market[600:]) > tv.RegimeDetector(1).fit(market[:600]).score(market[600:])


def test_the_detector_in_a_pipeline(market, truth):
    steps = make_pipeline(tv.RegimeDetector(2), LogisticRegression())
    assert cross_val_score(steps, market, truth, cv=TimeSeriesSplit(2)).min() > 0.9


@pytest.mark.filterwarnings("ignore::tvent_pp.DataWarning")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("n_regimes", [None, pytest.param(2, marks=pytest.mark.slow)])
def test_the_checks_of_scikit_learn(n_regimes):
    by_order = "check_methods_sample_order_invariance", "check_methods_subset_invariance"
    excused = dict.fromkeys(by_order, "A row's regime depends on the rows before it.")
    check_estimator(tv.RegimeDetector(n_regimes), expected_failed_checks=excused)


def test_the_detector_checks_later_rows(market):
    detector = tv.RegimeDetector(2).fit(market[:600])
    with pytest.raises(tv.InputError, match="newest first"):
        detector.predict(market[::-1])
    with pytest.warns(tv.DataWarning, match="'stocks'.*typical size"):
        detector.transform(market.assign(stocks=market.stocks / 100))
    with pytest.raises(tv.InputError, match="no value"):
        detector.score(market * np.nan)


def test_a_far_value_is_reported_without_a_word_of_risk(states, market):
    with pytest.warns(tv.DataWarning, match="kept as a real move") as caught:
        states.update(market[600:601].assign(stocks=500.0))
    assert "VaR" not in str(caught[0].message)
