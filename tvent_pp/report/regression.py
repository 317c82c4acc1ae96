"""The analysis of one series regressed on others."""

from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from ..calendars.frequency import frequency_of
from ..core.errors import DataWarning, InputError, warn
from ..core.panel import on_common_dates, on_one_calendar
from ..core.series import label_text
from ..core.summary import Summary, abridged, amount, counted
from ..models.model import Model
from ..models.regimes.current import current_segment, likelihood_text
from ..models.regression.description import (
    cautions,
    changes_text,
    clear_changes,
    noise_text,
    regime_words,
)
from ..models.regression.fitting import fit_regression
from ..models.regression.model import Regression
from ..risk.units import typical_size
from .analysis import Analysis, Inputs, Page, Request, by_row
from .answers import (
    IS_IT_REAL,
    REALITY,
    Answer,
    capitalized,
    listed_name,
    next_steps,
    regime_answer,
    risk_answer,
    risk_columns,
    risk_terms,
)
from .new_rows import to_add
from .screen import in_full, risk_title, screen
from .weights import series_named

_SHOWN = 10
_SURE = 0.95
_FRACTIONS = 10  # so many times smaller than percent returns, a series may be in fractions


@dataclass(frozen=True)
class RegressionAnalysis(Analysis):
    result: Regression
    risk: pd.DataFrame  # with each regressor at its mean
    switches: pd.DataFrame

    flag, saves_flag, noun_saved, opens = "on", True, "regression", (Regression,)
    table_names = ("regimes", "segments", "forecast", "coefficients", "switches")

    @classmethod
    def fitted(cls, inputs: Inputs, request: Request) -> Self:
        names = pd.Index(list(inputs.columns))
        on = list(dict.fromkeys(series_named(word, names, "--on") for word in request.on or ()))
        if len(rest := [name for name in names if name not in on]) != 1:
            found = abridged(list(map(label_text, rest)), _SHOWN) or "none"
            raise InputError(
                f"--on needs one other series to explain, and the input has {found}. Name one with "
                "--column, or give its file."
            )
        _warn_of_mixed_units(inputs)
        inputs = _over_the_same_spans(inputs, request)
        frame = on_one_calendar(inputs.columns)
        both = frame.notna().all(axis=1)
        frame = frame[both.cummax() & both[::-1].cummax()[::-1] & frame[rest[0]].notna()]
        if frame.empty:
            raise InputError("The series have no date in common. Give files of the same dates.")
        model = fit_regression(
            frame[rest[0]],
            frame[on],
            order=request.order,
            random_seed=request.seed,
            **request.segment_options,
        )
        return cls._of(model, inputs, request, is_fresh=True)

    @classmethod
    def columns_of(cls, saved: Regression) -> list[str]:
        return [label_text(saved.data.name), *saved.exog]

    @classmethod
    def updated(cls, saved: Regression, inputs: Inputs, request: Request) -> Self:
        regressors = pd.Index(saved.exog.columns)
        try:
            named = {series_named(word, regressors, "--on") for word in request.on or ()}
        except InputError:
            named = set()
        if request.on and (not named or named != {*regressors}):
            own = abridged(list(regressors), _SHOWN) or "no series"
            raise InputError(
                f"{request.model} is a regression on {own}, which --on cannot change. Leave --on "
                "out, or fit again without --model."
            )
        if inputs.columns:
            inputs = _over_the_same_spans(inputs, request, [saved.data.name, *regressors])
            later, inputs = to_add({saved.data.name: saved.data, **saved.exog}, inputs, request)
            frame = on_one_calendar(later).dropna(subset=[saved.data.name])
            frame = frame[
                frame.notna().all(axis=1)[::-1].cummax()[::-1]
            ]  # wait for late regressors
            exog = frame[regressors] if len(regressors) else None
            saved = saved.update(frame[saved.data.name], exog=exog) if len(frame) else saved
        return cls._of(saved, inputs, request, is_fresh=False)

    @classmethod
    def _of(cls, model: Regression, inputs: Inputs, request: Request, is_fresh: bool) -> Self:
        usual = model.estimated.exog.mean().to_dict() or None
        table = model.forecast(levels=request.levels, exog=usual).table
        risk = table.dropna(axis=1).rename_axis("for")
        switches = model.switch_intervals(random_seed=request.seed)
        return cls(model, risk, switches, inputs=inputs, is_fresh=is_fresh)

    @property
    def models_by_series(self) -> dict[Hashable, list[Model]]:
        return {self.result.data.name: [self.result]}

    def over(self, horizon: int, levels: Sequence[float]) -> Analysis:
        if self.result.exog.shape[1]:
            return super().over(horizon, levels)
        table = self.result.forecast(levels=levels, horizon=horizon).cumulative.table.tail(1)
        return replace(self, risk=table.dropna(axis=1).rename_axis("for"), horizon=horizon)

    def answers(self) -> list[Answer]:
        model, step = self.result, frequency_of(self.result.data.index).step
        now, changes = current_segment(model), clear_changes(model)
        names, figures = zip(*regime_words(model), strict=True)
        own = figures[now["regime"]]
        regime = regime_answer(now, list(names), step, f"It has {own}." * (len(names) == 1), own)
        named = {"const": "the constant", "noise": "the noise"}
        changed = [named.get(name, f"the slope on {name}") for name in changes[changes].index]
        headline = capitalized(abridged(changed, 3)) or "Nothing"
        source = "This is with each regressor at its mean: the risk that a hedge would leave."
        noun = "return" if self.inputs.units == "%" else "value"
        return [
            regime,
            Answer("What changed, and when?", headline, changes_text(model)),
            self._is_it_real(),
            risk_answer(self.risk, None, step, self.inputs.units, noun, source, self.horizon),
        ]

    def text(self, verbose: bool) -> str:
        evidence = [self.result.summary(), Summary.of(risk_title(self.horizon), self.risk)]
        if len(self.switches):
            evidence.append(Summary.of("The latest switches", self.switches.tail(_SHOWN)))
        blocks = list(map(in_full, self.answers()))
        return screen(f"{self.title}: {self.span}", blocks, evidence if verbose else [])

    def tables(self) -> dict[str, pd.DataFrame]:
        model = self.result
        estimates = {"estimate": model.coefficients, "standard_error": model.standard_errors}
        return {
            "regimes": by_row(model.regimes),
            "segments": model.segments(),
            "forecast": self.risk,
            "coefficients": pd.DataFrame(
                {k: v.stack() for k, v in estimates.items()}
            ).reset_index(),
            "switches": self.switches,
        }

    def facts(self) -> dict[str, Any]:
        model, tables = self.result, self.tables()
        del tables["regimes"]
        return {
            "name": model.data.name,
            "on": list(model.exog),
            "n_obs": model.n_obs,
            "n_regimes": model.n_regimes,
            "changes": model.changes.to_dict(),
            "noise": model.noise,
            "current": current_segment(model),
            "markov_loglik": model.markov_loglik,
            "converged": model.converged,
            "readings": self.inputs.readings,
            **tables,
        }

    def page(self) -> Page:
        from ..plots.coefficients import draw_coefficients, figure_size
        from .markup import image, section, table

        model, units, switches = self.result, self.inputs.units, self.switches
        step, size = frequency_of(model.data.index).step, figure_size(model)
        estimates = {
            f"Regime {k}": [
                f"{amount(value, '')} ({amount(error, '')})"
                for value, error in zip(row, model.standard_errors.loc[k], strict=True)
            ]
            for k, row in model.coefficients.iterrows()
        }
        dates = {"First in the new regime": "date", "Earliest": "lower", "Latest": "upper"}
        sections = [
            section(
                "The line through time",
                "The top panel has the series and, in colour, what the regression explains. Below "
                "it is each coefficient. The table has standard errors in brackets.",
                image(lambda f: draw_coefficients(f, model, units), size, size[1], "The terms"),
                table({"Term": model.coefficients.columns, **estimates}),
                folded=False,
            ),
            section(
                "When it changed",
                "Nine in ten of the paths that could have made the data switch between the "
                "earliest and the latest date, if they have this switch at all.",
                table(
                    {name: switches[key].map(label_text) for name, key in dates.items()}
                    | {"To regime": switches["to_regime"].map(str)}
                    | {"A switch at all": switches["probability"].map(likelihood_text)}
                ),
            ),
            section(
                f"Risk for {next_steps(step, self.horizon)}",
                f"{risk_terms(self.risk, step, self.horizon)} Each regressor is at its mean. "
                + noise_text(model),
                table(
                    {"After": [label_text(model.data.index[-1])], **risk_columns(self.risk, units)}
                ),
            ),
        ]
        if switches.empty:
            del sections[1]
        return Page(self.title, f"{counted(model.n_obs, step)}, {self.span}.", sections, step)

    @property
    def title(self) -> str:
        name, on = self.result.data.name, list(self.result.exog)
        return f"{label_text(name or 'A series')}{f' on {listed_name(on)}' if on else ''}"

    @property
    def span(self) -> str:
        return " to ".join(map(label_text, self.result.data.index[[0, -1]]))

    def _is_it_real(self) -> Answer:
        model, switches = self.result, self.switches
        doubts = "".join(f" {each}" for each in cautions(model))
        if switches.empty:
            return Answer(IS_IT_REAL, REALITY["constant"], f"One line explains it as well.{doubts}")
        n_sure, last = int((switches["probability"] >= _SURE).sum()), switches.iloc[-1]
        return Answer(
            IS_IT_REAL,
            f"The evidence favours {counted(model.n_regimes, 'regime')}",
            f"Switches that are {_SURE:.0%} likely or more: {n_sure} of {len(switches)}. The last "
            f"lies between {label_text(last['lower'])} and {label_text(last['upper'])}, nine "
            "times in ten. A slope that drifts also looks like regimes, so a switch need not be "
            f"a break.{doubts}",
        )


