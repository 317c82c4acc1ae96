"""Rows of t scores under one correlation matrix, with their missing values integrated out."""

import numpy as np

from .copula import t_log_density, t_scores

_MANY_MISSING = 16  # rows that lack more are solved a pattern at a time, to spare memory


class Sample:
    """t scores, with the rows grouped by how many values they lack."""

    def __init__(self, scores: np.ndarray, dof: float) -> None:
        missing = np.isnan(scores)
        self.dof, self.seen, self.values = dof, ~missing, np.nan_to_num(t_scores(scores, dof))
        self.sizes = self.seen.sum(axis=1)
        rows = np.flatnonzero(missing.any(axis=1))
        patterns, of_row = np.unique(missing[rows], axis=0, return_inverse=True)
        counts = patterns.sum(axis=1)
        keys = np.where(counts > _MANY_MISSING, -1 - np.arange(len(counts)), counts)[of_row.ravel()]
        # Each group's rows, and the columns that they lack: one list for all, or one for each.
        self.groups: list[tuple[np.ndarray, np.ndarray]] = []
        for key in np.unique(keys):
            members = rows[keys == key]
            columns = np.nonzero(missing[members])[1].reshape(len(members), -1)
            self.groups.append((members, columns[:1] if (columns == columns[0]).all() else columns))


class Completed:
    """A sample under one correlation matrix: the E-step of a t with missing values."""

    def __init__(self, sample: Sample, correlation: np.ndarray) -> None:
        precision = np.linalg.inv(correlation)
        self.sample, self.values = sample, sample.values.copy()
        self.log_dets = np.full(len(self.values), np.linalg.slogdet(correlation)[1])
        self.covariances: list[np.ndarray] = []
        pulls = sample.values @ precision
        self.distances = np.einsum("ti,ti->t", pulls, sample.values)
        for rows, columns in sample.groups:
            block = precision[columns[:, :, None], columns[:, None, :]]
            covariance, pull = np.linalg.inv(block), pulls[rows[:, None], columns]
            means = -(covariance @ pull[..., None])[..., 0]
            self.values[rows[:, None], columns] = means
            self.distances[rows] += (means * pull).sum(axis=1)
            self.log_dets[rows] += np.linalg.slogdet(block)[1]
            self.covariances.append(covariance)
        self.distances = self.distances.clip(0)
        # A day on which everything moves far counts for less.
        self.weights = (sample.dof + sample.sizes) / (sample.dof + self.distances)

    @property
    def shocks(self) -> np.ndarray:
        """Rows whose outer products, with `unknown`, have the correlation matrix as their mean."""
        return self.values * np.sqrt(self.weights)[:, None]

    def log_density(self) -> np.ndarray:
        return t_log_density(self.distances, self.log_dets, self.sample.sizes, self.sample.dof)

    def scatter(self, chosen: np.ndarray) -> np.ndarray:
        """The expected sum of the weighted outer products of the rows where `chosen` is true."""
        values = self.values[chosen]
        total = (values.T * self.weights[chosen]) @ values
        for (rows, columns), covariance in zip(self.sample.groups, self.covariances, strict=True):
            counts = chosen[rows].reshape(len(columns), -1).sum(axis=1)
            where = columns[:, :, None], columns[:, None, :]
            np.add.at(total, where, covariance * counts[:, None, None])
        return total

    def unknown(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """By row: the columns that it lacks, and their covariance given the rest."""
        return {
            int(row): (columns[i % len(columns)], covariance[i % len(columns)])
            for (rows, columns), covariance in zip(
                self.sample.groups, self.covariances, strict=True
            )
            for i, row in enumerate(rows)
        }
