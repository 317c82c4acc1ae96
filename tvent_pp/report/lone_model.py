"""A saved ladder or baseline. It has no regimes, so it gives its summary and its risk."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from ..core.summary import Summary
from ..models.model import Model
from .analysis import Analysis, Inputs, Request
from .new_rows import one_series_to_add
from .screen import risk_title
from .series import risk_by_model


@dataclass(frozen=True)
class LoneModelAnalysis(Analysis):
    result: Model
    risk: pd.DataFrame

    opens, has_page = (Model,), False

    @classmethod
    def updated(cls, saved: Any, inputs: Inputs, request: Request) -> Self:
        if inputs.columns:
            later, ranges, inputs = one_series_to_add(saved.data, inputs, request)
            saved = saved.update(later, **{"measure": ranges} if saved.takes_measure else {})
        risk = risk_by_model({saved.label: saved}, request.levels)
        return cls(saved, risk, inputs=inputs)

    @property
    def models_by_series(self) -> dict[Hashable, list[Model]]:
        return {self.result.data.name: [self.result]}

    def over(self, horizon: int, levels: Sequence[float]) -> Self:
        risk = risk_by_model({self.result.label: self.result}, levels, horizon)
        return replace(self, risk=risk, horizon=horizon)

    def text(self, verbose: bool) -> str:
        return f"{self.result.summary()}\n\n\n{Summary.of(risk_title(self.horizon), self.risk)}"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"forecast": self.risk}

    def facts(self) -> dict[str, Any]:
        return {"name": self.result.data.name, "n_obs": self.result.n_obs, **self.tables()}
