"""Joint fits: accuracy on simulated panels, the fast Γ-step against HiGHS, and scaling."""

import resource
import sys
import time
import warnings

import numpy as np
import pandas as pd
from harness import INDEXES, paper_series, print_table, seconds

import tvent_pp as tv
from tvent_pp.paths.coupling import Links
from tvent_pp.paths.panel import PanelStep

QUIET = {"progressbar": False}


def random_path(rng, n_times, n_regimes, n_switches):
    """Switches at random times, each to another regime."""
    steps = np.zeros(n_times, int)
    steps[rng.choice(n_times, n_switches, replace=False)] = rng.integers(1, n_regimes, n_switches)
    return (rng.integers(n_regimes) + steps.cumsum()) % n_regimes


def error(regimes, truth):
    wrong = (np.asarray(regimes) != truth).mean(axis=0)
    return np.minimum(wrong, 1 - wrong).mean()


def accuracy():
    blocks = np.repeat([0, 1, 0, 1], 250)
    for related, ratio in ((True, 1.5), (False, 1.5), (False, 4)):
        errors = []
        for seed in range(20):
            rng = np.random.default_rng(seed)
            truth = np.column_stack(
                [blocks if related else np.roll(blocks, rng.integers(500)) for _ in range(8)]
            )
            frame = pd.DataFrame(rng.standard_normal(truth.shape) * np.sqrt(ratio) ** truth)
            separate = np.column_stack([tv.fit(frame[c], 2, **QUIET).regimes for c in frame])
            joint = tv.fit_joint(frame, 2, **QUIET)
            errors.append([error(joint.regimes, truth), error(separate, truth)])
        joint_error, separate_error = np.mean(errors, axis=0)
        yield (
            f"8 series, {'one path' if related else 'unrelated paths'}, variance ratio {ratio}",
            f"error {joint_error:.3f}, against {separate_error:.3f} for separate fits",
        )


def small_panel(seed):
    """Gaussian costs of series that follow a common path, but for spells of their own."""
    rng = np.random.default_rng(seed)
    n_series, n_regimes, n_times = int(rng.integers(4, 9)), int(rng.integers(2, 5)), 300
    common = random_path(rng, n_times, n_regimes, 6)
    own = np.array([random_path(rng, n_times, n_regimes, 6) for _ in range(n_series)])
    strays = np.array([random_path(rng, n_times, 3, 4) == 0 for _ in range(n_series)])
    scales = rng.uniform(1.3, 2) ** np.arange(n_regimes)
    x = scales[np.where(strays, own, common)] * rng.standard_normal(own.shape)
    costs = np.log(scales)[:, None] + 0.5 * (x[:, None] / scales[:, None]) ** 2
    links = Links.of(rng.choice([0.03, 0.1, 0.3, 1.0]) / (n_series - 1), n_series)
    prices = np.full((n_series, n_regimes), 0.5)
    return costs, np.ones(x.shape, bool), prices, rng.uniform(1, 3), links


def gamma_step():
    gaps, fast, exact = [], [], []
    PanelStep(*small_panel(0)).solve()
    for seed in range(200):
        panel = small_panel(seed)
        step, started = PanelStep(*panel), time.perf_counter()
        optimum = step.solve_directly().cost
        exact.append(time.perf_counter() - started)
        fast.append(seconds(lambda panel=panel: PanelStep(*panel).solve()))
        gain = step.costs.sum(axis=(0, 2)).min() - optimum
        gaps.append(max(step.value(step.solve()) - optimum, 0) / gain if gain > 1e-6 else 0)
    yield (
        "Fast Γ-step, 200 small panels",
        f"gap {np.mean(gaps):.3%} of HiGHS's gain on average, {max(gaps):.3%} at worst, "
        f"above 0.1% on {np.sum(np.array(gaps) > 1e-3)}; "
        f"{sum(exact) / sum(fast):.0f}× faster in all, "
        f"{np.median(np.divide(exact, fast)):.0f}× at the median",
    )


def scaling():
    rng = np.random.default_rng(0)
    scales = np.array([0.6, 1.2, 2.5])[random_path(rng, 5000, 3, 25)]
    frame = pd.DataFrame(scales[:, None] * rng.standard_normal((5000, 500)))
    tv.fit_joint(frame.iloc[:, :3], 3, coupling=0.3, **QUIET)
    few = seconds(lambda: tv.fit_joint(frame.iloc[:, :50], 3, coupling=0.3, **QUIET), 2)
    many = seconds(lambda: tv.fit_joint(frame, 3, coupling=0.3, **QUIET), 2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    yield "500 series, T = 5,000", f"{many:.0f} s, {many / few:.1f}× 50 series; peak {peak:.0f} MB"


def indexes():
    frame = pd.concat([paper_series(name)[0] for name in INDEXES], axis=1, sort=True)
    joint = tv.fit_joint(frame, 3, **QUIET)
    took = seconds(lambda: tv.fit_joint(frame, 3, **QUIET), 1)
    top = (joint.regimes.loc["2008-10-06":"2008-10-31"] == 2).mean().min()
    yield (
        "The seven indexes, K = 3",
        f"{took:.1f} s, choosing coupling {joint.coupling:g}; every index in the top regime on "
        f"{top:.0%} of the days from 6 to 31 October 2008",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", tv.DataWarning)
    parts = [globals()[name] for name in sys.argv[1:]] or [scaling, accuracy, gamma_step, indexes]
    print_table(["What", "Result"], (row for part in parts for row in part()))
