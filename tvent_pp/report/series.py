"""The analysis of one series: its regimes, their rivals and a backtest."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

import pandas as pd

from ..core.errors import InputError, holding_warnings
from ..core.series import label_text, looks_like_levels
from ..core.summary import Summary, extent
from ..evaluation.comparison import compare
from ..io.vocabulary import fold, names_price, names_return
from ..models.model import Model
from ..models.recursive import MANY_TIES, is_off_centre, tied_share
from ..models.regimes.current import current_segment
from ..models.regimes.description import fit_summary, regime_table, selection_evidence
from ..models.regimes.differences import differences
from ..models.regimes.fit import Fit
from ..models.regimes.selecting import select
from ..models.regimes.selection import Selection, lone_selection
from ..risk.measures import as_measure
from ..risk.mixture import OUTCOME_COLUMNS
from .analysis import Analysis, Inputs, Page, Request, by_row
from .answers import Answer
from .holdout import (
    FEWEST_TESTED,
    FIT_SHARE,
    Holdout,
    backtest_warnings,
    holdout,
    scores_of,
    warn_untested,
)
from .new_rows import one_series_to_add
from .rivals import BENCHMARKS, GARCH, HEAVY, LADDER, REGIMES, fit_rivals, rival_makers
from .screen import holdout_text, in_full, risk_title, screen
from .series_answers import series_answers
from .standing import Standing, standing_of

_SEGMENTS_SHOWN = 20
_ANY_SERIES = {"adj", "adjusted", "column", "daily", "log", "obs", "total", "value"}
_QUICK_SEARCH: dict[str, Any] = {"n_starts": 1, "n_permutations": 0, "progressbar": False}


@dataclass(frozen=True)
class SeriesAnalysis(Analysis):
    result: Selection | Fit
    selection: Selection  # of one candidate, where a lone fit was saved
    models: dict[str, Model]  # the chosen fit first, then the rivals that could be fitted
    comparison: pd.DataFrame  # a row per model, lowest BIC first, with `bic_paper` too
    risk: pd.DataFrame  # a row per model: the step that it is `for`, volatility, VaR and ES
    verdict: str  # who wins on BIC, under both counts
    holdout: Holdout | None = None  # of the recommended model; None where it cannot be tested
    reading: Mapping[Hashable, Any] = field(default_factory=dict)  # the `attrs` from its file

    opens = (Selection, Fit)

    @classmethod
    def suits(cls, inputs: Inputs) -> bool:
        return len(inputs.columns) == 1

    @classmethod
    def fitted(cls, inputs: Inputs, request: Request) -> "SeriesAnalysis":
        ((name, series),) = inputs.columns.items()
        own = analyze_series(series, request.levels, inputs.ranges.get(name), **request.fit_options)
        return replace(own, inputs=inputs)

    @classmethod
    def updated(cls, saved: Selection | Fit, inputs: Inputs, request: Request) -> "SeriesAnalysis":
        selection = reopened(saved)
        known = selection.best.data
        if inputs.columns:
            later, ranges, inputs = one_series_to_add(known, inputs, request)
            selection = with_later(selection, later, ranges)
        else:
            inputs = inputs._replace(columns={known.name: known})
        (series,) = inputs.columns.values()
        own = analysis_of(as_saved(selection), request.levels)
        return replace(own, reading=series.attrs, inputs=inputs)

    @property
    def models_by_series(self) -> dict[Hashable, list[Model]]:
        return {self.selection.best.data.name: list(self.models.values())}

    def over(self, horizon: int, levels: Sequence[float]) -> "SeriesAnalysis":
        return replace(self, risk=risk_by_model(self.models, levels, horizon), horizon=horizon)

    def answers(self) -> list[Answer]:
        return series_answers(self)

    def text(self, verbose: bool) -> str:
        title = f"{self.name}: {extent(self.selection.best.data)}".removeprefix(": ")
        return screen(
            title, list(map(in_full, self.answers())), self._evidence() if verbose else []
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        best = self.selection.best
        return regime_tables({best.data.name: best}) | {"forecast": self.risk}

    def facts(self) -> dict[str, Any]:
        return self.facts_as(next(iter(self.inputs.columns)), self.inputs.readings[0])

    def facts_as(self, name: Hashable, reading: str) -> dict[str, Any]:
        selection, fit = self.selection, self.selection.best
        return {
            "name": name,
            "reading": reading,
            "n_obs": fit.n_obs,
            "n_regimes": fit.n_regimes,
            "n_switches": fit.n_switches,
            "current": current_segment(fit),
            "p_value": selection.p_value,
            "dynamics": selection.dynamics,
            "period": selection.period,
            "autoregression": fit.autoregression,
            "loglik": fit.loglik,
            "bic": fit.bic(),
            "bic_paper": fit.bic("paper"),
            "converged": fit.converged,
            "regimes": regime_table(fit),
            "segments": fit.segments(),
            "transition": fit.transition.to_numpy(),
            "expected_durations": fit.expected_durations.to_numpy(),
            "candidates": selection.table,
            "comparison": self.comparison,
            "verdict": self.verdict,
            "forecast": self.risk,
            "recommended": self.recommended,
            "backtest": None if self.holdout is None else self.holdout.gains,
        }

    def page(self) -> Page:
        from .series_page import series_page

        return series_page(self)

    @property
    def name(self) -> str:
        """Its column's, or where that is just "Close" or the like, its symbol or its file's."""
        name, file = self.selection.best.data.name, PurePath(self.reading.get("source", ""))
        own = "" if name is None else label_text(name)
        words = [word for word in fold(own).split() if not (word in _ANY_SERIES or word.isdigit())]
        if not all(names_price(word) or names_return(word) for word in words):
            return own
        if self.reading.get("symbol") or not file.suffix:
            return self.reading.get("symbol") or own
        while file.suffix[1:].isalpha() and file.suffix.islower():  # "BRK.B.csv.gz"
            file = PurePath(file.stem)
        return file.name.replace("_", " ")

    @property
    def wanders(self) -> bool:
        """Whether each value stays near the one before. GARCH does not model that at all."""
        fit = self.selection.best
        return fit.adjustment.wanders or looks_like_levels(fit.data.dropna().to_numpy())

    @property
    def noun(self) -> str:
        """What one number of the series is."""
        if self.reading.get("kind") == "differences":
            return "change"
        is_return = self.reading.get("kind") == "prices" or not (
            self.wanders or is_off_centre(self.selection.best.data)
        )
        return "return" if is_return else "value"

    @property
    def why_untestable(self) -> str:
        """What rules out a backtest of any length; empty if nothing does."""
        if self.selection.rivals is None:
            return (
                "The saved model has no GARCH model beside it, nor the ladder, which often "
                "forecasts better. Run without --model to get both."
            )
        if GARCH not in self.models:
            return "GARCH could not be fitted."
        if self.has_many_ties:
            return "Too many values are the same to rank the models."
        if self.selection.period:
            return "The series repeats, which GARCH does not model, so a win would say nothing."
        if self.wanders:
            return (
                "Each value stays near the one before, which GARCH does not model, so a win would "
                "say nothing. Read the series as differences to test its changes."
            )
        return ""

    @property
    def has_many_ties(self) -> bool:
        """Then a density's height on the tied values would decide any comparison."""
        return tied_share(self.selection.best.data) > MANY_TIES

    @property
    def tested_models(self) -> dict[str, Model]:
        """The held-out models, or else those that may have been updated since their fit."""
        return self.selection.held_out or self.models

    @cached_property
    def recommended(self) -> str:
        """Chosen without the rows that test it."""
        held_out = self.selection.held_out or {}
        chosen = (name for name in (LADDER, REGIMES) if name in held_out and name in self.models)
        return next(chosen, None) or self.preferred_today

    @property
    def preferred_today(self) -> str:
        """What the same rule chooses from all the rows that were fitted."""
        return preferred(self.selection, self.models.get(LADDER))

    @cached_property
    def standing(self) -> Standing:
        """Of the volatility that the recommended model forecasts."""
        return standing_of(self.models[self.recommended])

    def _evidence(self) -> list[str]:
        comparison = self.comparison.assign(weight=self.comparison["weight"].map("{:.3f}".format))
        return [
            fit_summary(self.selection.best, _SEGMENTS_SHOWN),
            Summary.of("The choice of regimes", *selection_evidence(self.selection)),
            Summary.of("The fit to the whole series", self.verdict, comparison),
            Summary.of(risk_title(self.horizon), self.risk),
            *holdout_text(self.holdout, self.recommended),
        ]


