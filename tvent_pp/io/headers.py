"""Column names from the rows above a table."""

from collections import Counter
from collections.abc import Sequence

from .cells import filled_rightwards, is_date, is_number
from .grid import Label, make_labels
from .vocabulary import close_rank, fold, is_unit, names_price, names_symbol, names_time

_SYMBOL_ROWS = ("ticker", "symbol", "symbols")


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
        if (count and (2 * count == len(values) or names_time(row[key]) or names_price(row[key])))
        or (row[key] and key > used[0])  # beside unnamed years and months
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
            names_time(row[key]) and any(close_rank(cell) is not None for cell in cells),
            not row[key] or names_symbol(row[key]),
            not all(map(is_number, cells)),
            names_symbol(row[key]) and " " not in row[key],  # not a "Source dataset ID"
        )

    main = max(reversed(full), key=merit)
    fields, symbols, rows = list(above[main]), None, [main]
    other = _second_level(above, main, key, values)
    uses = Counter(fields[j] for j in values if fields[j])
    # Names that mostly differ already are the ends of wrapped lines, and not a symbol's fields.
    wrapped = other is not None and uses.total() > len(uses) > 2 / 3 * uses.total()
    if other is not None and not wrapped:
        level = filled_rightwards(above[other], values)
        pair = (filled_rightwards(fields, values), level)
        fields, symbols = field_and_symbol_rows(*(pair if main < other else pair[::-1]))
        rows.append(other)
    if key not in values:
        last = above[-1]
        if last[key] and not any(last[j] for j in values):  # pandas gives the index its own row
            fields[key] = last[key]
            rows.append(len(above) - 1)
        if symbols:
            fields[key], symbols[key] = fields[key] or symbols[key], ""
    labels = make_labels(fields, symbols)
    if other is not None and wrapped:
        pairs = zip(above[other], fields, strict=True)
        longer = make_labels([f"{a} {b}".strip() if uses[b] > 1 else b for a, b in pairs])
        labels = [k._replace(field=field) for k, field in zip(longer, fields, strict=True)]
    for row in (above[i] for i in full if i not in rows):
        repeats = Counter(row)
        for j in values:
            if row[j] and repeats[row[j]] == 1:
                labels[j] = labels[j]._replace(aliases=(*labels[j].aliases, row[j]))
    return labels, rows


def field_and_symbol_rows(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]]:
    """Two header rows as (fields, symbols), whichever way up they came."""

    def price_names(row: list[str]) -> int:
        return sum(map(names_price, row))

    return (lower, upper) if price_names(lower) > price_names(upper) else (upper, lower)


def _second_level(above: Sequence[list[str]], main: int, key: int, values: list[int]) -> int | None:
    """The row that best tells repeated names apart, or a neighbour that is marked as symbols."""
    named = [j for j in values if above[main][j]]
    names = [fold(above[main][j]) for j in named]
    merits = {}
    for other, row in enumerate(above):
        near = abs(other - main) == 1
        cells = [row[j] for j in values if row[j]]
        if other == main or not cells or not (near or len(set(names)) < len(names)):
            continue
        level = filled_rightwards(row, values)
        marked = key not in values and len(cells) == len(values) and fold(row[key]) in _SYMBOL_ROWS
        told_apart = len(set(zip(names, (level[j] for j in named), strict=True)))
        if (marked and near) or told_apart > len(set(names)):
            worded = not all(is_unit(cell) or is_date(cell) for cell in cells)
            merits[other] = told_apart, marked, worded, -abs(other - main), other
    return max(merits, key=merits.__getitem__, default=None)
