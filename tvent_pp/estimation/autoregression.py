"""The autoregressive term that all regimes share, so that serial correlation is not taken for them.

The regimes' densities describe the innovations x[t] - Σ_j φ_j x[t - j]. Gaps are closed up.
"""

import math

import numpy as np

MAX_LAGS = 26
_VALUES_PER_LAG = 8
_MOST_ROWS = 20_000  # more would change the estimate by less than matters, and cost memory
_LEAST_SHARE = 0.01  # of the variance; a weaker correlation cannot pass for regimes
_DOF = 4.0  # of the Student t whose weights keep outliers from steering the estimate
_ROUNDS = 6
_NEIGHBOURS = 31
_MOST_GROWTH = 10.0  # e-folds over the series, so that no simulation overflows


def innovations(x: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """One for each value after the first `len(lags)`."""
    return np.convolve(x, np.r_[1.0, -lags], "valid")


def gaussian_loglik(values: np.ndarray, series: np.ndarray) -> float:
    """The score of values that have no innovation: by the whole series' Gaussian."""
    if not len(values):
        return 0.0
    std = float(np.nanstd(series))
    z = (values - np.nanmean(series)) / std
    return -float(z @ z) / 2 - len(z) * math.log(std * math.sqrt(2 * math.pi))


def estimate_lags(x: np.ndarray, path: np.ndarray, most: int = MAX_LAGS) -> np.ndarray:
    """φ, within the regimes of `path`. BIC chooses how many; none unless correlation is clear."""
    most = min(most, len(x) // _VALUES_PER_LAG)
    if most == 0:
        return np.empty(0)
    squares = np.maximum(_regression(x, path, most)[1], 1e-300)
    size = min(len(x), _MOST_ROWS) - most
    n_lags = int(np.argmin(size * np.log(squares) + np.arange(most + 1) * math.log(size)))
    if squares[n_lags] > (1 - _LEAST_SHARE * n_lags**0.5) * squares[0] or n_lags == 0:
        return np.empty(0)
    return fit_lags(x, path, n_lags)


def fit_lags(x: np.ndarray, path: np.ndarray, n_lags: int) -> np.ndarray:
    lags = _regression(x, path, n_lags)[0]
    growth = np.abs(np.roots(np.r_[1.0, -lags])).max()
    return lags / max(growth / (1 + _MOST_GROWTH / len(x)), 1.0) ** np.arange(1, n_lags + 1)


def _regression(x: np.ndarray, path: np.ndarray, n_lags: int) -> tuple[np.ndarray, np.ndarray]:
    """φ with an intercept per regime, and the weighted sums of squares with 0, 1, … lags."""
    z, path = ((x - np.median(x)) / x.std())[-_MOST_ROWS:], path[-_MOST_ROWS:]
    windows = np.lib.stride_tricks.sliding_window_view(z, n_lags + 1)
    rows = np.roll(windows[:, ::-1], -1, axis=1)  # lag 1, lag 2, …, and the value itself
    labels = np.unique(path[n_lags:], return_inverse=True)[1]
    members, weights = labels == np.arange(labels.max() + 1)[:, None], np.ones(len(rows))
    for _ in range(_ROUNDS):
        shares = members * weights
        centred = rows - (shares @ rows / shares.sum(axis=1, keepdims=True))[labels]
        triangle = np.linalg.qr(centred * np.sqrt(weights)[:, None], mode="r")
        lags = np.linalg.lstsq(triangle[:-1, :-1], triangle[:-1, -1], rcond=1e-10)[0]
        weights = _weights(centred[:, -1] - centred[:, :-1] @ lags)
    return lags, np.cumsum(triangle[::-1, -1] ** 2)[::-1]


def _weights(residuals: np.ndarray) -> np.ndarray:
    """Those of a Student t whose scale is that of the neighbouring residuals."""
    sizes, window = np.abs(residuals), np.ones(min(_NEIGHBOURS, len(residuals)))
    scales = np.convolve(sizes, window, "same") / np.convolve(np.ones(len(sizes)), window, "same")
    return 1 / (_DOF * np.maximum(scales, 1e-3 * sizes.mean() + 1e-100) ** 2 + sizes**2)
