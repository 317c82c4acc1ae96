"""What `tv.select` was asked for, whatever its criterion."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ...core.arguments import (
    RandomSeed,
    draw_seeds,
    generator,
    probability,
    whole_number,
    whole_numbers,
)
from ...core.errors import InputError
from ...core.limits import MAX_REGIMES
from ...core.series import as_sample
from ...estimation.search import DEFAULT_STARTS
from ...maxent.lambda_step import min_regime_size
from ...paths.segments import ANY_SEGMENTS, SegmentRule
from .adjustment import Adjustment
from .dynamics import Verdict, verdict_of
from .filtering import filter_constants
from .fit import Fit
from .fitting import warn_if_dominated, warn_if_unconverged
from .selection import Selection


class Request(NamedTuple):
    series: pd.Series
    adjustment: Adjustment
    n_regimes: tuple[int, ...] | None
    support: Any
    n_permutations: int
    alpha: float
    n_starts: int
    seeds: list[int]
    n_jobs: int | None
    progressbar: bool
    rule: SegmentRule = ANY_SEGMENTS
    free: Selection | None = None  # without the rule; its test and verdict stand

    @classmethod
    def checked(
        cls,
        data: Any,
        n_regimes: Any,
        lowest_order: int,
        random_seed: RandomSeed,
        *,
        support: Any = None,
        n_permutations: Any = 0,
        alpha: Any = 0.05,
        n_starts: Any = DEFAULT_STARTS,
        n_jobs: int | None = 1,
        progressbar: bool = False,
    ) -> Self:
        alpha = probability("alpha", alpha)
        shuffles = whole_number("n_permutations", n_permutations)
        if shuffles and 1 / (shuffles + 1) > alpha:
            raise InputError(
                f"{shuffles} permutations can never reach alpha={alpha:g}. "
                f"Use at least {int(np.ceil(1 / alpha)) - 1}, or 0 to skip the test."
            )
        counts = (
            None if n_regimes is None else whole_numbers("n_regimes", n_regimes, 1, MAX_REGIMES)
        )
        n_starts = whole_number("n_starts", n_starts, 1)
        seeds = draw_seeds(generator(random_seed), 4)
        min_size = min_regime_size(lowest_order) * max(2, *counts or [2])
        series = as_sample(data, min_size, may_be_levels=True)
        adjustment = Adjustment.screened(series, min_size)
        effort = n_starts, seeds, n_jobs, progressbar
        return cls(series, adjustment, counts, support, shuffles, alpha, *effort)

    def tested(self, test: Callable[[], float]) -> tuple[float | None, bool]:
        """The p-value of persistence, and whether it leaves only one regime to choose."""
        if not self.n_permutations:
            return None, False
        p_value = test() if self.free is None else self.free.p_value
        return p_value, (p_value or 0.0) > self.alpha and not self.rule.n_breaks

    def selection(
        self,
        fits: Sequence[Fit],
        table: pd.DataFrame,
        chosen: int,
        p_value: float | None,
        criterion: str,
        count: str,
        verdict: Verdict | None = None,
    ) -> Selection:
        if self.free is not None:
            verdict = Verdict(self.free.dynamics, self.free.best.drifts)
        verdict = verdict or verdict_of(fits[chosen], p_value, self.alpha)
        best = replace(fits[chosen], dynamics=verdict.dynamics, drifts=verdict.drifts)
        if best.dynamics == "gradual":  # such regimes are left sooner than their path shows
            best = replace(best, constants=filter_constants())
        warn_if_unconverged(best.converged)
        warn_if_dominated(best)
        candidates = (*fits[:chosen], best, *fits[chosen + 1 :])
        table = table.assign(selected=table.index == chosen)
        return Selection(candidates, table, p_value, self.alpha, criterion, count)
