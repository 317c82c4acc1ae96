"""`tv.fit_multivariate`."""

import numpy as np
import pandas as pd

from ...core.annotations import OneOrMore, PanelLike
from ...core.arguments import RandomSeed, generator, whole_numbers
from ...core.errors import ConvergenceWarning, DataWarning, InputError, warn
from ...core.interrupts import interruptible
from ...core.limits import MAX_REGIMES
from ...core.parallel import one_thread
from ...core.summary import counted
from ...estimation.multivariate.search import search_regimes
from ...markov.labels import count_transitions
from ...paths.segments import segment_rule
from ...paths.viterbi import count_switches, fill_gaps
from .inputs import as_features
from .model import Multivariate

SWITCH_ODDS = 10.0  # labels then flip about as often as simulated regimes do


@interruptible()
def fit_multivariate(
    data: PanelLike,
    n_regimes: OneOrMore[int] | None = None,
    *,
    min_length: int | None = None,
    n_breaks: int | None = None,
    random_seed: RandomSeed = 0,
) -> Multivariate:
    """Find one path of regimes in several features: their means, spreads, shapes and correlations.

    Parameters
    ----------
    data : DataFrame, dict of Series or (T, n) array
        1 to 250 features in any units, with up to 5,000,000 values. NaN is a missing value, so
        holidays and late starts need no filling. A constant column is left out with a warning.
    n_regimes : int or ints, optional
        The number of regimes, or those to choose among. By default the evidence chooses.
    min_length : int, optional
        The fewest rows in a segment of the fitted path.
    n_breaks : int, optional
        The exact number of switches in the fitted path.
    random_seed : int, Generator or None
        Accepted like every fit's. This fit draws nothing, so every seed gives the same model.

    Returns
    -------
    Multivariate
        The regimes, what sets them apart, and `update` for real-time labels.

    Notes
    -----
    Each column becomes normal scores, less what its own last two values predict. In a regime these
    are a multivariate t, corrected to a column's histogram where its shape differs. Only the
    columns that the evidence keeps differ between regimes.

    References
    ----------
    Horenko, Marchenko and Gagliardini, "On a computationally-scalable sparse formulation of the
    multidimensional and non-stationary maximum entropy principle".

    Examples
    --------
    >>> import numpy as np
    >>> import tvent_pp as tv
    >>> table = np.random.default_rng(0).normal(size=(600, 4))
    >>> table[200:400, 2] += 3
    >>> states = tv.fit_multivariate(table)
    >>> states.n_regimes, len(states.segments()), int(states.importance.idxmax())
    (2, 3, 2)
    """
    generator(random_seed)
    asked = None if n_regimes is None else whole_numbers("n_regimes", n_regimes, 1, MAX_REGIMES)
    frame, used = as_features(data)
    observed = frame.notna().any(axis=1).to_numpy()
    table = frame.to_numpy()[observed]
    rule = segment_rule(min_length, n_breaks, len(table), asked)
    counts = rule.regime_counts(asked or range(1, MAX_REGIMES + 1), len(table))
    if not counts:
        raise InputError(f"{len(table)} rows cannot hold {n_regimes} regimes. Lower n_regimes.")
    with one_thread():
        kept, transformation, trials, (problem, found, _) = search_regimes(table, counts, rule)
    if problem.n_regimes not in counts:
        warn(
            f"No path with {counts[0]} lasting regimes was found, so the fit has "
            f"{counted(problem.n_regimes, 'regime')}. Leave n_regimes out, or use more data.",
            DataWarning,
        )
    if not found.converged:
        warn(
            "The regimes' estimates did not converge, so their evidence may be too low. Look for "
            "columns with few values, or ones that nearly repeat each other.",
            ConvergenceWarning,
        )
    order, (laws, *_, gains) = problem.regimes_in_order(found), found.params[0]
    path = np.argsort(order)[found.path].astype(np.int8)
    moves = count_transitions(path, len(order), 1.0)
    candidates = {
        "n_switches": [count_switches(trial.solution.path) for trial in trials],
        "evidence": [trial.log_evidence - trials[0].log_evidence for trial in trials],
    }
    return Multivariate(
        frame,
        pd.DataFrame(candidates, pd.RangeIndex(1, len(trials) + 1, name="n_regimes")),
        found.converged,
        rule.min_length,
        rule.n_breaks,
        SWITCH_ODDS,
        0,
        used,
        kept,
        transformation,
        laws.in_order(order),
        trials[0].solution.params[0].laws,
        moves / moves.sum(axis=1, keepdims=True),
        gains,
        fill_gaps(path, observed),
    )
