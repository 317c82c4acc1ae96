"""The result types that a file may hold. A file names a key of this table, never a module."""

from functools import cache
from importlib import import_module

from ..core.errors import InputError

# Keys are part of the saved format and never change; a class that moves changes only its value.
TYPES = {
    "Autocorrelation": "analysis.autocorrelation:Autocorrelation",
    "Batch": "panel.batch:Batch",
    "DieboldMariano": "forecasting.diebold_mariano:DieboldMariano",
    "Fit": "estimation.result:Fit",
    "Forecast": "forecasting.result:Forecast",
    "Garch": "baselines.garch:Garch",
    "HiddenMarkov": "baselines.hmm:HiddenMarkov",
    "JointFit": "panel.result:JointFit",
    "Ladder": "forecasting.ladder:Ladder",
    "MaxEntDensity": "maxent.density:MaxEntDensity",
    "PathResult": "paths.solve:PathResult",
    "Pml4": "baselines.pml4:Pml4",
    "Selection": "estimation.selection_result:Selection",
    "Settings": "estimation.settings:Settings",
    "SimulationStudy": "study.simulation:SimulationStudy",
    "SwitchingGarch": "baselines.switching:SwitchingGarch",
}
_PACKAGE = __name__.partition(".")[0]


def name_of(cls: type) -> str:
    home = f"{cls.__module__.removeprefix(_PACKAGE + '.')}:{cls.__qualname__}"
    for name, registered in TYPES.items():
        if registered == home:
            return name
    raise InputError(
        f"A {cls.__qualname__} cannot be saved: it is not one of {_PACKAGE}'s result types. "
        "Use pickle for your own classes."
    )


@cache
def class_of(name: str) -> type:
    module, _, attribute = TYPES[name].partition(":")
    return getattr(import_module(f"{_PACKAGE}.{module}"), attribute)
