"""Writing a file so that a failure leaves the old one whole."""

import hashlib
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import InputError

if sys.platform != "win32":
    import fcntl


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path beside `path`, moved over it only if the block finishes.

    A writer holds its scratch file, so one that nobody holds was left by a killed process. The next
    write of the same path removes it.
    """
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise InputError(f"{path} is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} does not exist. Create it first.")
    stem = f".{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:12]}"
    for leftover in target.parent.glob(f"{stem}.*.part"):
        _remove_unless_held(leftover)
    scratch, held = _held_scratch(target.parent, stem)
    try:
        yield scratch
        os.fsync(held.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        if sys.platform == "win32":  # which moves no open file
            held.close()
        os.replace(scratch, target)
    finally:
        held.close()
        scratch.unlink(missing_ok=True)


def _held_scratch(folder: Path, stem: str) -> tuple[Path, BinaryIO]:
    while True:
        scratch = folder / f"{stem}.{secrets.token_hex(6)}.part"
        held = scratch.open("xb")
        if sys.platform != "win32":
            with suppress(OSError):  # where nothing can be locked, nothing is removed either
                fcntl.flock(held, fcntl.LOCK_EX)
        if scratch.exists():  # another writer may have removed it just before the lock
            return scratch, held
        held.close()


def _remove_unless_held(scratch: Path) -> None:
    with suppress(OSError):
        if sys.platform == "win32":  # which removes no open file
            scratch.unlink()
        elif scratch.is_file():
            with scratch.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                scratch.unlink()
