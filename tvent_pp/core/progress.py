"""A progress bar that appears only once work has proved slow, and leaves nothing behind."""

import html
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_PATIENCE_SECONDS = 0.7
_REDRAW_SECONDS = 0.1

type Advance = Callable[[int], None]


def track[T](items: Iterable[T], total: int, description: str, enabled: bool) -> Iterator[T]:
    """Yield `items`, with a bar on standard error (or in the notebook) that clears itself."""
    with counter(total, description, enabled) as advance:
        for count, item in enumerate(items, 1):
            yield item
            advance(count)


@contextmanager
def counter(total: int, description: str, enabled: bool) -> Iterator[Advance]:
    """The same bar for work that is no loop of ours. Call what this yields with the count done."""
    started = time.monotonic()
    draw: Advance | None = None

    def advance(count: int) -> None:
        nonlocal draw
        if draw is not None:
            draw(count)
        elif enabled and count < total and time.monotonic() - started >= _PATIENCE_SECONDS:
            shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
            bar = _notebook_bar if hasattr(shell, "kernel") else _terminal_bar
            draw = stack.enter_context(bar(description, total, count))

    with ExitStack() as stack:
        advance(0)
        yield advance


@contextmanager
def _terminal_bar(description: str, total: int, done: int) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, force_jupyter=False)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(description, total=total, completed=done)
        yield lambda count: bar.update(task, completed=count)


class _CellOutput:
    """One output that a cell's bars share, as an output can be emptied but never removed.

    It is plain HTML: a saved notebook would show an error in the place of a widget.
    """

    def __init__(self) -> None:
        self.bars: dict[object, tuple[str, int, int]] = {}
        self.drawn_at = 0.0
        self._request, self._handle = "", None

    def draw(self, request: str) -> None:
        from IPython.display import display

        bars = self.bars.values()
        bundle = {"text/plain": "\n".join(f"{name} {done}/{total}" for name, done, total in bars)}
        if bars:
            bundle["text/html"] = "".join(
                f'<div><progress value="{done}" max="{total}"></progress> {html.escape(name)}</div>'
                for name, done, total in bars
            )
        if self._handle is not None and request == self._request:
            self._handle.update(bundle, raw=True)
        elif bars:
            self._request, self._handle = request, display(bundle, raw=True, display_id=True)
        self.drawn_at = time.monotonic()


_output = _CellOutput()


@contextmanager
def _notebook_bar(description: str, total: int, done: int) -> Iterator[Advance]:
    request: dict[str, Any] = sys.modules["IPython"].get_ipython().kernel.get_parent()
    # Nobody watches a run that cannot ask for input: nbconvert's, or a widget's callback.
    if not request.get("content", {}).get("allow_stdin"):
        yield lambda _: None
        return
    key, cell = object(), request["header"]["msg_id"]

    def advance(count: int) -> None:
        _output.bars[key] = description, count, total
        if count == done or time.monotonic() - _output.drawn_at >= _REDRAW_SECONDS:
            _output.draw(cell)

    try:
        advance(done)
        yield advance
    finally:
        del _output.bars[key]
        _output.draw(cell)
