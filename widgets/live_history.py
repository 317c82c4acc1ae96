"""The models that a live refit has tried, ranked by BIC."""

from typing import Any, NamedTuple

import numpy as np

from tvent_pp.core.scores import schwarz_weights
from tvent_pp.models.regimes.fit import Fit

from .sheet import Block, cell, row, table, weight_cell

_ROWS_SHOWN = 6
_HEADER = ("Models tried", "Regimes", "Switches", "Orders", "BIC", "ΔBIC", "Weight")


class Trial(NamedTuple):
    arguments: dict[str, Any]  # of `tv.fit`; none for the selected fit
    n_switches: int
    orders: tuple[int, ...]
    bic: float

    @classmethod
    def of(cls, arguments: dict[str, Any], fit: Fit) -> "Trial":
        return cls(arguments, fit.n_switches, fit.orders, fit.bic())

    def is_like(self, other: "Trial") -> bool:
        same_shape = (self.n_switches, self.orders) == (other.n_switches, other.orders)
        return same_shape and abs(self.bic - other.bic) < 1e-3


def with_trial(trials: list[Trial], new: Trial) -> list[Trial]:
    """Settings that reach one model count once, or they would split its weight."""
    if any(trial.is_like(new) for trial in trials):
        return [new if trial.is_like(new) else trial for trial in trials]
    return [*trials, new]


def ranking(trials: list[Trial], current: Trial) -> tuple[float, Block]:
    """The current model's Schwarz weight, and a table of it and the best others."""
    trials = with_trial(trials, current)
    bics = np.array([trial.bic for trial in trials])
    weights, here = schwarz_weights(bics), trials.index(current)
    shown = np.argsort(bics, kind="stable")[:_ROWS_SHOWN].tolist()
    if here not in shown:
        shown[-1] = here
    rows = [
        row(
            cell(call_text(trials[i].arguments) or "the selected fit", code=True),
            len(trials[i].orders),
            trials[i].n_switches,
            ",".join(map(str, trials[i].orders)),
            f"{bics[i]:.1f}",
            f"{bics[i] - bics.min():.1f}",
            weight_cell(weights[i]),
            item=i,
            state="current" if i == here else "",
        )
        for i in shown
    ]
    return float(weights[here]), table(_HEADER, rows)


def call_text(arguments: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in arguments.items())
