"""Predictions and simulations from a Markov chain of regimes with fixed laws."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..markov.filtering import forward_filter
from .laws import Law
from .mixture import Mixture
from .predictions import Predictions, Simulate
from .sampling import Sampler, next_regimes


def chain_predictions(
    laws: Sequence[Law], transition: np.ndarray, first: np.ndarray, values: np.ndarray
) -> Predictions:
    """Regimes with fixed laws, the first value's drawn from `first`, which is a `state`."""
    log_densities = np.column_stack([law.logpdf(values) for law in laws])
    predicted, filtered, _ = forward_filter(log_densities, np.array(transition), np.array(first))
    memory = np.empty((len(values), 0))
    simulator = partial(chain_simulator, laws, transition)
    state = filtered[-1] @ transition if len(values) else first
    return Predictions(Mixture(laws, predicted), filtered, memory, simulator, state=state)


def chain_simulator(laws: Sequence[Law], transition: np.ndarray, uniforms: np.ndarray) -> Simulate:
    draw = Sampler(laws)

    def simulate(regimes: np.ndarray, _: np.ndarray) -> np.ndarray:
        values = np.empty((len(uniforms), len(regimes)))
        for step, (for_value, for_move) in enumerate(uniforms):
            values[step] = draw(regimes, for_value)
            regimes = next_regimes(transition, regimes, for_move)
        return values

    return simulate
