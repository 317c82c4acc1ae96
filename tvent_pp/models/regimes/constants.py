"""The constants of a TV-Entropy fit's forecasts."""

from dataclasses import dataclass

from ...core.value import Value
from ...storage.layout import Layout

# A path fitted with hindsight makes its regimes look thinner-tailed and longer-lived than they
# prove to be. These corrections were chosen by validation inside the fitted periods.
TAIL_WEIGHT = 0.25
SWITCH_FACTOR = 2.0
PRIOR_SWITCHES = 2.0
HIGHEST_PRICE = 100.0  # nats per switch, in the paper's rule


@dataclass(frozen=True, eq=False)
class FilterConstants(Value):
    """Forecasts read these and not the module's, so a saved model keeps its answers."""

    tail_weight: float
    switch_factor: float
    prior_switches: float
    highest_price: float

    _layout = Layout(
        "FilterConstants",
        "tail_weight",
        "switch_factor",
        "prior_switches",
        "highest_price",
    )


def filter_constants() -> FilterConstants:
    """Those that a new fit gets."""
    return FilterConstants(TAIL_WEIGHT, SWITCH_FACTOR, PRIOR_SWITCHES, HIGHEST_PRICE)
