"""The constant around which a series' values lie."""

import numpy as np
import pandas as pd

_HALF_LIFE = 10  # of the recent size that weighs each value
_FARTHEST = 8.0  # in recent sizes; a wrong value counts as no farther
_CLEAR = 3.0  # standard errors, beyond which a mean is less and less shrunk


def estimate_location(values: np.ndarray, multipliers: np.ndarray, usual_ratio: float) -> float:
    """A mean that trusts calm times most, shrunk towards zero unless it is clear.

    `usual_ratio` is how large the mean of returns tends to be, over their scale.
    """
    seen = ~np.isnan(values)
    middle = float(np.median(values[seen]))
    gaps, multipliers = values[seen] - middle, multipliers[seen]
    sizes = np.abs(gaps) / multipliers
    sizes = np.minimum(sizes, 20 * np.median(sizes[sizes > 0]))
    recent = pd.Series(np.r_[sizes.mean(), sizes[:-1]]).ewm(halflife=_HALF_LIFE, adjust=False)
    levels = recent.mean().to_numpy()
    scales = np.maximum(levels, 0.3 * sizes.mean()) * multipliers / 0.8
    gaps, weights = gaps.clip(-_FARTHEST * scales, _FARTHEST * scales), scales.min() / scales
    shift = float(np.average(gaps, weights=weights))
    mean, error = middle + shift, float(np.linalg.norm(weights * (gaps - shift)) / weights.sum())
    if mean == 0 or error == 0:
        return mean
    by_prior = 1 / (1 + (error / (usual_ratio * float(np.median(scales)))) ** 2)
    return mean * max(by_prior, 1 - min(_CLEAR * error / abs(mean), 1.0) ** 4)
