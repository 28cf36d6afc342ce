"""A scenario as files that stand alone: its keys, with every default spelt out, and its tables."""

from collections.abc import Mapping
from typing import Any

import tomli_w

from . import schema
from .files import base_name

FILE_NAME = "scenario.toml"


def settings_of(spec: schema.Spec) -> dict[str, Any]:
    """The scenario as nested dictionaries, with its defaults and without what is empty."""
    settings = spec.model_dump(exclude_none=True, exclude={"events"})
    settings["events"] = [event.model_dump(exclude_none=True) for event in spec.events]
    for section in (
        settings["regulator"],
        settings["market"],
        settings.get("loans", {}),
        settings["sweep"],
        *settings["kinds"],
    ):
        for key in ("parameters", "vary"):
            if section.get(key) == {}:
                del section[key]
    return {key: value for key, value in settings.items() if value not in ({}, [], "")}


def file_keys(settings: dict[str, Any]) -> list[tuple[Any, Any]]:
    """Each place in `settings` that names a file, as a dictionary or list and the key into it."""
    tables = [settings.get(name, {}) for name in ("network", "companies", "loans", "assets")]
    tables += [event for event in settings.get("events", []) if event["kind"] == "price_path"]
    places: list[tuple[Any, Any]] = [
        (table, key) for table in tables for key in ("file", "prices_file") if key in table
    ]
    for key, values in settings.get("sweep", {}).get("vary", {}).items():
        if key.endswith((".file", ".prices_file")) and isinstance(values, list):
            places += [(values, k) for k, value in enumerate(values) if isinstance(value, str)]
    return places


def packed(
    settings: dict[str, Any], contents: Mapping[str, bytes], comment: str
) -> dict[str, bytes]:
    """The files by their paths in the folder. `settings` is changed to name the copies."""
    names: dict[str, str] = {}
    for container, key in file_keys(settings):
        if container[key] not in names:
            name, taken = (
                f"tables/{base_name(container[key])}",
                {n.casefold() for n in names.values()},
            )
            while name.casefold() in taken:
                name = name.replace("/", "/other-")
            names[container[key]] = name
        container[key] = names[container[key]]
    tables = {new: contents[old] for old, new in names.items()}
    return {FILE_NAME: (comment + tomli_w.dumps(settings)).encode(), **tables}
