"""Users' own classes. They come from the caller or an entry point, never from a scenario file."""

from __future__ import annotations

import hashlib
import importlib
import inspect
import sys
import traceback
from collections.abc import Iterable, Mapping
from importlib.metadata import entry_points
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

from .. import _limits
from .._errors import InputError
from .._text import suggestion
from .files import read_bytes

Plugin: TypeAlias = str | PathLike[str] | ModuleType | type
GROUP = "cascade_abm.plugins"
_Base = TypeVar("_Base")


class Plugins:
    """The user's classes that a scenario may name."""

    def __init__(self, plugins: Iterable[Plugin] = ()) -> None:
        several = isinstance(plugins, Iterable) and not isinstance(plugins, str)
        self.classes: list[type] = []
        self._searched = False
        for plugin in plugins if several else [plugins]:
            self._add(_load(plugin))

    def find(
        self, name: str, base: type[_Base], builtin: Mapping[str, Any], key: str
    ) -> type[_Base]:
        """The subclass of `base` that a scenario calls `name`.

        Installed plugins are loaded only if the name is not known otherwise.
        """
        if name not in builtin and name not in self.named(base) and not self._searched:
            self._searched = True
            for point in entry_points(group=GROUP):
                self._add(_guarded(point.load, f"The installed plugin {point.name}"))
        known = self.named(base) | dict(builtin)
        if name not in known:
            raise InputError(
                f"{key} is {name!r}, which is not known. {suggestion(name, sorted(known))} "
                "A class of your own needs --plugin FILE, or plugins= in Python."
            )
        return known[name]

    def named(self, base: type[_Base]) -> dict[str, type[_Base]]:
        """The user's subclasses of `base`, by class name and also by their own `name`, if any."""
        classes = [cls for cls in self.classes if issubclass(cls, base)]
        by_name = {cls.__name__: cls for cls in classes}
        for cls in classes:
            if isinstance(name := vars(cls).get("name"), str):
                by_name[name] = cls
        return by_name

    def names(self, base: type[Any]) -> list[str]:
        """One name for each policy or market, to offer in a list."""
        return list(dict.fromkeys(vars(cls)["name"] for cls in self.named(base).values()))

    def fingerprint(self) -> list[str]:
        """Hashes of the plugins' code, so that a sweep does not mix runs of two versions."""
        digests = set()
        for cls in self.classes:
            module = sys.modules.get(cls.__module__)
            source = getattr(module, "__plugin_source__", None)
            try:
                source = source or inspect.getsource(module or cls).encode()
            except (OSError, TypeError):
                source = _code_summary(cls)  # from a notebook or a prompt
            digests.add(hashlib.sha256(source).hexdigest())
        return sorted(digests)

    def _add(self, plugin: Any) -> None:
        """Keep a class, or those in a module, if they are the user's and extend one of ours."""
        members = vars(plugin).values() if isinstance(plugin, ModuleType) else [plugin]
        self.classes += [
            member
            for member in members
            if isinstance(member, type) and not member.__module__.startswith("cascade_abm.")
            if any(base.__module__.startswith("cascade_abm.") for base in member.__mro__)
        ]


def _code_summary(cls: type) -> bytes:
    """Bytes that change when a class's code does, for a class whose source is not to be had."""
    contents: list[object] = [cls.__qualname__]
    for name, member in sorted(vars(cls).items()):
        code = getattr(getattr(member, "__func__", member), "__code__", None)
        values = [member] if code is None else [code.co_code, *code.co_names, *code.co_consts]
        contents += [
            (name, value) for value in values if isinstance(value, int | float | str | bytes)
        ]
    return repr(contents).encode()


def _load(plugin: Any) -> Any:
    """The class or module that a plugin stands for. A file is run once for each content."""
    if isinstance(plugin, type | ModuleType):
        return plugin
    if isinstance(plugin, str) and not plugin.endswith(".py") and "/" not in plugin:
        return _guarded(lambda: importlib.import_module(plugin), f"The plugin {plugin}")
    import cloudpickle

    path = Path(plugin).resolve()
    source = read_bytes(path, _limits.SCENARIO_BYTES, "A plugin is named")
    module = ModuleType(f"cascade_plugin_{hashlib.sha256(source).hexdigest()[:12]}")
    if module.__name__ in sys.modules:
        return sys.modules[module.__name__]
    vars(module).update(__file__=str(path), __plugin_source__=source)
    sys.modules[module.__name__] = module
    try:
        _guarded(
            lambda: exec(compile(source, path, "exec"), vars(module)), f"The plugin {path.name}"
        )
    except InputError:
        del sys.modules[module.__name__]
        raise
    cloudpickle.register_pickle_by_value(module)  # workers do not have the file
    return module


def _guarded(load: Any, what: str) -> Any:
    """Call `load`, and turn any error in the user's code into an `InputError` with its line."""
    try:
        return load()
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.name == "<module>"]
        where = f" at line {own[0].lineno}" if own else ""
        raise InputError(f"{what} failed to load{where}: {type(error).__name__}: {error}") from None
