"""From format 1, which held private field names and no constants, to the keys of format 2.

These are the constants of the release that wrote format 1. They must never change.
"""

from typing import Any

from ..storage.manifest import Build

_RENAMED = {
    "_path": "regimes",
    "_sums": "cumulative",
    "_centre": "centre",
    "_scale": "scale",
    "_energy": "energy",
}
_CONSTANTS: dict[str, dict[str, Any]] = {
    "FilterConstants": {
        "tail_weight": 0.25,
        "switch_factor": 2.0,
        "prior_switches": 2.0,
        "highest_price": 100.0,
    },
    "LadderConstants": {
        "tail_weight": 0.02,
        "reach": 3.0,
        "bend": 2.0,
        "longest_step": 3,
        "mean_size": 0.8,
        "news_cap": 3.0,
        "level_decay": 0.9659363289248456,
        "lowest_level": 1e-3,
        "landing_spread": 0.8,
        "steepest_tilt": 30.0,
        "largest_shock": 1e30,
    },
    "BaselineConstants": {
        "tail_weight": 1e-300,
        "opening_length": 75,
        "opening_decay": 0.94,
        "largest_shock": 1e100,
        "largest_variance": 1e204,
    },
    "HorizonConstants": {
        "n_paths": 32768,
        "lattice_step": 0.3,
        "n_cuts": 73,
        "outermost_cut": 3.6,
        "few_regimes": 8,
        "least_share": 1e-4,
    },
}
_MODELS = {
    "Fit": "FilterConstants",
    "Ladder": "LadderConstants",
    "Garch": "BaselineConstants",
    "Pml4": "BaselineConstants",
    "SwitchingGarch": "BaselineConstants",
    "HiddenMarkov": "BaselineConstants",
}


def migrated(name: str, fields: dict[str, Any], build: Build) -> dict[str, Any]:
    keys = {_RENAMED.get(field, field): value for field, value in fields.items()}
    if name in _MODELS:
        for key, kind in (("constants", _MODELS[name]), ("horizon_constants", "HorizonConstants")):
            keys[key] = build(kind, _CONSTANTS[kind])
    return keys
