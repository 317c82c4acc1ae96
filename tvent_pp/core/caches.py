"""Where compiled code is kept. It is loaded and run, so no other user may be able to write it."""

import atexit
import json
import os
import stat
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_VERSIONS_KEPT = 4  # installations can share a folder, and should not evict each other


def kernel_folder(version: str) -> Path:
    """The folder for this version of the kernels. The least recently used others are removed."""
    import shutil

    folder = _kernel_root() / version
    with suppress(OSError):  # another process may be tidying too
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
        others = sorted(
            set(folder.parent.glob("*/")) - {folder}, key=os.path.getmtime, reverse=True
        )
        for old in others[_VERSIONS_KEPT - 1 :]:
            shutil.rmtree(old, ignore_errors=True)
    return folder


def remembered(name: str, key: str, work: Callable[[], Any]) -> Any:
    """What `work` gives, as JSON can hold it. Later processes read it, until `key` changes."""
    from .atomic import replacing

    file = _kernel_root() / f"{name}.json"
    with suppress(OSError, ValueError, LookupError, TypeError):
        return json.loads(file.read_bytes())[key]
    found = work()
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        with replacing(file) as scratch:
            scratch.write_text(json.dumps({key: found}), "utf-8")
    return found


def redirect_library_caches() -> None:
    """Without a writable home, give PyTensor and matplotlib a folder, unless the user has.

    They read these variables when they are first imported.
    """
    if os.name == "nt":  # every Windows account has a writable profile
        return
    home, flags = Path(os.path.expanduser("~")), os.environ.get("PYTENSOR_FLAGS", "")
    if not _can_write(home / ".pytensor") and "compiledir" not in flags + _pytensor_settings():
        setting = f"base_compiledir='{_private_folder() / 'pytensor'}'"
        os.environ["PYTENSOR_FLAGS"] = f"{flags},{setting}" if flags else setting
    settings = Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config")
    usable = _can_write(settings / "matplotlib") and _can_write(_user_cache() / "matplotlib")
    if not usable and not os.environ.get("MPLCONFIGDIR"):
        os.environ["MPLCONFIGDIR"] = str(_private_folder() / "matplotlib")


def _kernel_root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    places = [Path(chosen)] if chosen else []
    for place in (*places, Path(__file__).parents[1] / "__pycache__", _user_cache()):
        if _can_write(place / "tvent_pp_kernels"):
            return place / "tvent_pp_kernels"
    return _private_folder() / "kernels"


def _user_cache() -> Path:
    chosen = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    return Path(chosen or os.path.expanduser("~/.cache"))


def _pytensor_settings() -> str:
    text = ""
    for file in os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep):
        with suppress(OSError):
            text += Path(os.path.expanduser(file)).read_text("utf-8", "replace")
    return text


def _can_write(folder: Path) -> bool:
    """Whether the folder takes files, or could be made. Nothing is created."""
    if str(folder).startswith("~"):  # the user has no home at all
        return False
    folder = folder.absolute()
    nearest = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    if os.name != "nt":
        return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)
    probe = nearest / f"probe-{os.getpid()}"  # on Windows, os.access ignores permissions
    with suppress(OSError):
        probe.touch()
        probe.unlink()
        return True
    return False


@cache
def _private_folder() -> Path:
    """A temporary folder that is this user's alone: a lasting one, or else one for this process."""
    import shutil
    import tempfile

    if hasattr(os, "geteuid"):
        folder = Path(tempfile.gettempdir()) / f"tvent_pp-{os.geteuid()}"
        with suppress(OSError):
            folder.mkdir(0o700, exist_ok=True)
            found = folder.lstat()
            closed = stat.S_ISDIR(found.st_mode) and found.st_mode & 0o777 == 0o700
            if closed and found.st_uid == os.geteuid():
                return folder
    folder = Path(tempfile.mkdtemp(prefix="tvent_pp-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
