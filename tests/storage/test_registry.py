import inspect
import pkgutil
from dataclasses import dataclass, fields
from importlib import import_module

import pytest

import tvent_pp as tv
from tvent_pp.core.value import Value
from tvent_pp.loading.registry import TYPES, class_of
from tvent_pp.models.saving import layout_of, save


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
    concrete -= {import_module("tvent_pp.models.pymc_regimes").FoundRegimes}  # it is never saved
    assert concrete == set(map(class_of, TYPES))
    assert [layout_of(class_of(name)).name for name in TYPES] == list(TYPES)


@pytest.mark.parametrize("name", TYPES)
def test_every_field_has_a_public_key(name):
    keys = layout_of(class_of(name)).stored.values()
    assert {key.field or key.name for key in keys} == {f.name for f in fields(class_of(name))}
    assert not any(key.name.startswith("_") for key in keys)


def test_a_default_for_new_fits_never_fills_a_key_that_a_file_lacks():
    layout = layout_of(class_of("HorizonConstants"))
    saved = dict.fromkeys(layout.stored.keys() - {"n_shares"}, 1)
    assert layout.fields(saved)["n_shares"] == 4 != class_of("HorizonConstants")().n_shares
    del saved["n_paths"]
    with pytest.raises(ValueError, match="has no n_paths"):
        layout.fields(saved)


def test_a_class_from_elsewhere_is_refused(tmp_path):
    @dataclass(frozen=True, eq=False)
    class Fit(Value):
        number: int

    with pytest.raises(tv.InputError, match="cannot be saved"):
        save(Fit(1), tmp_path / "fit.nc")
