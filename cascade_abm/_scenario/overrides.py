"""Change a scenario's keys from outside the file: `--set`, `--vary` and `overrides=`."""

from __future__ import annotations

import copy
import re
import tomllib
from collections.abc import Mapping
from datetime import date, time
from pathlib import PurePath
from typing import Any

import numpy as np

from .._errors import InputError
from .._text import count
from . import schema

_WORDING_KEYS = {"title", "description", "watch", "source", "unit", "noun"}
_TEXT_KEYS = {
    *_WORDING_KEYS,
    "group",
    "file",
    "sheet",
    "name",
    "policy",
    "holder",
    "held",
    "asset",
    "company",
    "lender",
    "borrower",
    "borrowed",
}
_KEYS_BESIDE_THE_RUN = {*_WORDING_KEYS, "record", "sweep"}
_BEFORE_USERS_NAMES = re.compile(
    r"(sweep\.vary|regulator\.support|market\.price_impact|\w+(?:\.\d+)?\.(?:where|codes))\.(.+)",
    re.DOTALL,
)


def parse_value(key: str, text: str) -> Any:
    """A value as TOML reads it, or else as text. `none` removes the key."""
    if key.endswith("delimiter") and text in ("\t", "\\t", "tab"):
        return "\t"
    text = text.strip()
    is_text = key.rpartition(".")[2] in _TEXT_KEYS and ".codes." not in key
    if text.lower() in ("none", ""):
        return "none" if key in ("regulator.policy", "record.companies") else None
    if is_text and text[0] not in "\"'[":
        return text
    try:
        value = tomllib.loads(f"value = {text}")["value"]
        return text if isinstance(value, date | time) else value
    except tomllib.TOMLDecodeError:
        try:
            return float(text)  # such as .5
        except ValueError:
            return text


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    """The key and the value of `KEY=VALUE`, as given after `flag` on the command line."""
    key, equals, value = text.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"{flag} {text!r} has no KEY=VALUE. For example: {flag} regulator.start=5")
    return key.strip(), value


def overridden(raw: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `raw` with dotted keys set, and without those that are set to `None`.

    Setting a key removes its rivals: the keys that cannot be given beside it.
    """
    result = dict(raw)
    for key, value in overrides.items():
        *path, last = _split_key(key)
        node: Any = result
        for name in path:
            step = _subscript(node, name, key)
            child = node[step] if isinstance(node, list) else node.get(step, {})
            node[step] = copy.copy(child)
            node = node[step]
        step = _subscript(node, last, key)
        if path[:1] == ["events"] and path[1:]:
            _remove_stale_description(result["events"], path[1], last, overrides)
        if value is None:
            if isinstance(node, list) or step in node:
                del node[step]
            continue
        node[step] = plain(value)
        if isinstance(node, dict) and path:
            _remove_rivals(node, last, path[0], overrides, ".".join(path))
        for rival in schema.RECOVERY_KEYS if key in schema.RECOVERY_KEYS else ():
            if rival not in overrides and rival.partition(".")[0] in result:
                result = overridden(result, {rival: None})
    if "watch" in result and "watch" not in overrides and changes_the_run(raw, result):
        del result["watch"]  # it tells of the run as it was written
    return result


def changes_the_run(before: Mapping[str, Any], after: Mapping[str, Any]) -> bool:
    """Whether two scenarios differ in a key that can change what happens."""
    keys = (before.keys() | after.keys()) - _KEYS_BESIDE_THE_RUN
    pairs = ((before.get(key, {}), after.get(key, {})) for key in keys)
    return any(old is not new and plain(old) != plain(new) for old, new in pairs)


def plain(value: Any) -> Any:
    """NumPy values, tuples and paths as TOML would hold them."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    return str(value) if isinstance(value, PurePath) else value


def _split_key(key: str) -> list[str]:
    """Split a dotted key. Below some keys come users' own names, which may have dots in them."""
    if match := _BEFORE_USERS_NAMES.match(key):
        return [*match[1].split("."), match[2].strip('"')]
    return key.split(".")


def _subscript(node: Any, name: str, key: str) -> Any:
    """One step of a dotted `key` as a subscript of `node`: text, or for a list a position."""
    if isinstance(node, dict):
        if name.isdigit() and key.startswith(("events.", "kinds.")) and not node:
            raise InputError(f"{key}: the scenario has no {key.partition('.')[0]} to change.")
        return name
    if not isinstance(node, list):
        raise InputError(f"{key}: {name!r} cannot be set inside the single value {node!r}.")
    if not (name.isascii() and name.isdigit() and int(name) < len(node)):
        raise InputError(
            f"{key}: give the number of one of the {count(len(node), 'entry')}, from 0."
        )
    return int(name)


def _remove_stale_description(
    events: Any, number: str, key: str, overrides: Mapping[str, Any]
) -> None:
    """Remove the description of one of our events whose `key` changes: it would be untrue."""
    if (
        isinstance(events, list)
        and key != "tick"
        and f"events.{number}.description" not in overrides
    ):
        event = events[int(number)]
        if isinstance(event, dict) and event.get("kind") in schema.EVENTS:
            event.pop("description", None)


def _remove_rivals(
    node: dict[str, Any], key: str, section: str, overrides: Mapping[str, Any], path: str
) -> None:
    """Remove the rivals of `key` from a section, except those that `overrides` also sets."""
    model = (
        schema.EVENTS.get(str(node.get("kind")))
        if section == "events"
        else schema.SECTIONS.get(section)
    )
    for rival in model.displaced_by(key, node) if model else ():
        if f"{path}.{rival}" not in overrides:
            node.pop(rival, None)
