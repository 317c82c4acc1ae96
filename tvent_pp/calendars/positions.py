"""Where each row stands in time, for a trend, for seasons and for cycles."""

import numpy as np
import pandas as pd

from ..core.errors import DataWarning, warn
from ..core.series import label_text
from .frequency import DAY, frequency_of, timestamps, trading_weekdays


def positions(index: pd.Index, n_fitted: int, period: float | None) -> np.ndarray:
    """Steps from the first row: by the labels if the fitted ones keep a calendar, or else rows."""
    steps, fitted = np.ones(max(len(index) - 1, 0)), index[:n_fitted]
    if step := _step(fitted, period):
        for labels in (index, fitted):  # later labels may be of another kind, or start again
            if (gaps := _gaps(labels, period)) is not None:
                steps[: len(gaps)] = np.rint(gaps / step).clip(min=1)
    return np.r_[0.0, steps.cumsum()][: len(index)]


def warn_if_uneven(index: pd.Index, period: float | None) -> None:
    """Where rows are counted, although their labels show a hole."""
    if _step(index, period) or (gaps := _gaps(index, period)) is None or gaps.min() < 0:
        return
    frequency = frequency_of(index)
    closure = 7 * DAY if frequency.seconds and not frequency.is_slow else 0
    if gaps.max() > max(1.4 * np.median(gaps), closure):
        at = int(gaps.argmax())
        warn(
            f"y's rows are unevenly spaced ({label_text(index[at + 1])} follows "
            f"{label_text(index[at])}), so the trend and the seasons count rows, and an absent one "
            "shifts them. Give a row for every step, with NaN where it has no value.",
            DataWarning,
        )


def _step(index: pd.Index, period: float | None) -> float:
    """The gap of which all others are multiples; 0 without one, or if the rows keep sessions."""
    if (gaps := _gaps(index, period)) is None or timestamps(index).dtype.kind == "f":
        return 0.0
    frequency = frequency_of(index)
    step = frequency.months * 365.25 / 12 * DAY or float(np.quantile(gaps, 0.5, method="lower"))
    if step <= 0:
        return 0.0
    steps = gaps / step
    is_fast = frequency.seconds and not frequency.is_slow
    if (
        is_fast
        and not _by_weekday(index, period)
        and (frequency.has_weekend or steps.mean() > 1.25)
    ):
        return 0.0
    return step * bool((np.abs(steps - np.rint(steps).clip(min=1)) < 0.3).all())


def _gaps(index: pd.Index, period: float | None) -> np.ndarray | None:
    """Between neighbouring labels, in seconds if they are dates."""
    if len(labels := timestamps(index)) < 2:
        return None
    if not isinstance(labels, pd.DatetimeIndex):
        return np.diff(labels.to_numpy(float)) if labels.dtype.kind in "iuf" else None
    if _by_weekday(labels, period):
        days = labels.tz_localize(None).to_numpy("M8[D]")
        return np.busday_count(days[:-1], days[1:]) * float(DAY)
    return (labels[1:] - labels[:-1]).total_seconds().to_numpy()


def _by_weekday(index: pd.Index, period: float | None) -> bool:
    """A season of five trading days is the week, which a holiday must not shift."""
    if period != 5 or not frequency_of(index).is_daily:
        return False
    return bool(np.mean(timestamps(index).day_of_week > 4) < 0.05)


def cycle_steps(index: pd.Index, n_fitted: int) -> np.ndarray:
    """`positions`, with a week of trading days as five steps, and hours on the local clock."""
    if (times := _times_of_day(index[:n_fitted])) is None:
        return positions(index, n_fitted, 5).astype(np.int64)
    dates = timestamps(index)
    if not isinstance(dates, pd.DatetimeIndex):  # later rows without dates follow on
        known = cycle_steps(index[:n_fitted], n_fitted)
        return np.r_[known, known[-1] + 1 + np.arange(len(index) - n_fitted)]
    local = dates.tz_localize(None).to_numpy("M8[s]")
    days, weekdays = local.astype("M8[D]"), trading_weekdays(dates[:n_fitted].day_of_week)
    steps = np.busday_count(days[0], days, weekdays) * len(times) + times.searchsorted(local - days)
    return steps - steps[0]


def calendar_periods(index: pd.Index) -> dict[str, float]:
    """How many `cycle_steps` make a "day", a "week" and a "year", where that is three or more."""
    dates, frequency = timestamps(index), frequency_of(index)
    week: float
    if (times := _times_of_day(index)) is not None:
        day, week = len(times), len(times) * sum(trading_weekdays(dates.day_of_week))
        lengths = {"day": day, "week": week, "year": week * 365.25 / 7}
    elif frequency.seconds and (step := _step(index, 5)):
        week = 5 if _by_weekday(index, 5) else 7 * DAY / step
        lengths = {"week": week, "year": week * 365.25 / 7}
    else:
        return {}
    return {
        name: round(steps) if abs(steps - round(steps)) < 1e-6 else steps
        for name, steps in lengths.items()
        if steps > 2.99
    }


def _times_of_day(index: pd.Index) -> np.ndarray | None:
    """Those at which most days have a row, if rows come within a day and keep to them."""
    if not frequency_of(index).is_intraday:
        return None
    local = timestamps(index).tz_localize(None).to_numpy("M8[s]")
    times, counts = np.unique(local - local.astype("M8[D]"), return_counts=True)
    usual = counts >= max(counts.max() / 4, 2)
    return times[usual] if counts[usual].sum() > 0.95 * len(index) else None
