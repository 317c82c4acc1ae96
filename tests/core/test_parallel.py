import os
import threading
import time

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info

import tvent_pp as tv
from tvent_pp.core import progress
from tvent_pp.core.parallel import parallel_map


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_tasks_come_back_in_order_and_run_on_one_thread(n_jobs):
    def task(number):
        return number, max(
            pool["num_threads"] for pool in threadpool_info() if "blas" in pool["user_api"]
        )

    assert parallel_map(task, range(4), n_jobs=n_jobs) == [(n, 1) for n in range(4)]


@pytest.mark.parametrize("enabled", [True, False])
def test_slow_work_shows_a_bar(monkeypatch, capsys, enabled):
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert list(progress.track(range(3), 3, "Shuffling", enabled)) == [0, 1, 2]
    output = capsys.readouterr()
    assert output.out == "" and ("Shuffling" in output.err) == enabled


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_other_back_ends_give_the_serial_numbers(backend, two_regimes):
    serial = tv.fit(two_regimes, 2, max_switches=3)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        assert tv.fit(two_regimes, 2, max_switches=3) == serial
        assert parallel_map(lambda number: -number, range(3)) == [0, -1, -2]


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("dask.distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        yield client


@pytest.mark.slow
def test_a_dask_cluster_gives_the_serial_numbers(client, two_regimes):
    frame = two_regimes.to_frame("a").assign(b=np.roll(two_regimes, 3))

    def everything():
        return (
            tv.fit(two_regimes, 2, max_switches=3),
            tv.select(two_regimes, 2, max_switches=[2, 3], criterion="cv", n_permutations=19),
            tv.fit_joint(frame, 2, coupling=[0, 1]),
            tv.rolling_forecast(tv.fit(two_regimes[:700], 2), two_regimes[700:], refit_every=60),
        )

    serial = everything()
    with joblib.parallel_config(backend="dask"):
        assert everything() == serial
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 10


@pytest.mark.slow
def test_losing_a_worker_midway_changes_nothing(client, two_regimes):
    columns = {shift: np.roll(two_regimes, shift) for shift in range(40)}
    serial = tv.fit_many(columns, 2, max_switches=4)
    workers = client.run(os.getpid)
    address, finished = next(iter(workers)), threading.Event()

    def executed():
        return client.run(lambda dask_worker: dask_worker.state.executed_count, workers=[address])

    def lose_one(before=executed()[address]):  # noqa: B008
        while not finished.is_set() and executed()[address] < before + 2:
            time.sleep(0.02)
        if not finished.is_set():
            os.kill(workers[address], 9)

    watcher = threading.Thread(target=lose_one)
    watcher.start()
    try:
        with joblib.parallel_config(backend="dask"):
            spread = tv.fit_many(columns, 2, max_switches=4)
    finally:
        finished.set()
        watcher.join()
    assert spread == serial
    assert workers[address] not in client.run(os.getpid).values()
