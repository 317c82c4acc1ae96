"""Results as ArviZ `DataTree`s. Only xarray is needed to build one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import __version__
from ..core.scores import score_attributes
from ..core.series import label_text
from ..maxent.density import MaxEntDensity

if TYPE_CHECKING:
    from .model import Model
    from .multivariate.model import Multivariate
    from .portfolio.model import Portfolio
    from .regimes.fit import Fit
    from .regimes.selection import Selection
    from .regression.model import Regression
    from .result import Scored

STATISTICS = ("volatility", "mean", "skewness", "kurtosis")
_MAP = "A maximum a posteriori fit, held as one draw. It carries no uncertainty."


def fit_tree(fit: Fit) -> xr.DataTree:
    """The MAP fit as one draw. Missing values are left out of `time`."""
    modelled = fit.innovations.notna().to_numpy()
    regimes, innovations = fit.regimes[modelled], fit.innovations[modelled]
    tree = point_tree(fit, fit.data[modelled], regimes, fit.densities, innovations)
    tree["log_likelihood"]["y"].values -= np.log(fit.adjustment.scales(fit.data)[modelled])
    return tree


def selection_tree(selection: Selection) -> xr.DataTree:
    """The best fit's tree, with the table of candidates as the group `candidates`."""
    tree, columns = fit_tree(selection.best), {}
    for name, column in selection.table.items():
        if pd.api.types.is_string_dtype(column):
            columns[name] = "candidate", column.to_numpy(str)
        elif isinstance(column.dtype, np.dtype):
            columns[name] = "candidate", column.to_numpy(copy=True)
        else:  # netCDF has no nullable integers
            columns[name] = "candidate", column.to_numpy(np.float64, na_value=np.nan)
    attrs = {"criterion": selection.criterion, "count": selection.count, "alpha": selection.alpha}
    attrs["dynamics"] = selection.dynamics
    attrs["p_value"] = np.nan if selection.p_value is None else selection.p_value
    tree["candidates"] = xr.Dataset(columns, {"candidate": range(len(selection.table))}, attrs)
    return tree


def portfolio_tree(book: Portfolio) -> xr.DataTree:
    """One draw of each regime's matrices. Rows without a value are left out of `time`."""
    kept = book.data.notna().any(axis=1).to_numpy()
    data, draw = book.data[kept], ("chain", "draw")
    coords = _coords(data) | {"chain": [0], "draw": [0], "regime": np.arange(book.n_regimes)}
    coords["other_series"], matrix = coords["series"], (*draw, "regime", "series", "other_series")
    groups: dict[str, dict[str, Any]] = {
        "posterior": {
            "correlation": (matrix, np.array([[book.correlations]])),
            "partial_correlation": (matrix, np.array([[book.partial_correlations]])),
            "dof": (draw, [[book.dof]]),
        },
        "observed_data": {"y": (("time", "series"), data.to_numpy(copy=True))},
        "constant_data": {"path": (("time",), book.regimes.to_numpy()[kept])},
        "log_likelihood": {"y": ((*draw, "time"), book.log_score().to_numpy()[None, None, kept])},
    }
    return _tree(groups, coords, _MAP, {})


def multivariate_tree(model: Multivariate, loglik: np.ndarray) -> xr.DataTree:
    """One draw of each regime's moments. Rows without a value are left out of `time`."""
    kept, regime = ~np.isnan(loglik), ("chain", "draw", "regime")
    coords = _coords(model.data[kept]) | {"chain": [0], "draw": [0]}
    coords |= {"regime": np.arange(model.n_regimes), "other_series": coords["series"]}
    groups: dict[str, dict[str, Any]] = {
        "posterior": {
            "mean": ((*regime, "series"), np.array([[model.means]])),
            "volatility": ((*regime, "series"), np.array([[model.volatility]])),
            "correlation": ((*regime, "series", "other_series"), np.array([[model.correlations]])),
        },
        "observed_data": {"y": (("time", "series"), model.data.to_numpy()[kept])},
        "constant_data": {"path": (("time",), model.regimes.to_numpy()[kept])},
        "log_likelihood": {"y": (("chain", "draw", "time"), loglik[None, None, kept])},
    }
    return _tree(groups, coords, _MAP, {})


def regression_tree(fit: Regression, loglik: np.ndarray) -> xr.DataTree:
    """One draw of each regime's line. Rows without a value are left out of `time`."""
    kept, draw = fit.data.notna().to_numpy(), ("chain", "draw")
    coords = _coords(fit.data[kept]) | {"chain": [0], "draw": [0]}
    coords |= {"regime": np.arange(fit.n_regimes), "term": fit.coefficients.columns}
    groups: dict[str, dict[str, Any]] = {
        "posterior": {
            "coefficients": ((*draw, "regime", "term"), np.array([[fit.coefficients]])),
            "volatility": ((*draw, "regime"), fit.volatility[None, None]),
        },
        "observed_data": {"y": (("time",), fit.data.to_numpy()[kept])},
        "constant_data": {"path": (("time",), fit.regimes.to_numpy()[kept])},
        "log_likelihood": {"y": ((*draw, "time"), loglik[None, None, kept])},
    }
    return _tree(groups, coords, _MAP, score_attributes(fit))


def parameter_tree(
    model: Model, posterior: Mapping[str, Any], loglik: np.ndarray | None, note: str = _MAP
) -> xr.DataTree:
    """For a model with a number per parameter. Arrays begin with (chain, draw)."""
    data, draw = model.data.dropna(), ("chain", "draw")
    groups: dict[str, dict[str, Any]] = {
        "posterior": {name: (draw, values) for name, values in posterior.items()},
        "observed_data": {"y": (("time",), data.to_numpy(copy=True))},
    }
    if loglik is not None:
        groups["log_likelihood"] = {"y": ((*draw, "time"), loglik)}
    runs = dict(zip(draw, map(np.arange, np.shape(next(iter(posterior.values())))), strict=True))
    return _tree(groups, _coords(data) | runs, note, score_attributes(model))


