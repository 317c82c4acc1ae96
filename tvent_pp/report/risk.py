"""The next step's risk, as every kind of report shows it."""

import pandas as pd

from ..core.summary import amount


def risk_terms(risk: pd.DataFrame, step: str) -> str:
    upper = " Above 50%, it is the mean return above the VaR."
    return (
        f"The value at risk (VaR) is the return that only that share of {step}s should fall below. "
        f"The expected shortfall (ES) is the mean return on those {step}s."
    ) + (upper if float(level_suffixes(risk)[-1]) > 50 else "")


def level_suffixes(risk: pd.DataFrame) -> list[str]:
    """The levels in percent, as in the column names, from the most extreme up."""
    found = [name.removeprefix("var_") for name in risk.columns if name.startswith("var_")]
    return sorted(found, key=float)


def chance_text(suffix: str, var: float, units: str, noun: str) -> str:
    if float(suffix) > 50:
        return f"{100 - float(suffix):.6g}% chance of a {noun} above {amount(var, units)}"
    return f"{suffix}% chance of a {noun} below {amount(var, units)}"


def risk_columns(risk: pd.DataFrame, units: str) -> dict[str, list[str]]:
    names = {"volatility": "Volatility"}
    for suffix in reversed(level_suffixes(risk)):
        names |= {f"var_{suffix}": f"{suffix}% VaR", f"es_{suffix}": f"{suffix}% ES"}
    return {name: [amount(value, units) for value in risk[key]] for key, name in names.items()}
