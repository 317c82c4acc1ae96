"""A ladder for a weighted sum of series, from the parameters of ladders that are fitted already.

It needs no search, so it is quick, smooth in the weights, and fixed by what a portfolio saves.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from .fitting import centre_of
from .model import Ladder

_ODD = ("lambda_1", "lambda_3", "sign", "sign_by_rung")  # they turn with the sign of the values


def borrowed(
    sums: pd.Series, factor: Ladder, parts: Sequence[Ladder], weights: np.ndarray
) -> Ladder:
    """On the rungs of `factor`, a ladder of what the parts share, and its calendar if that helps.

    The candidates are its parameters and the mean of the parts', each as they are, mirrored, and
    symmetric; and stiffer ones, for a hedge whose volatility hardly moves. They are averaged
    by their likelihood.
    """
    names = list(factor.params)
    is_odd = np.isin(names, _ODD)
    shares = weights * [part.centre for part in parts]
    shares /= np.abs(shares).sum()
    plain = [part.params | (part.plain_moves or {}) for part in parts]
    table = np.array([[own.get(name, 0.0) for name in names] for own in plain])
    points = np.where(is_odd, shares @ table, np.abs(shares) @ table), factor._point  # noqa: SLF001
    candidates = [np.where(is_odd, t * p, p) for p in points for t in (0, 1, -1)]
    candidates += [candidates[0] * np.where(np.isin(names, "stiffness"), t, 1) for t in (2, 4)]
    location = _location(sums, weights @ [part.location for part in parts])
    seasonal = replace(factor, data=sums, location=location)
    bare = replace(seasonal, seasonality=None, weekdays=np.ones(7))
    ladder, loglik = max(map(_centred, (bare, seasonal)), key=lambda own: own[1](candidates[0]))
    point = special.softmax(list(map(loglik, candidates))) @ np.array(candidates)
    return replace(ladder, params=dict(zip(names, point.tolist(), strict=True)))


def _centred(ladder: Ladder) -> tuple[Ladder, Callable[[np.ndarray], float]]:
    """At the scale of its data, with the log-likelihood of any parameters."""
    values, multipliers = ladder.data.to_numpy(), ladder._multipliers()  # noqa: SLF001
    centre = centre_of(values, ladder.location, multipliers, ladder.constants)
    ladder = replace(ladder, centre=centre)
    likelihood = ladder._likelihood(values, multipliers)  # noqa: SLF001
    units = np.log(centre * multipliers)[~np.isnan(values)].sum()
    return ladder, lambda point: np.log(likelihood.probabilities(point).evidence).sum() - units


def _location(sums: pd.Series, expected: float) -> float:
    """What is expected, unless the mean is over two standard errors from it."""
    gap, noise = sums.mean() - expected, 4 * sums.sem() ** 2
    return float(expected + gap * (1 - noise / max(gap**2, noise)))
