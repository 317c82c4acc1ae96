"""Checks of scalar settings, with messages that name the argument."""

import math
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .errors import InputError

type RandomSeed = int | np.random.Generator | np.random.SeedSequence | None


def whole_number(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    number = value if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (isinstance(number, Integral) or float(number).is_integer()) or not (
        low <= float(number) <= high
    ):
        span = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(float(number))


def whole_numbers(name: str, values: Any, low: int, high: float = math.inf) -> tuple[int, ...]:
    """One whole number or several, ascending and without repeats."""
    listed = values if np.iterable(values) and not isinstance(values, str) else [values]
    numbers = tuple(sorted({whole_number(name, value, low, high) for value in listed}))
    if not numbers:
        raise InputError(f"{name} is empty. Give at least one value, or leave it out.")
    return numbers


def non_negative(name: str, value: object, *, finite: bool = True) -> float:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not number >= 0 or (finite and math.isinf(number)):
        kind = "a finite number" if finite else "a number"
        raise InputError(f"{name} must be {kind} of 0 or more, not {value!r}.")
    return number


def probability(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must lie between 0 and 1 (0.05 for 5%), not {value!r}.")
    return float(value)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def per_regime[T](
    name: str, value: Any, n_regimes: int, check: Callable[[str, Any], T]
) -> tuple[T, ...]:
    """One checked value per regime, from one for all or a sequence."""
    if isinstance(value, str) or not np.iterable(value):
        return (check(name, value),) * n_regimes
    values = tuple(check(name, item) for item in value)
    if len(values) != n_regimes:
        raise InputError(
            f"{name} has {len(values)} values for {n_regimes} regimes. "
            "Give one value, or one per regime from the calmest up."
        )
    return values


def generator(random_seed: RandomSeed) -> np.random.Generator:
    try:
        return np.random.default_rng(random_seed)
    except (TypeError, ValueError):
        raise InputError(
            "random_seed must be a whole number of 0 or more, a NumPy Generator or None, "
            f"not {random_seed!r}."
        ) from None


def repeatable_seed(random_seed: RandomSeed) -> int:
    """A seed that can be used again and again: the user's own number, if they gave one."""
    rng = generator(random_seed)
    return int(random_seed) if isinstance(random_seed, Integral) else draw_seeds(rng, 1)[0]


def draw_seeds(rng: np.random.Generator, count: int) -> list[int]:
    """One seed per task, drawn beforehand so that results do not depend on who runs which."""
    return [int(seed) for seed in rng.integers(2**63, size=count)]
