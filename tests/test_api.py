"""Every public name shows an editor its real signature and its docs, and its examples run."""

import dataclasses
import doctest
import inspect
import re

import matplotlib.pyplot as plt
import pytensor
import pytest

import tvent_pp as tv

PUBLIC = {
    f"{module.__name__}.{name}".removeprefix("tvent_pp."): getattr(module, name)
    for module in (tv, tv.plots, tv.datasets, tv.widgets)
    for name in module.__all__
}
FUNCTIONS = {name: item for name, item in PUBLIC.items() if inspect.isfunction(item)}
CLASSES = {name: item for name, item in PUBLIC.items() if inspect.isclass(item)}
DISTRIBUTIONS = {name: cls for name, cls in CLASSES.items() if hasattr(cls, "dist")}
INTERNAL = {"extended", "given", "labels_along", "min_size", "predictions", "refit", "rewound"}


def members(cls):
    """Those that users call. PyMC calls all of a distribution's but `dist`."""
    names = ["dist"] if cls in DISTRIBUTIONS.values() else dir(cls)
    ours = {name for base in cls.__mro__ if "tvent_pp" in base.__module__ for name in vars(base)}
    public = (name for name in names if name in ours and name[0] != "_")
    return {name: getattr(cls, name) for name in public if name not in INTERNAL}


def section(doc, title):
    found = re.search(
        rf"^{title}\n-{{{len(title)}}}\n(.*?)(?=^\w+\n---|\Z)", doc or "", re.M | re.S
    )
    return found[1] if found else ""


def documented(doc, title):
    """The names in a numpydoc section that have a description."""
    heads = re.findall(r"^(\S.*)\n {4}\S", section(doc, title), re.M)
    return {name.lstrip("*") for head in heads for name in head.split(" : ")[0].split(", ")}


def is_vague(annotation):
    text = re.sub(r"typing\.|['\"]", "", str(annotation))
    return annotation in (inspect.Signature.empty, object) or "Any" in text.split(" | ")


def faults(function, doc):
    signature = inspect.signature(function)
    parameters = {name: p for name, p in signature.parameters.items() if name != "self"}
    for name, parameter in parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            if function.__name__ != "dist":  # which must pass on PyMC's own options
                yield f"takes *{name}"
        elif is_vague(parameter.annotation):
            yield f"{name} has no real type"
    if is_vague(signature.return_annotation):
        yield "has no real return type"
    if not doc:
        yield "has no docstring"
    if differing := set(parameters) ^ documented(doc, "Parameters"):
        yield f"Parameters and the signature differ in {sorted(differing)}"
    if signature.return_annotation not in (None, "None") and not section(doc, "Returns"):
        yield "has no Returns section"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_typed_and_documented(name):
    assert list(faults(FUNCTIONS[name], inspect.getdoc(FUNCTIONS[name]))) == []


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_is_typed_and_documented(name):
    cls, found = CLASSES[name], []
    assert cls.__doc__ and not cls.__doc__.startswith(f"{cls.__name__}(")
    for key, member in members(cls).items():
        if isinstance(member, property):
            docs = [getattr(base, key).__doc__ for base in cls.__mro__ if hasattr(base, key)]
            if not any(docs) or is_vague(inspect.signature(member.fget).return_annotation):
                found.append(f"{key} needs a docstring and a type")
        elif callable(member):
            found += [f"{key}: {fault}" for fault in faults(member, inspect.getdoc(member))]
    if dataclasses.is_dataclass(cls):
        known = {
            key for base in cls.__mro__ for key in documented(inspect.getdoc(base), "Attributes")
        }
        for field in dataclasses.fields(cls):
            if field.name[0] != "_" and (field.name not in known or is_vague(field.type)):
                found.append(f"{field.name} needs an entry under Attributes and a type")
    assert found == []


@pytest.mark.parametrize("name", FUNCTIONS | DISTRIBUTIONS)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = section(inspect.getdoc(PUBLIC[name]), "Examples")
    assert f"{name.rpartition('.')[2]}(" in examples
    report = []
    test = doctest.DocTestParser().get_doctest(examples, {}, name, None, 0)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        outcome = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    plt.close("all")
    assert outcome.attempted and not outcome.failed, "".join(report)


@pytest.mark.parametrize("name", sorted(INTERNAL))
def test_an_internal_member_of_a_model_says_so(name):
    assert inspect.getdoc(getattr(tv.Ladder, name)).startswith("For the package's own use: ")


def test_the_checks_can_fail():
    def vague(data, *args) -> "Any":  # noqa: F821
        pass

    assert len(list(faults(vague, None))) == 6


def test_every_result_class_and_lazy_name_is_exported():
    from tvent_pp.loading.registry import TYPES, class_of

    results = {cls for cls in map(class_of, TYPES) if issubclass(cls, tv.Result)}
    for cls in results - set(CLASSES.values()):  # a private kind of a public class adds nothing
        assert cls.__base__ in CLASSES.values() and set(members(cls)) == set(members(cls.__base__))
    assert set(tv._HOMES) <= set(tv.__all__) and set(tv.plots._HOMES) == set(tv.plots.__all__)


def test_fit_many_takes_every_argument_of_fit_and_select():
    many, fit, select = (
        set(inspect.signature(f).parameters) for f in (tv.fit_many, tv.fit, tv.select)
    )
    assert many == fit | select
