"""NUTS on the regimes' reparametrised posteriors, through `pm.sample`."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pytensor.gradient import disconnected_type

from .kernel_op import KernelOp, first_cotangent
from .target import Target, coefficients_at, joint_log_density, packed


class JointLogDensity(KernelOp):
    kernel = joint_log_density
    takes = (("float64", 1), ("float64", 2))
    gives = (("float64", 1), ("float64", 1))

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [first_cotangent(self, cotangents)[0] * outputs[1], disconnected_type()]

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[True, True], [False, False]]


def run_nuts(targets: list[Target], **options: Any) -> tuple[list[np.ndarray], Any]:
    """Each regime's coefficients as (chain, draw, order), and the sampler's statistics.

    The graph holds no data and no sizes, so one entry in PyTensor's disk cache serves every fit.
    """
    table, orders = packed(targets), [len(target.shift) for target in targets]
    with pm.Model(model=None):
        x = pm.Flat("coefficients", shape=(pytensor.shared(np.array(sum(orders)), "size"),))
        pm.Potential("density", JointLogDensity()(x, pytensor.shared(table, "table"))[0][0])
        trace = pm.sample(compute_convergence_checks=False, **options)
    points = trace["posterior"]["coefficients"].to_numpy()
    blocks = np.split(points.reshape(-1, sum(orders)), np.cumsum(orders)[:-1], axis=1)
    coefficients = [
        coefficients_at(row, block.copy()).reshape(*points.shape[:2], -1)
        for row, block in zip(table, blocks, strict=True)
    ]
    return coefficients, trace["sample_stats"].to_dataset()
