"""One column as returns: checked, and repaired where that is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.summary import counted
from . import outliers
from .features import feature_kind
from .filler import without_filler, without_signs
from .grid import Label
from .kinds import infer_kind, kind_warning
from .options import option, quoted
from .outliers import Outlier, place
from .spacing import overnight_note, spacing_warning
from .tables import Table
from .vocabulary import close_rank, is_adjusted, names_total_return, names_volume

_EVENTS_SHOWN = 5
_REPAIR = "repair=True (--repair)"
_DIFFERENCES = option("kind", "differences")


def column_returns(
    table: Table, label: Label, kind: str, repair: bool, drop: pd.DatetimeIndex
) -> pd.Series:
    """The returns, with what was decided and any warnings in their `attrs`."""
    reading, attrs = table.readings[label], table.record.as_attrs()
    if reading.problem:
        raise InputError(reading.problem)
    steps = _Conversion(quoted(label.name), repair, attrs["notes"])
    values = steps.enough(table.frame[label.name].dropna())
    if kind == "features":
        kind = feature_kind(values.to_numpy(), label, reading.percent)
    if kind in ("auto", "prices"):
        values = without_signs(values, label, steps.notes)
    values = steps.enough(steps.without_codes(values))
    guessed = kind == "auto"
    if guessed:
        kind = infer_kind(values.to_numpy(), label, reading.percent)
    if doubt := kind_warning(values.to_numpy(), label, kind, guessed):
        steps.warnings.append(doubt)
    if repair and (lead := _zeros_before_launch(values.to_numpy(), kind)):
        steps.notes.append(f"{counted(lead, 'zero')} before the series starts read as missing")
        values = steps.enough(values.iloc[lead:])
    if kind in ("prices", "differences"):
        values = steps.enough(without_filler(values, table, label, steps.notes))
    if kind == "prices":
        values = steps.enough(steps.positive(values))
    if spacing := spacing_warning(values.index):
        steps.warnings.append(spacing)

    if kind == "prices":
        series, missing = steps.log_returns(values, table, label, drop)
    elif kind == "differences":
        series, missing = values.diff().iloc[1:], 0
        steps.report(series, outliers.difference_outliers(series.to_numpy()), drop, "change")
    else:
        series, missing = values, 0
        if kind == "returns" and not doubt:
            steps.report(series, outliers.return_outliers(series, reading.percent), drop, "return")
    if kind in ("prices", "differences") and (note := overnight_note(values.index)):
        steps.notes.append(note)
    if (dropped := series.index.isin(drop)).any():
        steps.notes.append(f"{counted(int(dropped.sum()), 'return')} dropped as asked")
        series = series[~dropped]
        if series.empty:
            raise InputError(f"{option('drop')} leaves nothing of column {steps.name}.")
    attrs["warnings"] += [f"Column {steps.name} {text}" for text in steps.warnings]
    missing += len(table.frame) - len(values)
    names = {"column": label.name, "symbol": label.symbol}
    series.attrs = {**names, "kind": kind, "missing": missing, **attrs}
    return series


@dataclass
class _Conversion:
    """The steps for one column. Each warning is worded to follow the column's name."""

    name: str
    repair: bool
    notes: list[str]
    warnings: list[str] = field(default_factory=list)

    def enough(self, values: pd.Series) -> pd.Series:
        if len(values) < 2:
            raise InputError(
                f"Column {self.name} has {counted(len(values), 'value')}, too few for a series. "
                "Export more rows, or pick another column."
            )
        return values

    def without_codes(self, values: pd.Series) -> pd.Series:
        likely, certain = outliers.missing_codes(values.to_numpy())
        if not likely.any():
            return values
        removed = likely if self.repair else certain
        if removed.any():
            self.notes.append(f"{_events(values[removed])} read as missing")
        if certain.any() and not self.repair:
            self.warnings.append(
                f"has {_events(values[certain])}, which can only be a missing-value code and was "
                f"read as missing. Set {_REPAIR} to accept that without this warning."
            )
        if (kept := likely & ~removed).any():
            self.warnings.append(
                f"has {_events(values[kept])}, which looks like a missing-value code. "
                f"Set {_REPAIR} to read it as missing."
            )
        return values[~removed]

    def positive(self, prices: pd.Series) -> pd.Series:
        values = prices.to_numpy()
        if values.min() > 0:
            return prices
        # A rate comes down to zero in small steps; a price that is left out leaps there.
        placeholders = values.min() == 0 and values.max() > 0
        if placeholders:
            before = np.maximum(values[1:], values[:-1])[(values[1:] == 0) != (values[:-1] == 0)]
            steps = np.abs(np.diff(values[values > 0]))
            placeholders = not steps.any() or np.median(before) > 5 * np.median(steps[steps > 0])
        if placeholders and self.repair:
            self.notes.append(f"{counted(int((values == 0).sum()), 'zero price')} read as missing")
            return prices[values > 0]
        bad = prices[values <= 0]
        others = f" (and {len(bad) - 1:,} more such)" if len(bad) > 1 else ""
        unpriced = placeholders or _zeros_before_launch(values, "prices")
        zeros = f"If zero stands for no price, set {_REPAIR}. " if unpriced else ""
        raise InputError(
            f"Column {self.name} has a price of {bad.iloc[0]:g} {place(bad.index[0])}{others}, and "
            f"a log return needs positive prices. {zeros}For a rate, a spread or a price that can "
            f"reach zero, set {_DIFFERENCES}."
        )

    def log_returns(
        self, prices: pd.Series, table: Table, label: Label, drop: pd.DatetimeIndex
    ) -> tuple[pd.Series, int]:
        """Percent log returns, and how many prices were left out as bad ticks."""
        moves = np.diff(np.log(prices.to_numpy()))
        series = pd.Series(100 * moves, prices.index[1:], name=prices.name)
        if outliers.is_rate_near_zero(prices.to_numpy(), label):
            at = int(np.abs(moves).argmax())
            self.warnings.append(
                f"has a log return of {series.iloc[at]:+.0f}% {place(series.index[at])}, from "
                f"{prices.iloc[at]:g} to {prices.iloc[at + 1]:g}. It looks like a rate near zero, "
                f"whose log returns mislead. Set {_DIFFERENCES}."
            )
            return series, 0
        twin = _adjusted_twin(table, label)
        found = outliers.price_outliers(moves, partial(_shows_split, table, label, prices.index))
        faults = [one for one in found if one.cause and self.repair]
        self.report(series, [one for one in found if one not in faults], drop, "log return", twin)
        kept = np.ones(len(series), bool)
        for at, cause, ratio, rows in faults:
            self.notes.append(f"repaired {cause} {place(series.index[at])}")
            series.iloc[at + rows] = series.iloc[at : at + rows + 1].sum() + 100 * np.log(ratio)
            kept[at : at + rows] = False
        return series[kept], int((~kept).sum())

    def report(
        self,
        series: pd.Series,
        found: Sequence[Outlier],
        drop: pd.DatetimeIndex,
        noun: str,
        twin: Label | None = None,
    ) -> None:
        """A warning for the outliers that have a likely cause, and one for the others."""
        form = "{:+.0f}%" if noun == "log return" else "{:g}"
        found = [one for one in found if series.index[one.at] not in drop]
        if noun != "log return" and not self.repair:  # a likely code has its warning already
            codes = outliers.missing_codes(series.to_numpy())[0]
            found = [one for one in found if not codes[one.at]]
        instead = f" Or read {quoted(twin.name)}, which the vendor has adjusted." if twin else ""
        if faults := [one for one in found if one.cause]:
            events = _events(series.iloc[[f.at for f in faults]], form, [f.cause for f in faults])
            self.warnings.append(
                f"has a {noun} of {events}. Set {_REPAIR} to correct for that.{instead}"
            )
        if leaps := [one.at for one in found if not one.cause]:
            first = series.index[leaps[0]]
            remedy = "correct the file"
            if isinstance(first, pd.Timestamp):
                remedy = f"leave it out with {option('drop', place(first).removeprefix('on '))}"
            self.warnings.append(
                f"has a {noun} of {_events(series.iloc[leaps], form)}, far beyond those around it. "
                f"It may be real; if a corporate action or an error caused it, {remedy}.{instead}"
            )


