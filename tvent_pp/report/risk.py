"""The next step's risk, as both kinds of report show it."""

import pandas as pd

from ..core.summary import amount

RISK_TERMS = (
    "The value at risk (VaR) is the return that only that share of steps should fall below. The "
    "expected shortfall (ES) is the mean return on those steps, or on the others for a share "
    "over 50%."
)


def level_suffixes(risk: pd.DataFrame) -> list[str]:
    """The levels in percent, as in the column names, from the most extreme up."""
    found = [name.removeprefix("var_") for name in risk.columns if name.startswith("var_")]
    return sorted(found, key=float)


def chance_text(suffix: str, var: float, units: str) -> str:
    if float(suffix) > 50:
        return f"{100 - float(suffix):.6g}% chance of a return above {amount(var, units)}"
    return f"{suffix}% chance of a return below {amount(var, units)}"


def risk_columns(risk: pd.DataFrame, units: str) -> dict[str, list[str]]:
    names = {"volatility": "Volatility"}
    for suffix in reversed(level_suffixes(risk)):
        names |= {f"var_{suffix}": f"{suffix}% VaR", f"es_{suffix}": f"{suffix}% ES"}
    return {name: [amount(value, units) for value in risk[key]] for key, name in names.items()}
