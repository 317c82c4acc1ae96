"""The best chain of regression lines: the engine's search, and EM from starts of its own."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arguments import draw_seeds
from ...markov.labels import count_transitions
from ...paths.segments import ANY_SEGMENTS, SegmentRule
from ...paths.viterbi import count_switches, path_cost, run_starts, viterbi
from ..alternation import Solution, converge
from ..baum_welch import MarkovSolution, baum_welch
from ..code_length import code_length
from ..evidence import log_evidence
from ..growth import Effort, grow
from ..problem import ChainProblem
from ..search import search
from ..starts import split_by
from .emission import Line, RegressionEmission

MOST_REGIMES = 12  # that the evidence may choose
_WINDOWS = (1, 3, 8, 20)  # of the starts for regimes too short for the alternation to keep
_N_RESTARTS = 8
_GLANCE, _LOOK = 8, 60  # rounds of EM for every start, and then for the most promising
_SHORTEST_KINK = 20  # rows; in fewer, any two lines may cross just once
_FEWEST_SWITCHES = 0.5  # out of a regime, so that one that never ended still can


@dataclass(frozen=True)
class Chain:
    emission: RegressionEmission
    found: MarkovSolution
    log_evidence: float = -math.inf
    rule: SegmentRule = ANY_SEGMENTS  # EM would not keep one, so `found` then holds a single path

    @property
    def transition(self) -> np.ndarray:
        sizes, count = self.found.probabilities.sum(axis=1, keepdims=True), len(self.found.params)
        least = _FEWEST_SWITCHES / max(count - 1, 1) / np.maximum(sizes, 1)
        rates = np.maximum(self.found.transition, least)
        return rates / rates.sum(axis=1, keepdims=True)

    @cached_property
    def path(self) -> np.ndarray:
        """Viterbi's segments, with a switch's price split between the regimes left and entered."""
        if len(self.found.params) == 1 or not self.rule.is_free:
            return self.found.probabilities.argmax(axis=0).astype(np.int8)
        stay = self.transition.diagonal()
        costs = self.emission.costs(self.found.params) - np.log(stay)[:, None]
        path = viterbi(costs, np.log(stay * (len(stay) - 1) / (1 - stay)).clip(0) / 2)[0]
        residuals = self.emission.residuals(self.found.params)
        return _redated(path, self.found.probabilities, costs, residuals)

    @property
    def by_first_visit(self) -> np.ndarray:
        firsts = [np.r_[self.path == k, True].argmax() for k in range(len(self.found.params))]
        return np.argsort(firsts, kind="stable")

    @property
    def is_sound(self) -> bool:
        return not _is_unsound(self.emission, self.found)

    def continued(self, emission: RegressionEmission, max_iter: int = 2000) -> "Chain":
        """After more rounds, on an emission that may have other noise."""
        if self.rule.is_free:
            return replace(self, emission=emission, found=_resumed(emission, self.found, max_iter))
        found = _alternated(emission, self.found.params, self.path, self.rule)
        return replace(self, emission=emission, found=found)


def best_chain(
    emission: RegressionEmission, n_regimes: int | None, rule: SegmentRule, rng: np.random.Generator
) -> Chain:
    """With this many regimes, the likeliest; with None, the one of most evidence."""
    if not rule.is_free:
        return _within_rule(emission, n_regimes, rule, rng)
    if n_regimes is None:
        return _most_evident(emission, rng)
    start = search(ChainProblem(emission, n_regimes), rng, 4, 4)
    found = _likeliest(emission, [_em(emission, start.params, start.path, _GLANCE)], rng)
    penalty = emission.n_params(found.params) * math.log(len(start.path)) / 2
    evidence = -math.inf if _is_unsound(emission, found) else found.loglik - penalty
    return Chain(emission, found, evidence)


def _within_rule(
    emission: RegressionEmission, n_regimes: int | None, rule: SegmentRule, rng: np.random.Generator
) -> Chain:
    counts = range(1, (n_regimes or MOST_REGIMES) + 1)
    effort = Effort(counts, n_regimes is None, seed=draw_seeds(rng, 1)[0])
    trials = grow(ChainProblem(emission, 1, rule=rule), effort)
    _, (lines, path, *_), evidence = max(
        trials[-1:] if n_regimes else trials,
        key=lambda each: (not emission.is_degenerate(*each.solution[:2]), each.log_evidence),
    )
    return Chain(emission, _alternated(emission, lines, path, rule), evidence, rule)


def _alternated(
    emission: RegressionEmission, lines: Sequence[Line], path: np.ndarray, rule: SegmentRule
) -> MarkovSolution:
    """The alternation's optimum near `path`, as a chain of the regimes that it visits."""
    problem = ChainProblem(emission, len(lines), rule=rule)
    start = Solution(lines, path, (), False, np.zeros(len(lines)))
    found = converge(problem.with_fixed_price(path), start)
    used, path = np.unique(found.path, return_inverse=True)
    lines, counts = [found.params[k] for k in used], count_transitions(path, len(used), 0.0)
    members = np.eye(len(used))[:, path]
    transition = counts / counts.sum(axis=1, keepdims=True).clip(1)
    summary = -path_cost(emission.costs(lines), path), found.trace, found.converged
    return MarkovSolution(lines, transition, members[:, 0], members, *summary)