def _events(values: pd.Series, form: str = "{:g}", causes: Sequence[str | None] = ()) -> str:
    texts = [f"{form.format(v)} {place(at)}" for at, v in values.iloc[:_EVENTS_SHOWN].items()]
    if causes:
        texts = [f"{text} (like {cause})" for text, cause in zip(texts, causes, strict=False)]
    more = len(values) - len(texts)
    return ", ".join(texts) + (f" and {more:,} more" if more else "")


def _zeros_before_launch(values: np.ndarray, kind: str) -> int:
    """How many zeros lead the values, unless the series is one that often rests."""
    lead = int((values != 0).argmax())
    if kind == "prices" or not lead:
        return lead
    later = values[lead:]
    steps = np.abs(np.diff(later, prepend=0))
    leaps = kind == "returns" or steps[0] > 5 * steps.mean()
    return lead if lead >= 3 and leaps and np.mean(later * steps == 0) < 0.1 else 0


def _shows_split(table: Table, label: Label, dates: pd.Index, at: int, ratio: float) -> bool | None:
    """What the other columns and the dates say of a split between two prices; None if nothing."""
    size = abs(np.log(ratio))
    if size > 4:  # no market moves so far; a unit has changed
        return True
    if twin := _adjusted_twin(table, label):
        before, after = table.frame[twin.name].loc[dates[at : at + 2]]
        with np.errstate(all="ignore"):
            move = np.log1p(after) if names_total_return(twin.field) else np.log(after / before)
        if np.isfinite(move):
            return bool(abs(move) < size / 2)
    for other in table.fields_of(label):
        if names_volume(other.field):  # news brings far more trade than a split does
            volume = table.frame[other.name].loc[dates[max(at - 20, 0) : at + 2]]
            if volume.iloc[-1] > 5 * max(ratio, 1) * volume.iloc[:-1].median() > 0:
                return False
    # Over weeks, a real move of any size can hide between two calm rows.
    slow = isinstance(dates, pd.DatetimeIndex) and (dates[at + 1] - dates[at]).days > 20
    return False if slow and (dates[-1] - dates[0]).days > 20 * len(dates) else None


def _adjusted_twin(table: Table, label: Label) -> Label | None:
    if is_adjusted(label.field) or close_rank(label.field) is None:
        return None
    twins = (k for k in table.fields_of(label) if is_adjusted(k.field))
    return next((k for k in twins if table.frame[k.name].notna().any()), None)
