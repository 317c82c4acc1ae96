"""Column names from the rows above a table."""

from collections.abc import Sequence

from .cells import is_date, is_number
from .grid import Label, make_labels
from .vocabulary import close_rank, fold, is_unit, names_price, names_symbol, names_time


def read_header(
    above: Sequence[list[str]], key: int, used: Sequence[int]
) -> tuple[list[Label], list[int]]:
    """The labels, and which of the rows `above` gave them.

    `key` is the column that marks data rows, and `used` are the columns that hold anything.
    """
    values = [j for j in used if j != key] or [key]
    counts = [sum(bool(row[j]) for j in values) for row in above]
    full = [i for i, count in enumerate(counts) if 2 * count > len(values)] or [
        i
        for i, (count, row) in enumerate(zip(counts, above, strict=True))
        if count and (2 * count == len(values) or names_time(row[key]) or names_price(row[key]))
    ]
    if not full:
        return [], []

    def merit(i: int) -> tuple[bool, ...]:
        row = above[i]
        cells = [row[j] for j in values if row[j]]
        return (
            not all(map(is_unit, cells)) or names_time(row[key]),
            not all(map(is_date, cells)),
            (names_time(row[key]) and not row[key].endswith(":"))
            or any(close_rank(cell) is not None for cell in cells),
            not row[key] or names_symbol(row[key]),
            names_time(row[key]) and any(close_rank(cell) is not None for cell in cells),
            not all(map(is_number, cells)),
        )

    main = max(reversed(full), key=merit)
    fields, symbols, rows = list(above[main]), None, [main]
    if (other := _second_level(above, main, key, values)) is not None:
        level = _filled_rightwards(above[other], values)
        pair = (_filled_rightwards(fields, values), level)
        fields, symbols = field_and_symbol_rows(*(pair if main < other else pair[::-1]))
        rows.append(other)
    if key not in values:
        last = above[-1]
        if last[key] and not any(last[j] for j in values):  # pandas gives the index its own row
            fields[key] = last[key]
            rows.append(len(above) - 1)
        if symbols:
            fields[key], symbols[key] = fields[key] or symbols[key], ""
    return make_labels(fields, symbols), rows


def field_and_symbol_rows(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]]:
    """Two header rows as (fields, symbols), whichever way up they came."""

    def price_names(row: list[str]) -> int:
        return sum(map(names_price, row))

    return (lower, upper) if price_names(lower) > price_names(upper) else (upper, lower)


def _second_level(above: Sequence[list[str]], main: int, key: int, values: list[int]) -> int | None:
    """A neighbouring row that is marked as symbols, or that tells repeated names apart."""
    names = [fold(above[main][j]) for j in values if above[main][j]]
    for other in (main + 1, main - 1):
        if not 0 <= other < len(above) or not any(above[other][j] for j in values):
            continue
        level = _filled_rightwards(above[other], values)
        marked = fold(level[key]) in ("ticker", "symbols") and all(above[other][j] for j in values)
        pairs = {(fold(above[main][j]), level[j]) for j in values if above[main][j]}
        if (marked and key not in values) or len(set(names)) < len(pairs):
            return other
    return None


def _filled_rightwards(row: list[str], columns: list[int]) -> list[str]:
    """A merged cell holds its text in its first column only."""
    filled, last = list(row), ""
    for j in columns:
        filled[j] = last = row[j] or last
    return filled
