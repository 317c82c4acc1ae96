"""`tv.sample_predictions`: a Markov series' missing values, given its observed ones."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from ..core.arguments import RandomSeed, draw_seeds, generator
from ..core.errors import InputError
from .markov_ops import Marginals, PriorPaths
from .series_arguments import first_place
from .series_graph import (
    COVARIATES,
    at_each_draw,
    axis_labels,
    check_possible,
    checked_model,
    markov_series,
    observed_data,
    posterior_of,
)


def sample_predictions(
    trace: xr.DataTree, model: pm.Model | None = None, *, random_seed: RandomSeed = None
) -> xr.DataTree:
    """Draw a Markov series' missing values given its observed ones, once for each posterior draw.

    Blanks at the end are a forecast from today's regime, and blanks inside are imputed. Each draw
    samples a whole path of regimes given the data, so its values hang together.

    Parameters
    ----------
    trace : xarray.DataTree
        What `pm.sample` returned. It is left as it is.
    model : pymc.Model, optional
        By default the model of the enclosing `with` block. Its data are used as they are now, so
        `pm.set_data` can bring new values, and NaN for the times to forecast.
    random_seed : int or numpy.random.Generator, optional
        For repeatable draws.

    Returns
    -------
    xarray.DataTree
        Its group `predictions` has each observed `tv.MarkovMixture` or `tv.RegimeSwitching` at its
        whole length, by chain and draw. A value that was observed is the same in every draw.

    Examples
    --------
    >>> import numpy as np, pymc as pm, xarray as xr, tvent_pp as tv
    >>> with pm.Model() as model:
    ...     stay, counts = pm.Beta("stay", 20, 1), [1, 0, 48, 52, np.nan, np.nan]
    ...     moves = [[stay, 1 - stay], [1 - stay, stay]]
    ...     y = tv.MarkovMixture("y", moves, pm.Poisson.dist([1, 50]), observed=counts)
    >>> draws = xr.Dataset({"stay": (("chain", "draw"), np.full((1, 100), 0.95))})
    >>> trace = xr.DataTree.from_dict({"posterior": draws})  # in the place of pm.sample()
    >>> ahead = tv.sample_predictions(trace, model, random_seed=0)["predictions"]["y"][..., 4:]
    >>> bool(ahead.median() > 40)
    True
    """
    model, posterior = checked_model("sample_predictions", model), posterior_of(trace)
    ours = markov_series(model.observed_RVs)
    if not any(np.isnan(observed_data(model, series)).any() for series in ours):
        raise InputError(
            "The model has no observed tv.MarkovMixture or tv.RegimeSwitching with a missing "
            "value. For a forecast, append a NaN for each time ahead, as with pm.set_data."
        )
    runs = {dim: posterior[dim].to_numpy() for dim in ("chain", "draw")}
    group = xr.Dataset()
    for series, seed in zip(ours, draw_seeds(generator(random_seed), len(ours)), strict=True):
        data, rows = observed_data(model, series), []
        axes = axis_labels(model, series, data.shape)
        graph = partial(_given_the_rest, series.owner.op)
        for _, (logliks, filled) in at_each_draw(trace, model, series, graph, seed):
            check_possible(series.name, logliks)
            if np.isnan(filled).any():
                place = first_place(np.isnan(filled), axes)
                raise InputError(f"{series.name} cannot be drawn at {place}. {COVARIATES}")
            rows.append(filled)
        coords = runs | {
            labels.name or f"{series.name}_dim_{axis}": labels.to_flat_index().rename(None)
            for axis, labels in enumerate(axes)
        }
        table = np.reshape(rows, (*map(len, runs.values()), *data.shape))
        group[series.name] = xr.DataArray(table, coords, list(coords))
    return xr.DataTree.from_dict({"predictions": group})


def _given_the_rest(op: Any, value: Any, chains: Any, inputs: Any) -> list[TensorVariable]:
    """The log-likelihoods, and the series with its gaps filled.

    Given the data, the path is again a Markov chain. The chance of each step in it is the step's
    prior chance times the log-likelihood's gradient in that chance.
    """
    (table, transition, initial), components = chains, op.chain(*inputs).components
    n_chains, n_times, _ = tuple(table.shape)
    n_steps = pt.where(pt.eq(transition.shape[1], 1), n_times - 1, transition.shape[1])
    moves = transition[:, pt.minimum(pt.arange(n_steps), transition.shape[1] - 1)]
    logliks, smoothed, slopes, _ = Marginals()(table, moves, initial)
    rng, shares = pt.random.uniform(
        size=(n_chains, n_times), rng=pt.random.shared_rng(seed=None), return_next_rng=True
    )
    gaps = components.gaps(value)
    path = PriorPaths()(shares, moves * slopes, smoothed[:, 0]).reshape(tuple(gaps.shape))
    draws = op.values(rng, path, components, *inputs[5:], wanted=gaps)[1]
    filled = pt.where(pt.shape_padright(gaps, components.n_core), draws, value)
    return [logliks, filled.astype("int64") if components.is_discrete else filled]
