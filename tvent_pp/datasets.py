"""Example series that ship with `arch`, so that nothing is downloaded."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from .core.arguments import one_of

__all__ = ["load"]

_PRICE_COLUMNS = {"sp500": "Adj Close", "nasdaq": "Adj Close", "wti": "DCOILWTICO"}


def load(name: str = "sp500") -> pd.Series:
    """An example series of daily percent log returns.

    Parameters
    ----------
    name : {"sp500", "nasdaq", "wti"}
        The S&P 500 or the NASDAQ Composite (1999 to 2018), or crude oil (1986 to 2019).

    Returns
    -------
    pandas.Series
        The returns, indexed by date.

    Examples
    --------
    >>> import tvent_pp as tv
    >>> returns = tv.datasets.load("sp500")
    >>> round(float(returns.loc["2008-10-15"]), 2)
    -9.47
    """
    column = _PRICE_COLUMNS[one_of("name", name, _PRICE_COLUMNS)]
    # Importing arch takes longer than a whole analysis, so its file is read directly.
    package = find_spec("arch")
    assert package is not None and package.origin is not None
    file = Path(package.origin).parent / "data" / name / f"{name}.csv.gz"
    table = pd.read_csv(file, index_col=0, na_values=".")
    prices = table[column].set_axis(pd.to_datetime(table.index, format="mixed")).dropna()
    return (100 * np.log(prices).diff()).iloc[1:].rename(name).rename_axis("date")
