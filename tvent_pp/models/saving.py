"""Saving a result under the keys that its class states."""

from os import PathLike
from typing import Any

from ..core.errors import InputError
from ..estimation.settings import Settings
from ..maxent.density import MaxEntDensity
from ..storage.files import write
from ..storage.layout import Key, Layout

# The parts of results that come from layers which know nothing of files.
_PARTS = {
    MaxEntDensity: Layout(
        "MaxEntDensity",
        Key("support", ("end",)),
        Key("centre", field="_centre"),
        Key("scale", field="_scale"),
        Key("energy", ("power",), "_energy"),
    ),
    Settings: Layout(
        "Settings",
        Key("order", ("regime",)),
        Key("l1_rate", ("regime",)),
        Key("l1_bound", ("regime",)),
        Key("max_switches", ("regime",)),
        "switch_cost",
        "sigma",
        Key("min_length", default=1),
        Key("n_breaks", default=None),
    ),
}
_PACKAGE = __name__.partition(".")[0]


def layout_of(cls: type) -> Layout:
    layout = _PARTS.get(cls) or vars(cls).get("_layout")
    if layout is None or cls.__module__.partition(".")[0] != _PACKAGE:
        raise InputError(
            f"A {cls.__qualname__} cannot be saved: it is not one of {_PACKAGE}'s result types. "
            "Use pickle for your own classes."
        )
    return layout


def save(result: Any, path: str | PathLike[str]) -> None:
    """Write a result, or a `DataTree` such as a posterior sample, to one netCDF file."""
    write(result, path, lambda value: layout_of(type(value)))
