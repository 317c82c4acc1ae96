"""Text whose fields are separated by spaces, as R writes it, rewritten with tabs."""

import re
from statistics import median

from .cells import YEAR, is_date, is_missing, is_number
from .numbers import is_well_grouped
from .options import LayoutError, quoted

_WHOLE = r'"[^"]*"|^[A-Z][a-z]{2} [0-9]{4}(?= )|^[0-9]{4} Q[1-4]'  # quoted; a month; a quarter
_FIELD = re.compile(rf"{_WHOLE}|[^ ]+")
_FIELD_WITH_CLOCK = re.compile(rf"{_WHOLE}|[^ ]+(?: [0-9][0-9]?:[0-9][^ ]*(?: [AP]M\b)?)?")


def is_spaced(lines: list[str]) -> bool:
    """Whether most of these lines are rows of values that only spaces separate."""
    rows = [i for i, line in enumerate(lines) if _is_row(line)]
    if 2 * len(rows) < len(lines) - (rows[0] if rows else -1):
        return False
    header = re.sub(r'"[^"]*"', "", lines[rows[0] - 1]) if rows[0] else ""
    return len(rows) > 1 and not re.search(r"[\t;|]|,[^ ]", header)


def with_tabs(text: bytes, header_row: int | None) -> bytes:
    lines = [line.strip() for line in text.decode().split("\n")]
    first = next((i for i in range(header_row or 0, len(lines)) if _is_row(lines[i])), None)
    if first is None:
        return text
    # Counts above the table and codes below it have far fewer fields, and are remarks.
    usual = median(len(line.split()) for line in lines[first : first + 9] if line)
    for i in {first, *range(first, len(lines))[-9:]}:
        if 0 < 3 * len(lines[i].split()) < usual:
            lines[i] = f"#{lines[i]}"
    first += lines[first].startswith("#")
    worded = (i for i in range(header_row or first) if re.search(r"\w", lines[i]))
    top = max(worded, default=None)
    field = _FIELD_WITH_CLOCK
    if top is not None:
        names = _FIELD.findall(lines[top].removeprefix("#"))
        if len(names) == len(_FIELD.findall(lines[first])):
            field = _FIELD  # the time of day has a header of its own
        width = len(field.findall(lines[first]))
        if len(names) > width:  # names hold spaces, so only wider gaps can part them
            names = re.split(r"  +", lines[top])
        remark = lines[top].startswith("#") and not header_row
        if len(names) in (width, width - (not remark)) and (
            len(names) > 1 or " " not in names[0].strip('"')
        ):
            lines[top] = "\t".join([""] * (width - len(names)) + names)
        elif not remark:
            raise LayoutError(
                f"The values are separated by spaces, and row {top + 1} above them "
                f"({quoted(lines[top])}) does not name their {width} columns. Put quotes around "
                "names that hold spaces, or skip that row."
            )
    lines[first:] = ["\t".join(field.findall(line)) for line in lines[first:]]
    return "\n".join(lines).encode()


def _is_row(line: str) -> bool:
    line = line.strip()
    if " " not in line or re.search(r"[\t;|]", line) or (is_number(line) and is_well_grouped(line)):
        return False
    cells = [cell.strip('"') for cell in _FIELD_WITH_CLOCK.findall(line)[:30]]
    numbers = [is_number(c) and is_well_grouped(c) and not c.endswith(",") for c in cells]
    others = [c for c, number in zip(cells, numbers, strict=True) if not (number or is_missing(c))]
    if len(cells) < 2 or len(others) == len(cells) or any("," in cell for cell in others):
        return False
    # One word, such as a station or a month, may stand beside a year and its measurements.
    yearly = (
        len(others) == 1 and any(re.match(YEAR, cell) for cell in cells[:2]) and "." in cells[-1]
    )
    return not others or any(map(is_date, others)) or (yearly and sum(numbers) > 1)
