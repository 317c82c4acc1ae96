"""The analysis of one market state in several features."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from ..calendars.frequency import frequency_of
from ..core.panel import on_one_calendar
from ..core.series import label_text
from ..core.summary import abridged, counted
from ..models.multivariate.description import (
    evidence_text,
    feature_table,
    importance_text,
    leading_columns,
    regime_table,
    regime_words,
)
from ..models.multivariate.fitting import fit_multivariate
from ..models.multivariate.model import Multivariate
from ..models.regimes.current import current_segment
from .analysis import Analysis, Inputs, Page, Request, by_row
from .answers import IS_IT_REAL, REALITY, Answer, listed_name, regime_answer
from .new_rows import to_add
from .screen import in_full, screen


@dataclass(frozen=True)
class FeatureAnalysis(Analysis):
    result: Multivariate

    flag, saves_flag, noun_saved, opens = "features", True, "model of features", (Multivariate,)
    table_names = ("regimes", "segments", "features")

    @classmethod
    def fitted(cls, inputs: Inputs, request: Request) -> Self:
        model = fit_multivariate(inputs.columns, **request.segment_options)
        return cls(model, inputs=inputs, is_fresh=True)

    @classmethod
    def columns_of(cls, saved: Multivariate) -> list[str]:
        return list(map(label_text, saved.data))

    @classmethod
    def updated(cls, saved: Multivariate, inputs: Inputs, request: Request) -> Self:
        if inputs.columns:
            later, inputs = to_add(dict(saved.data.items()), inputs, request)
            saved = saved.update(on_one_calendar(later))
        return cls(saved, inputs=inputs)

    def answers(self) -> list[Answer]:
        model, now, step = self.result, current_segment(self.result), self.step
        names, figures = zip(*regime_words(model), strict=True)
        own = f"It has {figures[now['regime']]} (mean ± standard deviation)."
        regime = regime_answer(now, list(names), step, own, names[now["regime"]])
        lags = "Each feature's own persistence and fat tails are allowed for."
        if model.n_regimes == 1:
            return [
                regime,
                Answer(IS_IT_REAL, REALITY["constant"], f"{importance_text(model)} {lags}"),
            ]
        leading = abridged(list(map(label_text, leading_columns(model, model.data.shape[1]))), 3)
        verdict = f"The evidence favours {model.n_regimes} regimes"
        if model.table["evidence"][model.n_regimes] <= 0:  # switches that were asked for
            verdict = REALITY["constant"]
        drift = "A spread that moves gradually also counts, so a switch need not be a break."
        return [
            regime,
            Answer("What sets the regimes apart?", leading, importance_text(model)),
            Answer(IS_IT_REAL, verdict, f"{lags} {drift}"),
        ]

    def text(self, verbose: bool) -> str:
        blocks = list(map(in_full, self.answers()))
        return screen(f"{self.title}: {self.span}", blocks, [self.result.summary()] * verbose)

    def tables(self) -> dict[str, pd.DataFrame]:
        model = self.result
        moments = {"mean": model.means.stack(), "volatility": model.volatility.stack()}
        features = pd.DataFrame(moments).rename_axis(["regime", "feature"]).reset_index()
        return {
            "regimes": by_row(model.regimes),
            "segments": model.segments(),
            "features": features.assign(importance=features["feature"].map(model.importance)),
        }

    def facts(self) -> dict[str, Any]:
        model, tables = self.result, self.tables()
        del tables["regimes"]
        return {
            "n_obs": model.n_obs,
            "n_regimes": model.n_regimes,
            "importance": model.importance.rename(label_text).to_dict(),
            "evidence": model.table["evidence"][model.n_regimes],
            "current": current_segment(model),
            "converged": model.converged,
            "readings": self.inputs.readings,
            **tables,
        }

    def page(self) -> Page:
        from ..plots.features import feature_regimes, figure_size
        from .markup import image, numbers, section, table

        model, names = self.result, leading_columns(self.result, 5)
        size, regimes = figure_size(len(names)), regime_table(model)
        columns = {
            "Regime": [f"{k} ({name})" for k, name in regimes["marked_by"].items()],
            "Share": numbers(regimes["share"], ".0%"),
            **{f"{label_text(name)} ": cells for name, cells in feature_table(model).items()},
        }
        shown = section(
            "The features through time",
            "The features that matter most, with their importance. Bands and the table give each "
            "regime's mean and standard deviation.",
            image(lambda f: feature_regimes(model, names, f), size, size[1] + 0.6, "The features"),
            table(columns),
            folded=False,
        )
        scope = f"{counted(len(model.data), self.step)}, {self.span}."
        folded = [section("The evidence", evidence_text(model))] * (model.n_regimes > 1)
        return Page(self.title, scope, [shown, *folded], "")

    @property
    def step(self) -> str:
        return frequency_of(self.result.data.index).step

    @property
    def title(self) -> str:
        return f"Regimes of {listed_name(list(self.result.data))}"

    @property
    def span(self) -> str:
        return " to ".join(map(label_text, self.result.data.index[[0, -1]]))