def _most_evident(emission: RegressionEmission, rng: np.random.Generator) -> Chain:
    effort = Effort(range(1, MOST_REGIMES + 1), seed=draw_seeds(rng, 1)[0])
    first, *others = grow(ChainProblem(emission, 1), effort)
    sound = [each for each in others if not emission.is_degenerate(*each.solution[:2])]
    best = max([first, *sound], key=lambda trial: trial.log_evidence)
    used, path = np.unique(best.solution.path, return_inverse=True)
    lines = [best.solution.params[k] for k in used]
    chain = _judged(emission, _em(emission, lines, path, _LOOK))
    if chain.log_evidence == -math.inf:  # EM has made a mixture of them
        chain = Chain(emission, _em(emission, lines, path, 0))
    chain = replace(chain, log_evidence=max(chain.log_evidence, best.log_evidence))
    if len(path) < 2 * emission.min_size():
        return chain
    faint = _judged(emission, _likeliest(emission, list(_restarts(emission, 2, rng))))
    more = len(lines) != 2 or count_switches(faint.path) > count_switches(chain.path)
    return faint if more and faint.log_evidence > chain.log_evidence else chain


def _judged(emission: RegressionEmission, found: MarkovSolution) -> Chain:
    """With the terms that BIC prefers, and the engine's evidence for its path."""
    if lines := emission.with_terms_by_bic(found.params, found.probabilities):
        found = _resumed(emission, found._replace(params=lines), _LOOK)
    path, count = found.probabilities.argmax(axis=0).astype(np.int8), len(found.params)
    if len(np.unique(Chain(emission, found).path)) < count or _is_unsound(emission, found):
        return Chain(emission, found)
    objective = path_cost(emission.costs(found.params), path)
    objective += code_length(len(path), count_switches(path), count)
    objective += emission.n_params(found.params) * math.log(len(path)) / 2
    solution = Solution(found.params, path, (objective,), True, np.zeros(count))
    return Chain(emission, found, log_evidence(ChainProblem(emission, count), solution))


def _likeliest(
    emission: RegressionEmission,
    known: list[MarkovSolution],
    rng: np.random.Generator | None = None,
) -> MarkovSolution:
    """The best of these, and with `rng` of fresh starts too, once the leaders have run on."""

    def rank(found: MarkovSolution) -> tuple[bool, float]:
        return _is_unsound(emission, found), -found.loglik

    if rng is not None and len(known[0].params) > 1:
        known = [*known, *_restarts(emission, len(known[0].params), rng)]
    return min((_resumed(emission, each, _LOOK) for each in sorted(known, key=rank)[:2]), key=rank)


def _is_unsound(emission: RegressionEmission, found: MarkovSolution) -> bool:
    path = found.probabilities.argmax(axis=0)
    unused = int(np.count_nonzero(np.bincount(path))) < len(found.params)
    return unused or emission.is_degenerate(found.params, path)


def _restarts(
    emission: RegressionEmission, count: int, rng: np.random.Generator
) -> Iterator[MarkovSolution]:
    features = emission.features()
    features = np.vstack([features, np.abs(features[:1])]) if emission.switching else features
    for number in range(_N_RESTARTS * (count - 1)):
        feature = features[number % len(features)] * rng.choice([-1, 1])
        path = split_by(feature, count, _WINDOWS[number // len(features) % len(_WINDOWS)], rng)
        yield _em(emission, emission.start(path, count), path, _GLANCE)


def _redated(
    path: np.ndarray, probabilities: np.ndarray, costs: np.ndarray, residuals: np.ndarray
) -> np.ndarray:
    """Each switch at its median date, which errs less than its likeliest one.

    At a kink in a trend both lines fit, so their crossing is the date, unless BIC wants a jump.
    """
    edges = np.r_[run_starts(path), len(path)]
    for i in range(1, len(edges) - 1):
        old, new, span = path[edges[i] - 1], path[edges[i]], slice(edges[i - 1], edges[i + 1])
        last = np.cumsum(probabilities[old, span] - probabilities[new, span])[:-1].argmax()
        crossings = np.flatnonzero(np.diff(residuals[old, span] > residuals[new, span]))
        if len(crossings) == 1 and span.stop - span.start > _SHORTEST_KINK:
            losses = np.cumsum(costs[old, span] - costs[new, span])
            if losses[crossings[0]] - losses.min() < math.log(len(path)):
                last = crossings[0]
        edges[i] = span.start + last + 1
        path[span.start : edges[i]], path[edges[i] : span.stop] = old, new
    return path


def _em(
    emission: RegressionEmission, lines: Sequence[Line], path: np.ndarray, max_iter: int
) -> MarkovSolution:
    start = Solution(lines, path, (), False, np.zeros(len(lines)))
    return baum_welch(_one_round(emission), start, max_iter, 1e-7)


def _resumed(emission: RegressionEmission, found: MarkovSolution, max_iter: int) -> MarkovSolution:
    return baum_welch(_one_round(emission), found, max_iter, 1e-8)


def _one_round(emission: RegressionEmission) -> RegressionEmission:
    return replace(emission, rounds=1)
