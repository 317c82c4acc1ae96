"""The constants of the ladder's shape and moves."""

from dataclasses import dataclass

from ...core.value import Value
from ...storage.layout import Key, Layout

TAIL_WEIGHT = 0.02
TAIL_WIDTH = 1.5  # of the heavy tail at the centre, over the rung's scale
TAIL_LAG = 0.5  # the heavy tail's scale follows the rung's to the power of 1 less this
REACH = 3.0  # of u, which is 20 times the rung's scale; the heavy tail alone lies beyond
BEND = 2.0  # u = asinh(z / bend)
LONGEST_STEP = 2  # in rungs
STRIDE = 2.0  # a rung's height, in tenths of the log scale
MEAN_SIZE = 0.8  # of |z| for a Gaussian
NEWS_CAP = 3.0
LEVEL_DECAY = 0.5 ** (1 / 20)  # a half-life of 20 steps
LONG_DECAY = 0.5 ** (1 / 120)
RATIO_DECAY = 0.5 ** (1 / 250)
LOWEST_LEVEL = 1e-3
LANDING_SPREAD = 0.8
STEEPEST_TILT = 30.0
LARGEST_SHOCK = 1e30  # past this, a value says nothing more about the rung
MEASURE_SPREAD = 0.4  # of a measure's log around its rung's
MEASURE_DOF = 20.0
MEASURE_MEAN_NEWS = 0.93  # of a measure over its rung's scale, capped like the news
MEASURE_MEDIAN = 0.92  # over its mean
FORGETTING = 0.0005  # the share of a measure's weight that returns to its start at each step
END_SHARE = 0.02  # each end of the shape, whose weight follows its VaR's record
END_LEVEL = 0.01
END_GAIN = 0.2
END_LIMIT = 3.0


@dataclass(frozen=True, eq=False)
class LadderConstants(Value):
    """Forecasts read these and not the module's, so a saved model keeps its answers."""

    tail_weight: float = TAIL_WEIGHT
    reach: float = REACH
    bend: float = BEND
    longest_step: int = LONGEST_STEP
    mean_size: float = MEAN_SIZE
    news_cap: float = NEWS_CAP
    level_decay: float = LEVEL_DECAY
    lowest_level: float = LOWEST_LEVEL
    landing_spread: float = LANDING_SPREAD
    steepest_tilt: float = STEEPEST_TILT
    largest_shock: float = LARGEST_SHOCK
    tail_width: float = TAIL_WIDTH
    tail_lag: float = TAIL_LAG
    stride: float = STRIDE
    long_decay: float = LONG_DECAY
    ratio_decay: float = RATIO_DECAY
    measure_spread: float = MEASURE_SPREAD
    measure_dof: float = MEASURE_DOF
    measure_mean_news: float = MEASURE_MEAN_NEWS
    measure_median: float = MEASURE_MEDIAN
    forgetting: float = FORGETTING
    end_share: float = END_SHARE
    end_level: float = END_LEVEL
    end_gain: float = END_GAIN
    end_limit: float = END_LIMIT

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
        Key("tail_width", default=1.0),
        Key("tail_lag", default=0.0),
        Key("stride", default=1.0),
        Key("long_decay", default=1.0),
        Key("ratio_decay", default=1.0),
        Key("measure_spread", default=0.4),
        Key("measure_dof", default=20.0),
        Key("measure_mean_news", default=0.93),
        Key("measure_median", default=0.92),
        Key("forgetting", default=0.0),
        Key("end_share", default=0.02),
        Key("end_level", default=0.01),
        Key("end_gain", default=0.0),
        Key("end_limit", default=1.0),
    )
