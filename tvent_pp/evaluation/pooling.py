"""`tv.pool`: one forecast from several models, weighted by how they have done so far."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.annotations import OneOrMore, SeriesLike
from ..core.errors import InputError
from ..markov.filtering import forward_filter
from ..models.forecast import Forecast
from ..models.measured import later_measures
from ..models.result import Model, as_model
from ..risk.inputs import as_levels
from ..risk.later import as_future
from ..risk.mixture import Mixture, column_names, risk_columns

SHARE = 0.001  # of all weight, spread evenly again at each step so that any model can come back


def pool(
    models: Mapping[Any, Model] | Sequence[Model],
    new_data: SeriesLike | None = None,
    levels: OneOrMore[float] = (0.05, 0.01),
    *,
    measure: SeriesLike | None = None,
) -> Forecast:
    """Mix the one-step predictive densities of `models`, a dict by name or a list.

    Weights start equal, since scores on the fitted data would flatter the most flexible model.
    Each value of `new_data` then updates them by Bayes's rule, for the rows after it. They are in
    the result's `weights`.

    Parameters
    ----------
    models : dict or list
        Models of one series, fitted up to the same time.
    new_data : array, list, Series or one-column DataFrame, optional
        Values that follow the fitted ones. Each is forecast from those before it.
    levels : float or floats
        The tail probabilities of the VaR and expected shortfall: 0.01 for a 99% VaR.
    measure : array, list or Series, optional
        The measure of each value of `new_data`, for the models that were fitted with one.

    Returns
    -------
    Forecast
        The mixture's risk, with each model's share at each row in `weights`.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500")
    >>> past, later = x.loc["2005":"2007"], x.loc["2008"]
    >>> models = {"tv": tv.fit(past, 2, order=4), "gjr": tv.fit_baseline(past, "gjr")}
    >>> tv.pool(models, later).weights.iloc[0].to_dict()
    {'tv': 0.5, 'gjr': 0.5}
    """
    members, levels = _as_members(models), as_levels(levels)
    futures = [as_future(model.data, new_data) for model in members.values()]
    index, values = futures[0].index, futures[0].to_numpy()
    measures = later_measures(list(members.values()), measure, new_data)
    parts = [model.given(measures).predictions(futures[0]).density for model in members.values()]
    scores, seen = np.full((len(values), len(parts)), np.nan), np.flatnonzero(~np.isnan(values))
    scores[seen] = np.column_stack([part.take(seen).logpdf(values[seen]) for part in parts])
    even = np.full(len(parts), 1 / len(parts))
    weights, _, _ = forward_filter(scores, (1 - SHARE) * np.eye(len(parts)) + SHARE * even, even)
    risks = risk_columns(Mixture.pooled(parts, weights), values, levels)
    return Forecast(
        pd.DataFrame(risks, index, column_names(levels)),
        levels,
        "Pool",
        weights=pd.DataFrame(weights, index, list(members)),
    )


def _as_members(models: Any) -> dict[str, Model]:
    if not isinstance(models, Mapping | list | tuple) or not models:
        raise InputError(
            "models must be a dict or a list of fitted models, such as "
            "{'ladder': ladder, 'gjr': gjr}."
        )
    given = list(models.values() if isinstance(models, Mapping) else models)
    checked = [as_model(model, "Each of models") for model in given]
    names = list(map(str, models)) if isinstance(models, Mapping) else [m.label for m in checked]
    if len(set(names)) < len(names):
        raise InputError(f"Two models share a name among {names}. Name them in a dict.")
    endings = [model.data.to_numpy()[-min(len(m.data) for m in checked) :] for model in checked]
    if not all(np.allclose(end, endings[0], rtol=1e-9, atol=0, equal_nan=True) for end in endings):
        raise InputError(
            "The models were not fitted to the same series up to the same time. Refit them on "
            "data that ends together, in the same units."
        )
    return dict(zip(names, checked, strict=True))
