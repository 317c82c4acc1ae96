"""The search for regimes of several features, one more at a time.

The engine's own starts follow one feature drawn at random, which among many is mostly noise. Here
a regime is split along whatever changes most within it, and nothing is drawn.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...markov.labels import count_transitions
from ...paths.segments import SegmentRule
from ...paths.viterbi import count_switches, viterbi
from ..alternation import Solution, descend
from ..baum_welch import baum_welch
from ..evidence import is_persistent, summed_loglik, summed_objective
from ..growth import Trial
from ..problem import ChainProblem
from .emission import MultivariateEmission
from .scores import Scores, Transformation
from .sparsity import choice_price
from .splits import splits

type Problem = ChainProblem[MultivariateEmission]

_TRIES = 3, 8  # splits of which the best is taken; and how many before one must have gained
_PATIENCE = 2
_TOO_CLOSE = 2.0  # nats of evidence, within which fewer regimes are preferred
_ALTERNATING = 4  # switches between two regimes, from which they may be a mixture
_SETTLED = 0.1  # nats
_SETTLED_EM = 1e-4  # nats a row
_MAX_ROUNDS = 40
_MEMORIES = 0.6, 0.9


class Found(NamedTuple):
    kept: np.ndarray  # bools by column; the rest of this is of those columns alone
    transformation: Transformation
    trials: list[Trial]  # of 1, 2, ... regimes
    best: Trial


def search_regimes(table: np.ndarray, counts: Sequence[int], rule: SegmentRule) -> Found:
    """The best among `counts`, or else the most regimes that were found.

    Columns that set no regime apart would still blur the others' tails, so the search is repeated
    without them.
    """
    found = _search(table, np.ones(table.shape[1], bool), counts, rule)
    kept = found.best.solution.params[0].gains > 0
    if kept.any() and not kept.all():
        fewer = _search(table, kept, counts, rule)
        found = fewer if fewer.best.problem.n_regimes in counts else found
    return found._replace(best=_summed_out(found.best))


def _search(table: np.ndarray, kept: np.ndarray, counts: Sequence[int], rule: SegmentRule) -> Found:
    table = table[:, kept]
    transformation = Transformation.of(table)
    trials = _trials(Scores(transformation, table), counts, rule)
    if len(counts) > 1 and (longer := _longer_memory(table, transformation, _best(trials, counts))):
        transformation, trials = longer, _trials(Scores(longer, table), counts, rule)
    first, *others = trials
    price = 0.0 if kept.all() else choice_price(kept.sum(), len(kept))
    trials = [first, *(each._replace(log_evidence=each.log_evidence - price) for each in others)]
    return Found(kept, transformation, trials, _best(trials, counts))


def _longer_memory(table: np.ndarray, short: Transformation, best: Trial) -> Transformation | None:
    """Lags with which one regime explains as much as the `best` regimes do, if there are any.

    A column's own two lags cannot follow a slow wander that it shows through noise, or shares with
    other columns, so that passes for regimes.
    """
    found, peak = None, best.log_evidence - _TOO_CLOSE
    for memory in _MEMORIES if best.problem.n_regimes > 1 else ():
        longer, n_slopes = short.remembering(table, memory)
        one = _one_regime(MultivariateEmission(Scores(longer, table)), best.problem.rule)
        if (evidence := one.log_evidence - n_slopes) > peak:  # Akaike's price
            found, peak = longer, evidence
    return found


def _one_regime(emission: MultivariateEmission, rule: SegmentRule) -> Trial:
    problem = ChainProblem(emission, 1, bic_penalty=True, rule=rule._replace(n_breaks=None))
    path = np.zeros(problem.n_times, np.int8)
    return _settled(problem, Solution([None], path, (math.inf,), False, np.zeros(1)))


def _best(trials: list[Trial], counts: Sequence[int]) -> Trial:
    allowed = [trial for trial in trials if trial.problem.n_regimes in counts] or trials[-1:]
    peak = max(trial.log_evidence for trial in allowed)
    return next(trial for trial in allowed if trial.log_evidence >= peak - _TOO_CLOSE)


def _trials(sample: Scores, counts: Sequence[int], rule: SegmentRule) -> list[Trial]:
    """With lags, unless the best regimes leave no persistence to explain."""
    lagged, plain = MultivariateEmission(sample), MultivariateEmission(sample, False)
    emission = lagged if lagged.needs_lags(np.zeros(len(sample.values), np.int8)) else plain
    trials = _grown([_one_regime(emission, rule)], counts, rule)
    problem, found, evidence = _best(trials, counts)
    if emission is plain or lagged.needs_lags(found.path):
        return trials
    problem = replace(problem, emission=plain)
    start = problem.fit(found.path, found.params).params
    again = _settled(problem, descend(problem, start, path=found.path))
    if (change := again.log_evidence - evidence) == -math.inf:
        return trials
    fewer = [t._replace(log_evidence=t.log_evidence + change) for t in trials[: len(start) - 1]]
    return _grown([*fewer, again], counts, rule)


def _grown(trials: list[Trial], counts: Sequence[int], rule: SegmentRule) -> list[Trial]:
    """With a regime more each time, until the evidence has peaked among `counts`."""
    while len(trials) < min(max(counts), _best(trials, counts).problem.n_regimes + _PATIENCE):
        problem = replace(trials[-1].problem, n_regimes=len(trials) + 1, rule=rule)
        found = _one_more(problem, trials[-1])
        if found is None and len(trials) < min(counts) and rule.n_breaks is None:
            # A regime that was asked for gets the best segment there is, though it does not pay.
            n_breaks = count_switches(trials[-1].solution.path) + 1
            forced = SegmentRule(max(rule.min_length, problem.emission.min_size()), n_breaks)
            if forced.min_size <= problem.n_times:
                found = _one_more(replace(problem, rule=forced), trials[-1])
        if found is None:
            break
        trials = [*trials, found]
    return trials


def _summed_out(trial: Trial) -> Trial:
    """After EM with the path summed out, which finds the short segments that a path must skip."""
    problem, found, _ = trial
    if problem.n_regimes == 1 or not problem.rule.is_free:
        return trial
    chain = baum_welch(problem.emission, found, _MAX_ROUNDS, _SETTLED_EM)
    costs, price = problem.costs(chain.params), problem.price(chain.probabilities.argmax(axis=0))
    # A lone row that resembles another regime is an outlier, and may not pay for two switches.
    costs = np.minimum(costs, costs.min(axis=0) + 1.5 * price)
    path = viterbi(costs, np.full(len(costs), price / 2))[0]
    if len(np.unique(path)) < problem.n_regimes or not is_persistent(path):
        return trial
    return trial._replace(solution=found._replace(params=chain.params, path=path))


def _settled(problem: Problem, found: Solution) -> Trial:
    """After rounds of EM on its path, so that no fit is ahead of another for having had more."""
    for _ in range(_MAX_ROUNDS):
        params, objective, _ = problem.fit(found.path, found.params)
        is_still = bool(abs(found.objective - objective) < _SETTLED)
        found = found._replace(params=params, trace=(objective,), converged=is_still)
        if is_still:
            break
    return Trial(problem, found, _evidence(problem, found))


def _evidence(problem: Problem, found: Solution) -> float:
    """-inf if a regime is empty or does not last, or if two are the parts of one density."""
    path, n_regimes = found.path, problem.n_regimes
    if np.bincount(path, minlength=n_regimes).min() == 0:
        return -math.inf
    if n_regimes > 1 and problem.rule.n_breaks is None:
        costs, moves = problem.costs(found.params), count_transitions(path, n_regimes, 0.0)
        pairs = np.argwhere(np.triu(moves + moves.T, 1) >= _ALTERNATING)
        own = _summed(costs, path) + math.log(len(path)) / 2  # a mixture has a share to pay for
        if not is_persistent(path) or any(_summed(*_mixed(costs, path, *p)) > own for p in pairs):
            return -math.inf
    return -summed_objective(problem, found)


def _summed(costs: np.ndarray, path: np.ndarray) -> float:
    return summed_loglik(costs, count_switches(path) / len(path))


def _mixed(costs: np.ndarray, path: np.ndarray, i: int, j: int) -> tuple[np.ndarray, np.ndarray]:
    """The costs and the path, if each row of regimes i and j drew one of them afresh."""
    sizes, mixed = np.bincount(path)[[i, j]], costs.copy()
    mixed[i] = -np.logaddexp(*(np.log(sizes / sizes.sum())[:, None] - costs[[i, j]]))
    return np.delete(mixed, j, axis=0), np.where(path == j, i, path)


def _one_more(problem: Problem, fewer: Trial) -> Trial | None:
    params, path = fewer.solution[:2]
    best, evidence, seen = None, -math.inf, list[Solution]()
    for number, split in enumerate(splits(problem.emission.sample, fewer.solution)[: _TRIES[1]]):
        if number >= _TRIES[0] and evidence > fewer.log_evidence:
            break
        guess = path.copy()
        guess[split.rows] = len(params)
        start = problem.fit(guess, [*params, params[split.regime]]).params
        to_beat = math.inf if best is None else best.objective
        found = descend(problem, start, path=guess, to_beat=to_beat, known=seen)
        if found.objective < math.inf:
            seen.append(found)
            if (own := _evidence(problem, found)) > evidence:
                best, evidence = found, own
    return None if best is None else _settled(problem, best)
