"""Files written in format 1 must load for ever. `format_1/make.py` made them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tvent_pp as tv

FOLDER = Path(__file__).with_name("format_1")


def test_a_selection_with_its_fits():
    selection = tv.load(FOLDER / "selection.nc")
    assert (selection.p_value, selection.criterion, selection.count) == (0.05, "bic", "full")
    assert selection.table["selected"].tolist() == [False, True]
    assert selection.table["max_switches"].dtype == "Int64"

    fit = selection.best
    assert (fit.loglik, fit.support) == (-146.0598811776417, (-8.0, 7.991))
    assert fit.bic() == pytest.approx(313.9670016176185)
    assert fit.regimes.tolist() == [0] * 40 + [1] * 40
    assert (fit.settings.order, fit.settings.l1_bound) == ((2, 2), (np.inf, np.inf))
    np.testing.assert_allclose(
        fit.lambdas, [[-0.0297709652, 65.8391230], [-0.0214000957, -1.73367657]], rtol=1e-8
    )
    np.testing.assert_allclose(fit.volatility, [0.69676866, 5.67715459], rtol=1e-7)
    np.testing.assert_array_equal(fit.data.iloc[[1, 5]], [0.992, np.nan])

    index = fit.data.index
    assert (fit.data.name, index.name, index.freqstr) == ("gain/€", "day", "B")
    assert (str(index.tz), index[40]) == ("Europe/Zurich", pd.Timestamp("2020-02-26 00:00+01:00"))


def test_a_path():
    step = tv.load(FOLDER / "path.nc")
    assert (step.path.tolist(), step.cost, step.lp_bound) == ([0, 1, 1, 1], 1.0, 1.0)
