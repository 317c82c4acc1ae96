"""Reading a table of features, of which only the prices become returns."""

import re
from collections.abc import Sequence

import numpy as np

from ..core.errors import InputError
from .choosing import default_columns
from .grid import Label
from .kinds import infer_kind
from .tables import Table
from .vocabulary import close_rank, names_price, names_volume

# Headers whose level says more than its change, and which would pass for a price's.
_LEVEL = re.compile(
    r"vix|vstoxx|volatil|spread|yield|(?<!exchange )(?<![a-z])rates?(?![a-z])"
    r"|(?<![a-z])(?:[ir]?vol|oas|cds|ratio|slope|rsi|pmi|inflation|unemployment)(?![a-z])"
)


def feature_kind(values: np.ndarray, label: Label, percent: bool) -> str:
    """Either "prices", or "levels" for whatever is best taken as it is written."""
    if values.min() < 0 or _LEVEL.search(label.name.casefold()):
        return "levels"
    try:
        is_price = infer_kind(values, label, percent) == "prices"
    except InputError:  # it is never negative, yet does not move like a price
        return "levels"
    wanders = len(values) < 30 or np.median(np.abs(np.diff(values))) < 0.5 * values.std()
    has_zeros = np.mean(values == 0) > 0.01
    return "prices" if is_price and wanders and not has_zeros else "levels"


def feature_columns(table: Table, labels: Sequence[Label]) -> list[Label]:
    """The usual columns, and beside a lone close all but the rest of its bar."""
    chosen = default_columns(table, labels)
    if any(label.symbol for label in labels) or close_rank(chosen[0].field) is None:
        return chosen

    def is_of_the_bar(label: Label) -> bool:
        is_level = _LEVEL.search(label.name.casefold())
        return not is_level and (names_price(label.field) or names_volume(label.field))

    return [label for label in labels if label in chosen or not is_of_the_bar(label)]
