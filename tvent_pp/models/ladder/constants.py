"""The constants of the ladder's shape and moves."""

from dataclasses import dataclass

from ...core.value import Value
from ...storage.layout import Layout

TAIL_WEIGHT = 0.02
REACH = 3.0  # of u, which is 20 times the rung's scale; the heavy tail alone lies beyond
BEND = 2.0  # u = asinh(z / bend)
LONGEST_STEP = 3  # in rungs
MEAN_SIZE = 0.8  # of |z| for a Gaussian
NEWS_CAP = 3.0
LEVEL_DECAY = 0.5 ** (1 / 20)  # a half-life of 20 steps
LOWEST_LEVEL = 1e-3
LANDING_SPREAD = 0.8
STEEPEST_TILT = 30.0
LARGEST_SHOCK = 1e30  # past this, a value says nothing more about the rung


@dataclass(frozen=True, eq=False)
class LadderConstants(Value):
    """Forecasts read these and not the module's, so a saved model keeps its answers."""

    tail_weight: float
    reach: float
    bend: float
    longest_step: int
    mean_size: float
    news_cap: float
    level_decay: float
    lowest_level: float
    landing_spread: float
    steepest_tilt: float
    largest_shock: float

    _layout = Layout(
        "LadderConstants",
        "tail_weight",
        "reach",
        "bend",
        "longest_step",
        "mean_size",
        "news_cap",
        "level_decay",
        "lowest_level",
        "landing_spread",
        "steepest_tilt",
        "largest_shock",
    )


def ladder_constants() -> LadderConstants:
    """Those that a new fit gets."""
    return LadderConstants(
        TAIL_WEIGHT,
        REACH,
        BEND,
        LONGEST_STEP,
        MEAN_SIZE,
        NEWS_CAP,
        LEVEL_DECAY,
        LOWEST_LEVEL,
        LANDING_SPREAD,
        STEEPEST_TILT,
        LARGEST_SHOCK,
    )
