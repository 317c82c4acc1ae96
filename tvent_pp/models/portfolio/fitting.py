"""`tv.fit_portfolio`."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.annotations import OneOrMore, PanelLike
from ...core.arguments import RandomSeed, generator, non_negative, whole_numbers
from ...core.errors import ConvergenceWarning, DataWarning, InputError, holding_warnings, warn
from ...core.interrupts import interruptible
from ...core.parallel import one_thread
from ...core.summary import counted
from ...estimation.dependence.gaps import TScores, fit_pooled
from ...estimation.dependence.memory import fit_blend, memory_names
from ...estimation.dependence.networks import sparse_regimes
from ...estimation.dependence.regimes import (
    RegimeCandidate,
    log_densities_from_the_past,
    search_regimes,
)
from ...markov.filtering import forward_filter
from ...markov.labels import count_transitions
from ...paths.viterbi import count_switches
from ..ladder.fitting import estimate
from ..ladder.model import Ladder
from .copula import HALF_LIVES, OPENING_ROWS, Copula
from .inputs import as_returns, by_series
from .margins import fit_margins
from .model import Portfolio

_MOST_REGIMES = 8
_ANY_DOF = 30.0


@interruptible()
def fit_portfolio(
    data: PanelLike,
    n_regimes: OneOrMore[int] = (1, 2, 3, 4),
    *,
    penalty: float | None = None,
    measure: PanelLike | None = None,
    margins: Mapping[Any, Ladder] | None = None,
    random_seed: RandomSeed = 0,
    n_jobs: int | None = None,
    progressbar: bool = False,
) -> Portfolio:
    """Find the correlation regimes of several series, and fit a model of their joint risk.

    Parameters
    ----------
    data : DataFrame, dict of Series or (T, n) array
        Returns of 2 to 250 series, all in the same units. NaN is a missing value, so holidays and
        late starts need no filling. A constant column is riskless cash.
    n_regimes : int or ints
        The numbers of regimes to choose among, by evidence. At most 8.
    penalty : float, optional
        The graphical lasso's penalty, in units of correlation: 0 keeps every edge, and 1 none. By
        default each regime's edges are chosen by evidence.
    measure : DataFrame or dict of Series, optional
        A measure of each value's volatility, such as `true_range`, for some or all of the series.
    margins : dict of Ladder, optional
        Ladders to keep in place of new fits, by name: `book.margins`, when a series is added to
        `book` or dropped from it.
    random_seed : int, Generator or None
        Accepted like every fit's. This fit draws nothing, so every seed gives the same model.
    n_jobs : int, optional
        How many series to fit at once; by default as `joblib.parallel_config` says.
    progressbar : bool
        Whether to show progress through the series.

    Returns
    -------
    Portfolio
        The regimes, their networks, and forecasts for any weights.

    Notes
    -----
    Each series gets a ladder, and a t copula joins their one-step forecasts. A regime's edges are
    proposed by the P that maximises ln det P - tr(S·P) - penalty·|P|₁, for its correlations S, and
    are then fitted without the penalty.

    A row with under two values says nothing of correlation, and takes the regime of the rows beside
    it. A network is passed over if it understates a broad portfolio's variance by more than 1.5
    standard errors. `covariance()` usually gives a portfolio's volatility within 1% of the copula's
    own, which has no closed form.

    In a forecast, the weighted sum's own ladder has the odds 2·(1 + (κ / 5)²) against the copula,
    where κ is the sum of the holdings' variances over the variance of their sum. It has none if
    under 50 fitted rows have every holding.

    References
    ----------
    - Demarta and McNeil (2005). The t copula and related copulas. International Statistical Review
      73(1), 111-129.
    - Friedman, Hastie and Tibshirani (2008). Sparse inverse covariance estimation with the
      graphical lasso. Biostatistics 9(3), 432-441.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> returns = {name: tv.datasets.load(name).loc["2007":"2010"] for name in ("sp500", "wti")}
    >>> book = tv.fit_portfolio(returns)
    >>> lowest, *_, highest = (table.loc["sp500", "wti"] for table in book.correlations)
    >>> bool(lowest < 0.2 < 0.4 < highest)
    True
    >>> bool(book.forecast(weights={"sp500": 0.8, "wti": 0.2}).table["var_1"].iloc[0] < 0)
    True
    """
    generator(random_seed)
    counts = whole_numbers("n_regimes", n_regimes, 1, _MOST_REGIMES)
    penalty = None if penalty is None else non_negative("penalty", penalty)
    if not isinstance(margins, Mapping | None):
        raise InputError("margins must be a dict of ladders by name, such as book.margins.")
    frame, risky = as_returns(data)
    measures = by_series(measure, frame.columns, "measure")
    ladders, scores = fit_margins(risky, measures, margins or {}, n_jobs, progressbar)
    return with_copula(frame, ladders, scores, counts, penalty)


def with_copula(
    frame: pd.DataFrame,
    margins: dict[Hashable, Ladder],
    scores: np.ndarray,
    counts: tuple[int, ...],
    penalty: float | None,
) -> Portfolio:
    """The portfolio of fitted margins."""
    if len(margins) == 1:
        return _beside_cash(frame, margins, scores)
    with one_thread():
        pooled, dof = fit_pooled(scores)
        sample = TScores(scores, dof)
        states = search_regimes(sample, pooled, counts)
        path, networks = sparse_regimes(sample, _chosen(states, counts), penalty)
        order = np.argsort([np.linalg.inv(network.precision).sum() for network in networks])
        path, networks = order.argsort()[path].astype(np.int8), [networks[k] for k in order]
        moves = count_transitions(path, len(networks), 1.0)
        copula = Copula(
            pooled,
            dof,
            np.array([network.precision for network in networks]),
            moves / moves.sum(axis=1, keepdims=True),
            np.empty(0),
            dof,
            HALF_LIVES,
            OPENING_ROWS,
        )
        regimes = forward_filter(log_densities_from_the_past(sample, pooled, path), *copula.chain())
        blend = fit_blend(copula.memories(scores, regimes), scores, dof)
    if not blend.converged:
        warn(
            "The weights of the correlation forecast did not converge, so its likelihood may be "
            "too low. Look for series that nearly repeat each other, or long runs of one value.",
            ConvergenceWarning,
        )
    if unsolved := [str(k) for k, network in enumerate(networks) if not network.converged]:
        warn(
            f"The network of regime {', '.join(unsolved)} did not converge, so its edges and "
            "correlations may be off. Look for series that nearly repeat each other, or keep "
            "every edge with penalty=0.",
            ConvergenceWarning,
        )
    return Portfolio(
        frame,
        margins,
        _candidates(states),
        np.array([network.penalty for network in networks]),
        blend.converged and not unsolved and all(margin.converged for margin in margins.values()),
        0,
        replace(copula, weights=blend.weights, dof=blend.dof),
        scores,
        path,
        _factor_ladder(margins, pooled),
    )


def _factor_ladder(margins: dict[Hashable, Ladder], pooled: np.ndarray) -> Ladder:
    """Of the first principal component, which in each row is a mean of the series that it has."""
    loadings = np.linalg.eigh(pooled)[1][:, -1]
    scaled = pd.DataFrame(np.column_stack([each.data / each.centre for each in margins.values()]))
    values = (scaled * loadings).sum(axis=1, min_count=1) / (scaled.notna() @ np.abs(loadings))
    with holding_warnings():  # the margins have given them
        return estimate(values.set_axis(next(iter(margins.values())).data.index), None)


def _beside_cash(
    frame: pd.DataFrame, margins: dict[Hashable, Ladder], scores: np.ndarray
) -> Portfolio:
    """One risky series has no dependence to fit."""
    one, independence = np.ones((1, 1)), np.eye(len(memory_names(HALF_LIVES)))[-1]
    copula = Copula(one, _ANY_DOF, one[None], one, independence, _ANY_DOF, HALF_LIVES, OPENING_ROWS)
    table = pd.DataFrame({"n_switches": 0, "evidence": 0.0}, pd.RangeIndex(1, 2, name="n_regimes"))
    (ladder,), path = margins.values(), np.zeros(len(frame), np.int8)
    return Portfolio(frame, margins, table, np.zeros(1), ladder.converged, 0, copula, scores, path)


def _chosen(states: list[RegimeCandidate], counts: tuple[int, ...]) -> RegimeCandidate:
    if allowed := [state for state in states if len(state.fits) in counts]:
        return max(allowed, key=lambda state: state.evidence)
    warn(
        f"No path with {counts[0]} lasting regimes was found, so the fit has "
        f"{counted(len(states), 'regime')}. Leave n_regimes out, or use more data.",
        DataWarning,
    )
    return states[-1]


def _candidates(states: list[RegimeCandidate]) -> pd.DataFrame:
    columns = {
        "n_switches": [count_switches(state.path) for state in states],
        "evidence": [state.evidence - states[0].evidence for state in states],
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, len(states) + 1, name="n_regimes"))