def analyze_series(
    series: pd.Series, levels: Sequence[float], measure: pd.Series | None = None, **options: Any
) -> SeriesAnalysis:
    """`measure` goes to the rivals that take one, and `options` to `select`."""
    selection = select(series, **options)
    with backtest_warnings("") if selection.period else nullcontext():  # they take it for prices
        selection = replace(selection, rivals=fit_rivals(series, rival_makers(measure)))
    own = analysis_of(selection, levels)
    selection = replace(selection, held_out=_held_out_models(own, measure, options))
    reading = getattr(series, "attrs", {})
    return _tested(
        replace(own, result=selection, selection=selection, reading=reading, is_fresh=True)
    )


def preferred(selection: Selection, ladder: Model | None) -> str:
    """The ladder, unless the regimes have the lower BIC and describe what it cannot.

    BIC alone would not do: it flatters regimes, whose path is chosen with hindsight.
    """
    if ladder is None:
        return REGIMES
    fit, is_gradual = selection.best.estimated, selection.dynamics == "gradual"
    has_more = not is_gradual or fit.period or fit.autoregression or "mean" in differences(fit)
    return REGIMES if has_more and fit.bic() < ladder.estimated.bic() else LADDER


def _held_out_models(
    series: SeriesAnalysis, measure: pd.Series | None, options: dict[str, Any]
) -> dict[str, Model] | None:
    """The fits, and the choice of our model, see the first part and nothing of the rest."""
    data = series.selection.best.data
    past, later = data.iloc[: (split := round(FIT_SHARE * len(data)))], data.iloc[split:]
    if later.count() < FEWEST_TESTED or series.why_untestable:
        return None
    measures = None if measure is None else as_measure(measure, data)
    makers = rival_makers(None if measures is None else measures[:split])
    wanted = {name: makers[name] for name in (LADDER, *BENCHMARKS, HEAVY) if name in series.models}
    with backtest_warnings():
        models = fit_rivals(past, wanted)
        try:
            if (regimes := _regimes_if_preferred(past, models.get(LADDER), options)) is not None:
                models = {REGIMES: regimes} | {n: models[n] for n in BENCHMARKS if n in models}
        except InputError as error:  # the first part alone is too short or too flat
            if LADDER not in models:
                warn_untested(error)
                return None
    return {
        name: (model if measures is None else model.given(measures[split:])).extended(later)
        for name, model in models.items()
    }


