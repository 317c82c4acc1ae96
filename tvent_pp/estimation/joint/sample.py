"""A panel as the optimiser sees it."""

import hashlib
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ...maxent.sample import unit_sample


class PanelSample(NamedTuple):
    """Each series on its own [-1, 1], which is offset + stretch·u on the common one."""

    u: np.ndarray  # (series, times), NaN where missing
    present: np.ndarray
    supports: np.ndarray  # (series, 2), in the data's units
    resolutions: np.ndarray
    offsets: np.ndarray
    stretches: np.ndarray

    @classmethod
    def of(cls, frame: pd.DataFrame, standardize: bool) -> Self:
        present = np.ascontiguousarray(frame.notna().to_numpy().T)
        u, supports, resolutions = np.full(present.shape, np.nan), [], []
        for row, (_, series) in enumerate(frame.items()):
            sample = unit_sample(series)
            u[row, present[row]] = sample.u
            supports.append(sample.support)
            resolutions.append(sample.resolution)
        ends = np.array(supports)
        if standardize:
            ends = (ends - frame.mean().to_numpy()[:, None]) / frame.std().to_numpy()[:, None]
        ends = 2 * (ends - ends.min()) / np.ptp(ends) - 1
        offsets, stretches = ends.mean(axis=1), np.diff(ends)[:, 0] / 2
        return cls(u, present, np.array(supports), np.array(resolutions), offsets, stretches)

    @property
    def log_jacobian(self) -> float:
        return float(self.present.sum(axis=1) @ np.log(np.diff(self.supports)[:, 0] / 2))

    def at_times(self, times: np.ndarray) -> Self:
        return self._replace(u=self.u.take(times, axis=1), present=self.present.take(times, axis=1))

    def canonical_order(self) -> np.ndarray:
        """An order of the series that depends on their values alone, not on columns or units."""
        ranks = (np.argsort(row, kind="stable").tobytes() for row in self.u)
        return np.argsort([hashlib.sha256(key).hexdigest() for key in ranks], kind="stable")

    def reordered(self, order: np.ndarray) -> Self:
        return type(self)(*(field[order] for field in self))

    def standardised(self) -> np.ndarray:
        """Zero mean and unit variance per series, with 0 where a value is missing."""
        centred = self.u - np.nanmean(self.u, axis=1, keepdims=True)
        return np.nan_to_num(centred / np.maximum(np.nanstd(centred, axis=1, keepdims=True), 1e-12))

    def effective_size(self) -> float:
        """How many independent series the panel is worth, from how their magnitudes co-move."""
        sizes = np.abs(self.standardised())
        sizes -= (sizes.sum(axis=1) / self.present.sum(axis=1))[:, None] * self.present
        inflation = (sizes.sum(axis=0) ** 2).sum() / max((sizes**2).sum(), 1e-12)
        counts = self.present.sum(axis=0)
        return max(1.0, float(counts[counts > 0].mean() / max(inflation, 1.0)))
