"""Regimes of several features in words and tables, for the summary, the command and the widget."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.series import label_text
from ...core.summary import Summary, abridged, amount, counted
from ...paths.segments import SegmentRule
from ..regimes.current import current_regime
from ..with_regimes import RegimeWords

if TYPE_CHECKING:
    from .model import Multivariate

_SHOWN = 8
_NOTABLE = 0.01  # nats a row


def leading_columns(model: "Multivariate", count: int) -> list[Hashable]:
    """The most important first. Dropped ones are left out, unless all were."""
    ranked = model.importance.sort_values(ascending=False, kind="stable")
    return list((ranked[ranked > 0] if ranked.any() else ranked).index[:count])


def regime_words(model: "Multivariate") -> list[RegimeWords]:
    """Each regime is named by the two moments in which it is farthest from the regimes' average."""
    names = leading_columns(model, _SHOWN)
    texts = [label_text(name) if isinstance(name, str) else f"column {name}" for name in names]
    means, stds = model.means[names].to_numpy(), model.volatility[names].to_numpy()
    first, second = np.triu_indices(len(names), 1)
    pairs = np.array(
        [each.loc[names, names].to_numpy()[first, second] for each in model.correlations]
    )
    spreads = model.estimated.data[names].std().to_numpy()
    # In these units, a squared difference is about twice its information in nats.
    moments = np.c_[
        means / spreads, np.log(stds / spreads + 0.05) * 2**0.5, np.arctanh(0.99 * pairs)
    ]
    apart = np.nan_to_num(moments - np.nanmean(moments, axis=0))
    traits = [(f"low {text}", f"high {text}") for text in texts]
    traits += [(f"calm {text}", f"volatile {text}") for text in texts]
    between = [f"{texts[i]} and {texts[j]}" for i, j in zip(first, second, strict=True)]
    traits += [(f"low correlation of {pair}", f"high correlation of {pair}") for pair in between]
    words = []
    for k, own in enumerate(apart):
        top = [i for i in np.argsort(-np.abs(own))[:2] if own[i] ** 2 > 2 * _NOTABLE]
        name = ", ".join(traits[i][int(own[i] > 0)] for i in top) or "near the average"
        figures = [
            f"{text} at {amount(mean, '')} ± {amount(std, '')}"
            for text, mean, std in zip(texts, means[k], stds[k], strict=True)
            if not np.isnan(mean)
        ]
        words.append(RegimeWords(name, ", ".join(figures[:3]) or "no values"))
    return words


def regime_table(model: "Multivariate") -> pd.DataFrame:
    lengths = model.segments().groupby("regime")["length"]
    columns = {
        "marked_by": [words.name for words in regime_words(model)],
        "share": (lengths.sum() / len(model.data)).round(3),
        "segments": lengths.size(),
        "probability": model.current.round(3),
    }
    return pd.DataFrame(columns, pd.RangeIndex(model.n_regimes, name="regime"))


def feature_table(model: "Multivariate") -> pd.DataFrame:
    """As text, with a row for each regime and a column for each leading feature."""
    means, stds = model.means, model.volatility
    columns = {
        name: [
            "-" if np.isnan(mean) else f"{amount(mean, '')} ± {amount(std, '')}"
            for mean, std in zip(means[name], stds[name], strict=True)
        ]
        for name in leading_columns(model, 5)
    }
    return pd.DataFrame(columns, means.index)


def importance_text(model: "Multivariate") -> str:
    shares, kept = model.importance, leading_columns(model, model.data.shape[1])
    if model.n_regimes == 1:
        return "No feature's mean, spread, shape or correlations were found to change."
    listed = abridged([f"{label_text(name)} ({shares[name]:.0%})" for name in kept], _SHOWN)
    dropped = [label_text(name) for name in shares.index if name not in kept]
    rest = f" Dropped, as they add nothing: {abridged(dropped, 3)}." if dropped else ""
    return f"The regimes are set apart by {listed}.{rest}"


def evidence_text(model: "Multivariate") -> str:
    if model.n_regimes == 1:
        return ""
    return f"The log evidence over one regime is {model.table['evidence'][model.n_regimes]:,.1f}."


def multivariate_summary(model: "Multivariate") -> Summary:
    data, rule = model.data, SegmentRule(model.min_length, model.n_breaks).describe()
    missing = int(data.isna().to_numpy().sum())
    facts = (
        f"{counted(len(data), 'row')}, {label_text(data.index[0])} to {label_text(data.index[-1])}"
        + (f", with {counted(missing, 'value')} missing" if missing else "")
        + (f"; the last {model.n_updated:,} came after the fit. " if model.n_updated else ". ")
        + (f"The fit was asked for {rule}. " if rule else "")
        + evidence_text(model)
        + ("" if model.converged else " This fit did not converge.")
    )
    return Summary.of(
        f"{counted(data.shape[1], 'feature')}: {counted(model.n_regimes, 'regime')}",
        current_regime(model),
        importance_text(model),
        *[regime_table(model)] * (model.n_regimes > 1),
        "Mean ± standard deviation, in each feature's own units:",
        feature_table(model),
        facts,
    )
