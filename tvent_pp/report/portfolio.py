"""The analysis of a portfolio that is held with given weights."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..calendars.frequency import frequency_of
from ..core.errors import DataWarning, InputError, warn
from ..core.levels import level_suffix
from ..core.panel import ended_early
from ..core.series import label_text
from ..core.summary import Summary, abridged, counted
from ..evaluation.calibration import Health, health
from ..models.forecast import Forecast
from ..models.portfolio.description import (
    correlation_text,
    regime_names,
    regime_table,
)
from ..models.portfolio.fitting import fit_portfolio
from ..models.portfolio.inputs import STALE_STEPS
from ..models.portfolio.model import Portfolio
from ..models.regimes.current import current_segment
from .analysis import Analysis, Inputs, Page, Request, by_row
from .answers import (
    IS_IT_REAL,
    REALITY,
    Answer,
    garch_answer,
    regime_answer,
    risk_answer,
    untested_answer,
)
from .holdout import FEWEST_TESTED, FIT_SHARE, Holdout, backtest_warnings, holdout, warn_untested
from .new_rows import to_add
from .rivals import BENCHMARKS, fit_rivals
from .screen import holdout_text, in_full, risk_title, screen
from .weights import (
    MONEY,
    held_table,
    in_simple_returns,
    matched_weights,
    own_returns,
    with_units_of,
)

_MOST_TESTED = 1000  # each row is simulated
_SEGMENTS_SHOWN, _WEIGHTS_SHOWN, _PAIRS_SHOWN = 10, 6, 3
_STRONG_EVIDENCE = 5.0  # odds of 150 to 1


@dataclass(frozen=True)
class PortfolioAnalysis(Analysis):
    result: Portfolio
    level: float  # the lowest that was asked for, at which the contributions are taken
    risk: pd.DataFrame
    contributions: pd.DataFrame
    stress: pd.DataFrame
    holdout: Holdout | None
    record: Forecast | None  # of the rows that were held out, or that came after the fit

    flag, noun_saved, opens = "weights", "portfolio", (Portfolio,)
    table_names = ("regimes", "segments", "forecast", "contributions", "stress", "correlations")

    @classmethod
    def fitted(cls, inputs: Inputs, request: Request) -> "PortfolioAnalysis":
        inputs = in_simple_returns(inputs, request)
        frame = held_table(inputs, request.weights)
        weights = matched_weights(frame.columns, request)
        book = replace(fit_portfolio(frame, n_jobs=request.jobs), _simple_returns=True)
        return analyze_portfolio(book, weights, inputs, request, is_fresh=True)

    @classmethod
    def columns_of(cls, saved: Portfolio) -> list[str]:
        return list(map(str, saved.margins))

    @classmethod
    def updated(cls, saved: Portfolio, inputs: Inputs, request: Request) -> "PortfolioAnalysis":
        weights = matched_weights(saved.data.columns, request)
        if saved._simple_returns:  # noqa: SLF001
            inputs = in_simple_returns(inputs, request)
        if inputs.columns:
            known = {name: margin.data for name, margin in saved.margins.items()}
            later, inputs = to_add(known, inputs, request)
            saved = saved.update(later)
        return analyze_portfolio(saved, weights, inputs, request, is_fresh=False)

    @cached_property
    def health(self) -> dict[Hashable, Health]:
        return {} if self.is_fresh else {"the portfolio": health(self.result, self.record)}

    def answers(self) -> list[Answer]:
        book, shares = self.result, self.contributions["share"]
        units = self.inputs.units
        step, noun = frequency_of(book.data.index).step, "result" if units == MONEY else "return"
        source = (
            f"{label_text(shares.idxmax())} brings {shares.max():.0%} of the risk. This comes from "
            "the portfolio model: each series' own volatility, joined by recent correlations."
        )
        return [
            _what_changed(book, self.contributions["weight"], step),
            _is_it_real(book),
            risk_answer(self.risk, self.holdout, step, units, noun, source, self.horizon),
            untested_answer(self.is_fresh)
            if self.holdout is None
            else garch_answer(self.holdout, "this model's", step),
        ]

    def text(self, verbose: bool) -> str:
        title = f"A portfolio of {self.weights_text}: {self.span}"
        return screen(
            title, list(map(in_full, self.answers())), self._evidence() if verbose else []
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        book, names = self.result, list(self.result.margins)
        matrices = zip(book.correlations, book.partial_correlations, strict=True)
        pairs = [
            (k, names[i], names[j], full.iat[i, j], partial.iat[i, j])
            for k, (full, partial) in enumerate(matrices)
            for i, j in combinations(range(len(names)), 2)
        ]
        columns = ["regime", "first", "second", "correlation", "partial"]
        return {
            "regimes": by_row(book.regimes),
            "segments": book.segments(),
            "forecast": self.risk,
            "contributions": self.contributions,
            "stress": self.stress,
            "correlations": pd.DataFrame(pairs, columns=columns),
        }

    def facts(self) -> dict[str, Any]:
        book = self.result
        return {
            "weights": self.contributions["weight"].to_dict(),
            "n_obs": len(book.data),
            "n_regimes": book.n_regimes,
            "current": current_segment(book),
            "backtest": None if self.holdout is None else self.holdout.gains,
            "converged": book.converged,
            "readings": self.inputs.readings,
            **self.tables(),
            "regimes": regime_table(book),
        }

    def page(self) -> Page:
        from .portfolio_page import portfolio_page

        return portfolio_page(self)

    @property
    def span(self) -> str:
        return " to ".join(map(label_text, self.result.data.index[[0, -1]]))

    @property
    def weights_text(self) -> str:
        """The largest holdings."""
        weights = self.contributions["weight"].sort_values(key=abs, ascending=False, kind="stable")
        units = self.inputs.units
        listed = [
            f"{label_text(name)} {f'{weight:,.0f}' if units == MONEY else f'{100 * weight:.3g}%'}"
            for name, weight in weights.items()
        ]
        return abridged([each.replace(" -", " −") for each in listed], _WEIGHTS_SHOWN)

    def _evidence(self) -> list[str]:
        segments, stress = self.result.segments(), self.stress
        shown = (
            f"The last {_SEGMENTS_SHOWN} segments"
            if len(segments) > _SEGMENTS_SHOWN
            else "Segments"
        )
        return [
            self.result.summary(),
            Summary.of(shown, segments.tail(_SEGMENTS_SHOWN)),
            Summary.of(
                risk_title(self.horizon),
                self.risk,
                "These are simulated. The error is that noise alone, and not the model's own.",
            ),
            Summary.of(
                f"Each series' part in the {level_suffix(self.level)}% expected shortfall",
                self.contributions,
            ),
            Summary.of(
                "The same with each regime's correlations, and that regime's probability",
                stress.assign(probability=stress["probability"].round(3)),
            ),
            *holdout_text(self.holdout, "the portfolio"),
        ]


def analyze_portfolio(
    book: Portfolio, amounts: pd.Series, inputs: Inputs, request: Request, *, is_fresh: bool
) -> PortfolioAnalysis:
    """`amounts` are shares of capital, or sums of money."""
    inputs, levels, seed = with_units_of(amounts, inputs, request), request.levels, request.seed
    weights = amounts / 100 if inputs.units == MONEY else amounts  # the returns are in percent
    settings: dict[str, Any] = {"horizon": request.horizon or 1, "random_seed": seed}
    forecast = book.forecast(levels=levels, weights=weights, **settings).cumulative
    assert forecast.errors is not None
    risk = forecast.table[["volatility", *forecast.errors]].tail(1).rename_axis("for")
    _warn_of_blanks(book, weights)
    level, record, tested = min(levels), None, None
    with backtest_warnings():
        earlier = _first_part(book, weights, request.jobs) if is_fresh else book.estimated
        if earlier is not None and len(later := book.data.iloc[len(earlier.data) :]):
            record = earlier.forecast(later, weights=weights, random_seed=seed)
            tested = _holdout(record, own_returns(book.data, weights))
    return PortfolioAnalysis(
        book,
        level,
        risk.assign(error=forecast.errors.iloc[-1].max()),
        book.contributions(weights, level, **settings).assign(weight=amounts),
        book.stress(weights, levels, **settings),
        tested,
        record,
        inputs=inputs,
        is_fresh=is_fresh,
        horizon=forecast.horizon,
    )


def _warn_of_blanks(book: Portfolio, weights: pd.Series) -> None:
    """A series that ended long ago has had its warning."""
    ended, last = ended_early(book.data, STALE_STEPS), book.data.iloc[-1]
    if blank := [repr(n) for n in last.index[last.isna()] if weights[n] and n not in ended]:
        warn(
            f"The last row, {label_text(last.name)}, has no value for {abridged(blank, 3)}, so the "
            "forecast has not seen that step's move. Unless the market was closed, run again when "
            "the value has come.",
            DataWarning,
        )


def _what_changed(book: Portfolio, weights: pd.Series, step: str) -> Answer:
    """The pairs whose correlation is farthest from that of the regime before, held ones first."""
    now, names, path = current_segment(book), list(book.margins), book.regimes.to_numpy()
    figure = f"The series have {correlation_text(book, now['correlation'])}."
    if not len(earlier := path[path != now["regime"]]) or len(names) < 2:
        return regime_answer(now, regime_names(book), step, figure)
    old, new = (book.correlations[k].to_numpy() for k in (earlier[-1], now["regime"]))
    first, second = np.triu_indices(len(names), 1)
    held, moves = weights[names].to_numpy() != 0, np.abs(new - old)[first, second]
    top = np.lexsort((-moves, ~(held[first] & held[second])))[:_PAIRS_SHOWN]
    (pair, was, is_now), *rest = [
        (
            f"{label_text(names[i])} and {label_text(names[j])}",
            _signed(old[i, j]),
            _signed(new[i, j]),
        )
        for i, j in zip(first[top], second[top], strict=True)
    ]
    if others := [f"{pair} from {was} to {is_now}" for pair, was, is_now in rest if was != is_now]:
        figure = f"The next largest moves: {'; '.join(others)}. {figure}"
    verb = "is probably going" if now["switch_under_way"] else "went"
    return regime_answer(now, regime_names(book), step, figure)._replace(
        answer=f"The correlation of {pair} {verb} from {was} to {is_now}"
        + f" around {label_text(now['start'])}" * (not now["switch_under_way"])
    )


def _signed(correlation: float) -> str:
    return f"{correlation:+z.2f}".replace("-", "−")


def _is_it_real(book: Portfolio) -> Answer:
    if book.n_regimes == 1:
        return Answer(IS_IT_REAL, REALITY["constant"], "Constant correlations explain it as well.")
    is_strong = bool(book.table["evidence"][book.n_regimes] > _STRONG_EVIDENCE)
    return Answer(
        IS_IT_REAL,
        "The correlations do change" if is_strong else "The evidence is weak",
        f"{counted(book.n_regimes, 'regime')} explain the data {'far ' * is_strong}better than "
        "constant correlations do. Correlations that drift also look like regimes, so the "
        "switches need not be breaks.",
    )


def _first_part(book: Portfolio, weights: pd.Series, n_jobs: int | None) -> Portfolio | None:
    seen = np.flatnonzero(own_returns(book.data, weights).notna())
    n_tested = min(len(seen) - round(FIT_SHARE * len(seen)), _MOST_TESTED)
    if n_tested < FEWEST_TESTED:
        return None
    try:
        return fit_portfolio(book.data.iloc[: seen[-n_tested]], n_jobs=n_jobs)
    except InputError as error:  # a series that is not held begins too late
        warn_untested(error)
        return None


def _holdout(own: Forecast, returns: pd.Series) -> Holdout | None:
    """The GARCH models are fitted to the portfolio's own returns."""
    past, later = returns.iloc[: -len(own.table)], returns.iloc[-len(own.table) :]
    if later.count() < FEWEST_TESTED:
        return None
    benchmarks = fit_rivals(past[past.notna().cummax()], BENCHMARKS)
    if "GARCH" not in benchmarks:
        return None
    return holdout(own, {name: model.forecast(later) for name, model in benchmarks.items()})
