"""The report on a portfolio."""

from typing import TYPE_CHECKING

import pandas as pd

from ..calendars.frequency import frequency_of
from ..core.levels import level_suffix
from ..core.series import label_text
from ..core.summary import amount, counted
from ..models.portfolio.description import changing_pairs, regime_names, regime_table
from ..models.portfolio.model import Portfolio
from ..models.regimes.current import likelihood_text
from ..plots.correlations import draw_regimes, figure_size
from .analysis import Page
from .answers import listed_name, next_steps, risk_columns, risk_terms
from .backtest_section import backtest_section
from .last_year import last_year_section
from .markup import image, numbers, section, table
from .weights import MONEY

if TYPE_CHECKING:
    from .portfolio import PortfolioAnalysis


def portfolio_page(held: "PortfolioAnalysis") -> Page:
    book, risk, stress = held.result, held.risk, held.stress
    data, suffix, tested = book.data, level_suffix(held.level), held.holdout
    step, units = frequency_of(data.index).step, held.inputs.units
    ahead = next_steps(step, held.horizon)
    models = "The portfolio model, and GARCH models of the portfolio's own returns,"
    sections = [
        section(
            "Correlation regimes",
            "Each series' own volatility is taken out first, so a switch is a change in how they "
            "move together. The black line is a moving average of the past, so it lags the "
            "regimes. An edge joins two series that are correlated with all others held fixed.",
            image(
                lambda f: draw_regimes(f, book),
                figure_size(book),
                figure_size(book, narrow=True)[1],
                "The correlation regimes",
            ),
            folded=False,
        ),
        *(
            []
            if tested is None or held.record is None
            else [last_year_section(held.record, units, True)]
        ),
        _regimes(book, step),
        section(
            f"Risk for {ahead}",
            f"{risk_terms(risk, step, held.horizon)} They are simulated, which adds a noise of "
            f"about {amount(risk['error'].item(), units)}. The model's own error is far larger.",
            table({"After": [label_text(data.index[-1])], **risk_columns(risk, units)}),
        ),
        section(
            "Where the risk comes from",
            "A series' part is its mean weighted return when the portfolio is beyond its "
            f"{suffix}% VaR. The parts add up to the expected shortfall, and a hedge has a "
            "negative share.",
            _parts(held.contributions, units),
        ),
        *([] if tested is None else [backtest_section(tested, models)]),
        section(
            "If the regime changes",
            f"The risk for {ahead} with each regime's correlations, from today's volatilities.",
            table(
                {
                    "Regime": map(str, stress.index),
                    f"Chance next {step}": stress["probability"].map("{:.0%}".format),
                    **risk_columns(stress, units),
                }
            ),
        ),
    ]
    return Page(
        f"A portfolio of {listed_name(list(data))}",
        f"{counted(len(data), step)}, {held.span}. Held: {held.weights_text}.",
        sections,
        step,
    )


def _parts(parts: pd.DataFrame, units: str) -> str:
    parts = parts.sort_values("share", ascending=False)
    weight = ",.0f" if units == MONEY else ".4g"
    return table(
        {
            "Series": map(label_text, parts.index),
            "Weight": numbers(parts["weight"], weight),
            "Part of the shortfall": [amount(value, units) for value in parts["es"]],
            "Simulation noise": [amount(value, units) for value in parts["error"]],
            "Share": numbers(parts["share"], "z.0%"),
        }
    )


def _regimes(book: Portfolio, step: str) -> str:
    rows = regime_table(book)
    overall = table(
        {
            "Regime": [f"{k} ({name})" for k, name in enumerate(regime_names(book))],
            "Mean correlation": numbers(rows["mean_correlation"], "z.2f"),
            "Chance now": book.current.map(likelihood_text),
            "Edges": map(str, rows["edges"]),
            "Share of time": rows["share"].map("{:.0%}".format),
            "Segments": map(str, rows["segments"]),
            f"Mean stay, {step}s": rows["mean_length"].map("{:,.0f}".format),
        }
    )
    explanation = "Regimes are numbered from the lowest mean correlation."
    if book.n_regimes == 1:
        return section("The regimes", explanation, overall)
    pairs, gain = changing_pairs(book), book.table["evidence"][book.n_regimes]
    columns = {str(name).capitalize(): numbers(own, "z.2f") for name, own in pairs.items()}
    return section(
        "The regimes",
        f"{explanation} Their log evidence over one regime is {gain:,.1f}; above 5 is strong.",
        overall,
        table({"Pairs that change most": pairs.index, **columns}),
    )