def _regimes_if_preferred(
    past: pd.Series, ladder: Model | None, options: dict[str, Any]
) -> Fit | None:
    """Most returns get the ladder, and a quick search is enough to show that."""
    with holding_warnings():
        if preferred(select(past, **options | _QUICK_SEARCH), ladder) == LADDER:
            return None
    selection = select(past, **options)
    return selection.best if preferred(selection, ladder) == REGIMES else None


def _tested(series: SeriesAnalysis) -> SeriesAnalysis:
    """With the backtest of the held-out models, or else of the rows that came after the fit."""
    models = series.tested_models
    if series.why_untestable or not {series.recommended, GARCH} <= models.keys():
        return series
    own = models[series.recommended]
    if own.data.iloc[len(own.data) - own.n_updated :].count() < FEWEST_TESTED:
        return series
    rivals = [name for name in (*BENCHMARKS, *[HEAVY] * own.takes_measure) if name in models]
    scores = {name: scores_of(models[name]) for name in rivals}
    return replace(series, holdout=holdout(scores_of(own), scores))


def analysis_of(saved: Selection | Fit, levels: Sequence[float]) -> SeriesAnalysis:
    """Of a lone fit, or of a selection and its rivals."""
    selection = reopened(saved)
    models: dict[str, Model] = {REGIMES: selection.best, **(selection.rivals or {})}
    with holding_warnings():  # the verdict says it instead
        full, paper = (compare(models, count) for count in ("full", "paper"))
    comparison = full[["loglik", "n_params", "bic", "delta_bic", "weight"]]
    first, by_paper = full.index[0], paper.index[0]
    verdict = f"{first} has the lowest BIC, whether or not every switch is counted."
    if first != by_paper:
        verdict = (
            f"{first} has the lowest BIC when every switch is counted. {by_paper} has it by the "
            "paper's count, which takes a whole regime path as one parameter."
        )
    comparison, risk = comparison.assign(bic_paper=paper["bic"]), risk_by_model(models, levels)
    series = SeriesAnalysis(saved, selection, models, comparison, risk, verdict)
    if series.has_many_ties:
        verdict += " With so many tied values, though, likelihoods do not rank these models."
    return _tested(replace(series, verdict=verdict))


