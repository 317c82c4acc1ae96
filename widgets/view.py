"""What the views share: their frame, their layout and their messages."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets

from tvent_pp.core.errors import InputError, holding_warnings

from .sheet import Sheet, text


class View(ipywidgets.VBox):
    """A container of controls and charts, whose `fit` is the fit that it shows."""

    def __init__(self) -> None:
        super().__init__()
        self._notices = Sheet()
        # The last two stop MathJax from typesetting a name that holds dollar signs.
        for name in ("tvent-view", "tex2jax_ignore", "mathjax_ignore"):
            self.add_class(name)

    @property
    def fit(self) -> Any:
        raise NotImplementedError

    @property
    def message(self) -> str:
        """The error or warnings on show; empty when there are none."""
        return "\n".join(block["text"] for block in self._notices.blocks)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Show what goes wrong in the view: a callback's exception would reach only the log."""
        errors = []
        with holding_warnings() as held:
            try:
                yield
            except InputError as error:
                errors.append(text(str(error), "error"))
            except Exception as error:
                self._notices.show(text(f"{type(error).__name__}: {error}", "error"))
                raise
        warnings = dict.fromkeys(message for message, _ in held)
        self._notices.show(*errors, *(text(message, "warning") for message in warnings))

    def close(self) -> None:
        """Release the view and every widget in it."""
        _close_children(self)
        super().close()

    def __repr__(self) -> str:
        # The default lists every child's state, which a saved notebook would then hold.
        return f"<tvent_pp {type(self).__name__} widget: run this cell in Jupyter to use it>"


def _close_children(box: ipywidgets.Widget) -> None:
    for child in getattr(box, "children", ()):
        _close_children(child)
        child.close()


def toolbar(*controls: ipywidgets.Widget) -> ipywidgets.HBox:
    """Controls in a row that wraps."""
    return ipywidgets.HBox(controls).add_class("tvent-toolbar")


def columns(*parts: ipywidgets.Widget) -> ipywidgets.HBox:
    """Parts side by side, or stacked when the notebook is narrow."""
    return ipywidgets.HBox(parts).add_class("tvent-columns")


def button(description: str, action: Any, tooltip: str = "") -> ipywidgets.Button:
    control = ipywidgets.Button(description=description, tooltip=tooltip)
    control.on_click(lambda _: action())
    return control


def set_visible(widget: ipywidgets.Widget, visible: bool) -> None:
    widget.layout.display = None if visible else "none"
