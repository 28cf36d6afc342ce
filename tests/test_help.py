"""The public names explain themselves, in `help()` and on hover, and their examples run."""

import dataclasses
import doctest
import inspect
import pydoc
import re
from functools import cached_property

import pytest
from surface import BUILT_BY_USERS, MODULES

import cascade_abm
from cascade_abm._docstrings import attribute_docstrings

PUBLIC = {
    prefix + name: getattr(module, name)
    for prefix, module in [
        ("", cascade_abm),
        *((f"{m}.", getattr(cascade_abm, m)) for m in MODULES),
    ]
    for name in module.__all__
}
CLASSES = [name for name, found in PUBLIC.items() if inspect.isclass(found)]
FUNCTIONS = [name for name in PUBLIC if name not in CLASSES]


def ours(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("cascade_abm")]


def members(cls):
    """The public methods and properties that we define."""
    found = {name: it for base in reversed(ours(cls)) for name, it in vars(base).items()}
    return {name: it for name, it in found.items() if not name.startswith("_")}


def undocumented(function, text):
    """The arguments that have no entry under Args."""
    names = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    entries = text.partition("Args:")[2]
    return [name for name in names if not re.search(rf"^\s+\**{name}:", entries, re.MULTILINE)]


def has_table(function):
    return "DataFrame" in str(inspect.signature(function).return_annotation)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_its_arguments_and_result(name):
    function = PUBLIC[name]
    text = inspect.getdoc(function)
    assert undocumented(function, text) == []
    assert "Returns:" in text
    assert "Raises:" in text or "raise " not in inspect.getsource(function)


@pytest.mark.parametrize("name", CLASSES)
def test_every_attribute_is_explained_on_hover_and_in_help(name):
    cls = PUBLIC[name]
    assert pydoc.getdoc(cls) == inspect.cleandoc(cls.__doc__).rstrip(), "help() must show it"
    for base in ours(cls):
        declared = [key for key in vars(base).get("__annotations__", ()) if key[0] != "_"]
        assert set(declared) <= set(attribute_docstrings(base)), "write a docstring under each"
        assert all(f"    {key}: " in pydoc.getdoc(base) for key in declared), "use @with_attributes"
    for key, member in members(cls).items():
        if isinstance(member, property | cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            assert inspect.isfunction(getter), f"{key} must be a real property"
            assert getter.__doc__, f"{key} has no docstring"
            assert "Columns:" in getter.__doc__ or not has_table(getter), f"list {key}'s columns"


@pytest.mark.parametrize("name", CLASSES)
def test_every_method_has_its_arguments(name):
    cls = PUBLIC[name]
    if (
        name.startswith(BUILT_BY_USERS)
        and "__init__" in vars(cls)
        and not dataclasses.is_dataclass(cls)
    ):
        assert undocumented(cls.__init__, cls.__doc__) == []
    for key in members(cls):
        if inspect.isfunction(method := getattr(cls, key)) or inspect.ismethod(method):
            text = inspect.getdoc(method)
            assert text, f"{key} has no docstring"
            assert undocumented(method, text) == [], key
            assert "Columns:" in text or not has_table(method), f"list {key}'s columns"


def examples():
    for name, found in PUBLIC.items():
        parts = (
            {f"{name}.{key}": it for key, it in members(found).items()} if name in CLASSES else {}
        )
        yield from (
            (key, it) for key, it in {name: found, **parts}.items() if ">>>" in str(it.__doc__)
        )


@pytest.mark.parametrize("name", dict(examples()))
def test_an_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    """Each stands alone: it has its own imports."""
    monkeypatch.chdir(tmp_path)
    text = inspect.cleandoc(dict(examples())[name].__doc__)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example).failed == 0
