"""The report on a portfolio."""

import pandas as pd

from ..core.levels import level_suffix
from ..core.series import label_text
from ..core.summary import amount, counted
from ..models.portfolio.description import current_regime, regime_table
from ..plots.correlations import draw_regimes, figure_size
from ..plots.labels import short
from .holding import Holding
from .markup import Page, card, image, section, table
from .risk import RISK_TERMS, chance_text, risk_columns


def portfolio_page(holding: Holding, units: str) -> Page:
    book, risk, stress = holding.book, holding.risk, holding.stress
    data, suffix = book.data, level_suffix(holding.level)
    sections = [
        section(
            "Risk for the next step",
            f"{RISK_TERMS} They are simulated, with standard errors of "
            f"{amount(risk['error'].item(), units)} at most.",
            table({"For": map(label_text, risk.index), **risk_columns(risk, units)}),
        ),
        section(
            "Where the risk comes from",
            "A series' part is its mean weighted return when the portfolio is beyond its "
            f"{suffix}% VaR. The parts add up to the expected shortfall, and a hedge has a "
            "negative share.",
            _parts(holding.contributions, units),
        ),
        section(
            "Correlation regimes",
            "Each series' own volatility is taken out first, so a switch is a change in how they "
            "move together. An edge joins two series that are correlated with all others held "
            "fixed.",
            image(lambda f: draw_regimes(f, book), figure_size(book), "The correlation regimes"),
            _regimes(regime_table(book)),
        ),
        section(
            "If the regime changes",
            "The next step's risk with each regime's correlations, at today's volatilities.",
            table(
                {
                    "Regime": map(str, stress.index),
                    "Chance": stress["probability"].map("{:.0%}".format),
                    **risk_columns(stress, units),
                }
            ),
        ),
    ]
    span = f"{label_text(data.index[0])} to {label_text(data.index[-1])}"
    title = f"Correlation regimes and risk of a portfolio of {data.shape[1]} series"
    return Page(title, f"{counted(len(data), 'row')}, {span}.", _cards(holding, units), sections)


def _cards(holding: Holding, units: str) -> list[str]:
    book, suffix, risk = holding.book, level_suffix(holding.level), holding.risk.iloc[0]
    regime, shares = int(book.regimes.iloc[-1]), holding.contributions["share"]
    shortfalls = holding.stress[f"es_{suffix}"]
    worst = shortfalls.abs().idxmax()
    return [
        card(
            "Current correlation regime",
            f"Regime {regime}" if book.n_regimes > 1 else "One regime",
            current_regime(book),
            (regime, book.n_regimes),
        ),
        card(
            "Risk for the next step",
            chance_text(suffix, risk[f"var_{suffix}"], units),
            f"The mean of such returns is {amount(risk[f'es_{suffix}'], units)}, of which "
            f"{short(shares.idxmax())} brings {shares.max():.0%}.",
        ),
        card(
            "In the worst regime",
            f"An expected shortfall of {amount(shortfalls[worst], units)}",
            f"That is with the correlations of regime {worst}, at today's volatilities.",
        ),
    ]


def _parts(parts: pd.DataFrame, units: str) -> str:
    parts = parts.sort_values("share", ascending=False)
    return table(
        {
            "Series": map(label_text, parts.index),
            "Weight": parts["weight"].map("{:.4g}".format),
            "Part of the shortfall": [amount(value, units) for value in parts["es"]],
            "Its standard error": [amount(value, units) for value in parts["error"]],
            "Share": parts["share"].map("{:.0%}".format),
        }
    )


def _regimes(rows: pd.DataFrame) -> str:
    return table(
        {
            "Regime": map(str, rows.index),
            "Mean correlation": rows["mean_correlation"].map("{:.2f}".format),
            "Edges": map(str, rows["edges"]),
            "Share of rows": rows["share"].map("{:.0%}".format),
            "Segments": map(str, rows["segments"]),
            "Mean length": rows["mean_length"].map("{:,.0f}".format),
        }
    )
