"""The commands around them: checking and listing scenarios, the app and the paper."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .._errors import InputError
from . import terminal
from .options import (
    SCENARIO_HELP,
    Force,
    Json,
    PluginFiles,
    Settings,
    Source,
    load,
    print_json,
)


def check(
    source: Source, settings: Settings = None, plugins: PluginFiles = None, as_json: Json = False
) -> None:
    """Validate a scenario and read its data back in words."""
    from .._present.results.readback import describe
    from .._tables.findings import ReadingWarning

    try:
        with warnings.catch_warnings():
            if not as_json:  # they are shown in full below
                warnings.simplefilter("ignore", ReadingWarning)
            described = describe(load(source, settings, plugins))
    except InputError as error:
        if as_json:
            print_json(
                {"valid": False, "error": str(error), "problems": getattr(error, "problems", [])}
            )
        raise
    if as_json:
        print_json(described.summary())
        return
    terminal.show(described)
    for text in described.warnings:
        terminal.warn(text)


def serve(
    source: Annotated[str, Argument(metavar="[SCENARIO]", help=SCENARIO_HELP)] = "europe-2011",
    port: Annotated[
        int, Option(metavar="N", min=1, max=65535, help="The port to listen on.")
    ] = 8765,
    host: Annotated[
        str, Option(help="The address to listen on. The app has no login.")
    ] = "127.0.0.1",
    no_open: Annotated[bool, Option("--no-open", help="Do not open a browser.")] = False,
    settings: Settings = None,
    plugins: PluginFiles = None,
) -> None:
    """Watch a cascade, intervene and compare, in the browser."""
    from cascade_viz.server import serve

    scenario = load(source, settings, plugins)
    serve(scenario, host, port, open_browser=not no_open, announce=terminal.say)


def reproduce(
    out: Annotated[Path, Option(metavar="DIR", help="Write the page and its figures here.")],
    draws: Annotated[int, Option(metavar="N", help="Draws of each network.")] = 100,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run the paper's five experiments, and compare the numbers."""
    from .._present.paper_page import describe
    from .._store import folders
    from .._store.paper import write_paper
    from .._studies.reproduce import reproduce

    folders.replaceable(out, force)
    with terminal.progress("draws") as progress:
        found = reproduce(draws, progress)
    page, described = write_paper(found, out, force), describe(found)
    if as_json:
        print_json(described.summary())
    else:
        terminal.show(described)
        terminal.say(f"\nOpen {page}")


def scenarios(as_json: Json = False) -> None:
    """List the bundled scenarios."""
    from .._scenario.loading import bundled_scenarios

    titles = bundled_scenarios()
    if as_json:
        print_json(
            {"scenarios": [{"name": name, "title": title} for name, title in titles.items()]}
        )
    else:
        terminal.table(["Name", "Title"], titles.items())
