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
    """The file formats of `--format`."""

    csv = "csv"
    xlsx = "xlsx"
    parquet = "parquet"


DEFAULT_LOSS = 0.5
# Companies with no links are no fault of the reading, so only `check` and the report list them.
_UNLINKED = ("with_no_cross-holdings", "with_no_links")

SCENARIO_HELP = "A TOML file, a folder with a scenario.toml, or the name of a bundled scenario."
ScenarioArgument = Annotated[
    str, Argument(metavar="SCENARIO", help=SCENARIO_HELP, show_default=False)
]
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
Simulate = Annotated[
    bool | None,
    Option(
        "--simulate/--no-simulate",
        help="Answer by runs, with the kinds and regulator.  [default: if there are kinds]",
        show_default=False,
    ),
]
Force = Annotated[bool, Option("--force", help="Replace earlier results in DIR.")]
TableFormat = Annotated[Format, Option("--format", help="The format of the tables in DIR.")]


def load(
    source: str,
    settings: list[str] | None,
    plugins: list[str] | None,
    out: Path | None = None,
    force: bool = False,
) -> Scenario:
    """Load a scenario with its `--set` changes.

    An `out` that is not free is refused now, before any work is done.
    """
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


def shocked(
    scenario: Scenario,
    fail: str | None,
    fall: str | None,
    loss: float | None,
    simulate: bool | None,
) -> Scenario:
    """Replace the scenario's events by the shock of `--fail` or `--fall`, if either is given."""
    if fail is not None and fall is not None:
        raise InputError("Give --fail or --fall, not both. Several shocks belong in [[events]].")
    if loss is not None and fall is None:
        raise InputError("--loss is for an asset. Add --fall ASSET.")
    if (name := fall if fail is None else fail) is None:
        return scenario
    from .._studies.simulating import only_in_runs, simulates
    from .._studies.stress.replay import describe_shock, shocked_scenario

    if fall is not None and loss is None:
        loss = DEFAULT_LOSS
    title = f"If {describe_shock(unwrap(scenario).sheets, name, loss)}"
    if not simulates(scenario, simulate) and (agents := only_in_runs(scenario)):
        title += f", leaving out {agents}"
        terminal.warn(f"As in a stress test, this leaves out {agents}. --simulate counts that.")
    replayed = shocked_scenario(scenario, name, loss, simulate)
    return replayed.with_overrides({"title": title, "description": None})


def command_line(
    command: str, source: str, settings: list[str] | None, plugins: list[str] | None
) -> str:
    """Write the command line that runs another command on the same scenario."""
    words = ["cascade-abm", command, source]
    for flag, values in (("--set", settings), ("--plugin", plugins)):
        words += [word for value in values or () for word in (flag, value)]
    return shlex.join(words)


def simulate_flag(simulate: bool | None) -> str:
    """The flag as it was given, to end a command line with."""
    return {None: "", True: " --simulate", False: " --no-simulate"}[simulate]


def deliver(
    description: Description,
    scenario: Scenario,
    as_json: bool,
    out: Path | None,
    format: Format,
    force: bool,
) -> None:
    """Print a result as text or JSON, with its warnings, and write its folder if `out` is given."""
    from .._store.folders import write_folder

    for text in description.warnings:
        terminal.warn(text)
    summary = {}
    if as_json or out:
        summary = description.summary()
        summary["repairs"] = [
            finding for finding in scenario.findings if finding["level"] == "repair"
        ]
    tell_notes(scenario)
    if not as_json:
        terminal.show(description)
    if out is not None:
        with terminal.progress("rows") as progress:
            write_folder(out, description, summary, scenario, format.value, force, progress)
    if as_json:
        print_json(summary)
    elif out is not None:
        terminal.say(f"\nResults are in {out}")


def print_result(description: Description, as_json: bool, footer: str) -> None:
    """Print a result as JSON, or else as text with a last line on where its files are."""
    if as_json:
        print_json(description.summary())
    else:
        terminal.show(description)
        terminal.say(f"\n{footer}")


def tell_notes(scenario: Scenario) -> None:
    """Print what was skipped or assumed in reading the tables, a line for each kind of note."""
    from .._text import listing, shorten

    for note in unwrap(scenario).findings:
        if note.level == "note" and note.kind not in _UNLINKED:
            texts = [shorten(item.text, 50) for item in note.items[:3]]
            cases = listing(texts + [""] * (note.count - 3), 3)  # the blanks are only counted
            terminal.say(f"Note: {note.file}: {note.title}: {cases}", "dim", errors=True)


def print_json(value: Any) -> None:
    from .._store.folders import to_json

    print(to_json(value))
