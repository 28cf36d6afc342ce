"""The options that commands share, and what is done with them."""

from __future__ import annotations

import shlex
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .._errors import InputError
from .._facade import unwrap
from . import terminal

if TYPE_CHECKING:
    from .._present.description import Description
    from .._scenario.scenario import Scenario


class Format(StrEnum):
    csv = "csv"
    xlsx = "xlsx"
    parquet = "parquet"


SCENARIO_HELP = "A TOML file, a folder with a scenario.toml, or the name of a bundled scenario."
Source = Annotated[str, Argument(metavar="SCENARIO", help=SCENARIO_HELP, show_default=False)]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, as in regulator.policy=bounded."),
]
PluginFiles = Annotated[
    list[str] | None,
    Option("--plugin", metavar="FILE", help="Run a Python file or module with your own classes."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Write tables, a figure and the scenario here.")
]
Fail = Annotated[
    str | None,
    Option(metavar="NAME", help="Make this company fail, as stress does, in place of the events."),
]
Fall = Annotated[
    str | None, Option(metavar="ASSET", help="Make this asset fall, in place of the events.")
]
Loss = Annotated[
    float | None, Option(help="The fraction that a shocked asset loses.  [default: 0.5]")
]
Force = Annotated[bool, Option("--force", help="Replace earlier results in DIR.")]
Tables = Annotated[Format, Option("--format", help="The format of the tables in DIR.")]


def load(
    source: str,
    settings: list[str] | None,
    plugins: list[str] | None,
    out: Path | None = None,
    force: bool = False,
) -> Scenario:
    """The scenario; and if the results could not be written, a refusal before the work."""
    from .._scenario.loading import load_scenario
    from .._scenario.overrides import parse_value, split_assignment
    from .._store.folders import replaceable

    pairs = [split_assignment(text, "--set") for text in settings or ()]
    if empty := [key for key, value in pairs if not value.strip()]:
        raise InputError(f"--set {empty[0]}= has no value. To remove the key, give none.")
    overrides = {key: parse_value(key, value) for key, value in pairs}
    scenario = load_scenario(source, overrides, plugins=plugins or ())
    if out is not None:
        replaceable(out, force)
    return scenario


def shocked(scenario: Scenario, fail: str | None, fall: str | None, loss: float | None) -> Scenario:
    """The scenario under one row of its stress test, if one is named."""
    if fail is not None and fall is not None:
        raise InputError("Give --fail or --fall, not both. Several shocks belong in [[events]].")
    if loss is not None and fall is None:
        raise InputError("--loss is for an asset. Add --fall ASSET.")
    if (name := fall if fail is None else fail) is None:
        return scenario
    from .._studies.stress.replay import shocked_scenario

    return shocked_scenario(scenario, name, None if fall is None else 0.5 if loss is None else loss)


def again(command: str, source: str, settings: list[str] | None, plugins: list[str] | None) -> str:
    """Another command on the same scenario, to suggest."""
    words = ["cascade-abm", command, source]
    for flag, values in (("--set", settings), ("--plugin", plugins)):
        words += [word for value in values or () for word in (flag, value)]
    return shlex.join(words)


def deliver(
    described: Description,
    scenario: Scenario,
    as_json: bool,
    out: Path | None,
    format: Format,
    force: bool,
) -> None:
    """Print a result and store it."""
    from .._store.folders import write_folder

    for text in described.warnings:
        terminal.warn(text)
    summary = {}
    if as_json or out:
        summary = described.summary()
        summary["repairs"] = [found for found in scenario.findings if found["level"] == "repair"]
    tell_notes(scenario)
    if not as_json:
        terminal.show(described)
    if out is not None:
        with terminal.progress("rows") as progress:
            write_folder(out, described, summary, scenario, format.value, force, progress)
    if as_json:
        print_json(summary)
    elif out is not None:
        terminal.say(f"\nResults are in {out}")


def tell_notes(scenario: Scenario) -> None:
    """What the reader skipped or took for granted, a line for each kind."""
    from .._text import listing, shorten

    for note in unwrap(scenario).findings:
        if note.level == "note" and not note.kind.startswith("with_no_"):
            texts = [shorten(item.text, 50) for item in note.items[:3]] + [""] * (note.count - 3)
            terminal.say(
                f"Note: {note.file}: {note.title}: {listing(texts, 3)}", "dim", errors=True
            )


def print_json(value: Any) -> None:
    from .._store.folders import to_json

    print(to_json(value))
