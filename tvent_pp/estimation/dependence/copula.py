"""Student's t copula. Its data are normal scores, with NaN where a value is missing."""

import numpy as np
from scipy import special

FARTHEST_SCORE = 6.0  # one in a billion, where a margin's own distribution function is still exact
_ENOUGH_VALUES = 20_000
DOF_RANGE = (2.5, 300.0)


def normal_scores(probabilities: np.ndarray) -> np.ndarray:
    return special.ndtri(probabilities.clip(0, 1)).clip(-FARTHEST_SCORE, FARTHEST_SCORE)


def t_scores(scores: np.ndarray, dof: float) -> np.ndarray:
    """The t's quantiles at the same probabilities; a spline is far faster than its inverse."""
    from scipy.interpolate import CubicSpline

    knots = np.linspace(0, FARTHEST_SCORE, 193)
    spline = CubicSpline(knots, np.arcsinh(-special.stdtrit(dof, special.ndtr(-knots))))
    return np.copysign(np.sinh(spline(np.abs(scores))), scores)


def t_log_density(
    distances: np.ndarray, log_dets: np.ndarray | float, sizes: np.ndarray | int, dof: float
) -> np.ndarray:
    """Of a t in `sizes` dimensions, from squared Mahalanobis distances."""
    peak = special.gammaln((dof + sizes) / 2) - special.gammaln(dof / 2)
    decay = (dof + sizes) * np.log1p(distances / dof)
    return peak - (sizes * np.log(dof * np.pi) + log_dets + decay) / 2


def independent_log_density(y: np.ndarray, dof: float) -> np.ndarray:
    """Of each row's t scores, one at a time: what a copula's density is divided by."""
    return np.nansum(t_log_density(y**2, 0.0, 1, dof), axis=1)


def copula_log_density(scores: np.ndarray, correlations: np.ndarray, dof: float) -> np.ndarray:
    """Of each row's observed scores, under that row's correlation matrix."""
    seen, y = ~np.isnan(scores), t_scores(scores, dof)
    matrices, filled = among_observed(correlations, seen), np.nan_to_num(y)
    distances = (filled * np.linalg.solve(matrices, filled[..., None])[..., 0]).sum(axis=1)
    joint = t_log_density(distances, np.linalg.slogdet(matrices)[1], seen.sum(axis=1), dof)
    return joint - independent_log_density(y, dof)


def among_observed(correlations: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """(..., rows, n, n) matrices with each missing series cut loose, which integrates it out."""
    if seen.all():
        return correlations
    return np.where(seen[:, :, None] & seen[:, None, :], correlations, np.eye(seen.shape[1]))


def likeliest_dof(scores: np.ndarray, precisions: np.ndarray) -> float:
    """`precisions` are the inverses of `among_observed`, one for each row."""
    from scipy.optimize import minimize_scalar

    sizes = (~np.isnan(scores)).sum(axis=1)

    def loss(log_dof: float) -> float:
        dof = np.exp(log_dof)
        y = t_scores(scores, dof)
        filled = np.nan_to_num(y)
        distances = (filled * (precisions @ filled[..., None])[..., 0]).sum(axis=1)
        return (independent_log_density(y, dof) - t_log_density(distances, 0.0, sizes, dof)).sum()

    found = minimize_scalar(loss, bounds=np.log(DOF_RANGE), options={"xatol": 0.02})
    return float(np.exp(found.x))


def as_correlation(scatter: np.ndarray) -> np.ndarray:
    """One or many positive semi-definite matrices, scaled to a unit diagonal."""
    scales = np.einsum("...ii->...i", scatter) ** -0.5
    return scatter * (scales[..., :, None] * scales[..., None, :])


def shrunk(correlation: np.ndarray, n_rows: float) -> np.ndarray:
    """Moved towards independence, by the weight that is likeliest under a Wishart prior.

    That is much for few rows of many series, and next to nothing if two are nearly collinear.
    """
    size, values = len(correlation), np.linalg.eigvalsh(correlation).clip(0)
    weights = n_rows * np.geomspace(1e-7, 10, 60)[:, None]
    before = weights + size + 1
    halves = (before - np.arange(size)) / 2
    terms = special.gammaln(halves + n_rows / 2) - special.gammaln(halves)
    terms += (before * np.log(weights) - (before + n_rows) * np.log(weights + n_rows * values)) / 2
    if n_rows < 2 * size:  # zero eigenvalues then come of too few rows, and not of collinearity
        terms[weights[:, 0] < size / 10] = -np.inf
    weight = weights[terms.sum(axis=1).argmax(), 0]
    # Shrinking also weakens a common factor, so it is capped wherever rows are plentiful.
    share = min(weight / (weight + n_rows), max((size / n_rows) ** 2, 1e-7))
    return (1 - share) * correlation + share * np.eye(size)


def spread_rows(first: int, end: int, size: int) -> np.ndarray:
    """Evenly spaced rows, enough to estimate a dozen parameters. A wide row says more."""
    count = min(_ENOUGH_VALUES // size, end - first)
    return np.linspace(first, end - 1, count).round().astype(int)
