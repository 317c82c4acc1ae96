"""A model's checked settings."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from ..core.arguments import non_negative, one_of, per_regime, whole_number
from ..core.errors import InputError
from ..core.limits import MAX_ORDER, MAX_REGIMES
from ..core.value import Value
from ..maxent.lambda_step import DensityPrior, min_regime_size
from ..maxent.sample import UnitSample
from ..paths.segments import SegmentRule
from .densities import MaxEntEmission
from .problem import ChainProblem

ORDERS = (2, 4, 6)  # an odd order leaves one tail rising
_OUTLIER_COST = math.log(2 / 0.005)  # one value in 200 may come from anywhere on [-1, 1]


@dataclass(frozen=True, eq=False, repr=True)
class Settings(Value):
    """What a fit was asked for. Tuples are per regime; one form of persistence is not None."""

    order: tuple[int, ...]
    l1_rate: tuple[float, ...]
    l1_bound: tuple[float, ...]
    max_switches: tuple[int, ...] | None
    switch_cost: float | None
    sigma: float | None
    min_length: int = 1
    n_breaks: int | None = None

    @classmethod
    def checked(
        cls,
        n_regimes: Any,
        order: Any,
        l1_rate: Any = None,
        l1_bound: Any = None,
        max_switches: Any = None,
        switch_cost: Any = None,
        sigma: Any = None,
    ) -> Self:
        """From a user's arguments. With no form of persistence, the path pays its code length."""
        count = whole_number("n_regimes", n_regimes, 1, MAX_REGIMES)
        if sum(form is not None for form in (max_switches, switch_cost, sigma)) > 1:
            raise InputError(
                "max_switches, switch_cost and sigma are three forms of persistence. Give only one."
            )
        order = max(order_choices(order), default=order)
        return cls(
            per_regime("order", order, count, partial(whole_number, low=1, high=MAX_ORDER)),
            per_regime("l1_rate", l1_rate, count, _rate),
            per_regime("l1_bound", l1_bound, count, _bound),
            None
            if max_switches is None
            else per_regime("max_switches", max_switches, count, whole_number),
            None if switch_cost is None else non_negative("switch_cost", switch_cost),
            None if sigma is None else non_negative("sigma", sigma),
        )

    @classmethod
    def of(cls, problem: ChainProblem[MaxEntEmission]) -> Self:
        order, rate, bound = zip(*problem.emission.priors, strict=True)
        sigma = problem.emission.sigma or None
        cost = problem.switch_cost if problem.budgets is None and sigma is None else None
        return cls(order, rate, bound, problem.budgets, cost, sigma, *problem.rule)

    @property
    def rule(self) -> SegmentRule:
        return SegmentRule(self.min_length, self.n_breaks)

    def with_rule(self, rule: SegmentRule) -> Self:
        return replace(self, min_length=rule.min_length, n_breaks=rule.n_breaks)

    @property
    def priors(self) -> tuple[DensityPrior, ...]:
        return tuple(map(DensityPrior, self.order, self.l1_rate, self.l1_bound))

    @property
    def min_size(self) -> int:
        return max(len(self.order) * min_regime_size(max(self.order)), self.rule.min_size)

    @property
    def mdl_penalty(self) -> bool:
        return self.max_switches is None and self.sigma is None and self.switch_cost is None

    def problem(
        self, sample: UnitSample, orders: tuple[int, ...] = ()
    ) -> ChainProblem[MaxEntEmission]:
        """With `orders` to choose from and no form of persistence, outliers are allowed for."""
        emission = MaxEntEmission(sample, self.priors, self.sigma or 0.0, orders)
        price = None if self.mdl_penalty else self.switch_cost or 0.0
        cap = _OUTLIER_COST if orders and self.mdl_penalty else math.inf
        return ChainProblem(
            emission, len(self.order), price, self.max_switches, bool(orders), cap, self.rule
        )

    def describe_persistence(self) -> str:
        if self.max_switches is not None:
            budgets = self.max_switches
            shown = budgets[0] if len(set(budgets)) == 1 else list(budgets)
            return f"at most {shown} switches per regime"
        if self.sigma is not None:
            return f"sigma = {self.sigma:g}"
        return f"{self.switch_cost:.3g} nats per switch"


def _rate(name: str, value: Any) -> float:
    return 0.0 if value is None else non_negative(name, value)


def _bound(name: str, value: Any) -> float:
    return math.inf if value is None else non_negative(name, value, finite=False)


def order_choices(order: Any) -> tuple[int, ...]:
    """The orders among which "auto" chooses; none for any other `order`."""
    return ORDERS if isinstance(order, str) and one_of("order", order, ("auto",)) else ()
