"""Why one model was chosen: a selection's candidates, and the weights of rival models."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..core.arguments import one_of
from ..core.errors import InputError
from ..core.scores import COUNTS
from .canvas import GREY, SMALL, ink, panel
from .inputs import expect
from .labels import legend_below, plain, short, title
from .palette import MODEL_COLORS

if TYPE_CHECKING:
    from ..models.regimes.selection import Selection

_COUNTING = {"full": "every switch counted", "paper": "the paper's count"}
_MOST_NUMBERED_COLUMNS = 14
_RING: dict[str, Any] = {"ls": "", "marker": "o", "mfc": "none", "mec": MODEL_COLORS[1], "mew": 2}


def selection(selection: Selection, ax: Axes | None = None, count: str | None = None) -> Axes:
    """How far each candidate is behind the best, by evidence or BIC, and by regimes and budget.

    The ring marks `selection.best`, which need not have the lowest BIC: another criterion or the
    permutation test may overrule it.

    Parameters
    ----------
    selection : Selection
        The result of `tv.select`.
    ax : matplotlib Axes, optional
        Where to draw; by default in a new figure.
    count : {"full", "paper"}, optional
        How switches count as parameters; by default as in the selection.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500").loc["2007":"2009"]
    >>> ax = tv.plots.selection(tv.select(x, [1, 2, 3], order=2, n_permutations=0))
    """
    expect(selection, "candidates", "selection", "the result of tv.select")
    by_evidence = selection.criterion == "evidence" and count is None
    count = selection.count if count is None else one_of("count", count, COUNTS)
    scores = np.array([fit.bic(count) for fit in selection.candidates])
    if by_evidence:
        scores = -2 * selection.table["log_evidence"].to_numpy()
    table = selection.table.assign(excess=scores - scores.min())
    if "n_lags" in table:  # the other autoregressions would hide the chosen one's profile
        chosen_lags = table["n_lags"][table["selected"]].iloc[0]
        table = table[(table["n_lags"] == chosen_lags) & np.isfinite(table["excess"])]
    budgets = table.loc[table["n_regimes"] > 1, "max_switches"].dropna().unique()
    entries = []
    if len(budgets) > 1:
        ax = panel(ax, (8.0, 2.2 + 0.45 * table["n_regimes"].nunique()))
        _surface(ax, table, sorted(budgets))
    else:
        ax = panel(ax)
        entries = _profile(ax, table)
    title(ax, f"BIC above the lowest ({_COUNTING[count]})")
    if by_evidence:
        title(ax, "How far each candidate is behind the best")
        ax.set_ylabel("Twice the log Bayes factor")
    overruled = selection.p_value is not None and selection.p_value > selection.alpha
    label = "Chosen" if count == selection.count else f"Chosen with {_COUNTING[selection.count]}"
    label = "Chosen, as persistence is not significant" if overruled else label
    legend_below(ax, [(Line2D([], [], ms=9, **_RING), label), *entries])
    return ax


def weights(comparison: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Each model's Schwarz weight in the table from `tv.compare`, and its BIC above the lowest.

    Parameters
    ----------
    comparison : DataFrame
        The table from `tv.compare`.
    ax : matplotlib Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500").loc["2007":"2009"]
    >>> table = tv.compare({"one": tv.fit(x, 1, order=4), "two": tv.fit(x, 2, order=4)})
    >>> ax = tv.plots.weights(table)
    """
    if not isinstance(comparison, pd.DataFrame) or not {"weight", "bic"} <= set(comparison):
        raise InputError("plots.weights needs the table that tv.compare returns.")
    table = comparison.sort_values("bic", kind="stable")
    ax, rows = panel(ax, (SMALL[0] + 1, 1.2 + 0.36 * len(table))), np.arange(len(table))
    ax.barh(rows, table["weight"], height=0.62, color=MODEL_COLORS[0])
    excesses = table["bic"] - table["bic"].min()
    for row, weight, excess in zip(rows, table["weight"], excesses, strict=True):
        inside = weight > 0.6
        ax.annotate(
            f"{weight:.2f}   ({f'BIC +{excess:,.1f}' if excess else 'lowest BIC'})",
            (weight, row),
            (-6 if inside else 6, 0),
            textcoords="offset points",
            ha="right" if inside else "left",
            va="center",
            color="white" if inside else ink(),
        )
    ax.set_yticks(rows, [plain(short(name)) for name in table.index])
    ax.set(xlim=(0, 1), ylim=(len(rows) - 0.4, -0.6), xlabel="Posterior model probability")
    counting = _COUNTING.get(comparison.attrs.get("count"))
    title(ax, "Schwarz weights" + (f" ({counting})" if counting else ""))
    return ax


def _profile(ax: Axes, table: pd.DataFrame) -> list[Any]:
    searched, sparse = table[table["stage"] == "search"], table[table["stage"] != "search"]
    ax.plot(searched["n_regimes"], searched["excess"], "o-", color=MODEL_COLORS[0])
    for place in zip(searched["n_regimes"], searched["excess"], strict=True):
        ax.annotate(f"{place[1]:,.1f}", place, (7, 8), textcoords="offset points", size="small")
    chosen = table[table["selected"]]
    ax.plot(chosen["n_regimes"], chosen["excess"], ms=13, **_RING)
    entries = []
    if len(sparse):
        (marks,) = ax.plot(sparse["n_regimes"], sparse["excess"], "_", color=GREY, ms=9, zorder=1)
        entries.append((marks, "With other orders"))
    ax.set(xticks=searched["n_regimes"], xlabel="Regimes", ylabel="BIC above the lowest")
    ax.margins(0.12)
    return entries


def _surface(ax: Axes, table: pd.DataFrame, budgets: list[int]) -> None:
    """A cell has the best of its candidates. One regime never switches, so it fills its row."""
    counts = sorted(table["n_regimes"].unique())
    cells = np.full((len(counts), len(budgets)), np.nan)
    for row in table.itertuples():
        columns = slice(None) if row.n_regimes == 1 else budgets.index(row.max_switches)
        where = counts.index(row.n_regimes), columns
        cells[where] = np.fmin(cells[where], row.excess)
    # One regime is often worse by thousands, which would flatten all the rest.
    top = max(float(np.nanmax(cells[1:])), 1.0)
    norm = PowerNorm(0.5, 0, top)
    image = ax.imshow(cells, cmap="Blues_r", norm=norm, aspect="auto", origin="lower")
    beyond = "max" if np.nanmax(cells) > top else "neither"
    ax.figure.colorbar(image, ax=ax, label="BIC above the lowest", extend=beyond, pad=0.02)
    numbered = len(budgets) <= _MOST_NUMBERED_COLUMNS
    for (row, column), excess in np.ndenumerate(cells) if numbered else ():
        color = "white" if excess < top / 5 else "black"
        ax.text(column, row, f"{excess:.0f}", ha="center", va="center", size="small", color=color)
    ticks = MaxNLocator(_MOST_NUMBERED_COLUMNS, integer=True).tick_values(0, len(budgets) - 1)
    shown = [int(tick) for tick in ticks if 0 <= tick < len(budgets)]
    ax.set_xticks(shown, [str(budgets[tick]) for tick in shown])
    ax.set_yticks(range(len(counts)), list(map(str, counts)))
    ax.set(xlabel="Budget of switches per regime", ylabel="Regimes")
    n_regimes, budget = table.loc[table["selected"], ["n_regimes", "max_switches"]].iloc[0]
    chosen = 0 if n_regimes == 1 else budgets.index(budget), counts.index(n_regimes)
    ax.plot(*chosen, ms=24 if numbered else 11, **_RING)
