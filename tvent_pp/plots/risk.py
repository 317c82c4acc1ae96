"""A forecast: its value at risk, its calibration, and its gain over another."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy.special import stdtrit

from ..core.arguments import probability
from ..core.errors import InputError
from ..core.levels import flat_rows, judged_values, level_suffix, violations
from ..core.series import label_text
from ..core.summary import amount, counted
from .canvas import SMALL, WIDE, ink, panel
from .downsampling import min_max_positions
from .inputs import expect
from .labels import in_units, legend_below, plain, short, title
from .palette import MODEL_COLORS
from .time_axis import COLUMNS, cell_edges, time_axis
from .timeline import clip_outliers, stems, thinned_line

if TYPE_CHECKING:
    from ..evaluation.diebold_mariano import DieboldMariano
    from ..models.forecast import Forecast

_PALE = "#b4b4b4"
_MARKERS = "ovsD"
_FEWEST_BINS, _MOST_BINS, _VALUES_PER_BIN = 4, 20, 25


def var(
    forecast: Forecast, ax: Axes | None = None, level: float | None = None, *, units: str = ""
) -> Axes:
    """The VaR at `level`, by default at every level, with the values that broke it.

    A forecast without observed values shows the VaR and expected shortfall of the steps ahead.

    Parameters
    ----------
    forecast : Forecast
        From any model, a pool or `tv.rolling_forecast`.
    ax : matplotlib Axes, optional
        Where to draw; by default in a new figure.
    level : float, optional
        One of the forecast's levels; by default all of them.
    units : str
        The name of the data's units, such as "%", for the axis labels.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500")
    >>> past, later = x.loc["2005":"2007"], x.loc["2008"]
    >>> forecast = tv.fit_baseline(past, "gjr").forecast(later)
    >>> ax = tv.plots.var(forecast, level=0.01, units="%")
    """
    expect(forecast, "cumulative", "var", "the result of model.forecast()")
    levels = sorted(forecast.levels, reverse=True)
    if level is not None and probability("level", level) not in levels:
        raise InputError(
            f"This forecast has the levels {forecast.levels}, not {level!r}. Choose one of them, "
            f"or forecast again with levels=[{level!r}]."
        )
    # A level keeps its colour whether it is drawn alone or with the others.
    colors = {
        level_suffix(known): MODEL_COLORS[number % len(MODEL_COLORS)]
        for number, known in enumerate(levels)
        if level in (None, known)
    }
    if judged_values(forecast.table).count():
        return _along_data(panel(ax, WIDE), forecast, colors, units)
    if len(forecast.table) == 1:
        return _next_step(panel(ax, (SMALL[0], 1.4 + 0.7 * len(colors))), forecast, colors, units)
    return _steps_ahead(panel(ax, (7.0, 4.0)), forecast, colors, units)


def advantage(test: DieboldMariano, ax: Axes | None = None) -> Axes:
    """One forecast's mean gain over another, with its 95% interval."""
    ax, reach = panel(ax, (SMALL[0] + 1, 1.9)), stdtrit(test.n - 1, 0.975) * test.standard_error
    first, second = map(short, test.labels)
    ax.errorbar(test.advantage, 0, xerr=reach, fmt="o", color=MODEL_COLORS[0], capsize=5, lw=2)
    ax.axvline(0, color=ink(), lw=0.8)
    measure = "log score" if test.level is None else f"{level_suffix(test.level)}% quantile loss"
    limit = 1.2 * (abs(test.advantage) + reach) or 1.0
    ax.set(xlim=(-limit, limit), yticks=[], xlabel=f"Gain in {measure} per row, with 95% interval")
    for place, side, name in ((0.01, "left", second), (0.99, "right", first)):
        ax.text(place, 0.84, plain(f"Favours {name}"), transform=ax.transAxes, ha=side)
    ax.spines["left"].set_visible(False)
    title(ax, f"{first} against {second}: p = {test.p_value:.2g}")
    return ax


