"""NUTS on the regimes' reparametrised posteriors, by nutpie or by PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pytensor.gradient import disconnected_type

from .kernel_op import KernelOp, first_cotangent
from .target import Target, coefficients_at, joint_log_density, packed

_NAME = "coefficients"


class JointLogDensity(KernelOp):
    kernel = joint_log_density
    takes = (("float64", 1), ("float64", 2))
    gives = (("float64", 1), ("float64", 1))

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [first_cotangent(self, cotangents)[0] * outputs[1], disconnected_type()]

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[True, True], [False, False]]


def run_nuts(
    targets: list[Target], sampler: str, seed: int, progressbar: bool, **options: Any
) -> tuple[list[np.ndarray], Any]:
    """Each regime's coefficients as (chain, draw, order), and the sampler's statistics."""
    table, orders = packed(targets), [len(target.shift) for target in targets]
    model = _nutpie_model(table, sum(orders)) if sampler == "nutpie" else None
    if model is None:
        trace = _by_pymc(table, sum(orders), sampler, seed, progressbar, options)
    else:
        import nutpie

        trace = nutpie.sample(
            model, seed=seed, progress_bar=progressbar, save_warmup=False, **options
        )
    points = trace["posterior"][_NAME].to_numpy()
    blocks = np.split(points.reshape(-1, sum(orders)), np.cumsum(orders)[:-1], axis=1)
    coefficients = [
        coefficients_at(row, block.copy()).reshape(*points.shape[:2], -1)
        for row, block in zip(table, blocks, strict=True)
    ]
    return coefficients, trace["sample_stats"].to_dataset()


def _by_pymc(
    table: np.ndarray, size: int, sampler: str, seed: int, progressbar: bool, options: Any
) -> Any:
    """The graph holds no data and no sizes, so one entry in PyTensor's cache serves every fit."""
    with pm.Model(model=None):
        x = pm.Flat(_NAME, shape=(pytensor.shared(np.array(size), "size"),))
        pm.Potential("density", JointLogDensity()(x, pytensor.shared(table, "table"))[0][0])
        return pm.sample(
            nuts_sampler=sampler,
            random_seed=seed,
            progressbar=progressbar,
            quiet=not progressbar,
            compute_convergence_checks=False,
            **options,
        )


def _nutpie_model(table: np.ndarray, size: int) -> Any:
    """A model that calls the kernel itself; through `pm.sample`, nutpie compiles on every call.

    `from_pyfunc` is not public, so this is None if it has moved or changed.
    """

    def log_density(x: np.ndarray) -> tuple[float, np.ndarray]:
        total, gradient = joint_log_density(np.array(x), table)
        return total[0], gradient

    log_density(np.zeros(size))  # so that Numba compiles on this thread, where it can be stopped
    try:
        from nutpie.compiled_pyfunc import from_pyfunc

        return from_pyfunc(
            size,
            make_logp_fn=lambda: log_density,
            make_expand_fn=lambda *_: lambda x: {_NAME: np.array(x)},
            expanded_dtypes=[np.dtype("float64")],
            expanded_shapes=[(size,)],
            expanded_names=[_NAME],
            make_initial_point_fn=lambda start: np.random.default_rng(start).uniform(-1, 1, size),
        )
    except (ImportError, TypeError):
        return None
