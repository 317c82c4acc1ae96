"""A portfolio's regimes in words and tables, for its summary, the command, report and widget."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...calendars.labels import calendar_note
from ...core.panel import ended_early
from ...core.series import label_text
from ...core.summary import Summary, abridged, counted
from ..regimes.current import current_regime
from ..regimes.differences import ranked_name
from .inputs import STALE_STEPS

if TYPE_CHECKING:
    from .model import Portfolio

_PAIRS_SHOWN = 5
_RANKS = ("lowest", "second lowest", "middle", "second highest", "highest")


def mean_correlations(book: "Portfolio") -> np.ndarray:
    """Each regime's mean over all pairs. A lone risky series is paired with itself."""
    pairs = np.triu_indices(size := len(book.margins), int(size > 1))
    return np.array([table.to_numpy()[pairs].mean() for table in book.correlations])


def moving_correlation(scores: np.ndarray, window: int) -> pd.Series:
    """The mean product of two series' scores over their mean square, in a moving window."""
    table = pd.DataFrame(scores)
    others = table.count(axis=1).sub(1).where(lambda count: count > 0)
    squares = (table**2).sum(axis=1).where(others.notna())
    products = (table.sum(axis=1) ** 2 - squares) / others
    above, below = (each.rolling(window, window // 2).sum() for each in (products, squares))
    return above / below


def regime_table(book: "Portfolio") -> pd.DataFrame:
    lengths = book.segments().groupby("regime")["length"]
    columns = {
        "mean_correlation": mean_correlations(book),
        "edges": [np.count_nonzero(np.triu(table, 1)) for table in book.partial_correlations],
        "share": lengths.sum() / len(book.data),
        "segments": lengths.size(),
        "mean_length": lengths.mean(),
        "probability": book.current.round(3),
    }
    return pd.DataFrame(columns, pd.RangeIndex(book.n_regimes, name="regime"))


def changing_pairs(book: "Portfolio") -> pd.DataFrame:
    """The pairs whose correlation differs most between regimes, with a column for each regime."""
    names = [label_text(name) for name in book.margins]
    first, second = np.triu_indices(len(names), 1)
    values = np.array([table.to_numpy()[first, second] for table in book.correlations]).T
    top = np.argsort(-np.ptp(values, axis=1), kind="stable")[:_PAIRS_SHOWN]
    pairs = pd.Index([f"{names[first[i]]}, {names[second[i]]}" for i in top], name="pair")
    return pd.DataFrame(values[top].round(2), pairs).add_prefix("regime ")


def regime_names(book: "Portfolio") -> list[str]:
    if book.n_regimes == 1:
        return ["only regime"]
    return [f"{ranked_name(k, book.n_regimes, _RANKS)} correlation" for k in range(book.n_regimes)]


def correlation_text(book: "Portfolio", correlation: float) -> str:
    if len(book.margins) == 1:
        return "no correlation, as only one series is risky"
    kind = "correlation" if len(book.margins) == 2 else "mean correlation"
    return f"a {kind} of {correlation:z.2f}".replace("-", "−")


def portfolio_summary(book: "Portfolio") -> Summary:
    data = book.data
    blocks: list[str | pd.DataFrame] = [current_regime(book), regime_table(book)]
    if ends := ended_early(data, STALE_STEPS):
        listed = abridged([f"{name!r} at {end}" for name, end in ends.items()], 3)
        blocks.insert(1, f"Some series end early, and their figures are out of date: {listed}.")
    if book.n_regimes > 1 and len(book.margins) > 2:
        blocks += ["The correlations that differ most between regimes:", changing_pairs(book)]
    missing, gain = int(data.isna().to_numpy().sum()), book.table["evidence"][book.n_regimes]
    cash = [label_text(name) for name in data if name not in book.margins]
    facts = (
        f"{counted(len(data), 'row')}, {label_text(data.index[0])} to {label_text(data.index[-1])}"
        + (f", with {counted(missing, 'value')} missing" if missing else "")
        + (f"; the last {book.n_updated:,} came after the fit." if book.n_updated else ".")
        + calendar_note(data.index)
        + (f" The log evidence over one regime is {gain:.1f}." if book.n_regimes > 1 else "")
        + f" Forecasts join a ladder for each series by a t copula with {book.dof:.1f} degrees of "
        f"freedom. Its correlations rest {book.memory['regimes']:.0%} on the regimes, and "
        "otherwise on moving averages."
        * (len(book.margins) > 1)
        + (f" Constant, and so riskless: {abridged(cash, 3)}." if cash else "")
        + ("" if book.converged else " This fit did not converge.")
    )
    regimes = counted(book.n_regimes, "correlation regime")
    return Summary.of(f"Portfolio of {data.shape[1]} series: {regimes}", *blocks, facts)
