import inspect
import pkgutil
from dataclasses import dataclass
from importlib import import_module

import pytest

import tvent_pp as tv
from tvent_pp.core.value import Value
from tvent_pp.storage.files import save
from tvent_pp.storage.registry import TYPES, class_of, name_of


def descendants(cls):
    return {found for child in cls.__subclasses__() for found in {child, *descendants(child)}}


def test_every_result_type_is_in_the_table():
    for module in pkgutil.walk_packages(tv.__path__, "tvent_pp."):
        if not module.name.endswith("__main__"):
            import_module(module.name)
    concrete = {
        cls
        for cls in descendants(Value)
        if cls.__module__.startswith("tvent_pp.") and not inspect.isabstract(cls)
    }
    assert concrete == set(map(class_of, TYPES))
    assert [name_of(class_of(name)) for name in TYPES] == list(TYPES)


def test_a_class_from_elsewhere_is_refused(tmp_path):
    @dataclass(frozen=True, eq=False)
    class Fit(Value):
        number: int

    with pytest.raises(tv.InputError, match="cannot be saved"):
        save(Fit(1), tmp_path / "fit.nc")
