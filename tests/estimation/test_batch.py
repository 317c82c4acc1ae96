import pytest

import tvent_pp as tv


def test_one_bad_series_is_reported_and_the_rest_finish(two_regimes, tmp_path):
    frame = two_regimes.to_frame("good").assign(flat=0.0, prices=100 + two_regimes.cumsum() / 9)
    with pytest.warns(tv.DataWarning) as caught:
        batch = tv.fit_many(frame, 2, max_switches=3)
    messages = [str(warning.message) for warning in caught]
    assert any(text.startswith("'prices'") and "price levels" in text for text in messages)
    assert list(batch) == ["good", "prices"] and "constant" in batch.failures["flat"]
    assert batch["good"] == tv.fit(frame["good"], 2, max_switches=3)
    assert "Failed: flat" in batch.summary()
    batch.save(tmp_path / "batch.nc")
    assert tv.load(tmp_path / "batch.nc") == batch


def test_without_a_number_of_regimes_each_series_is_selected(two_regimes):
    batch = tv.fit_many({"a": two_regimes, "b": two_regimes[:240]}, n_permutations=19, n_starts=3)
    assert batch.table["n_regimes"].tolist() == [2, 1] and batch.table["p_value"]["a"] == 0.05


def test_several_numbers_of_regimes_are_selected_among(two_regimes):
    batch = tv.fit_many({"a": two_regimes}, [2, 3], n_permutations=0)
    assert batch["a"] == tv.select(two_regimes, [2, 3], n_permutations=0)


def test_a_bad_option_is_an_error_and_not_a_list_of_failures(two_regimes):
    with pytest.raises(tv.InputError, match="order must be"):
        tv.fit_many({"a": two_regimes}, 2, order=99)
    with pytest.raises(TypeError, match="ordre"):
        tv.fit_many({"a": two_regimes}, 2, ordre=4)
