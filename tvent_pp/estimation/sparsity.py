"""The paper's second stage: l1 bounds per regime, drawn from the unregularised solution."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.progress import track
from ..maxent.lambda_step import Prior, l1_path, lambda_step, min_regime_size
from .alternation import MAX_ITER, converge, descend
from .finishing import Candidate
from .problem import calmest_first
from .search import search

_MOVES = 8


def sparse_candidates(
    start: Candidate, score: Callable[[Candidate], float], seed: int, progressbar: bool
) -> list[tuple[str, Candidate]]:
    """Regime by regime from the most turbulent, keeping each change that lowers `score`.

    The widest bound that removes coefficients gives an "l1" candidate. As a bound also shrinks
    the coefficients that it keeps, the lower order is then refitted without it.
    """
    regimes = calmest_first(start[1].shapes, start[1].path)
    best = start[0].restricted_to(regimes), start[1].restricted_to(regimes)
    rng, tried = np.random.default_rng(seed), []
    for regime in track(range(len(regimes))[::-1], len(regimes), "Sparsifying", progressbar):
        problem, state = best
        moments, order = problem.moments(state.path)[regime], problem.priors[regime].order
        if moments.weight < min_regime_size(order):
            continue
        for bound, estimate in l1_path(moments, state.shapes[regime]):
            remaining = len(np.trim_zeros(estimate.shape.lambdas, "b"))
            if not 2 <= remaining < order:
                continue
            order = remaining
            bounded = problem.priors[regime]._replace(l1_bound=bound)
            for stage, prior in (("l1", bounded), ("refit", Prior(order))):
                priors, shapes = list(problem.priors), list(state.shapes)
                priors[regime], shapes[regime] = prior, lambda_step(moments, prior).shape
                changed = replace(problem, priors=tuple(priors))
                known = [descend(changed, shapes, state.prices, path=state.path)]
                found = search(changed, rng, 0, _MOVES if stage == "refit" else 0, known=known)
                candidate = changed, converge(changed, found, MAX_ITER)
                tried.append((stage, candidate))
                best = min(best, candidate, key=score)
    return tried