def risk_by_model(
    models: Mapping[str, Model], levels: Sequence[float], horizon: int = 1
) -> pd.DataFrame:
    ahead = (model.forecast(levels=levels, horizon=horizon) for model in models.values())
    rows = [forecast.cumulative.table.tail(1).rename_axis("for") for forecast in ahead]
    table = pd.concat([row.reset_index() for row in rows]).drop(columns=OUTCOME_COLUMNS)
    return table.set_axis(pd.Index(list(models), name="model"))


def regime_tables(
    fits: Mapping[Hashable, Fit], joint: Mapping[Hashable, Fit] | None = None
) -> dict[str, pd.DataFrame]:
    """Each series' rows and segments, one below another. `joint` has their paths in a joint fit."""
    rows, segments = [], []
    for name, fit in fits.items():
        table = pd.DataFrame({"value": fit.data, "regime": fit.regimes})
        table["volatility"] = fit.volatility[fit.regimes]
        if joint:
            table["joint_regime"] = joint[name].regimes
        rows.append(by_row(table).assign(series=name))
        segments.append(fit.segments().assign(series=name))
    return {
        "regimes": pd.concat(rows, ignore_index=True),
        "segments": pd.concat(segments, ignore_index=True),
    }


def reopened(saved: Selection | Fit) -> Selection:
    """A lone fit becomes the only candidate, and has no rivals.

    A selection that was saved without its rivals gets them, fitted to the values that it was.
    """
    if isinstance(saved, Fit):
        return lone_selection(saved)
    if saved.rivals is not None:
        return saved
    past = saved.best.estimated.data
    later, rivals = saved.best.data.iloc[len(past) :], fit_rivals(past, rival_makers())
    return replace(saved, rivals={name: model.extended(later) for name, model in rivals.items()})


def as_saved(selection: Selection) -> Selection | Fit:
    """What was `reopened` from a lone fit is a lone fit again."""
    return selection.best if selection.rivals is None else selection


def with_later(selection: Selection, later: pd.Series, ranges: pd.Series | None) -> Selection:
    """The ranges go to the rivals that were fitted with a measure."""
    takes_ranges = any(model.takes_measure for model in (selection.rivals or {}).values())
    return selection.update(later, measure=ranges if takes_ranges else None)
