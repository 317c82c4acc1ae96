"""The types of the arguments that many public functions share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

type SeriesLike = pd.Series | pd.DataFrame | np.ndarray | Sequence[float | None]
# A mapping's key type is invariant, so Hashable here would refuse a dict[str, ...].
type PanelLike = pd.DataFrame | Mapping[Any, SeriesLike] | np.ndarray | Sequence[Sequence[float]]
type OneOrMore[T] = T | Iterable[T]
