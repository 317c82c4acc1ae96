"""`tv.RegimeDetector`: regimes as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted, validate_data

from ..core.errors import InputError
from ..core.series import as_series
from ..markov.labels import sticky_labels
from ..models.multivariate.fitting import fit_multivariate
from ..models.multivariate.inputs import MIN_ROWS
from ..risk.units import warn_of_units


class RegimeDetector(TransformerMixin, BaseEstimator):
    """`tv.fit_multivariate` as a scikit-learn estimator, over one column or many.

    Rows are in time order. Row t of every prediction uses the fitted parameters and rows up to t of
    its own `X` alone, starting from each regime's share of the fitted rows. So `X` may be any
    stretch of time, the training rows included.

    Parameters
    ----------
    n_regimes : int, optional
        By default the evidence chooses, and `transform` may differ in width from fit to fit.
    min_length : int, optional
        The fewest rows in a segment of `labels_`.

    Attributes
    ----------
    labels_ : numpy.ndarray
        The training rows' regimes, found with hindsight. Do not use them as a feature.
    n_regimes_ : int
        The number of regimes found.
    model_ : Multivariate
        The whole result, with its `summary` and `importance`.

    Examples
    --------
    >>> import numpy as np
    >>> import tvent_pp as tv
    >>> X = np.random.default_rng(0).normal(size=(600, 3))
    >>> X[150:450] += 3
    >>> detector = tv.RegimeDetector().fit(X[:300])
    >>> detector.predict_proba(X[300:]).shape
    (300, 2)
    """

    def __init__(self, n_regimes: int | None = None, min_length: int | None = None) -> None:
        self.n_regimes, self.min_length = n_regimes, min_length

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Find the regimes.

        Parameters
        ----------
        X : array_like or pandas.DataFrame
            Rows in time order. NaN is a missing value.
        y : array_like, optional
            Ignored.

        Returns
        -------
        RegimeDetector
            Itself, fitted.
        """
        X = _as_table(X)
        index = X.index if isinstance(X, pd.DataFrame) else None
        frame = pd.DataFrame(self._checked(X, reset=True), index)
        frame.columns = getattr(self, "feature_names_in_", frame.columns)
        self.model_ = fit_multivariate(frame, self.n_regimes, min_length=self.min_length)
        self.labels_, self.n_regimes_ = self.model_.regimes.to_numpy(), self.model_.n_regimes
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Each row's real-time label, which holds until another regime is clearly likelier.

        Parameters
        ----------
        X : array_like or pandas.DataFrame
            Rows in time order, with the fitted columns.

        Returns
        -------
        numpy.ndarray
            A regime's number for each row.
        """
        _, filtered, scores = self._filtered(X)
        first = int(filtered[0].argmax())
        return sticky_labels(filtered, ~np.isnan(scores), first, self.model_.switch_odds)[1:]

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Each regime's probability, given the rows so far.

        Parameters
        ----------
        X : array_like or pandas.DataFrame
            Rows in time order, with the fitted columns.

        Returns
        -------
        numpy.ndarray
            Of shape (rows, regimes).
        """
        return self._filtered(X)[1]

    def transform(self, X: ArrayLike) -> np.ndarray | pd.DataFrame:
        """`predict_proba`, as features for a later step.

        Parameters
        ----------
        X : array_like or pandas.DataFrame
            Rows in time order, with the fitted columns.

        Returns
        -------
        numpy.ndarray or pandas.DataFrame
            Of shape (rows, regimes), in the container that `set_output` chose.
        """
        return self.predict_proba(X)

    def score(self, X: ArrayLike, y: ArrayLike | None = None) -> float:
        """How much better than one regime the model predicts each row from those before it.

        Parameters
        ----------
        X : array_like or pandas.DataFrame
            Rows in time order, with the fitted columns.
        y : array_like, optional
            Ignored.

        Returns
        -------
        float
            The mean gain in log density.
        """
        if np.isnan(scores := self._filtered(X)[2]).all():
            raise InputError("X has no value in the columns that set the regimes apart.")
        return float(np.nanmean(scores))

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """The names of `transform`'s columns.

        Parameters
        ----------
        input_features : array_like of str, optional
            Only checked against the fitted columns.

        Returns
        -------
        numpy.ndarray
            "regime_0", "regime_1" and so on.
        """
        check_is_fitted(self)
        _check_feature_names_in(self, input_features)
        return np.array([f"regime_{k}" for k in range(self.n_regimes_)], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _checked(self, X: Any, reset: bool) -> np.ndarray:
        options = {"ensure_all_finite": "allow-nan", "ensure_min_samples": MIN_ROWS if reset else 1}
        return validate_data(self, _as_table(X), reset=reset, dtype=np.float64, **options)

    def _filtered(self, X: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        check_is_fitted(self)
        table, model = self._checked(X, reset=False), self.model_
        table = table[:, model._used.to_numpy()]  # noqa: SLF001
        if isinstance(X, pd.DataFrame | pd.Series):  # newest first, each row would see the future
            as_series(pd.Series(table[:, 0], X.index), "X")
        for (name, known), later in zip(model.data.items(), table.T, strict=True):
            warn_of_units(known, pd.Series(later), f"Column {name!r}", may_jump=True)
        return model._filtered(table)  # noqa: SLF001


def _as_table(X: Any) -> Any:
    table = X.to_frame() if isinstance(X, pd.Series) else X
    if isinstance(table, pd.DataFrame):  # scikit-learn's error would not name a column of text
        for name, column in table.select_dtypes(exclude=["number", "bool"]).items():
            as_series(column, f"Column {name!r}")
    return table