def _over_the_same_spans(
    inputs: Inputs, request: Request, names: Container | None = None
) -> Inputs:
    """A return after a missing price spans two steps, so the other series' must too."""
    columns = {name: s for name, s in inputs.columns.items() if names is None or name in names}
    spanning = [s.attrs.get("kind", "returns") != "returns" for s in columns.values()]
    if not any(spanning):
        return inputs
    frame = on_one_calendar(columns)
    both = frame.notna().all(axis=1)
    holes = ~both & both.cummax() & both[::-1].cummax()[::-1]
    if not holes.any():
        return inputs
    line = f"Some series lack {counted(int(holes.sum()), 'date')} that others have, so "
    if all(spanning):
        frame, line = on_common_dates(frame), f"{line}all returns run between the common dates."
    else:  # a return that is missing cannot be summed
        frame = frame[both & ~holes.shift(fill_value=False)]
        line += "those rows and the next ones are left out."
    request.note(line)
    return inputs._replace(columns=dict(frame.items()), readings=[*inputs.readings, line])


def _warn_of_mixed_units(inputs: Inputs) -> None:
    sizes: dict[str, dict[Hashable, float]] = {"prices": {}, "returns": {}}
    for name, series in inputs.columns.items():
        sizes.get(series.attrs.get("kind"), {})[name] = typical_size(series.dropna().to_numpy())
    for name, size in sizes["returns"].items():
        if larger := [other for other, its in sizes["prices"].items() if its > _FRACTIONS * size]:
            warn(
                f"{larger[0]!r} was read as prices, which give percent returns, and {name!r} is "
                "far smaller as it is written. If it holds fractions, the slope is off 100-fold. "
                "Give it in percent, or as prices.",
                DataWarning,
            )
