"""The report on one series."""

import pandas as pd

from ..core.series import label_text
from ..core.summary import counted
from ..models.regimes.current import current_segment, likelihood_text, switch_note
from ..models.regimes.description import (
    CRITERIA,
    DYNAMICS,
    caveats,
    persistence_verdict,
    regime_table,
    update_note,
)
from ..models.regimes.differences import regime_names
from ..models.regimes.fit import Fit
from ..models.regimes.selection import Selection
from ..plots.candidates import selection as draw_selection
from ..plots.canvas import WIDE
from ..plots.labels import amount
from ..plots.palette import regime_colors
from ..plots.shapes import draw_densities, grid_size
from ..plots.timeline import regimes
from .markup import Page, card, element, image, section, table
from .overview import Overview
from .risk import RISK_TERMS, chance_text, level_suffixes, risk_columns

_SEGMENTS_SHOWN = 8
_CLOSE_BIC = 2.0  # a smaller difference is usually read as no evidence


def series_page(overview: Overview, units: str) -> Page:
    fit = overview.selection.best
    name, index = fit.data.name, fit.data.index
    return Page(
        "Volatility regimes" + ("" if name is None else f" of {name}"),
        f"{counted(fit.n_obs, 'value')}, {label_text(index[0])} to {label_text(index[-1])}.",
        [
            _current_regime(fit, units),
            _next_step(overview.risk, units),
            _evidence(overview.selection),
            _against_garch(overview),
        ],
        [
            _timeline(fit, units),
            _risk(overview.risk, units),
            _densities(fit, units),
            _choice(overview.selection),
            _rivals(overview),
        ],
    )


def _current_regime(fit: Fit, units: str) -> str:
    last = current_segment(fit)
    regime, volatility = last["regime"], amount(last["volatility"], units)
    if fit.n_regimes == 1:
        return card("Current regime", "One regime throughout", f"Its volatility is {volatility}.")
    calmest, wildest = (amount(value, units) for value in fit.volatility[[0, -1]])
    return card(
        "Current regime",
        f"Regime {regime} ({regime_names(fit)[regime]}), since {label_text(last['start'])}",
        f"It is {likelihood_text(last['probability'])}, and has held for "
        f"{counted(last['length'], 'step')}, with volatility {volatility}. The "
        f"{fit.n_regimes} regimes run from {calmest} (regime 0) to {wildest}. "
        f"{switch_note(fit, last)}".strip(),
        regime_colors(fit.n_regimes)[regime],
    )


def _next_step(risk: pd.DataFrame, units: str) -> str:
    own, suffix = risk.iloc[0], level_suffixes(risk)[0]
    var, others = risk[f"var_{suffix}"], ""
    if len(risk) > 1:
        ends = (amount(value, units) for value in (var.iloc[1:].max(), var.iloc[1:].min()))
        others = f" The other models' VaR: {' to '.join(dict.fromkeys(ends))}."
    return card(
        f"Risk for the next step, {label_text(own['for'])}",
        chance_text(suffix, var.iloc[0], units),
        f"Such a return would average {amount(own[f'es_{suffix}'], units)}. The forecast "
        f"volatility is {amount(own['volatility'], units)}.{others}",
    )


def _evidence(selection: Selection) -> str:
    answer = {
        "constant": "No evidence of regimes",
        "steps": "It moves in steps",
        "gradual": "Levels of volatility, not breaks",
    }[selection.dynamics]
    detail = DYNAMICS[selection.dynamics].split(": ", 1)[1]
    fit, candidates = selection.best, selection.table
    detail = f"{detail[0].upper()}{detail[1:]} {persistence_verdict(selection)}"
    if fit.n_regimes > 1:
        weight = candidates["weight"][candidates["regimes_used"] == fit.n_regimes].sum()
        detail += f" Among the candidates, {fit.n_regimes} regimes have the weight {weight:.2f}."
    return card("Strength of the evidence", answer, detail)


