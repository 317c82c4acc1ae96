"""`tv.MarkovMixture`: its speed against pymc-extras, and a hierarchical model's compile time.

python benchmarks/markov_mixture.py speed | compile

`speed` needs pymc-extras. For a cold `compile`, set PYTENSOR_FLAGS=base_compiledir=<a new folder>.
"""

import sys
import time
from functools import partial

import numpy as np
import nutpie
import pymc as pm
from harness import print_table, seconds

import tvent_pp as tv

SCALES = np.array([0.5, 1.5, 4.5])


def simulated(length: int, seed: int) -> np.ndarray:
    """Student t values, whose regime changes once in 100 steps."""
    rng = np.random.default_rng(seed)
    path = np.cumsum((rng.random(length) < 0.01) * rng.integers(1, 3, length)) % 3
    return SCALES[path] * rng.standard_t(5, length)


def priors() -> tuple:
    transition = pm.Dirichlet("transition", np.ones((3, 3)) + 10 * np.eye(3))
    return transition, pm.Normal("mean", shape=3), pm.HalfNormal("scale", 5, shape=3)


def speed() -> None:
    from pymc_extras import marginalize
    from pymc_extras.distributions import DiscreteMarkovChain

    y, rows = simulated(2000, 0), []
    for family in pm.Normal, pm.StudentT:
        shape = {"nu": 5} if family is pm.StudentT else {}
        with pm.Model() as ours:
            transition, mean, scale = priors()
            tv.MarkovMixture(
                "y", transition, family.dist(mu=mean, sigma=scale, **shape), observed=y
            )
        with pm.Model() as peer:
            transition, mean, scale = priors()
            first = pm.Categorical.dist(np.ones(3) / 3)
            path = DiscreteMarkovChain("path", P=transition, init_dist=first, shape=len(y))
            family("y", mu=mean[path], sigma=scale[path], observed=y, **shape)
        point, times, results = np.random.default_rng(0).normal(size=12), [], []
        for model in ours, marginalize(peer, ["path"]):
            variables = [model.rvs_to_values[model[rv.name]] for rv in ours.free_RVs]
            function = model.logp_dlogp_function(variables, ravel_inputs=True)
            function.set_extra_values({})
            results.append(np.r_[*function(point)])
            times.append(seconds(partial(function, point), 200, time.process_time))
        np.testing.assert_allclose(*results, 1e-6)
        rows.append(
            [family.__name__, *(f"{1e3 * t:.2f}" for t in times), f"{times[1] / times[0]:.0f}"]
        )
    print_table(["Components", "Ours, ms", "pymc-extras, ms", "Ratio"], rows)


def compile_time() -> None:
    """Three series, whose scales are drawn about each regime's own."""
    y = np.array([simulated(500, seed) for seed in range(3)])
    started = time.process_time()
    with pm.Model() as model:
        transition = pm.Dirichlet("transition", np.ones((3, 3)) + 10 * np.eye(3))
        spread = pm.HalfNormal("spread", 0.2) * pm.Normal("offset", shape=(3, 3))
        scale = pm.math.exp(pm.Normal("centre", np.log(SCALES), 0.2) + spread)
        tv.MarkovMixture("y", transition, pm.StudentT.dist(5, sigma=scale[:, None]), observed=y)
    compiled, ready = nutpie.compile_pymc_model(model), time.process_time()
    nutpie.sample(compiled, chains=2, cores=1, seed=0, progress_bar=False)
    times = ready - started, time.process_time() - ready
    print_table(["Compiling, s", "Sampling, s"], [[f"{t:.1f}" for t in times]])


if __name__ == "__main__":
    {"speed": speed, "compile": compile_time}[sys.argv[1]]()
