"""The report's panel on the last year: the VaR, and the returns that broke it."""

from dataclasses import replace

from matplotlib.figure import Figure

from ..calendars.frequency import frequency_of
from ..core.summary import counted
from ..models.forecast import Forecast
from ..plots.canvas import WIDE
from ..plots.labels import title
from ..plots.risk import var
from .markup import image, section

_FEWEST_ROWS, _USUAL_ROWS = 52, 250


def last_year_section(record: Forecast, units: str, is_held_out: bool) -> str:
    """Of the last 250 rows, where a year has too few or an unknown number."""
    frequency = frequency_of(record.table.index)
    is_year = _FEWEST_ROWS <= (frequency.per_year or 0) <= len(record.table)
    rows = record.table.tail((is_year and frequency.per_year) or _USUAL_ROWS)
    span = "year" if is_year else counted(len(rows), frequency.step)
    due = " and ".join(f"{level * rows['observed'].count():.0f}" for level in record.levels)

    def draw(figure: Figure) -> None:
        ax = var(replace(record, table=rows), figure.add_subplot(), units=units)
        title(ax, f"Each {frequency.step} against its VaR")
        if units == "%":
            ax.set_ylabel("Return (%)")

    return section(
        f"The last {span}",
        f"Each line is a value at risk (VaR), as forecast the {frequency.step} before. A violation "
        f"is an outcome beyond it; if the VaRs hold, there should be about {due}. The model was "
        + ("not fitted to this period." if is_held_out else "fitted to it, so this is no test."),
        image(draw, (WIDE[0], 3.3), 3.9, f"The VaR and its violations in the last {span}"),
        folded=False,
    )
