"""The constants of the baselines' forecasts."""

from dataclasses import dataclass

from ...core.value import Value
from ...risk.laws import VANISHING_WEIGHT
from ...storage.layout import Key, Layout

TAIL_WEIGHT = VANISHING_WEIGHT
OPENING_LENGTH = 75  # squares in the variance before the first value, as in `arch`
OPENING_DECAY = 0.94
LARGEST_SHOCK = 1e100  # in units of the data's scale; its square must leave room to spare
LARGEST_VARIANCE = 1e204
N_LAGS = 1000  # of FIGARCH, as in `arch`


@dataclass(frozen=True, eq=False)
class BaselineConstants(Value):
    """Forecasts read these and not the module's, so a saved model keeps its answers."""

    tail_weight: float
    opening_length: int
    opening_decay: float
    largest_shock: float
    largest_variance: float
    n_lags: int

    _layout = Layout(
        "BaselineConstants",
        "tail_weight",
        "opening_length",
        "opening_decay",
        "largest_shock",
        "largest_variance",
        Key("n_lags", default=1000),
    )


def baseline_constants() -> BaselineConstants:
    """Those that a new fit gets."""
    return BaselineConstants(
        TAIL_WEIGHT, OPENING_LENGTH, OPENING_DECAY, LARGEST_SHOCK, LARGEST_VARIANCE, N_LAGS
    )
