"""Find a scenario, on disk or among the bundled ones, and load it."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import cascade_scenarios

from .. import _limits
from .._errors import CascadeWarning, InputError
from .._text import suggestion
from .bundle import FILE_NAME
from .files import Files, read_bytes
from .overrides import overridden
from .parse import read_toml
from .plugins import Plugin, Plugins
from .scenario import Scenario

_BUNDLED = Path(cascade_scenarios.__file__).parent


def load_scenario(
    source: str | PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    plugins: Iterable[Plugin] = (),
) -> Scenario:
    """Read and check a scenario. Its tables are read when first needed.

    A scenario file never runs code: only `plugins`, and installed plugins that it names, do.

    Args:
        source: A TOML file, a folder with a `scenario.toml`, or the name of a bundled scenario.
        overrides: Dotted keys to change, such as `{"seed": 7, "events.0.factor": 0.8}`.
            `None` removes a key.
        plugins: Your own kinds, policies, markets and events, for the scenario to name: classes,
            modules, modules' names or `.py` files.

    Returns:
        The `Scenario`.

    Raises:
        InputError: If the file is not there or is not TOML, a key is wrong, or a plugin fails to
            load. Problems in the tables come later, as a `DataError`, when they are first read.

    Example:
        >>> from cascade_abm import load_scenario
        >>> load_scenario("europe-2011", {"ticks": 20}).ticks
        20
    """
    path, name = _locate(source)
    raw = read_toml(read_bytes(path, _limits.SCENARIO_BYTES, "A scenario is named"), name)
    return Scenario(overridden(raw, overrides or {}), name, Files(path.parent), Plugins(plugins))


def bundled_scenarios() -> dict[str, str]:
    """List the scenarios that come with the package.

    Returns:
        The title of each, by the name that `load_scenario` takes.

    Example:
        >>> from cascade_abm import bundled_scenarios
        >>> "europe-2011" in bundled_scenarios()
        True
    """
    return {
        name: read_toml(path.read_bytes(), name)["title"] for name, path in _bundled_files().items()
    }


def bundled(name: str, plugins: Plugins | None = None) -> Scenario:
    """A bundled scenario, whatever files the working folder has."""
    path = bundled_file(name)
    return Scenario(
        read_toml(path.read_bytes(), name), name, Files(path.parent), plugins or Plugins()
    )


def bundled_file(name: str) -> Path:
    known = _bundled_files()
    if name not in known:
        raise InputError(f"No bundled scenario is named {name!r}. {suggestion(name, known)}")
    return known[name]


def _locate(source: str | PathLike[str]) -> tuple[Path, str]:
    """A scenario's file, and what messages call it. A bundled name wins over a folder's."""
    path, known = Path(source), _bundled_files()
    if isinstance(source, str) and source in known and not path.is_file():
        if (path / FILE_NAME).is_file():
            message = f"This is the bundled {source}. For the folder of that name, give ./{source}"
            warnings.warn(message, CascadeWarning, stacklevel=3)
        return known[source], source
    if not (path.exists() or path.suffix or path.parent != Path()):
        hint = suggestion(str(source), known)
        raise InputError(f"There is no file and no bundled scenario named {str(source)!r}. {hint}")
    path = path / FILE_NAME if path.is_dir() else path
    return path.absolute(), str(path)


def _bundled_files() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(_BUNDLED.glob(f"*/{FILE_NAME}"))}
