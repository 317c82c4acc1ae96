"""The paper's Figure 1: two Gaussian regimes, found by TV-Entropy, an HMM and moving windows."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..baselines.fitting import fit_baseline
from ..core.arguments import RandomSeed, draw_seeds, generator, non_negative, whole_number
from ..core.errors import InputError, holding_warnings
from ..core.parallel import parallel_map
from ..core.result import Result
from ..core.summary import Summary
from ..estimation.selection import select

TRUE_PATH = np.repeat([0, 1, 0, 1], 250)
WINDOWS = (10, 30, 50)
_METHODS = {"full": "TV-Entropy", "paper": "TV-Entropy, paper's count"}
_ERRORS = ["classification_error", "variance_error"]


@dataclass(frozen=True, eq=False, repr=False)
class SimulationStudy(Result):
    """`samples` has a row per variance ratio, sample and method, with its two errors."""

    samples: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """Mean errors by (ratio, method), with their standard errors and the unconverged count."""
        groups = self.samples.groupby(["ratio", "method"], sort=False)
        table = groups[_ERRORS].mean().join(groups[_ERRORS].sem().add_suffix("_se"))
        return table.assign(unconverged=groups.size() - groups["converged"].sum())

    def summary(self) -> Summary:
        table, blocks = self.table, []
        for error, title in zip(_ERRORS, ("Classification", "Relative variance"), strict=True):
            wide = table[error].unstack("ratio", sort=False).rename(columns="ratio {:g}".format)
            blocks += [f"{title} error:", wide.rename_axis(columns=None).round(4)]
        if unconverged := table["unconverged"].sum():
            blocks.append(f"{unconverged} fits did not converge; they are included.")
        n_samples = self.samples["sample"].nunique()
        return Summary.of(f"Simulation study: {n_samples} samples per variance ratio", *blocks)


def simulation_study(
    ratios: Any = (1.5, 2.0, 4.0, 8.0),
    n_samples: int = 100,
    *,
    random_seed: RandomSeed = 0,
    n_jobs: int | None = None,
    progressbar: bool = True,
) -> SimulationStudy:
    """Samples of 1,000 values whose variance goes 1, ratio, 1, ratio, switching every 250.

    TV-Entropy has two regimes of order 6 and a budget of 1 to 10 switches, chosen by BIC under
    each count. A moving window is told the true variances, to classify by the best threshold.
    """
    values = sorted({non_negative("ratios", ratio) for ratio in np.ravel(ratios).tolist()})
    if not values or values[0] <= 1:
        raise InputError(f"ratios must be one or more numbers above 1, not {ratios!r}.")
    seeds = draw_seeds(generator(random_seed), whole_number("n_samples", n_samples, 2))
    rows = parallel_map(
        partial(_one_sample, seeds),
        [(ratio, number) for ratio in values for number in range(len(seeds))],
        n_jobs=n_jobs,
        progressbar=progressbar,
        description="Simulation study",
    )
    columns = ["ratio", "sample", "method", *_ERRORS, "converged"]
    return SimulationStudy(pd.DataFrame([row for part in rows for row in part], columns=columns))


def _one_sample(seeds: list[int], task: tuple[float, int]) -> list[tuple[Any, ...]]:
    ratio, number = task
    variance, rng = ratio**TRUE_PATH, np.random.default_rng(seeds[number])
    x = np.sqrt(variance) * rng.standard_normal(len(variance))
    with holding_warnings():  # convergence is recorded with each row
        budgets = select(
            x, 2, max_switches=range(1, 11), n_permutations=0, n_jobs=1, progressbar=False
        ).candidates[1:]
        models: dict[str, Any] = {
            name: budgets[np.argmin([fit.bic(count) for fit in budgets])]
            for count, name in _METHODS.items()
        }
        models["HMM"] = fit_baseline(x, "hmm")
    estimates = {
        name: (model.regimes, model.volatility[model.regimes] ** 2, model.converged)
        for name, model in models.items()
    }
    for window in WINDOWS:
        moving = pd.Series(x**2).rolling(window, center=True, min_periods=1).mean()
        estimates[f"Window of {window}"] = (
            moving > np.log(ratio) * ratio / (ratio - 1),
            moving,
            True,
        )
    rows = []
    for name, (path, estimate, converged) in estimates.items():
        wrong, relative = np.mean(path != TRUE_PATH), np.mean(np.abs(estimate / variance - 1))
        rows.append((ratio, number, name, min(wrong, 1 - wrong), relative, converged))
    return rows
