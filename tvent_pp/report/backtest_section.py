"""The backtest, as every kind of report shows it."""

from collections.abc import Iterable

import pandas as pd

from ..core.series import label_text
from .holdout import ALPHA, Holdout
from .markup import element, numbers, section, table

_TEST = (
    "The log score is the mean log of the density that was forecast for each outcome. A "
    f"Diebold-Mariano test decides whether a gain is more than luck, at the {ALPHA:.0%} level."
)
_COVERAGE = (
    "A violation is a return below our model's VaR. A p-value under 0.05 says that there were too "
    "many or too few (Kupiec's test)."
)
CHOICE = " The choice between the ladder and the regimes did not see the later values either."


def backtest_section(holdout: Holdout, models: str, caveat: str = "") -> str:
    observed, gains, coverage = holdout
    violations = {
        "VaR level": [f"{level:.0%}" for level in coverage.index],
        "Violations": coverage["violations"].map("{:,}".format),
        "Their share": coverage["rate"].map("{:.2%}".format),
        "p": coverage["kupiec_p"].map("{:.2g}".format),
    }
    return section(
        "The backtest",
        f"{models} were fitted to the values before {label_text(observed.index[0])}, and forecast "
        f"every later one from those before it. {_TEST}{caveat}",
        table({"Against": gains.index, **_gain_columns(gains)}),
        element("p", _COVERAGE),
        table(violations),
    )


def backtests_section(holdouts: dict[str, Holdout], caveat: str) -> str:
    """Of several series, by their names."""
    gains = pd.concat([each.gains for each in holdouts.values()])
    tests = [f"{name} against {rival}" for name, h in holdouts.items() for rival in h.gains.index]
    starts = [label_text(h.observed.index[0]) for h in holdouts.values() for _ in h.gains.index]
    coverage = pd.DataFrame({name: each.coverage["rate"] for name, each in holdouts.items()}).T
    violations = {f"Below the {v:.0%} VaR": coverage[v].map("{:.2%}".format) for v in coverage}
    return section(
        "The backtests",
        "Each series' recommended model and its rivals were fitted to its earlier values, and "
        f"forecast every later one from those before it. {_TEST}{caveat}",
        table({"Test": tests, "From": starts, **_gain_columns(gains)}),
        element("p", "If a VaR holds, about its own share of the returns fall below it."),
        table({"Series": coverage.index, **violations}),
    )


def _gain_columns(gains: pd.DataFrame) -> dict[str, Iterable[str]]:
    return {
        "Gain in log score": numbers(gains["gain"], ".3f"),
        "Standard error": gains["standard_error"].map("{:.3f}".format),
        "p": gains["p_value"].map("{:.2g}".format),
        "Outcome": gains["outcome"],
    }