def _along_data(ax: Axes, forecast: Forecast, colors: dict[str, str], units: str) -> Axes:
    table = forecast.table
    places, observed = time_axis(ax, table.index), table["observed"].to_numpy()
    stems(ax, places, observed, 0.0, _PALE)
    entries: list[tuple[Any, str]] = []
    for number, (suffix, color) in enumerate(colors.items()):
        limit = table[f"var_{suffix}"].to_numpy()
        style = {"color": color, "lw": 1.1, "marker": "_" if len(table) == 1 else ""}
        entries.append((thinned_line(ax, places, limit, **style), f"{suffix}% VaR"))
        below = np.flatnonzero(violations(observed, limit, float(suffix) / 100))
        rate = len(below) / judged_values(table).count()
        shown = below[min_max_positions(observed[below], COLUMNS // 2)]
        look: dict[str, Any] = {"color": color, "mec": ink(), "mew": 0.7, "ms": 4.5 + 2 * number}
        marker = _MARKERS[number % len(_MARKERS)]
        (dots,) = ax.plot(places[shown], observed[shown], marker, zorder=3, **look)
        entries.append((dots, f"{counted(len(below), 'violation')} ({rate:.1%})"))
    if n_flat := int(flat_rows(table).sum()):
        entries.append((Line2D([], [], ls=""), f"{counted(n_flat, 'flat row')} left out"))
    ax.set(xlim=cell_edges(places)[[0, -1]], ylabel=_value_label(forecast, units))
    clip_outliers(ax, places, observed, units)
    reach = counted(forecast.horizon, "step")
    title(
        ax,
        f"{short(forecast.label)}: VaR {'over ' + reach if forecast.summed else reach + ' ahead'}",
    )
    legend_below(ax, entries)
    return ax


def _next_step(ax: Axes, forecast: Forecast, colors: dict[str, str], units: str) -> Axes:
    row = forecast.table.iloc[0]
    names: list[str] = []
    for suffix, color in colors.items():
        for column, name, alpha in (("var", "VaR", 1.0), ("es", "expected shortfall", 0.5)):
            value = row[f"{column}_{suffix}"]
            bars = ax.barh(len(names), value, height=0.7, color=color, alpha=alpha)
            ax.bar_label(bars, [amount(value, units)], padding=4)
            names.append(f"{suffix}% {name}")
    ax.set_yticks(range(len(names)), names)
    ax.invert_yaxis()
    ax.margins(x=0.2)
    ax.set_xlabel(in_units("Value", units))
    title(ax, f"{short(forecast.label)}: risk for {short(row.name)}")
    return ax


def _steps_ahead(ax: Axes, forecast: Forecast, colors: dict[str, str], units: str) -> Axes:
    table, entries = forecast.table, []
    steps = np.arange(1, len(table) + 1)
    for suffix, color in colors.items():
        for column, name, dashes in (("var", "VaR", "-"), ("es", "expected shortfall", "--")):
            (line,) = ax.plot(steps, table[f"{column}_{suffix}"], dashes, color=color)
            entries.append((line, f"{suffix}% {name}"))
    ax.axhline(0, color=ink(), lw=0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    span = " to ".join(label_text(label) for label in table.index[[0, -1]])
    ax.set(xlabel=plain(f"Steps ahead ({span})"), ylabel=_value_label(forecast, units))
    title(
        ax,
        f"{short(forecast.label)}: risk of {'the sum so far' if forecast.summed else 'each step'}",
    )
    legend_below(ax, entries)
    return ax


def _value_label(forecast: Forecast, units: str) -> str:
    return in_units("Sum of values" if forecast.summed else "Value", units)


def pit(forecast: Forecast, ax: Axes | None = None) -> Axes:
    """A histogram of the PIT, the forecast's chance of a value below the one observed.

    It is flat for a right forecast. High ends mean that risk was understated, a hump that it was
    overstated, and a slope that the mean was off. With a horizon of h, every h-th row is used.

    Parameters
    ----------
    forecast : Forecast
        A forecast along new data.
    ax : matplotlib Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> x = tv.datasets.load("sp500")
    >>> past, later = x.loc["2005":"2007"], x.loc["2008"]
    >>> ax = tv.plots.pit(tv.fit_baseline(past, "gjr").forecast(later))
    """
    from scipy.stats import binom

    expect(forecast, "cumulative", "pit", "the result of model.forecast(new_data)")
    rows = forecast.table.iloc[forecast.horizon - 1 :: forecast.horizon]
    if "pit" not in rows or not (n := int(rows["pit"].count())):
        raise InputError(
            "This forecast has no PIT values. Make it along later data, with "
            "model.forecast(new_data)."
        )
    ax, n_bins = panel(ax, (7.0, 4.0)), min(max(n // _VALUES_PER_BIN, _FEWEST_BINS), _MOST_BINS)
    counts, edges = np.histogram(rows["pit"].dropna(), n_bins, (0, 1))
    low, high = binom.ppf([0.025, 0.975], n, 1 / n_bins) * n_bins / n
    band = ax.axhspan(low, high, color=ink(), alpha=0.12, lw=0, zorder=2)
    ax.bar(edges[:-1] + 0.5 / n_bins, counts * n_bins / n, 0.94 / n_bins, color=MODEL_COLORS[0])
    line = ax.axhline(1, color=ink(), lw=1, ls="--")
    ax.set(xlim=(0, 1), xlabel="PIT: the forecast's chance of a lower value", ylabel="Density")
    flat = f" ({n_flat:,} flat left out)" if (n_flat := flat_rows(rows).sum()) else ""
    title(ax, f"{short(forecast.label)}: calibration over {n:,} values{flat}")
    legend_below(ax, [(line, "A right forecast"), (band, "Its 95% range for one bar")])
    return ax
