"""A button that saves a file through the browser, which may be far from the kernel's disk."""

from collections.abc import Callable
from typing import Any

import traitlets

from .component import Component, bundle


class Download(Component):
    """A click calls `make`, which gives a file's name and contents, or None if it failed."""

    _esm = bundle("download.js")
    description: Any = traitlets.Unicode().tag(sync=True)

    def __init__(self, description: str, make: Callable[[], tuple[str, bytes] | None]) -> None:
        super().__init__(description=description)
        self._make = make
        self.on_pick(self._answer, "request")

    def _answer(self, request: int) -> None:
        made = None
        try:
            made = self._make()
        finally:  # the button waits for an answer, even an empty one
            name, contents = made or (None, b"")
            self.send({"request": request, "name": name}, [contents] if made else [])
