"""What the baselines share."""

from dataclasses import dataclass, field

from ..recursive import RecursiveModel
from .constants import BaselineConstants, baseline_constants


@dataclass(frozen=True, eq=False, repr=False)
class Baseline(RecursiveModel):
    """One of the usual models that TV-Entropy is compared with.

    Attributes
    ----------
    constants : BaselineConstants
        The fixed numbers of its forecasts, which are saved with it.
    """

    constants: BaselineConstants = field(default_factory=baseline_constants, kw_only=True)
