"""The base of the parts that are drawn by our own JavaScript."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import numpy as np

_FOLDER = Path(__file__).parent
_LOCAL_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)


def bundle(entry: str) -> str:
    """A module and those that it imports, as one: front ends load it from text, not a folder."""
    sources: dict[str, str] = {}

    def include(name: str) -> None:
        source = (_FOLDER / name).read_text(encoding="utf-8")
        for imported in _LOCAL_IMPORT.findall(source):
            include(imported)
        sources[name] = _LOCAL_IMPORT.sub("", source)

    include(entry)
    return "\n".join(sources.values())


def json_numbers(values: Any) -> list[float | None]:
    """JSON has no NaN or infinity."""
    numbers = np.asarray(values, dtype=float)
    return np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()


class Component(anywidget.AnyWidget):
    _css = (_FOLDER / "style.css").read_text(encoding="utf-8")

    def on_pick(self, callback: Callable[[int], None], kind: str = "item") -> None:
        """Call back with the number of the item, position or row that the user clicks."""

        def receive(_widget: Any, content: Any, _buffers: Any) -> None:
            if isinstance(content, dict) and isinstance(content.get(kind), int):
                callback(content[kind])

        self.on_msg(receive)
