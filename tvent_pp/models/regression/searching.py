"""The search under each kind of noise: shared or switching, autocorrelated, or on a ladder."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.errors import holding_warnings
from ...estimation.regression.emission import RegressionEmission
from ...estimation.regression.search import Chain, best_chain
from ..ladder.fitting import MAX_SIZE, estimate
from ..ladder.model import Ladder
from ..recursive import MIN_SIZE
from .terms import RegressionSettings, carried_noise

_LADDER_PARAMETERS = 3  # what its priors leave free, about as many as a GARCH has
_HARMLESS, _HIGHEST = 0.15, 0.99  # autocorrelations of the noise


class Candidate(NamedTuple):
    chain: Chain
    log_evidence: float  # of the rows before any transformation
    autocorrelation: float = 0.0
    ladder: Ladder | None = None


def best_candidate(
    plain: RegressionEmission,
    complete: pd.Series,
    unit: float,
    settings: RegressionSettings,
    has_lags: bool,
) -> Candidate:
    """`plain` holds the rows that are `complete`, with y divided by `unit`.

    Noise that is autocorrelated, or whose size clusters, would pass for regimes. So each is a
    rival, with the rows transformed to take it out (Prais-Winsten, and weighted least squares).
    """
    rng, kept = np.random.default_rng(settings.seed), complete.to_numpy()
    size, price = int(kept.sum()), math.log(kept.sum()) / 2
    kinds = {"auto": [False, True], "switching": [True]}.get(settings.noise, [False])
    if settings.noise == "auto" and not any(plain.changes) and settings.fewest_regimes > 1:
        kinds = [True]

    def whitened(rho: float) -> tuple[RegressionEmission, float]:
        _, shares, widths = (each[kept] for each in carried_noise(kept, rho))
        rows = (plain.rows - shares * np.roll(plain.rows, 1, axis=1)) / widths
        return replace(plain, rows=rows), float(np.log(widths).sum()) + price * (rho > 0)

    def searched(rho: float) -> Candidate:
        emission, cost = whitened(rho)
        chains = [
            best_chain(replace(emission, switching=k), settings.n_regimes, settings.rule, rng)
            for k in kinds
        ]
        chain = max(chains, key=lambda chain: round(chain.log_evidence, 3))
        return Candidate(chain, chain.log_evidence - cost, rho)

    tried = [searched(0.0)]
    if settings.n_regimes is None and not has_lags:
        # One line's residuals overstate it if there are regimes, and false regimes understate it.
        least = max(_HARMLESS, math.sqrt(2 * price / size))
        for step in range(3):
            source = tried[0] if step == 1 else max(tried, key=lambda each: each.log_evidence)
            left = _residuals(plain, source.chain) if step else plain.residuals([plain.pooled])[0]
            rho = _autocorrelation(left)
            if rho > least and all(abs(rho - each.autocorrelation) > 0.05 for each in tried):
                tried.append(searched(rho))
    best = max(tried, key=lambda each: each.log_evidence)
    even, cost = whitened(best.autocorrelation)
    if settings.noise != "ladder":
        possible = kinds == [False, True] and 2 * MIN_SIZE <= size <= len(kept) <= MAX_SIZE
        exact = min(line.scale for line in best.chain.found.params) <= plain.least_scale
        if exact or not (possible and _clusters(_residuals(even, best.chain))):
            return best

    def on_ladder(last: Candidate) -> Candidate:
        residuals = pd.Series(np.nan, complete.index)
        residuals[kept] = unit * _residuals(even, last.chain)
        with holding_warnings():
            ladder = estimate(residuals, None, last.ladder)
        volatility = ladder.conditional_volatility.to_numpy()[kept] / unit
        least = even.least_scale / float(np.median(volatility))
        scaled = replace(even, rows=even.rows / volatility, least_scale=least)
        chain = best_chain(scaled, settings.n_regimes, settings.rule, rng)
        paid = cost + float(np.log(volatility).sum()) + _LADDER_PARAMETERS * price
        return Candidate(chain, chain.log_evidence - paid, last.autocorrelation, ladder)

    rival = on_ladder(best)
    if len(rival.chain.found.params) > 1:  # the first residuals may have held the line's changes
        rival = on_ladder(rival)
    return rival if settings.noise == "ladder" or rival.log_evidence > best.log_evidence else best


def _residuals(emission: RegressionEmission, chain: Chain) -> np.ndarray:
    return (chain.found.probabilities * emission.residuals(chain.found.params)).sum(axis=0)


def _autocorrelation(residuals: np.ndarray) -> float:
    """At lag one, with outliers pulled in."""
    centred = residuals - np.median(residuals)
    cap = 2 * np.quantile(np.abs(centred), 0.9)
    pulled = centred.clip(-cap, cap)
    return min(float(pulled[1:] @ pulled[:-1] / (pulled[:-1] @ pulled[:-1] + 1e-300)), _HIGHEST)


def _clusters(residuals: np.ndarray) -> bool:
    """Whether large residuals may follow large ones: a lenient test on the ranks of their sizes."""
    ranks = np.abs(residuals).argsort().argsort() / (len(residuals) - 1) - 0.5
    recent = np.convolve(ranks, 0.9 ** np.arange(50))[: len(ranks) - 1]
    return bool(np.corrcoef(recent, ranks[1:])[0, 1] * math.sqrt(len(ranks)) > 1.5)
