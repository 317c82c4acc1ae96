"""A regression in words: what changed, when, and what did not."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.series import label_text
from ...core.summary import Summary, abridged, counted, extent
from ...paths.viterbi import run_starts
from ..regimes.current import current_regime
from ..with_regimes import RegimeWords
from .terms import Terms, persistence

if TYPE_CHECKING:
    from .model import Regression

# ruff: noqa: SLF001
_SWITCHES_TOLD = 4
_CLEAR = 2.0  # standard errors
_SEASON, _NOISE = "the seasonal pattern", "the noise's volatility"


def regression_summary(model: "Regression") -> Summary:
    name, exog = model.data.name, model._terms.exog
    of = f"{'' if name is None else f' of {name}'}{f' on {abridged(exog, 4)}' if exog else ''}"
    estimates = pd.DataFrame(index=model.coefficients.columns)
    for k, (values, errors) in enumerate(zip(model._coefficients, model._errors, strict=True)):
        cells = [f"{value:.4g} ({error:.2g})" for value, error in zip(values, errors, strict=True)]
        estimates[f"regime {k}"] = cells
    if model.n_regimes > 1:
        estimates["changes"] = np.select(
            [clear_changes(model).to_numpy()[:-1], model._changes], ["yes", "unclear"], "no"
        )
    skipped = int(model.residuals.isna().sum())
    facts = (
        f"Standard errors are in brackets. {noise_text(model)} {extent(model.data)}."
        f"{f' Skipped for a gap or an unknown lag: {counted(skipped, "row")}.' if skipped else ''} "
        f"Log-likelihood {model.loglik:.2f} given the path, and {model.markov_loglik:.2f} over all "
        f"paths; BIC {model.bic():.2f} with {model.n_params()} parameters."
        f"{'' if model.converged else ' This fit did not converge.'}"
    )
    title = f"Regression{of}: {counted(model.n_regimes, 'regime')}"
    words = changes_text(model), current_regime(model)
    return Summary.of(title, *words, estimates, facts, *cautions(model))


def clear_changes(model: "Regression") -> pd.Series:
    """`changes`, less those that a given number of regimes allowed and the errors could explain."""
    if model._settings.fewest_regimes == 1:
        return model.changes
    values, errors = model._coefficients, model._errors
    apart = np.abs(values[:, None] - values) > _CLEAR * np.hypot(errors[:, None], errors)
    return model.changes & np.r_[apart.any(axis=(0, 1)), _noise_moved(model.volatility)]


def changes_text(model: "Regression") -> str:
    """The latest switches, each with the terms that it clearly moved."""
    path, terms = model._path, model._terms
    at = run_starts(path)[1:]
    if not len(at):
        given = model._settings.n_regimes == 1 or model._settings.n_breaks == 0
        return "One regime was asked for." if given else "No change was found in any term."
    sentences = [
        f"{_moves(model, path[t - 1], path[t])} {_when(model.data.index, t)}"
        for t in at[-_SWITCHES_TOLD:]
    ]
    changing = {term_text(name, terms) for name in model.changes[model.changes].index}
    steady = dict.fromkeys(term_text(name, terms) for name in terms.names)
    if unchanged := [text for text in steady if text not in changing]:
        sentences[-1] += f"; {_listed(unchanged)} did not change"
    if len(at) > _SWITCHES_TOLD:
        sentences.insert(0, f"there were {len(at):,} switches, of which these are the latest")
    return " ".join(f"{text[0].upper()}{text[1:]}." for text in sentences)


def noise_text(model: "Regression") -> str:
    law = (
        "Gaussian"
        if model.dof == math.inf
        else f"Student's t with {model.dof:g} degrees of freedom"
    )
    if model._densities:
        law = f"a MaxEnt density of order {model._densities[0].order}"
    sizes = [_digits(size) for size in model.volatility]
    size = f"with a volatility of {sizes[0]}"
    if model.noise == "ladder":
        size = f"and its volatility follows a ladder, around {sizes[0]}"
    elif model.changes["noise"]:
        size = f"with volatilities by regime of {_listed(sizes)}"
    carried = f" Each row also keeps {model.autocorrelation:.0%} of the noise of the row before."
    return f"The noise is {law}, {size}.{carried * bool(model.autocorrelation)}"


def cautions(model: "Regression") -> list[str]:
    residuals = model.estimated.residuals.dropna().to_numpy()
    correlation, notes = persistence(residuals), model._settings.rule.notes()
    if model.autocorrelation or correlation < max(0.3, 3 / math.sqrt(len(residuals))):
        return notes
    return [
        *notes,
        f"Each residual is like the one before (correlation {correlation:.2f}), so the standard "
        "errors are too small, and some switches may be only slow noise. "
        f"Try lags={model._terms.lags + 1}.",
    ]


def regime_words(model: "Regression") -> list[RegimeWords]:
    terms, changes = model._terms, model.changes
    plain = [name for name in terms.names if name not in terms.seasonal]
    told = [name for name in plain if changes[name]] or plain
    told = (told[1:] + told[:1] if told[0] == "const" else told)[:3]
    words = []
    for k, row in model.coefficients.iterrows():
        figures = [f"{term_text(name, terms)} at {_digits(row[name])}" for name in told]
        figures += [f"{_NOISE} at {_digits(model.volatility[k])}"] * bool(changes["noise"])
        visits = np.flatnonzero(model._path == k)
        name = (
            f"first seen {_when(model.data.index, visits[0])}" if len(visits) else "not seen before"
        )
        words.append(RegimeWords(name, _listed(figures)))
    return words


def term_text(name: str, terms: Terms) -> str:
    if name in terms.exog:
        return f"the slope on {name}"
    if name in terms.seasonal:
        return _SEASON
    fixed = {"const": "the constant", "trend": "the trend", "noise": _NOISE}
    return fixed.get(name, f"the slope on {name.replace('_', ' ')}")


def _moves(model: "Regression", before: int, after: int) -> str:
    terms, pair = model._terms, [before, after]
    values, errors = model._coefficients[pair], np.hypot(*model._errors[pair])
    clarity = np.abs(values[1] - values[0]) / errors * model._changes
    moved = {
        term_text(terms.names[j], terms): values[:, j]
        for j in np.argsort(-clarity, kind="stable")
        if clarity[j] > _CLEAR
    }
    if model.changes["noise"] and _noise_moved(model.volatility[pair]):
        moved[_NOISE] = model.volatility[pair]
    parts = [
        f"{text} changed"
        if text == _SEASON
        else f"{text} {'rose' if new > old else 'fell'} from {_apart(old, new)}"
        for text, (old, new) in moved.items()
    ]
    return _listed(parts or [f"regime {after} began, with no single term clearly changed,"])


def _noise_moved(volatilities: np.ndarray) -> bool:
    return bool(np.ptp(np.log(volatilities)) > 0.2)


def _apart(old: float, new: float) -> str:
    """With as many digits as tell the two apart, and three at least."""
    digits = next((n for n in range(3, 12) if f"{old:.{n - 1}g}" != f"{new:.{n - 1}g}"), 12)
    return f"{_digits(old, digits)} to {_digits(new, digits)}"


def _digits(value: float, count: int = 3) -> str:
    return f"{float(f'{value:.{count}g}'):.12g}"


def _when(index: pd.Index, row: int) -> str:
    label = index[row]
    word = (
        "on" if isinstance(label, pd.Timestamp) else "in" if isinstance(label, pd.Period) else "at"
    )
    return f"{word}{' row' * index.equals(pd.RangeIndex(len(index)))} {label_text(label)}"


def _listed(texts: list[str]) -> str:
    return f"{', '.join(texts[:-1])} and {texts[-1]}" if len(texts) > 1 else texts[0]
