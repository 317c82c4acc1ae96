"""What a posterior sample says of each time in a user's own Markov series."""

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pytensor.tensor import TensorVariable

from ..core.errors import InputError, TVEntropyWarning, warn
from ..markov.gradients import check_steps, marginals
from .series_graph import (
    REMEDY,
    at_each_draw,
    axis_labels,
    check_possible,
    checked_model,
    find_series,
    gaps_in,
    markov_series,
    observed_data,
    posterior_of,
    row_labels,
    time_shape,
)
from .trace_scores import OTHER_DATA


def regime_probabilities(
    trace: xr.DataTree, name: str | None = None, *, model: pm.Model | None = None
) -> pd.DataFrame:
    """Each regime's probability at each time, averaged over the posterior draws in `trace`.

    Parameters
    ----------
    trace : xarray.DataTree
        What `pm.sample` returned.
    name : str, optional
        That of a `MarkovMixture` or `RegimeSwitching`. It is needed only if the model has several.
    model : pymc.Model, optional
        By default the model of the enclosing `with` block.

    Returns
    -------
    pandas.DataFrame
        A row per time and a column per regime. For a batch of series the rows have a MultiIndex.

    Raises
    ------
    InputError
        If the series has no likelihood at some draw, as when a value lies outside the support.

    Examples
    --------
    >>> import pymc as pm, xarray as xr, tvent_pp as tv
    >>> with pm.Model() as model:
    ...     stay, lam = pm.Beta("stay", 20, 1), [[0.0, 200.0], [0.0, 4.0]]  # calm, and turbulent
    ...     moves = [[stay, 1 - stay], [1 - stay, stay]]
    ...     y = tv.RegimeSwitching("y", lam, moves, -10, 10, observed=[0.1, -0.2, 6.0, -7.0])
    >>> draws = xr.Dataset({"stay": (("chain", "draw"), [[0.90, 0.95]])})
    >>> trace = xr.DataTree.from_dict({"posterior": draws})  # in the place of pm.sample()
    >>> tv.regime_probabilities(trace, model=model).idxmax(axis=1).tolist()
    [0, 0, 1, 1]
    """
    model, _ = checked_model("regime_probabilities", model), posterior_of(trace, by_draw=False)
    series, n_draws, total = find_series(model.basic_RVs, name), 0, np.zeros((1, 1, 1))
    for value, chains in at_each_draw(trace, model, series):
        logliks, smoothed, _, _ = marginals(*chains)
        check_possible(series.name, logliks)
        n_draws, total, shape = n_draws + 1, total + smoothed, time_shape(series, value)
    index, columns = row_labels(model, series, shape), pd.RangeIndex(total.shape[-1], name="regime")
    return pd.DataFrame(total.reshape(len(index), -1) / n_draws, index, columns)


def compute_log_likelihood(trace: xr.DataTree, *, model: pm.Model | None = None) -> xr.DataTree:
    """`pm.compute_log_likelihood`, but with a term for each value of a Markov series.

    Each term is the value's log density given those before it, so a series' terms sum to the one
    number that PyMC gives. `az.loo` and `az.compare` need the terms; `tv.compare` takes either.

    Parameters
    ----------
    trace : xarray.DataTree
        What `pm.sample` returned. Its `log_likelihood` group is added or replaced.
    model : pymc.Model, optional
        By default the model of the enclosing `with` block. Its other observed variables get
        PyMC's own terms.

    Returns
    -------
    xarray.DataTree
        `trace` itself. Missing values have no term, so a batch of series with gaps has the one
        dimension `<name>_observed` in the place of its own.

    Examples
    --------
    >>> import pymc as pm, xarray as xr, tvent_pp as tv
    >>> with pm.Model() as model:
    ...     stay, lam = pm.Beta("stay", 20, 1), [[0.0, 200.0], [0.0, 4.0]]  # calm, and turbulent
    ...     moves = [[stay, 1 - stay], [1 - stay, stay]]
    ...     y = tv.RegimeSwitching("y", lam, moves, -10, 10, observed=[0.1, -0.2, 6.0, -7.0])
    >>> draws = xr.Dataset({"stay": (("chain", "draw"), [[0.90, 0.95]])})
    >>> trace = xr.DataTree.from_dict({"posterior": draws})  # in the place of pm.sample()
    >>> tv.compute_log_likelihood(trace, model=model)["log_likelihood"]["y"].shape
    (1, 2, 4)
    """
    model, posterior = checked_model("compute_log_likelihood", model), posterior_of(trace)
    if not model.observed_RVs:
        raise InputError("The model has no likelihood. It needs a variable with observed=.")
    ours = markov_series(model.observed_RVs)
    terms = {series.name: _terms(trace, posterior, model, series) for series in ours}
    group = xr.Dataset()
    if others := [rv.name for rv in model.observed_RVs if rv.name not in terms]:
        group = pm.compute_log_likelihood(
            trace, var_names=others, model=model, extend_inferencedata=False, progressbar=False
        )
    if lost := [name for name in others if not np.isfinite(group[name]).all()]:
        warn(
            f"Some terms of {', '.join(lost)} are not finite, as when a value lies outside the "
            f"support, so az.loo and tv.compare cannot use them. {REMEDY}",
            TVEntropyWarning,
        )
    # Merging would align the dimensions, and so put the gaps back for the sake of other variables.
    labels = {dim: group.indexes[dim] for dim in group.indexes}
    for name, found in terms.items():
        last = found.dims[-1]
        if not labels.setdefault(last, found.indexes[last]).equals(found.indexes[last]):
            found = found.rename({last: f"{name}_observed"})
        group[name] = found
    sampled = trace["observed_data"].data_vars if "observed_data" in trace.children else {}
    for rv in model.observed_RVs:
        if rv.name in sampled and not _is_same(
            sampled[rv.name].to_numpy(), observed_data(model, rv)
        ):
            group[rv.name].attrs[OTHER_DATA] = 1  # fair for a holdout's score, but not for BIC
    trace["log_likelihood"] = group
    return trace


