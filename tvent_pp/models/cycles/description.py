"""A cycle in words, and as the lines of a figure."""

import calendar
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
import pandas as pd

from ...calendars.frequency import frequency_of, timestamps
from ...calendars.positions import calendar_periods
from ...estimation.cycles.profiles import at_phases

if TYPE_CHECKING:
    from ..regimes.fit import Fit
    from .cycle import Cycle

SIZE, COURSE = "the cycle's size", "the cycle's shape"
_MOST_POINTS = 400


class Drawing(NamedTuple):
    places: np.ndarray
    means: np.ndarray  # (regimes, places)
    spreads: np.ndarray
    label: str
    ticks: dict[float, str]  # none where plain numbers do


def cycle_note(fit: "Fit") -> str:
    return (
        f"The series repeats every {period_text(fit)}. Its phases are not regimes: each regime has "
        "a typical cycle, and its volatility and density are those of what the forecasts miss."
    )


def cycle_verdict(dynamics: str, fit: "Fit") -> str:
    """The verdict, a colon, and its grounds."""
    cycle = f"its cycle of {period_text(fit)}"
    if dynamics == "constant":
        return f"The series is constant but for its phases: nothing shows that {cycle} changes."
    advice = (
        f"tv.fit_regression(trend=True, period={round(_cycle(fit).period, 2):g}) models a trend."
    )
    if dynamics == "steps":
        drift = f" Its level also drifts between the breaks; {advice}" * fit.drifts
        return f"The series moves in steps: {cycle} changes at distinct times.{drift}"
    return (
        f"The series moves gradually: the level or size of {cycle} drifts, with no clear break. "
        + advice
    )


def cycle_sizes(fit: "Fit") -> np.ndarray:
    """The standard deviation of each regime's typical cycle."""
    return _cycle(fit).means.std(axis=1)


def cycle_differences(fit: "Fit", shares: np.ndarray) -> dict[str, float]:
    """The nats per value that the regimes would lose by sharing a level, a size or a shape."""
    levels, sizes = fit.means, cycle_sizes(fit)
    shapes = (_cycle(fit).means - levels[:, None]) / sizes[:, None].clip(1e-300)
    squares = {
        "mean": (levels - shares @ levels) ** 2,
        SIZE: (sizes - shares @ sizes) ** 2,
        COURSE: sizes**2 * ((shapes - shares @ shapes) ** 2).mean(axis=1),
    }
    noise = shares @ _departures(fit) ** 2
    return {name: np.log1p(shares @ each / noise) / 2 for name, each in squares.items()}


def period_text(fit: "Fit") -> str:
    """Such as "24 hours (a day)"."""
    length = f"{round(_cycle(fit).period, 2):,g} {frequency_of(fit.data.index).step}s"
    return f"{length} (a {unit})" if (unit := _calendar_unit(fit)) else length


def drawing(fit: "Fit") -> Drawing:
    """One cycle, from the start of a day, week or year if it is one, or else from the first row."""
    cycle, unit = _cycle(fit), _calendar_unit(fit)
    own = cycle.phases(fit.data.index)
    rows = np.argsort(own, kind="stable")[np.unique(np.sort(own).round(6), return_index=True)[1]]
    rows = rows[:: -(-len(rows) // _MOST_POINTS)]
    places, label, ticks = own[rows] * cycle.period, "Steps into the cycle", dict[float, str]()
    if unit:
        places, label, ticks = _on_calendar(timestamps(fit.data.index)[rows], unit)
    order, sizes = np.argsort(places, kind="stable"), _departures(fit)[:, None]
    means, noise = (at_phases(table, own[rows[order]]) for table in (cycle.means, cycle.noise))
    return Drawing(places[order], means, sizes * noise, label, ticks)


def _cycle(fit: "Fit") -> "Cycle":
    return cast("Cycle", fit.adjustment)


def _departures(fit: "Fit") -> np.ndarray:
    """How far each regime's values typically lie from its cycle."""
    cycle, data = _cycle(fit), fit.data
    usual = at_phases(cycle.means, cycle.phases(data.index))[cycle.path, np.arange(len(data))]
    squares = pd.Series((cycle.usable(data) - usual) ** 2).groupby(cycle.path).mean()
    return np.sqrt(squares.to_numpy()) + 1e-12 * data.std()


def _calendar_unit(fit: "Fit") -> str:
    lengths = calendar_periods(fit.estimated.data.index)
    return next((name for name, steps in lengths.items() if steps == _cycle(fit).period), "")


def _on_calendar(dates: pd.DatetimeIndex, unit: str) -> tuple[np.ndarray, str, dict[float, str]]:
    days = ((dates.hour + dates.minute / 60 + dates.second / 3600) / 24).to_numpy()
    if unit == "day":
        return 24 * days, "Hour of the day", {}
    if unit == "week":
        names = {float(day): calendar.day_abbr[day] for day in np.unique(dates.day_of_week)}
        return dates.day_of_week.to_numpy() + days, "Day of the week", names
    within = (dates.day - 1) / dates.days_in_month * (not frequency_of(dates.sort_values()).months)
    names = {float(month): calendar.month_abbr[month][0] for month in range(1, 13)}
    return (dates.month + within).to_numpy(), "Month", names
