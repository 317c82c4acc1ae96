"""What models are compared by, apart from any one model."""

import hashlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from ..models.result import Scored

COUNTS = ("full", "paper")
SCORES = ("loglik", "n_obs", "data_digest", *(f"n_params_{count}" for count in COUNTS))


def score_attributes(model: "Scored") -> dict[str, Any]:
    """What `compare` needs of a model, in a form that a `DataTree` and netCDF can carry."""
    digest = values_digest(model.data.to_numpy(np.float64).reshape(len(model.data), -1).T)
    scores = float(model.loglik), model.n_obs, digest, *map(model.n_params, COUNTS)
    return dict(zip(SCORES, scores, strict=True))


def values_digest(series: Iterable[np.ndarray]) -> str:
    """Of the values alone: labels, gaps and the order of the series do not change the data."""
    values = (x[~np.isnan(x)].astype("<f8") + 0.0 for x in series)  # -0.0 becomes 0.0
    parts = sorted(hashlib.sha256(x.tobytes()).digest() for x in values)
    return hashlib.sha256(b"".join(parts)).hexdigest()


def schwarz_weights(bics: Any) -> np.ndarray:
    """Posterior model probabilities, for equal priors."""
    weights = np.exp((np.min(bics) - np.asarray(bics)) / 2)
    return weights / weights.sum()
