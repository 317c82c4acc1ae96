"""EM for a multivariate t whose rows have gaps, and the one t copula of a whole sample."""

import numpy as np

from .copula import (
    among_observed,
    as_correlation,
    likeliest_dof,
    shrunk,
    spread_rows,
    t_log_density,
    t_scores,
)

_MANY_MISSING = 16  # rows that lack more are solved a pattern at a time, to spare memory
_MAX_ROUNDS = 20


class Gaps:
    """A table's rows, grouped by how many values they lack."""

    def __init__(self, missing: np.ndarray) -> None:
        self.seen = ~missing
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


class TScores(Gaps):
    """t scores, with 0 in each gap."""

    def __init__(self, scores: np.ndarray, dof: float) -> None:
        super().__init__(np.isnan(scores))
        self.dof, self.values = dof, np.nan_to_num(t_scores(scores, dof))


class EStep[G: Gaps]:
    """The E-step for centred `values` with 0 in each gap, under one scatter matrix.

    A gap gets its mean given the rest of its row. `distances` are squared Mahalanobis distances,
    and like `log_dets` are of the values that a row has.
    """

    def __init__(self, sample: G, values: np.ndarray, scatter: np.ndarray) -> None:
        self.precision = precision = np.linalg.inv(scatter)
        self.sample, self.values = sample, values.copy()
        self.log_dets = np.full(len(values), np.linalg.slogdet(scatter)[1])
        self.covariances: list[np.ndarray] = []
        pulls = values @ precision
        self.distances = np.einsum("ti,ti->t", pulls, values)
        for rows, columns in sample.groups:
            block = precision[columns[:, :, None], columns[:, None, :]]
            covariance, pull = np.linalg.inv(block), pulls[rows[:, None], columns]
            means = -(covariance @ pull[..., None])[..., 0]
            self.values[rows[:, None], columns] = means
            self.distances[rows] += (means * pull).sum(axis=1)
            self.log_dets[rows] += np.linalg.slogdet(block)[1]
            self.covariances.append(covariance)
        self.distances = self.distances.clip(0)

    def unseen_scatter(self, weights: np.ndarray) -> np.ndarray:
        """The weighted sum of the gaps' covariances, given the rest of their rows."""
        total = np.zeros_like(self.precision)
        for (rows, columns), covariance in zip(self.sample.groups, self.covariances, strict=True):
            counts = weights[rows].reshape(len(columns), -1).sum(axis=1)
            where = columns[:, :, None], columns[:, None, :]
            np.add.at(total, where, covariance * counts[:, None, None])
        return total


class StudentTEStep(EStep[TScores]):
    """Of a multivariate t. A row of n values at the distance d weighs (dof + n) / (dof + d)."""

    def __init__(self, sample: TScores, correlation: np.ndarray) -> None:
        super().__init__(sample, sample.values, correlation)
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
        return (values.T * self.weights[chosen]) @ values + self.unseen_scatter(chosen)

    def unknown(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """By row: the columns that it lacks, and their covariance given the rest."""
        return {
            int(row): (columns[i % len(columns)], covariance[i % len(columns)])
            for (rows, columns), covariance in zip(
                self.sample.groups, self.covariances, strict=True
            )
            for i, row in enumerate(rows)
        }


def fit_pooled(scores: np.ndarray) -> tuple[np.ndarray, float]:
    """The correlations, which start the regimes and fill gaps, and the degrees of freedom."""
    seen = ~np.isnan(scores)
    informative = seen.sum(axis=1) > 1
    scores, seen = scores[informative], seen[informative]
    correlation, rows = _pairwise(scores, seen), spread_rows(0, *scores.shape)
    for _ in range(2):
        precisions = np.linalg.inv(among_observed(correlation, seen[rows]))
        dof = likeliest_dof(scores[rows], precisions)
        sample, everything = TScores(scores, dof), np.ones(len(scores), bool)
        for _ in range(_MAX_ROUNDS):
            scatter = StudentTEStep(sample, correlation).scatter(everything)
            before, correlation = correlation, shrunk(as_correlation(scatter), len(scores))
            if np.abs(correlation - before).max() < 1e-3:
                break
    return correlation, dof


def _pairwise(scores: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """From the rows that each pair shares, made positive definite."""
    filled = np.nan_to_num(scores)
    squares = (filled**2).T @ seen + 1  # as if each pair had one more day, of no correlation
    correlation = filled.T @ filled / np.sqrt(squares * squares.T)
    np.fill_diagonal(correlation, 1.0)
    values, vectors = np.linalg.eigh(correlation)
    floor = max(-values[0], 1e-6)  # a negative eigenvalue shows how far the small ones are off
    return shrunk(as_correlation((vectors * values.clip(floor)) @ vectors.T), len(scores))
