"""The gradient of a time-varying `tv.RegimeSwitching`, against the same filter in `pytensor.scan`.

python benchmarks/switching_gradient.py
"""

import time

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from harness import print_table

import tvent_pp as tv

LENGTH, REGIMES, SUPPORT = 5000, 3, (-10, 10)


def by_kernel(lam, moves, y):
    return pm.logp(tv.RegimeSwitching.dist(lam, moves, *SUPPORT, time_varying=True), y)


def in_logs(lam, moves, y):
    def step(densities, log_moves, forward):
        return densities + pt.logsumexp(forward[:, None] + log_moves, axis=0)

    densities = pm.logp(tv.MaxEnt.dist(lam, *SUPPORT), y[:, None])
    first = densities[0] - np.log(REGIMES)
    forward = pytensor.scan(step, [densities[1:], pt.log(moves)], first, return_updates=False)
    return pt.logsumexp(forward[-1])


def scaled(lam, moves, y):
    def step(likelihoods, matrix, belief):
        joint = likelihoods * (belief[:, None] * matrix).sum(axis=0)
        return joint / joint.sum(), joint.sum()

    likelihoods = pt.exp(pm.logp(tv.MaxEnt.dist(lam, *SUPPORT), y[:, None]))
    first = likelihoods[0] / likelihoods[0].sum()
    _, totals = pytensor.scan(step, [likelihoods[1:], moves], [first, None], return_updates=False)
    return pt.log(likelihoods[0].mean()) + pt.log(totals).sum()


def timed(logp, y, point) -> tuple[float, list[np.ndarray]]:
    inputs = [pt.tensor(shape=value.shape) for value in point]
    total = logp(*inputs, y)
    function = pm.compile(inputs, [total, *pt.grad(total, inputs)])
    results, times = function(*point), []
    for _ in range(50):
        started = time.process_time()
        function(*point)
        times.append(time.process_time() - started)
    return float(np.median(times)), results


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    y = rng.standard_normal(LENGTH) * rng.choice([0.5, 1, 2], LENGTH // 100).repeat(100)
    lam = np.array([[0, 200, 0, 1], [0, 50, 0, 1], [0, 12, 0, 1.0]])
    moves = 0.9 * np.eye(REGIMES) + 0.1 * rng.dirichlet(np.ones(REGIMES), (LENGTH - 1, REGIMES))
    ours, expected = timed(by_kernel, y, (lam, moves))
    rows = [["`tv.RegimeSwitching`", f"{1e3 * ours:.2f}", "1.0"]]
    for name, logp in {"`scan`, in logs": in_logs, "`scan`, rescaled": scaled}.items():
        seconds, results = timed(logp, y, (lam, moves))
        for found, wanted in zip(results, expected, strict=True):
            np.testing.assert_allclose(found, wanted, 1e-6, 1e-8)
        rows.append([name, f"{1e3 * seconds:.2f}", f"{seconds / ours:.1f}"])
    print_table(["Filter", "ms", "Ratio"], rows)
