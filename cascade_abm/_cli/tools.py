"""The commands `check`, `serve`, `reproduce` and `scenarios`."""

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
    ScenarioArgument,
    Settings,
    load,
    print_json,
    print_result,
)


def check(
    source: ScenarioArgument,
    settings: Settings = None,
    plugins: PluginFiles = None,
    as_json: Json = False,
) -> None:
    """Validate a scenario and read its data back in words."""
    from .._present.results.readback import describe
    from .._tables.findings import ReadingWarning

    try:
        with warnings.catch_warnings():
            if not as_json:  # they are shown in full below
                warnings.simplefilter("ignore", ReadingWarning)
            description = describe(load(source, settings, plugins))
    except InputError as error:
        if as_json:
            problems = getattr(error, "problems", [])
            print_json({"valid": False, "error": str(error), "problems": problems})
        raise
    if as_json:
        print_json(description.summary())
        return
    terminal.show(description)
    for text in description.warnings:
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
        reproduction = reproduce(draws, progress)
    page = write_paper(reproduction, out, force)
    print_result(describe(reproduction), as_json, f"Open {page}")


def scenarios(as_json: Json = False) -> None:
    """List the bundled scenarios."""
    from .._scenario.loading import bundled_scenarios

    titles = bundled_scenarios()
    if as_json:
        records = [{"name": name, "title": title} for name, title in titles.items()]
        print_json({"scenarios": records})
    else:
        terminal.table(["Name", "Title"], titles.items())
