"""What the past of a weighted sum itself says of its risk, and how far that corrects the copula.

The two forecasts' quantiles are averaged. Each margin's volatility has an error of its own, and
those errors do not cancel where the holdings do, so a hedge rests on its own past almost alone.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ...risk.aggregation import edges_of, no_edges
from ...risk.horizons import laws_ahead, origins_of
from ..ladder.borrowing import borrowed
from .margins import run_margins

if TYPE_CHECKING:
    from ..ladder.model import Ladder
    from .model import Portfolio

_ROUNDING = 1e-9  # of a sum, over the sizes of its terms


class OwnPast(NamedTuple):
    """Each has a value for every row to forecast."""

    edges: np.ndarray  # (2, rows, edges) histograms of each step's value, and of the sum up to it
    trust: np.ndarray  # their share in the forecast
    hedged: np.ndarray  # from 0 to 1: how much of the copula's error comes of holdings that cancel
    is_zero: np.ndarray  # whether the sum has never been anything else


def own_past(
    book: "Portfolio", later: pd.DataFrame, holdings: np.ndarray, spreads: np.ndarray, horizon: int
) -> OwnPast:
    """`holdings` are each row's, and `spreads` the series' volatilities at each row's origin."""
    copula, factor, known = book._copula, book._factor, book._risky  # noqa: SLF001
    size, margins, n_fitted = len(later), list(book.margins.values()), len(known) - book.n_updated
    found = OwnPast(no_edges(2, size), np.zeros(size), np.zeros(size), np.zeros(size, bool))
    # Weights in the same proportions share a ladder.
    scales = holdings[np.arange(size), np.abs(holdings).argmax(axis=1)]
    mixes = (holdings / np.where(scales, scales, 1)[:, None]).round(12)
    distinct, mix_of = np.unique(mixes, axis=0, return_inverse=True)
    for number, mix in enumerate(distinct):
        rows, held = np.flatnonzero(mix_of == number), np.flatnonzero(mix)
        past, future = (
            pd.Series(weighted_sums(t.to_numpy(), mix), t.index) for t in (known, later)
        )
        both, origins = np.r_[past, future], origins_of(size, horizon)[rows]
        fitted, latest = past.iloc[:n_fitted], len(past) - 1 + origins
        if len(held) == 1 and (factor is not None or horizon > 1 or len(margins) == 1):
            found.trust[rows], ladder = 1.0, margins[held[0]]
            predictions = ladder.predictions(future)
        elif factor is None or fitted.count() < copula.own_rows:
            continue
        elif fitted.nunique() == 1:
            found.is_zero[rows] = (np.abs(both) > 0).cumsum()[latest] == 0
            continue
        else:
            ladder = borrowed(fitted, factor, margins, mix).extended(past.iloc[n_fitted:])
            predictions = ladder.predictions(future.iloc[: rows[-1] + 1])
            own = predictions.density.take(origins).mean_and_std()[1]
            gross = ((spreads[rows] * mix / own[:, None]) ** 2).sum(axis=1)
            cancelling = (gross / copula.hedge_variance) ** 2
            # The sum is unknown wherever one holding is, while the copula still sees the others.
            seen = pd.Series(~np.isnan(both)).ewm(alpha=1 - ladder.constants.level_decay).mean()
            odds = copula.own_odds * (1 + cancelling) * seen.to_numpy()[latest]
            found.trust[rows], found.hedged[rows] = odds / (1 + odds), cancelling / (1 + cancelling)
        for which, part, law in laws_ahead(predictions, rows, horizon, ladder.horizon_constants):
            found.edges[np.ix_(which, part)] = np.sort(edges_of(law) * scales[part, None])
    return found


def correct_hedges(
    book: "Portfolio", paths: np.ndarray, later: pd.Index, rng: np.random.Generator
) -> None:
    """Make each hedge of near twins follow its own past, in (draws, steps, risky series) paths."""
    for mix, loadings, ladder in _twin_hedges(book):
        own = np.zeros(paths.shape[:2])
        if ladder is not None:
            own = ladder.predictions(pd.Series(np.nan, later)).simulate(len(paths), rng)
        change = own - paths @ mix
        for place, loading in enumerate(loadings):
            paths[..., place] += loading * change


def with_own_hedges(
    book: "Portfolio", matrices: np.ndarray, later: pd.DataFrame, horizon: int
) -> np.ndarray:
    """The risky series' covariance at each row, as `correct_hedges` leaves it."""
    for mix, loadings, ladder in _twin_hedges(book):
        variances = _ROUNDING * (matrices @ mix @ mix)  # which keeps them positive definite
        if ladder is not None:
            values = pd.DataFrame(weighted_sums(later.to_numpy(), mix), later.index)
            variances = run_margins({0: ladder}, values, horizon).volatilities[:, 0] ** 2
        rest = np.eye(len(mix)) - np.outer(loadings, mix)
        matrices = rest @ matrices @ rest.T + variances[:, None, None] * np.outer(
            loadings, loadings
        )
    return (matrices + matrices.mT) / 2


def _twin_hedges(book: "Portfolio") -> Iterator[tuple[np.ndarray, np.ndarray, "Ladder | None"]]:
    """The principal components that have next to no variance.

    Each has its weights, the series' loadings on it, and its ladder unless it is exactly zero.
    """
    copula, factor, known = book._copula, book._factor, book._risky  # noqa: SLF001
    n_fitted, margins = len(known) - book.n_updated, list(book.margins.values())
    whole = known.iloc[:n_fitted].dropna()
    if factor is None or len(whole) < max(copula.own_rows, 10 * len(margins)):
        return
    if not (spreads := whole.std().to_numpy()).all():
        return
    variances, components = np.linalg.eigh(whole.corr())
    for component in components.T[variances < copula.twin_variance]:
        mix, ladder = component / spreads, None
        past = pd.Series(weighted_sums(known.to_numpy(), mix), known.index)
        if (fitted := past.iloc[:n_fitted]).std() > _ROUNDING:
            ladder = borrowed(fitted, factor, margins, mix).extended(past.iloc[n_fitted:])
        yield mix, component * spreads, ladder


def weighted_sums(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """NaN where a series that is held has no value, and exactly 0 where only rounding is left."""
    terms = values[:, weights != 0] * weights[weights != 0]
    sums = terms.sum(axis=1)
    return np.where(np.abs(sums) < _ROUNDING * np.abs(terms).sum(axis=1), 0.0, sums)


def past_shares(table: pd.DataFrame, weights: np.ndarray) -> np.ndarray:
    """Each held series' part in the mean square of the weighted sum."""
    terms = table.loc[:, weights != 0].dropna().to_numpy() * weights[weights != 0]
    products = terms.sum(axis=1) @ terms
    return products / products.sum()
