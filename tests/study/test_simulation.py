import pytest

import tvent_pp as tv


def test_a_clear_contrast_is_recovered_and_windows_lag_behind(tmp_path):
    study = tv.simulation_study([8], n_samples=3)
    errors = study.table.loc[8.0]
    assert (
        errors.loc[["TV-Entropy", "HMM, zero mean", "HMM, usual"], "classification_error"].max()
        < 0.02
    )
    assert (
        errors.loc["TV-Entropy", "variance_error"]
        < 0.15
        < errors.loc["Window of 10", "variance_error"]
    )
    assert len(study.samples) == 3 * 8 and "ratio 8" in study.summary()
    study.save(tmp_path / "study.nc")
    assert tv.load(tmp_path / "study.nc") == study


def test_a_ratio_must_separate_the_regimes():
    with pytest.raises(tv.InputError, match="above 1"):
        tv.simulation_study([1.0])