def point_tree(
    result: Scored,
    data: pd.Series | pd.DataFrame,
    regimes: pd.Series | pd.DataFrame,
    densities: Sequence[Any],
    innovations: pd.Series | pd.DataFrame | None = None,
) -> xr.DataTree:
    """One draw of any regime model, with NaN wherever `data` has it.

    For a DataFrame, `densities` is one sequence that all series share, or one per column.
    """
    nested = not isinstance(densities[0], MaxEntDensity)
    by_series = list(densities) if nested else [densities]
    n_regimes = max(map(len, by_series))
    order = max(len(density.lambdas) for group in by_series for density in group)
    lambdas = np.full((len(by_series), n_regimes, order), np.nan)
    statistics = np.full((len(by_series), n_regimes, len(STATISTICS)), np.nan)
    described = data if innovations is None else innovations
    values = described.to_numpy(np.float64).reshape(len(data), -1)
    paths = regimes.to_numpy(np.float64, na_value=np.nan).reshape(values.shape)
    loglik = np.full(values.shape, np.nan)
    for series, group in enumerate(by_series):
        columns = series if nested else slice(None)
        for k, density in enumerate(group):
            lambdas[series, k] = np.pad(density.lambdas, (0, order - len(density.lambdas)))
            moments = density.std(), density.mean(), density.skewness(), density.kurtosis()
            statistics[series, k], inside = moments, paths[:, columns] == k
            loglik[:, columns][inside] = density.logpdf(values[:, columns][inside])
    if not nested:
        lambdas, statistics = lambdas[0], statistics[0]
    loglik = loglik.reshape(1, 1, *data.shape)
    return build_tree(
        result, data, regimes, lambdas[None, None], statistics[None, None], _MAP, loglik
    )


def build_tree(
    result: Scored,
    data: pd.Series | pd.DataFrame,
    regimes: pd.Series | pd.DataFrame,
    lambdas: np.ndarray,
    statistics: np.ndarray,
    note: str,
    loglik: np.ndarray | None,
    predictions: np.ndarray | None = None,
) -> xr.DataTree:
    """The standard groups. Arrays begin with (chain, draw); `statistics` ends with STATISTICS."""
    n_chains, n_draws, *_, n_regimes, order = lambdas.shape
    coords = _coords(data)
    cell, draw = tuple(coords), ("chain", "draw")
    regime = (*draw, "regime") if lambdas.ndim == 4 else (*draw, "series", "regime")
    coords |= {"chain": np.arange(n_chains), "draw": np.arange(n_draws)}
    coords |= {"regime": np.arange(n_regimes), "power": np.arange(1, order + 1)}
    path = regimes.to_numpy(np.float64, na_value=np.nan, copy=True)
    groups: dict[str, dict[str, Any]] = {
        "posterior": {"lam": ((*regime, "power"), lambdas)}
        | {name: (regime, statistics[..., i].copy()) for i, name in enumerate(STATISTICS)},
        "observed_data": {"y": (cell, data.to_numpy(np.float64, copy=True))},
        "constant_data": {"path": (cell, path if np.isnan(path).any() else path.astype(np.int64))},
    }
    for name, values in (("log_likelihood", loglik), ("posterior_predictive", predictions)):
        if values is not None:
            groups[name] = {"y": (draw + cell, values)}
    return _tree(groups, coords, note, score_attributes(result))


def _tree(
    groups: Mapping[str, Any], coords: Mapping[str, Any], note: str, scores: dict[str, Any]
) -> xr.DataTree:
    attrs = {
        "inference_library": "tvent_pp",
        "inference_library_version": __version__,
        "note": note,
    }
    datasets = {name: _dataset(variables, coords, attrs) for name, variables in groups.items()}
    root = xr.Dataset(attrs=attrs | scores)
    return xr.DataTree.from_dict({"/": root, **datasets})


def _coords(data: pd.Series | pd.DataFrame) -> dict[str, Any]:
    coords = {"time": time_labels(data.index)}
    if isinstance(data, pd.DataFrame):
        coords["series"] = pd.Index([label_text(name) for name in data.columns], dtype=object)
    return coords


def time_labels(index: pd.Index) -> pd.Index:
    """Unique labels that ArviZ can plot and netCDF can hold: dates, numbers or text.

    Dates lose their zone and keep their clock time, or become UTC if that repeats. Labels that
    repeat all the same are replaced by positions.
    """
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type == "date":
        index = pd.to_datetime(index.astype(object))
    if isinstance(index, pd.DatetimeIndex):
        local = index.tz_localize(None)
        index = local if local.is_unique or index.tz is None else index.tz_convert(None)
    elif index.dtype.kind in "iufm" and not index.hasnans:
        index = pd.Index(index.to_numpy())
    else:
        index = pd.Index([label_text(label) for label in index], dtype=object)
    return index.rename(None) if index.is_unique else pd.Index(np.arange(len(index)))


def _dataset(
    variables: Mapping[str, Any], coords: Mapping[str, Any], attrs: Mapping[str, Any]
) -> xr.Dataset:
    dims = dict.fromkeys(dim for names, _ in variables.values() for dim in names)
    return xr.Dataset(variables, {dim: np.asarray(coords[dim]) for dim in dims}, dict(attrs))
