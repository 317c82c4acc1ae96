"""Giving a refitted model's regimes the numbers of the first model's."""

import numpy as np

from ..risk.mixture import Mixture
from ..risk.predictions import Predictions

_PLACES = np.array([-1.5, -0.5, 0.0, 0.5, 1.5])  # in standard deviations
_SHAPE_WEIGHT = 3.0
_FEW_REGIMES = 12  # more are a ladder's rungs, of which a refit may add some at either end


def matching_regimes(first: Predictions, refitted: Predictions) -> np.ndarray:
    """For each of the refit's regimes, the first model's with the most similar density."""
    from scipy.optimize import linear_sum_assignment

    (means, stds, shapes), (own_means, own_stds, own_shapes) = map(_profiles, (first, refitted))
    # Squares, so that regimes which all drift the same way keep their order.
    distances = np.log(own_stds[:, None] / stds) ** 2
    distances += ((own_means[:, None] - means) / stds.mean()) ** 2
    distances += ((_SHAPE_WEIGHT * (own_shapes[:, None] - shapes)) ** 2).sum(axis=2)
    if len(own_means) > len(means) or len(means) > _FEW_REGIMES:
        return distances.argmin(axis=1)
    return linear_sum_assignment(distances)[1]


def _profiles(predictions: Predictions) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each regime's mean, standard deviation and standardised cdf, at the first row."""
    assert predictions.filtered is not None
    density, n_regimes = predictions.density, predictions.filtered.shape[1]
    laws, scales = density.laws[:n_regimes], density.scales[0, :n_regimes]
    alone = Mixture(laws, np.eye(n_regimes), scales, density.shifts[0, :n_regimes])
    means, stds = alone.mean_and_std()
    return means, stds, np.column_stack([alone.cdf(means + z * stds) for z in _PLACES])