def _against_garch(overview: Overview) -> str:
    question, comparison = "Does it beat GARCH, by BIC?", overview.comparison
    if "GARCH" not in comparison.index:
        return card(question, "Unknown", f"GARCH could not be fitted. {overview.verdict}")
    own = comparison.loc[next(iter(overview.models))]
    full, paper = (comparison.loc["GARCH", key] - own[key] for key in ("bic", "bic_paper"))
    gap = f"its BIC is {abs(full):,.1f} {'lower' if full > 0 else 'higher'}"
    if abs(full) < _CLOSE_BIC:
        answer = f"Too close to call: {gap}"
    elif full < 0:
        answer = f"No: {gap}"
    else:
        stronger = comparison.index[comparison["bic"] < own["bic"]]
        variants = [name for name in stronger if name.startswith("GJR")]
        answer = f"Plain GARCH only: {variants[0]} does better" if variants else "Yes"
    by_paper = f"{abs(paper):,.1f} {'lower' if paper > 0 else 'higher'}"
    detail = f"Against GARCH {gap} with every switch counted, and {by_paper} by the paper's count."
    return card(
        question, answer, f"{detail} {comparison.index[0]} is first when every switch counts."
    )


def _timeline(fit: Fit, units: str) -> str:
    rows, segments = regime_table(fit), fit.segments().tail(_SEGMENTS_SHOWN)[::-1]
    overall = {
        "Regime": [f"{k} ({name})" for k, name in enumerate(regime_names(fit))],
        "Volatility": [amount(value, units) for value in rows["volatility"]],
        "Mean": [amount(value, units) for value in rows["mean"]],
        "Skewness": rows["skewness"].map("{:.2f}".format).str.replace("-", "−"),
        "Kurtosis": rows["kurtosis"].map("{:.2f}".format),
        "Share of time": rows["share"].map("{:.0%}".format),
        "Segments": rows["segments"].map("{:,}".format),
        "Mean steps": rows["mean_length"].map("{:,.0f}".format),
    }
    latest = {
        "Latest segments": [f"Regime {regime}" for regime in segments["regime"]],
        "From": map(label_text, segments["start"]),
        "To": map(label_text, segments["end"]),
        "Steps": segments["length"].map("{:,}".format),
    }
    return section(
        "Regimes over time",
        "Each stroke is one return, in its regime's colour. The band is two volatilities either "
        "side of the regime's mean, so about one stroke in twenty should leave it. Dates are "
        "fitted with hindsight, and new data can move the latest. "
        + " ".join(caveats(fit) + update_note(fit)),
        image(lambda f: regimes(fit, f.add_subplot(), units=units), WIDE, "The series by regime"),
        table(overall),
        table(latest) if fit.n_switches else "",
    )


def _risk(risk: pd.DataFrame, units: str) -> str:
    return section(
        f"Risk for {label_text(risk['for'].iloc[0])}",
        f"{RISK_TERMS} TV-Entropy's forecast allows for a change of regime, so its volatility "
        "differs from the current regime's. Dates ahead do not allow for holidays.",
        table({"Model": risk.index, **risk_columns(risk, units)}),
    )


def _densities(fit: Fit, units: str) -> str:
    return section(
        "The shape of each regime",
        "Where the solid MaxEnt curve leaves the dashed Gaussian, a regime is skewed or has other "
        "tails. The middle column magnifies the tails. On the right, points on the diagonal are "
        "values that fall where the density expects them.",
        image(lambda f: draw_densities(f, fit, units), grid_size(fit), "Each regime's density"),
    )


def _choice(selection: Selection) -> str:
    return section(
        f"Why {counted(selection.best.n_regimes, 'regime')}",
        "The score weighs fit against complexity. Lower is better, and a gap above 10 is strong "
        f"evidence. The ring marks the choice, made by {CRITERIA[selection.criterion]}.",
        image(lambda f: draw_selection(selection, f.add_subplot()), (7, 3.4), "The candidates"),
    )


def _rivals(overview: Overview) -> str:
    rows = overview.comparison
    columns = {
        "Model": rows.index,
        "Log-likelihood": rows["loglik"].map("{:,.1f}".format).str.replace("-", "−"),
        "Parameters": rows["n_params"].map("{:,}".format),
        "BIC": rows["bic"].map("{:,.1f}".format),
        "Above the lowest": rows["delta_bic"].map("{:,.1f}".format),
        "Weight": rows["weight"].map("{:.2f}".format),
        "BIC, paper's count": rows["bic_paper"].map("{:,.1f}".format),
    }
    caveat = "BIC judges the fit to this data. It is not a test of forecasts on new data."
    return section("Against other models", overview.verdict, table(columns), element("p", caveat))
