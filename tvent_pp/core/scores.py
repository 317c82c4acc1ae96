"""What models are compared by, apart from any one model."""

import hashlib
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from ..models.result import Scored

COUNTS = ("full", "paper")
SCORES = ("loglik", "n_obs", "data_digest", *(f"n_params_{count}" for count in COUNTS))


def score_attributes(model: "Scored") -> dict[str, Any]:
    """What `compare` needs of a model, in a form that a `DataTree` and netCDF can carry."""
    scores = float(model.loglik), model.n_obs, _digest(model.data), *map(model.n_params, COUNTS)
    return dict(zip(SCORES, scores, strict=True))


def _digest(data: pd.Series | pd.DataFrame) -> str:
    """Of the values alone: labels, gaps and the order of columns do not change the data."""
    columns = data.to_numpy(np.float64).reshape(len(data), -1).T + 0.0  # -0.0 becomes 0.0
    parts = [hashlib.sha256(c[~np.isnan(c)].astype("<f8").tobytes()).digest() for c in columns]
    return hashlib.sha256(b"".join(sorted(parts))).hexdigest()


def schwarz_weights(bics: Any) -> np.ndarray:
    """Posterior model probabilities, for equal priors."""
    weights = np.exp((np.min(bics) - np.asarray(bics)) / 2)
    return weights / weights.sum()
