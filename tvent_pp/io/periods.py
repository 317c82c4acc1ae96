"""Years, quarters and months in one table, as statistics offices publish them."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ..core.summary import counted
from . import cells
from .dates import CALENDAR_PARTS, holds_dates
from .grid import Body
from .options import Options
from .record import Record
from .vocabulary import fold, names_time

_LONGER = (rf"^(?:{cells.QUARTER}|Q0?[1-4]$)", r"^(?:[0-9]{4}[- ]?)?[HS]0?[12]$", cells.YEAR)
_YEARLY_MEANS = r"^(?:M13|Q05|S03|Annual.*)$"


def period_lengths(body: Body, options: Options, record: Record) -> tuple[Body, np.ndarray | None]:
    """The table with its years written as dates, and each row's rank from months (0) to years.

    The ranks are None where all periods are alike.
    """
    ranks, means = np.zeros(len(body.row_numbers), int), np.zeros(len(body.row_numbers), bool)
    columns = list(body.columns)
    for j, (label, column) in enumerate(zip(body.labels, body.columns, strict=True)):
        if not cells.holds_text(column) or (j and not names_time(label.field)):
            continue
        if is_part := fold(label.field) in CALENDAR_PARTS[1]:
            means |= cells.matches(column, _YEARLY_MEANS)
        short = pc.min(pc.binary_length(column)).as_py() <= 7
        if not (short and (is_part or any(map(cells.is_date, cells.spread_sample(column))))):
            continue
        own = np.select([cells.matches(column, form) for form in _LONGER], [1, 2, 3])
        kinds, counts = np.unique(own, return_counts=True)
        # A lone one may be a damaged date.
        if len(kinds) > 1 and counts.min() > 1 and (is_part or holds_dates(column.filter(own < 3))):
            ranks = ranks if ranks.any() else own
            columns[j] = pc.if_else(
                own == 3, pc.binary_join_element_wise(column, "01", "-"), column
            )
    body = replace(body, columns=columns)
    if options.date_format:  # which fits one length alone
        means |= ranks > ranks.min()
    if 1 < means.sum() < len(means):
        skip_longer(int(means.sum()), record)
        body, ranks = body.only_rows(~means), ranks[~means]
    return body, ranks if np.ptp(ranks) else None


def skip_longer(count: int, record: Record) -> None:
    record.skip_rows(count, f"{counted(count, 'value')} for longer periods skipped")
