"""Forecasts from a TV-Entropy fit: the filter, and the paper's online rule."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ...core.annotations import OneOrMore, SeriesLike
from ...core.arguments import one_of
from ...core.value import Value
from ...markov.labels import count_transitions
from ...paths.viterbi import count_switches, lowest_price
from ...risk.chain import chain_predictions, chain_simulator
from ...risk.laws import Bounded, Law, StudentTMixture
from ...risk.mixture import Mixture
from ...risk.predictions import Predictions
from ...storage.layout import Layout
from ..forecast import Forecast, assemble

if TYPE_CHECKING:
    from .fit import Fit

METHODS = ("filter", "paper")


@dataclass(frozen=True, eq=False)
class FilterConstants(Value):
    """For new fits. Forecasts read the model's copy, so a saved one keeps its own."""

    # A path fitted with hindsight makes its regimes look thinner-tailed and longer-lived than they
    # prove to be. These corrections were chosen by validation inside the fitted periods.
    tail_weight: float = 0.25
    switch_factor: float = 2.0
    prior_switches: float = 2.0
    highest_price: float = 100.0  # nats per switch, in the paper's rule

    _layout = Layout("FilterConstants")


def filter_constants(coded: bool = False) -> FilterConstants:
    """Those that a new fit gets: `coded` if its regimes are steps whose price the data chose."""
    # A path that pays its code length misses fewer switches. With these, on simulated regimes, the
    # filter's probabilities are calibrated.
    return FilterConstants(switch_factor=1.2, prior_switches=1.0) if coded else FilterConstants()


def forecast_regimes(
    fit: "Fit",
    new_data: SeriesLike | None = None,
    levels: OneOrMore[float] = (0.05, 0.01),
    horizon: int = 1,
    method: str = "filter",
) -> Forecast:
    """Risk for the next `horizon` steps, or along `new_data` with the densities frozen."""
    if one_of("method", method, METHODS) == "filter":
        return assemble(fit, fit.label, fit.predictions, new_data, levels, horizon)
    label, predict = f"{fit.label} (paper's rule)", fit._predict_by_paper  # noqa: SLF001
    forecast = assemble(fit, label, predict, new_data, levels, horizon)
    assert forecast.predicted is not None
    return replace(forecast, regime=forecast.predicted.idxmax(axis=1).rename("regime"))


class Chain(NamedTuple):
    """The hidden Markov chain of innovations that a fit's filter assumes."""

    laws: list[Law]
    transition: np.ndarray
    first: np.ndarray

    def along(self, values: np.ndarray, state: np.ndarray | None = None) -> Predictions:
        first = self.first if state is None else state
        return chain_predictions(self.laws, self.transition, first, values)


def filter_chain(fit: "Fit") -> Chain:
    weight, path = fit.constants.tail_weight, fit.regimes.to_numpy()
    laws: list[Law] = [StudentTMixture(Bounded(density), weight) for density in fit.densities]
    transition = transition_rates(path, fit.n_regimes, fit.constants)
    return Chain(laws, transition, transition[path[0]])


def transition_rates(path: np.ndarray, n_regimes: int, constants: FilterConstants) -> np.ndarray:
    """The filter's chance of each regime tomorrow, a row for each regime today."""
    switches = count_transitions(path, n_regimes, constants.prior_switches)
    counts = constants.switch_factor * switches
    np.fill_diagonal(counts, switches.diagonal() + 1)
    return counts / counts.sum(axis=1, keepdims=True)


def paper_predictions(fit: "Fit", future: pd.Series) -> Predictions:
    """Tomorrow's regime is today's: the end of the cheapest path through the values so far."""
    frozen, added = fit.estimated, fit.data.iloc[len(fit.estimated.data) :]
    # The next of n + 1 exchangeable values is the most extreme with a chance of 1 / (n + 1).
    laws = [StudentTMixture(Bounded(density), 1 / (frozen.n_obs + 1)) for density in fit.densities]
    values = fit.adjustment.later(fit.data, future)
    if len(added):
        values = np.r_[fit.adjustment.later(frozen.data, added), values]
    probabilities = paper_regimes(frozen, np.column_stack([law.logpdf(values) for law in laws]))
    memory = np.empty((len(values), 0))
    simulator = partial(chain_simulator, laws, np.eye(fit.n_regimes))
    found = Predictions(Mixture(laws, probabilities[:-1]), probabilities[1:], memory, simulator)
    return fit.adjustment.restored(found.after(len(added)), fit.data, future)


def paper_regimes(fit: "Fit", log_densities: np.ndarray) -> np.ndarray:
    """A row of zeros with a one for the regime now, and another after each later value."""
    price, stay = switch_price(fit), np.eye(fit.n_regimes)
    regimes = [int(fit.regimes.to_numpy()[-1])]
    best_scores = price * (stay[regimes[0]] - 1)
    for row in np.nan_to_num(log_densities):
        best_scores = np.maximum(best_scores - best_scores.max(), -price) + row
        stays = best_scores[regimes[-1]] == best_scores.max()
        regimes.append(regimes[-1] if stays else int(best_scores.argmax()))
    return stay[regimes]


def switch_price(fit: "Fit") -> float:
    """Nats per switch: the fit's own price, or the least that allows no more switches than its."""
    if fit.settings.switch_cost is not None:
        return fit.settings.switch_cost
    observed = fit.innovations.dropna().to_numpy()
    costs = -np.array([density.logpdf(observed) for density in fit.densities])
    bracket = 0.0, fit.constants.highest_price
    return lowest_price(costs, lambda path: count_switches(path) <= fit.n_switches, bracket, 20)
