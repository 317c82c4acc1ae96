"""How sure the path is: regime probabilities, and an interval for each switch date."""

import weakref

import numpy as np
import pandas as pd

from ...core.arguments import RandomSeed, generator, probability, whole_number
from ...markov.filtering import forward_filter
from ...markov.sampling import backward_sample
from ...paths.viterbi import fill_gaps, run_starts
from ..regimes.fit import Fit
from ..with_regimes import WithRegimes
from .gibbs import PathDraws, sample_paths
from .regime_data import observed_path

_DRAWS = 300
_FEWEST_DRAWS = 50
_CELLS = 20_000_000  # draws × times × regimes, past which the default number of draws falls
# Each living fit's last draws, by its id: probabilities and intervals are usually wanted together.
_LAST: dict[int, tuple[tuple[int, int], PathDraws]] = {}


def path_probabilities(fit: Fit, *, draws: int | None, random_seed: RandomSeed) -> pd.DataFrame:
    """A row per time and a column per regime. A missing value repeats the row before it."""
    probabilities = _path_draws(fit, draws, random_seed).probabilities
    rows = fill_gaps(probabilities, fit.innovations.notna().to_numpy())
    return pd.DataFrame(rows, fit.data.index, pd.RangeIndex(fit.n_regimes, name="regime"))


def switch_intervals(
    fit: Fit, prob: float, *, draws: int | None, random_seed: RandomSeed
) -> pd.DataFrame:
    """A row per fitted switch: `date`, `lower`, `upper`, `from_regime`, `to_regime`, `probability`.

    Dates are those of the new regime's first value. In each sampled path, a switch's counterpart
    is the nearest one that goes the same way, between the fitted switches on either side.
    `probability` is the share of paths that have one, and the interval holds `prob` of them.
    """
    tail = (1 - probability("prob", prob)) / 2
    sampled, labels = _path_draws(fit, draws, random_seed), fit.innovations.dropna().index
    return _intervals_along(observed_path(fit), labels, sampled, tail)


def intervals_given_parameters(
    model: WithRegimes, prob: float, draws: int | None, random_seed: RandomSeed
) -> pd.DataFrame:
    """`switch_intervals` of any result with regimes, with only the path in doubt."""
    tail, rng = (1 - probability("prob", prob)) / 2, generator(random_seed)
    table, (transition, first) = model._log_densities(), model._markov_chain()  # noqa: SLF001
    filtered, seen = forward_filter(table, transition, first).filtered, ~np.isnan(table[:, 0])
    switches = []
    for draw in range(whole_number("draws", _DRAWS if draws is None else draws, 1)):
        path = backward_sample(filtered, transition, rng.random(len(filtered)))[seen]
        at = run_starts(path)[1:]
        switches.append(np.c_[np.full(len(at), draw), at, path[at - 1], path[at]])
    sampled = PathDraws(filtered, np.concatenate(switches), len(switches))
    return _intervals_along(model.regimes.to_numpy()[seen], model.data.index[seen], sampled, tail)


def _intervals_along(
    path: np.ndarray, labels: pd.Index, sampled: PathDraws, tail: float
) -> pd.DataFrame:
    """`switch_intervals` of any path, with the share `tail` of the dates beyond each end."""
    edges = np.r_[run_starts(path), len(path)]
    at = edges[1:-1]
    switches = sampled.switches[np.argsort(sampled.switches[:, 1], kind="stable")]
    positions = switches[:, 1].copy()
    ends, shares = np.c_[edges[:-2] + 1, edges[2:] - 1], np.zeros(len(at))
    for i, position in enumerate(at):
        first, last = np.searchsorted(positions, [ends[i, 0], ends[i, 1] + 1])
        dates = counterparts(switches[first:last], position, path[position - 1], path[position])
        shares[i] = len(dates) / sampled.n_draws
        if len(dates):
            lower = np.quantile(dates, tail, method="lower")
            upper = np.quantile(dates, 1 - tail, method="higher")
            ends[i] = min(lower, position), max(upper, position)
    columns = {
        "date": labels[at],
        "lower": labels[ends[:, 0]],
        "upper": labels[ends[:, 1]],
        "from_regime": path[at - 1].astype(np.int64),
        "to_regime": path[at].astype(np.int64),
        "probability": shares,
    }
    return pd.DataFrame(columns, pd.RangeIndex(len(at), name="switch"))


def counterparts(switches: np.ndarray, position: int, before: int, after: int) -> np.ndarray:
    """Per draw, the position of the nearest switch that crosses the same rungs the same way."""
    draw, at, source, destination = switches.T
    if before < after:
        alike = np.maximum(source, before) < np.minimum(destination, after)
    else:
        alike = np.minimum(source, before) > np.maximum(destination, after)
    nearest = np.flatnonzero(alike)[np.argsort(np.abs(at[alike] - position), kind="stable")]
    return at[nearest][np.unique(draw[nearest], return_index=True)[1]]


def _path_draws(fit: Fit, draws: int | None, random_seed: RandomSeed) -> PathDraws:
    if draws is None:
        draws = min(max(_CELLS // (fit.n_obs * fit.n_regimes), _FEWEST_DRAWS), _DRAWS)
    draws, rng = whole_number("draws", draws, 1), generator(random_seed)
    if fit.n_regimes == 1:
        return PathDraws(np.ones((fit.innovations.count(), 1)), np.empty((0, 4), np.int64), draws)
    if not isinstance(random_seed, int):
        return sample_paths(fit, draws, rng)
    last = _LAST.get(id(fit))
    if last is None:
        weakref.finalize(fit, _LAST.pop, id(fit), None)
    if last is None or last[0] != (draws, random_seed):
        last = _LAST[id(fit)] = (draws, random_seed), sample_paths(fit, draws, rng)
    return last[1]
