"""What the marginal posterior adds to a fit's own prior. Both of its samplers read it here."""

import numpy as np

from ..maxent.shape import Moments

STAYS, SWITCHES = 10.0, 0.5  # the Dirichlet weights in a row of the transitions
ANCHOR_SHARE, LEAST_ANCHOR = 0.05, 2.0


def dirichlet_weights(n_regimes: int) -> np.ndarray:
    return np.where(np.eye(n_regimes), STAYS, SWITCHES)


def anchor_size(fitted: Moments) -> float:
    """How many imaginary values, with the fitted regime's moments, always belong to it.

    They make the posterior proper when a path leaves the regime empty, and hold it to its label.
    """
    return max(ANCHOR_SHARE * fitted.weight, LEAST_ANCHOR)