def _terms(
    trace: xr.DataTree, posterior: xr.Dataset, model: pm.Model, series: TensorVariable
) -> xr.DataArray:
    name, runs = series.name, (posterior.sizes["chain"], posterior.sizes["draw"])
    for i, (value, chains) in enumerate(at_each_draw(trace, model, series)):
        if not i:
            seen = ~gaps_in(series, value)
            table = np.empty((runs[0] * runs[1], *seen.shape))
        table[i] = _one_step_terms(name, *chains).reshape(seen.shape)
    if not i:  # no parameter bears on this series
        table[1:] = table[0]
    axes = axis_labels(model, series, seen.shape)
    dims = [labels.name or f"{name}_dim_{axis}" for axis, labels in enumerate(axes)]
    coords = {dim: posterior[dim].to_numpy() for dim in ("chain", "draw")}
    coords |= {d: labels.to_flat_index().rename(None) for d, labels in zip(dims, axes, strict=True)}
    terms = xr.DataArray(table.reshape(*runs, *seen.shape), coords, list(coords))
    # A gap's term would be 0 in every draw, which ArviZ counts as a value and cannot smooth.
    if seen.all():
        return terms
    if seen.ndim == 1:
        return terms[..., seen]
    kept = f"{name}_observed"
    places = dict(zip(dims, (xr.Variable(kept, at) for at in np.nonzero(seen)), strict=True))
    terms = terms.isel(places).rename({dim: f"{name}_{dim}" for dim in dims})
    return terms.assign_coords({kept: np.arange(seen.sum())})


def _one_step_terms(
    name: str, table: np.ndarray, transition: np.ndarray, initial: np.ndarray
) -> np.ndarray:
    """The log density of each value given those before it, as (chains, times).

    The likelihood's gradient in one step's matrix is the filter's probabilities before that step
    times a row about all that follows. So its row sums give the filter, with no second pass.
    """
    n_chains, n_times, size = table.shape
    check_steps(transition.shape[1], n_times)
    moves = np.broadcast_to(transition, (n_chains, n_times - 1, size, size)).copy()
    logliks, _, slopes, _ = marginals(table, moves, initial)
    check_possible(name, logliks)
    filtered = np.einsum("btik->bti", slopes)
    filtered /= np.einsum("bti->bt", filtered)[..., None]
    predicted = np.concatenate([initial[:, None], np.einsum("bti,btik->btk", filtered, moves)], 1)
    with np.errstate(divide="ignore"):
        terms = np.logaddexp.reduce(np.log(predicted) + table, axis=2)
    if np.allclose(terms.sum(axis=1), logliks, rtol=1e-9, atol=1e-6):
        return terms
    # Past zero transitions, a regime can win from odds too long for a float. This is slow but sure.
    starts = ((table[:, : t + 1].copy(), moves[:, :t].copy()) for t in range(n_times))
    return np.diff([marginals(*start, initial)[0] for start in starts], axis=0, prepend=0).T


def _is_same(a: np.ndarray, b: np.ndarray) -> bool:
    return np.array_equal(a.ravel(), b.ravel(), equal_nan=True)
