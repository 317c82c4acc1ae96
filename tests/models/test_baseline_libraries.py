import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from hmmlearn.base import ConvergenceMonitor

import tvent_pp as tv


def test_fits_in_threads_leave_the_warning_filters_alone(sp500):
    tv.fit_baseline(sp500[:600], "gjr")
    before = list(warnings.filters)
    for _ in range(3):
        with ThreadPoolExecutor(4) as threads:
            list(threads.map(lambda i: tv.fit_baseline(sp500[300 * i :][:600], "gjr"), range(8)))
        assert warnings.filters == before


def test_the_hmm_does_not_depend_on_how_hmmlearn_resets_its_monitor(monkeypatch, two_regimes):
    expected, calls = tv.fit_baseline(two_regimes, "hmm"), []
    monkeypatch.setattr(ConvergenceMonitor, "_reset", lambda self: calls.append(self), False)
    assert tv.fit_baseline(two_regimes, "hmm").loglik == pytest.approx(expected.loglik, abs=1e-9)
    assert calls
