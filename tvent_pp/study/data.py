"""The authors' data folder: one `<INDEX>/x.mat` per index."""

from pathlib import Path

import pandas as pd

from ..core.errors import InputError


def index_folders(folder: Path) -> list[Path]:
    found = sorted(file.parent for file in folder.glob("*/x.mat"))
    if not found:
        raise InputError(
            f"{folder} holds no <INDEX>/x.mat files. Give the data folder of the authors' "
            "repository, github.com/Ganna85/TV-Entropy."
        )
    return found


def read_index(folder: Path) -> tuple[pd.Series, pd.Series]:
    """An index's percent log returns, in sample and out of sample."""
    from scipy.io import loadmat

    try:
        file = loadmat(folder / "x.mat")
        inside, outside = (
            pd.Series(
                100 * file["xt_orig" + part].ravel(),
                pd.to_datetime(
                    file["dates" + part].ravel().astype(int).astype(str), format="%Y%m%d"
                ),
                name=folder.name,
            ).rename_axis("date")
            for part in ("", "_out")
        )
    except Exception as error:  # SciPy's reader raises many unrelated types on a damaged file
        raise InputError(
            f"{folder / 'x.mat'} is not a MATLAB file with xt_orig, dates, xt_orig_out and "
            f"dates_out ({type(error).__name__}: {error}). Fetch it again."
        ) from error
    return inside, outside
