"""What the baselines share."""

from dataclasses import dataclass, field
from functools import cached_property

from ..recursive import RecursiveModel
from .constants import BaselineConstants, baseline_constants
from .variance import opening_variance, scale_of


@dataclass(frozen=True, eq=False, repr=False)
class Baseline(RecursiveModel):
    """One of the usual models that TV-Entropy is compared with.

    Attributes
    ----------
    constants : BaselineConstants
        The fixed numbers of its forecasts, which are saved with it.
    """

    constants: BaselineConstants = field(default_factory=baseline_constants, kw_only=True)

    @cached_property
    def _units(self) -> tuple[float, float]:
        """The scale of the values that were estimated on, and their opening variance in it."""
        if self.n_updated:
            return self.estimated._units  # noqa: SLF001
        return scale_of(self.data), opening_variance(self.data, self.constants)
