"""Ctrl-C that arrives while compiled code is running."""

import _thread
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def interruptible() -> Iterator[None]:
    """Undo Numba's wrapping of a KeyboardInterrupt in SystemError, which would pass for a fault."""
    try:
        yield
    except SystemError as error:
        cause = error.__cause__
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise


@contextmanager
def repeating_lost_interrupts() -> Iterator[None]:
    """Send again a Ctrl-C that Python discards, as it does in a finaliser or a callback."""
    previous, repeats = sys.unraisablehook, []

    def hook(lost: Any) -> None:
        if isinstance(lost.exc_value, KeyboardInterrupt):
            repeats.append(threading.Timer(0.01, _thread.interrupt_main))
            repeats[-1].start()
        else:
            previous(lost)

    sys.unraisablehook = hook
    try:
        with interruptible():
            yield
    except Exception:
        if repeats:  # the callback that was cut short broke what came after it
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = previous
        for repeat in repeats:
            repeat.cancel()
