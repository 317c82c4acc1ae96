"""How sure the switches at a segment's two ends are."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from tvent_pp.models.regimes.fit import Fit

from .sheet import cell_text

_PROB = 0.9


class Switch(NamedTuple):
    """Positions in the data, and the share of sampled paths that have this switch."""

    lower: int
    upper: int
    probability: float


def switches_by_position(fit: Fit) -> dict[int, Switch]:
    # Labels may repeat, so the intervals are asked for in positions.
    table = replace(fit, data=fit.data.reset_index(drop=True)).switch_intervals(_PROB)
    return {
        int(at): Switch(int(lower), int(upper), float(share))
        for at, lower, upper, share in table[["date", "lower", "upper", "probability"]].to_numpy()
    }


def describe_switch(verb: str, switch: Switch, index: pd.Index) -> str:
    if not switch.probability:
        return f"{verb} at a switch that no sampled path has, so it has no interval."
    return (
        f"{verb} between {cell_text(index[switch.lower])} and {cell_text(index[switch.upper])} "
        f"({_PROB:.0%} interval); {switch.probability:.0%} of sampled paths have this switch."
    )
