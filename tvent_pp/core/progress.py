"""A progress bar that appears only once work has proved slow."""

import time
from collections.abc import Iterable, Iterator

_PATIENCE_SECONDS = 0.7


def track[T](items: Iterable[T], total: int, description: str, enabled: bool) -> Iterator[T]:
    """Yield `items`, with a bar on standard error (or in the notebook) that clears itself."""
    remaining = iter(items)
    started, done = time.monotonic(), 0
    while not enabled or done >= total or time.monotonic() - started < _PATIENCE_SECONDS:
        try:
            item = next(remaining)
        except StopIteration:
            return
        yield item
        done += 1

    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    visible = console.is_terminal or console.is_jupyter
    with Progress(console=console, transient=True, disable=not visible) as bar:
        task = bar.add_task(description, total=total, completed=done)
        for item in remaining:
            yield item
            bar.advance(task)
