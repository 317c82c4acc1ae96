"""Putting work off until a control has stopped moving."""

import asyncio
from collections.abc import Callable


class Debouncer:
    """Runs only the latest work that it was given."""

    def __init__(self) -> None:
        self._turn = 0

    def later(self, seconds: float, work: Callable[[], None]) -> bool:
        """False, with nothing planned, when no event loop is running to wake up in."""
        self.cancel()
        turn = self._turn
        try:
            loop = asyncio.get_running_loop()
        except RuntimeError:
            return False
        loop.call_later(seconds, lambda: work() if turn == self._turn else None)
        return True

    def cancel(self) -> None:
        # Not by the timer's handle: a kernel may run cells and widgets on different threads.
        self._turn += 1
