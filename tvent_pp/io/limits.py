"""Sizes past which a file is refused before its contents are allocated."""

from ..core.errors import InputError

MAX_FILE_BYTES = 2**30  # packed or unpacked
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000


def check_bytes(size: int, what: str = "The file") -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{what} is larger than the limit of {MAX_FILE_BYTES / 2**20:,.0f} MiB. "
            "Export fewer rows or columns."
        )


def check_shape(n_rows: int, n_columns: int) -> None:
    if n_columns > MAX_COLUMNS:
        raise InputError(
            f"The table has {n_columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Export fewer, with one row per date."
        )
    if n_rows * n_columns > MAX_CELLS:
        raise InputError(
            f"The table has {n_rows:,} rows of {n_columns:,} columns, and the limit is "
            f"{MAX_CELLS:,} cells. Export fewer rows or columns."
        )
