"""Kinds for xarray, so that a posterior sample can be saved like any result."""

import sys
from typing import Any

import numpy as np

from .collections import Builders, Parts


def is_tree(value: Any) -> bool:
    # Nothing can be a DataTree before xarray is imported, and importing it is slow.
    return "xarray" in sys.modules and isinstance(value, sys.modules["xarray"].DataTree)


def take_apart(value: Any) -> Parts:
    if not is_tree(value):
        return None
    groups = {
        "/" if node is value else node.relative_to(value): _group(
            node.to_dataset(inherit=node is value)
        )
        for node in value.subtree
    }
    return "tree", {"name": value.name, "groups": groups}


def _group(dataset: Any) -> dict[str, Any]:
    def described(variables: Any) -> dict[Any, Any]:
        return {name: (v.dims, _values(v.variable), dict(v.attrs)) for name, v in variables.items()}

    return {
        "data_vars": described(dataset.data_vars),
        "coords": described(dataset.coords),
        "attrs": dict(dataset.attrs),
    }


def _values(variable: Any) -> Any:
    if isinstance(variable.dtype, np.dtype):
        return variable.to_numpy()
    return variable.to_index() if variable.ndim == 1 else variable.data


def _tree(name: str | None, groups: dict[str, dict[str, Any]]) -> Any:
    import xarray as xr

    datasets = {path: xr.Dataset(**group).copy(deep=True) for path, group in groups.items()}
    return xr.DataTree.from_dict(datasets, name=name)


BUILDERS: Builders = {"tree": _tree}
